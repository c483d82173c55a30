"""The C form: the same bits as numpy, with no warning and no undefined behaviour."""

import subprocess

import numpy as np
import pytest

import phasorforge
from phasorforge.fixed import (
    Evaluator,
    Format,
    Graph,
    Table,
    c_files,
    evaluate,
    lookup,
    sample_input,
    select,
    setting,
    state,
    total,
)
from phasorforge.model.estimators import ESTIMATORS
from phasorforge.model.fixed.c import engine
from phasorforge.sim.rtl.bench import joined_stimuli
from phasorforge.support.errors import ToolError

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Werror"]
SANITISED = ["-fsanitize=undefined", "-fno-sanitize-recover=all"]


def slow(*cases):
    return [pytest.param(case, marks=pytest.mark.exhaustive) for case in cases]


def built_and_run(files, folder, *options):
    for name, text in files.items():
        (folder / name).write_text(text, encoding="ascii")
    sources = [name for name in files if name.endswith(".c")]
    command = [*engine.c_compiler(), *STRICT, *SANITISED, *options, *sources, "-o", "check"]
    compiled = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert (compiled.returncode, compiled.stderr) == (0, "")
    return subprocess.run([folder / "check"], capture_output=True, text=True)


def check(graph, inputs, folder, settings=None, options=()):
    done = built_and_run(c_files(graph, "core", inputs, settings=settings), folder, *options)
    assert (done.stdout, done.stderr) == (f"PASS: {len(inputs[0])} results equal the model\n", "")


def accumulator():
    x, y = sample_input("x", Format(8, 0)), state(Format(12, 0), "y")
    return Graph([x], {"y": y.update(y + x)})


@pytest.mark.parametrize(
    "name", [slow(name)[0] if name in ("era", "flux-kalman") else name for name in ESTIMATORS]
)
def test_every_estimator(name, tmp_path):
    estimator = phasorforge.estimator(name, extras=True).estimator
    check(estimator.graph, joined_stimuli(estimator, 1), tmp_path)


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_estimator_optimised_and_with_its_options(name, tmp_path):
    options = {"track": True, "polar": True, "input_bits": 24, "samples_per_cycle": 16}
    estimator = phasorforge.estimator(name, **options).estimator
    check(estimator.graph, joined_stimuli(estimator, 1), tmp_path, options=["-O2"])


def test_the_relay(relay_run, tmp_path):
    graph, inputs, settings = relay_run
    assert evaluate(graph, *inputs, settings=settings).codes["trip"][-101]
    check(graph, inputs, tmp_path, settings)


@pytest.mark.parametrize("seed", [*range(6), *slow(*range(6, 150))])
def test_random_graphs(random_graph, random_inputs, seed, tmp_path):
    graph = random_graph(seed, 70, states=seed % 5, paced=seed % 3 == 0)
    inputs, written = random_inputs(graph, seed, (60,))
    check(graph, inputs, tmp_path, written)


@pytest.mark.parametrize("seed", [1, *slow(*range(2, 20))])
def test_the_engine_streams_many_cases_as_numpy_does(random_graph, random_inputs, seed):
    graph = random_graph(seed, 50, states=3, paced=seed % 2)
    streams = [Evaluator(graph, "numpy"), Evaluator(graph, "c")]
    for block, length in enumerate([17, 0, 1, 30]):
        inputs, written = random_inputs(graph, block, (2, length, 3))
        strided = [codes.swapaxes(1, 2) for codes in inputs]
        ours, theirs = (stream.feed(*strided, settings=written) for stream in streams)
        assert ours.mismatches(theirs) == 0
    assert streams[0].saturations == streams[1].saturations


def test_the_widest_operations(tmp_path):
    wide = sample_input("wide", Format(62, 0))
    other, bit = wide.delay(), wide < 0
    outputs = {
        "quotient": wide.divide(other, Format(62, 61)),
        "even": (wide + other).to(Format(8, -61), "even"),
        "beyond": wide.to(Format(4, -70), "floor") + wide.to(Format(4, -70)),
        # Two of its terms outgrow int64, and their difference does not.
        "cancelled": total(
            [select(bit, 2**30, 2**30 + 1), -select(bit, 2**30 + 1, 2**30), wide * 2.0**-40]
        ),
    }
    draw, ends = np.random.default_rng(0), [-(2**61), 2**61 - 1, 0, -1, 1]
    codes = np.concatenate([draw.choice(ends, 80), draw.integers(-(2**61), 2**61, 80)])
    graph = Graph([wide], outputs)
    assert "to_signed" in c_files(graph, "core", [[0]])["core.c"]
    check(graph, [codes], tmp_path)


def test_an_unused_value_that_shares_its_name_with_a_member_draws_no_warning(tmp_path):
    x, spare = (sample_input(name, Format(8, 0)) for name in ("x", "spare"))
    gain = setting("gain", Format(4, 0), 1)
    check(Graph([x, spare], {"spare": x + 1, "never": gain < -8}), [[1, -2], [3, 4]], tmp_path)


def test_the_self_check_fails_on_a_wrong_bit(tmp_path):
    files = c_files(accumulator(), "core", [[100, 100, -3]])
    files["core.c"] = files["core.c"].replace("y + x", "y + x + (y > 150)")
    done = built_and_run(files, tmp_path)
    assert (done.returncode, done.stdout) == (1, "FAIL: y is 198 at sample 2, not 197\n")


def test_codes_that_do_not_fit_are_limited_and_index_no_table(tmp_path):
    x, gain = sample_input("x", Format(3, 0)), setting("gain", Format(4, 0), 1)
    graph = Graph([x], {"y": gain * lookup(Table(np.arange(8) + 10, 0), x + 4)})
    caller = """#include "core.h"
    int main(void) {
        core_state s; core_output high, low;
        core_reset(&s); core_step(&s, INT32_MAX, &high);
        s.settings.gain = 1000; core_step(&s, INT32_MIN, &low);
        return !(high.y == 17 && low.y == 70);
    }\n"""
    done = built_and_run(c_files(graph, "core", [[0]]) | {"core_check.c": caller}, tmp_path)
    assert (done.returncode, done.stderr) == (0, "")


def test_the_datapath_keeps_its_names():
    graph = phasorforge.estimator("adaptive-mimic").estimator.graph
    source = c_files(graph, "core", [[0]])["core.c"]
    for name in {node.name for node in graph.nodes} - {""}:
        assert f" {name} = " in source
    assert "twiddle_re_table[32]" in source and max(map(len, source.splitlines())) <= 100


def test_a_users_names_stay_names(tmp_path):
    names = [
        "int",
        "s",
        "out",
        "saturated",
        "clamp",
        "INT32_MAX",
        "int64_t",
        "9 lives",
        "ток",
        "電",
    ]
    names += ["a */ b /* c ??/", 'q"\n#error', "core_step", "Core-Step", "now", "settings", "k"]
    x = sample_input("for", Format(8, 0))
    outputs = {name: (x * setting(name, Format(4, 0), 3)).to(Format(8, 0)) for name in names}
    outputs["delayed"] = total([value.delay() for value in outputs.values()])
    files = c_files(Graph([x], outputs), "core", [[1, 100, -5]], about=" ".join(names) + "\\")
    assert built_and_run(files, tmp_path).stdout.startswith("PASS")
    with pytest.raises(phasorforge.InputError, match="cannot name C functions"):
        c_files(accumulator(), "my-core", [[0]])


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("PHASORFORGE_CACHE", str(tmp_path))
    return lambda: list(tmp_path.glob("c/*/engine.so"))


def test_c_is_built_once_and_only_where_it_pays(cache):
    graph = accumulator()
    evaluate(graph, np.zeros(50, int))
    evaluate(phasorforge.estimator("dft").estimator.graph, np.zeros(100_000, int))
    assert not cache()
    evaluate(graph, np.zeros(100_000, int))
    (library,) = cache()
    built = library.stat().st_mtime_ns
    Evaluator(accumulator()).feed([0])
    assert [file.stat().st_mtime_ns for file in cache()] == [built]


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_numpy_goes_on_alone_without_a_working_compiler(cache, compiler, monkeypatch):
    monkeypatch.setenv("CC", compiler)
    assert Evaluator(accumulator()).feed([1, 2, 3]).codes["y"].tolist() == [1, 3, 6]
    assert not cache()
    with pytest.raises(ToolError, match="compiler"):
        evaluate(accumulator(), [0], engine="c")
