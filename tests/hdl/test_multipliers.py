"""Products and the adders behind them, as iCE40 netlists. Yosys has packed these wrongly."""

import numpy as np
import pytest

from phasorforge.hdl.core.hardware import Hardware
from phasorforge.hdl.core.program import compile_graph
from phasorforge.model.fixed import Format, Graph, Table, Word, evaluate, sample_input
from phasorforge.sim.rtl.loop import simulate


@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("a_bits", "b_bits", "multipliers"),
    [(24, 24, 1), (16, 16, 2), (31, 16, 1), (24, 16, 1), (31, 31, 1), (24, 16, 2)],
)
def test_the_netlist_multiplies_as_the_model_does(a_bits, b_bits, multipliers):
    widths = {"a": a_bits, "b": b_bits}
    a, b = (sample_input(name, Format(bits, bits - 1)) for name, bits in widths.items())
    graph = Graph([a, b], {"y": (a * b + a.delay() * b.delay(2)).to(Format(31, 28))})
    chance = np.random.default_rng(0)
    codes = [chance.integers(-1 << bits - 1, 1 << bits - 1, 200) for bits in widths.values()]
    for row, bits in zip(codes, widths.values(), strict=True):
        row[:4] = -1 << bits - 1
    program = compile_graph(graph, Hardware(multipliers=multipliers))
    assert simulate(program, *codes, netlist=True).mismatches(evaluate(graph, *codes)) == 0


@pytest.mark.exhaustive
@pytest.mark.parametrize("seed", range(16))
def test_a_moving_sum_of_products_survives_synthesis_at_any_widths(seed):
    chance = np.random.default_rng(seed)
    a_bits, b_bits = (int(chance.integers(*span)) for span in ((12, 32), (9, 19)))
    x, table = sample_input("x", Format(a_bits, 0)), chance.uniform(-1, 1, 5)
    total = x.moving_sum(int(chance.integers(2, 9)), Table.of(table, Word("table", b_bits)))
    graph = Graph([x], {"y": total.to(Word("y", 24))})
    codes = chance.integers(x.node.low, x.node.high + 1, 200)
    codes[:10] = x.node.low
    netlist = simulate(compile_graph(graph), codes, netlist=True)
    assert netlist.mismatches(evaluate(graph, codes)) == 0
