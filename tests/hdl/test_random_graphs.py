"""Random graphs through the evaluator and through the generated hardware."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from phasorforge.hdl.core.core import Core
from phasorforge.hdl.core.hardware import Hardware
from phasorforge.hdl.core.program import compile_graph
from phasorforge.model.fixed import Format, Graph, evaluate, paced, sample_input
from phasorforge.sim.rtl.bench import run_scenarios, scenario
from phasorforge.sim.rtl.loop import simulate

SAMPLES = 14


def random_core(random_graph, seed, size, **kinds):
    graph, random = random_graph(seed, size, **kinds), np.random.default_rng(seed)
    hardware = Hardware(
        channels=random.choice([1, 1, 2, 3]),
        multipliers=random.choice([1, 1, 2, 3]),
        fast=random.random() < 0.3,
    )
    return compile_graph(graph, hardware)


def in_amaranth(program, inputs, written):
    """The results in stream order, from Amaranth's own simulator, which needs no build."""
    core, results = Core(program), []

    async def bench(ctx):
        for name, code in written.items():
            ctx.set(
                core.setting.payload,
                {"index": list(program.graph.settings).index(name), "value": code},
            )
            ctx.set(core.setting.valid, 1)
            await ctx.tick().until(core.setting.ready)
            ctx.set(core.setting.valid, 0)
        ctx.set(core.o.ready, 1)
        for words in np.stack(inputs).T.reshape(-1, len(inputs)).tolist():
            for word in words:
                ctx.set(core.i.payload, word)
                ctx.set(core.i.valid, 1)
                await ctx.tick().until(core.i.ready)
            ctx.set(core.i.valid, 0)
            await ctx.tick().repeat(program.latency - len(words))
            assert ctx.get(core.o.valid)
            results.append(
                {name: ctx.get(core.o.payload[name]) for name, _ in core.o.payload.shape()}
            )

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return results


def check_in_amaranth(random_graph, random_inputs, seed, size, **kinds):
    program = random_core(random_graph, seed, size, **kinds)
    inputs, written = random_inputs(program.graph, seed, (program.hardware.channels, SAMPLES))
    assert in_amaranth(program, inputs, written) == scenario(program, "", inputs, written).expected


def test_every_code_is_rounded_and_limited_as_python_does():
    """Random codes seldom fall on a tie, or one step from it."""
    x, codes = sample_input("x", Format(7, 0)), range(-64, 64)
    rules = {"floor": math.floor, "nearest": lambda v: math.floor(v + 0.5), "even": round}
    graph = Graph([x], {name: x.to(Format(3, -2), name) for name in rules})
    results = in_amaranth(compile_graph(graph), [np.array([codes])], {})
    for name, rule in rules.items():
        assert [row[name] for row in results] == [min(max(rule(c / 4), -4), 3) for c in codes]


@settings(max_examples=40)
@given(seed=st.integers(0, 2**32), size=st.integers(1, 14))
def test_small_graphs_equal_the_model(random_graph, random_inputs, seed, size):
    check_in_amaranth(random_graph, random_inputs, seed, size)


@pytest.mark.exhaustive
@settings(max_examples=500)
@given(seed=st.integers(0, 2**32), size=st.integers(1, 25))
def test_many_small_graphs_equal_the_model(random_graph, random_inputs, seed, size):
    check_in_amaranth(random_graph, random_inputs, seed, size)


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), size=st.integers(2, 16), states=st.integers(1, 3))
def test_small_loops_equal_the_model(random_graph, random_inputs, seed, size, states):
    check_in_amaranth(random_graph, random_inputs, seed, size, states=states)


@pytest.mark.exhaustive
@settings(max_examples=400)
@given(seed=st.integers(0, 2**32), size=st.integers(0, 25), states=st.integers(1, 4))
def test_many_small_loops_equal_the_model(random_graph, random_inputs, seed, size, states):
    check_in_amaranth(random_graph, random_inputs, seed, size, states=states)


def test_the_delay_lines_of_a_paced_part_keep_apart():
    """Each one's second step is written right beside the oldest word of the next."""

    def body(x):
        half, quarter = ((x * share).to(Format(8, 0), "floor") for share in (0.5, 0.25))
        return {"y": (x + half + quarter) * (x.delay() + half.delay() + quarter.delay())}

    x, codes = sample_input("x", Format(8, 0)), [40, -12, 100, 7, -90, 33]
    graph = Graph([x], paced(body, [x.delay(), x], (x < 0) + 1))
    results = in_amaranth(compile_graph(graph), [np.array([codes])], {})
    steps, expected = [0], []
    for before, code in pairwise([0, *codes]):
        steps += [before, code] if code < 0 else [before]
        expected.append(math.prod(c + c // 2 + c // 4 for c in steps[-2:]))
    assert [row["y"] for row in results] == expected


@settings(max_examples=8)
@given(seed=st.integers(0, 2**32), size=st.integers(2, 12), states=st.integers(0, 2))
def test_paced_parts_equal_the_model(random_graph, random_inputs, seed, size, states):
    check_in_amaranth(random_graph, random_inputs, seed, size, states=states, paced=True)


@pytest.mark.exhaustive
@settings(max_examples=200)
@given(seed=st.integers(0, 2**32), size=st.integers(0, 20), states=st.integers(0, 4))
def test_many_paced_parts_equal_the_model(random_graph, random_inputs, seed, size, states):
    check_in_amaranth(random_graph, random_inputs, seed, size, states=states, paced=True)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in range(2, 20))]
)
def test_large_graphs_equal_the_model_as_verilog(random_graph, random_inputs, seed):
    program = random_core(random_graph, seed, 80)
    inputs, written = random_inputs(program.graph, seed, (4, 300))
    model = evaluate(program.graph, *inputs, settings=written)
    assert simulate(program, *inputs, settings=written).mismatches(model) == 0


def test_a_graph_with_several_inputs_and_settings_passes_the_bench(random_graph, random_inputs):
    programs = (random_core(random_graph, seed, 30) for seed in range(100))
    program = next(p for p in programs if len(p.graph.inputs) > 1 and p.graph.settings)
    inputs, written = random_inputs(program.graph, 0, (program.hardware.channels, 20))
    plain = scenario(program, "plain", inputs, written)
    both = [plain, replace(plain, name="gaps", idle=0.5, stall=0.5)]
    assert len(run_scenarios(program, both, written)) == 2


def looped_core(random_graph, seed, size):
    """Every other one has a paced part too."""
    program = random_core(random_graph, seed, size, states=2 + seed % 4, paced=seed % 2 == 0)
    assert any(isinstance(stage, tuple) for stage in program.graph.stages)
    return program


def seeds(quick, slow):
    return [*quick, *(pytest.param(seed, marks=pytest.mark.exhaustive) for seed in slow)]


@pytest.mark.parametrize("seed", seeds([], range(10)))
def test_large_loops_equal_the_model_as_verilog(random_graph, random_inputs, seed):
    """There are more records than channels, so later ones meet what a reset left in memory."""
    program = looped_core(random_graph, seed, 70)
    inputs, written = random_inputs(program.graph, seed, (5, 300))
    model = evaluate(program.graph, *inputs, settings=written, engine="numpy")
    assert simulate(program, *inputs, settings=written).mismatches(model) == 0


@pytest.mark.parametrize("seed", seeds([], range(6)))
def test_loops_equal_the_model_as_an_ice40_netlist(random_graph, random_inputs, seed):
    program = looped_core(random_graph, seed, 16)
    inputs, written = random_inputs(program.graph, seed, (5, 100))
    model = evaluate(program.graph, *inputs, settings=written, engine="numpy")
    assert simulate(program, *inputs, settings=written, netlist=True).mismatches(model) == 0


@pytest.mark.exhaustive
def test_a_reset_in_mid_sample_empties_loops_and_paced_parts(random_graph, random_inputs):
    programs = (looped_core(random_graph, seed, 30) for seed in range(0, 100, 2))
    program = next(p for p in programs if p.hardware.channels == 3)
    inputs, written = random_inputs(program.graph, 0, (3, 30))
    plain = scenario(program, "plain", inputs, written)
    both = [plain, replace(plain, name="gaps", idle=0.5, stall=0.5)]
    assert len(run_scenarios(program, both, written)) == 2
