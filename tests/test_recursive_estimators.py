"""The examples with feedback, and all that once took a finite window for granted."""

import csv
import io
import json
from dataclasses import dataclass

import numpy as np
import pytest

import phasorforge
from phasorforge.model.bound import error_bound
from phasorforge.sim.records import write_comtrade
from phasorforge.sim.rtl.bench import netlist_mismatches, run_bench
from phasorforge.sim.studies import estimate
from phasorforge.sim.studies.tune.cases import StressCases

EXAMPLES = {"one-pole": "one_pole.py:OnePole", "sogi": "sogi.py:Sogi"}


@pytest.fixture
def example(project):
    return lambda name: f"{project / 'examples' / EXAMPLES[name]}"


def wave(cycles, speed=1.0):
    return np.sqrt(2) * np.cos(2 * np.pi * speed * np.arange(32 * cycles) / 32 + 1)


def rows_of(cli, folder, samples, *words):
    file = write_comtrade(
        folder / "r.cfg", [samples], names=["IA"], units=["A"], rate=1600, frequency=50
    )
    status, out, err = cli("estimate", file, *words)
    assert status == 0, err
    return list(csv.DictReader(io.StringIO(out)))


@pytest.mark.parametrize("layer", ["float", "fixed"])
def test_one_pole_has_the_response_of_its_transfer_function(example, layer):
    pole, time = np.exp(-1 / 32), np.arange(640)
    image = np.exp(-1j * (4 * np.pi * time / 32 + 1))
    steady = np.exp(1j) + image * (1 - pole) / (1 - pole * np.exp(4j * np.pi / 32))
    found = phasorforge.estimate(wave(20), example("one-pole"), layer=layer)
    assert np.abs(found - steady)[-64:].max() < 2e-4


@pytest.mark.parametrize("layer", ["float", "fixed"])
@pytest.mark.parametrize("speed", [0.9, 1.04])
def test_the_sogi_locks_to_the_frequency(example, layer, speed):
    found = phasorforge.estimator(example("sogi"), extras=True).run(wave(30, speed), layer)
    turning = np.exp(1j * (1 + 2 * np.pi * (speed - 1) * np.arange(960) / 32))
    assert np.abs(found.phasors - turning)[-64:].max() < 5e-4
    assert found.extras["frequency"][-64:] == pytest.approx(speed, abs=1e-4)


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_is_compared_and_becomes_a_bitstream(example, name, cli, tmp_path):
    status, out, err = cli("compare", "-e", example(name), "-o", tmp_path / "report", "--json")
    assert status == 0, err
    (row,) = json.loads(out)
    assert (row["estimator"], row["rtl_mismatches"], row["saturations"]) == (name, 0, 0)
    assert row["max_error_percent"] < 0.05
    status, out, err = cli("synth", "-e", example(name), "-o", tmp_path, "--json")
    assert status == 0, err
    with open(json.loads(out)["bitstream"], "rb") as bitstream:
        assert b"\x7e\xaa\x99\x7e" in bitstream.read(256)  # Lattice's synchronisation word.


@pytest.mark.exhaustive
def test_the_sogi_has_no_mismatch_on_a_recorded_fault(example, shared, cli, tmp_path):
    record = shared / "field-faults" / "rte00.cfg"
    status, out, err = cli("compare", record, "-e", example("sogi"), "-o", tmp_path, "--json")
    assert status == 0, err
    rows = json.loads(out)
    assert len(rows) == 6 and not any(row["rtl_mismatches"] for row in rows)
    assert max(row["max_error_percent"] for row in rows) < 0.05


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", EXAMPLES)
@pytest.mark.parametrize("hardware", [{}, {"channels": 3, "multipliers": 2}])
def test_an_example_passes_the_bench_and_as_a_netlist(example, name, hardware):
    design = phasorforge.estimator(example(name), **hardware)
    assert len(run_bench(design.estimator, design.program)) == 5
    assert netlist_mismatches(design.estimator, design.program) == 0


def test_settling_is_that_of_the_pole(example):
    for tau_cycles in (1, 3):
        estimator = phasorforge.estimator(example("one-pole"), tau_cycles=tau_cycles).estimator
        assert estimator.recursive
        assert estimator.settling == pytest.approx(32 * tau_cycles * np.log(100), rel=0.04)
    finite = phasorforge.estimator("mimic").estimator
    assert (finite.recursive, finite.settling) == (False, 33)


@pytest.mark.parametrize("layer", ["float", "fixed"])
def test_blocks_do_not_restart_a_recursive_estimator(example, layer, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(estimate, "_BLOCK_SAMPLES", 330)
    samples = np.rint(wave(40) / wave(40).max() * 32767)  # COMTRADE holds these exactly.
    words = ["-e", example("one-pole"), "--set", "tau_cycles=8", "--layer", layer]
    found = [float(row["rms"]) for row in rows_of(cli, tmp_path, samples, *words)]
    whole = phasorforge.estimate(samples, example("one-pole"), layer=layer, tau_cycles=8)
    assert found == pytest.approx(abs(whole), rel=1e-5)


def test_after_a_gap_rows_resume_once_the_loop_has_settled(example, cli, tmp_path):
    samples = wave(30)
    samples[400] = np.nan
    rows = rows_of(cli, tmp_path, samples, "-e", example("sogi"))
    resumed = [row for row in rows if float(row["time_s"]) > 400 / 1600]
    assert 200 < len(resumed) < 559 - 64
    assert [float(row["rms"]) for row in resumed] == pytest.approx([1] * len(resumed), abs=0.011)


def test_a_linear_loop_gets_no_proven_bound(example):
    @dataclass(frozen=True, kw_only=True)
    class Claimed(type(phasorforge.estimator(example("one-pole")).estimator)):
        linear = True

    assert error_bound(Claimed()) is None


def test_tuning_cases_outlast_the_loop(example):
    estimator = phasorforge.estimator(example("one-pole"), tau_cycles=4).estimator
    cases = StressCases(estimator).draw(2, 0)
    assert cases.samples.shape[1] - 3 * 32 > 4 * 32 * np.log(100)


def test_a_loop_that_is_only_slowly_wrong_does_not_pass(project, cli, tmp_path):
    """With the frequency loop's gain halved, the first cycles still look right."""
    source = (
        (project / "examples" / "sogi.py")
        .read_text()
        .replace("LOCK_CYCLES = 2.0", "LOCK_CYCLES = 400")
    )
    wrong = source.replace('"lock_gain", self.lock_gain', '"lock_gain", self.lock_gain / 2')
    for status, text in enumerate([source, wrong]):
        (tmp_path / "mine.py").write_text(text)
        words = ["-e", f"{tmp_path / 'mine.py'}:Sogi", "--no-resources", "-o", tmp_path / "core"]
        found, _, err = cli("generate", *words)
        assert found == status, err
    assert "standard signal 'off_nominal'" in err
