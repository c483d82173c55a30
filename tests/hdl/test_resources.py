"""What the cores take after place and route, at N = 32 with 16-bit input."""

import pytest

import phasorforge
from phasorforge.hdl.synthesis import measure_core
from phasorforge.model.estimators import ESTIMATORS
from phasorforge.support.errors import CheckFailed

# Logic cells, DSPs and clocks on the UP5K.
TIGHT = {
    "dft": (300, 1, 10),
    "mimic": (450, 2, 80),
    "les": (450, 2, 80),
    "adaptive-mimic": (900, 4, 200),
    "prony": (900, 4, 200),
    "mmse": (900, 4, 200),
}
# Logic cells and block RAMs.
FRUGAL = {"dft": (300, 3), "mimic": (300, 3), "adaptive-mimic": (600, 6)}
BUDGETS = {name: (1500, 4, 500) for name in ESTIMATORS if name != "era"}
BUDGETS |= {"zdm": (2500, 4, 500), "adaptive-ls": (2500, 4, 500)} | TIGHT
BUDGETS["flux-kalman"] = (2000, 4, 768)


def cases(names, quick):
    return [pytest.param(n, marks=[] if n in quick else pytest.mark.exhaustive) for n in names]


def program(name, **options):
    return phasorforge.estimator(name, **options).program


@pytest.mark.parametrize("name", BUDGETS)
def test_the_schedule_is_within_its_clocks(name):
    assert program(name).latency <= BUDGETS[name][2]
    assert program(name, channels=8).latency == program(name).latency


@pytest.mark.parametrize("name", cases(BUDGETS, ["dft"]))
def test_the_core_fits_its_budget_on_the_up5k(name):
    used, (cells, dsps, _) = measure_core(program(name)), BUDGETS[name]
    assert used.logic_cells <= cells and used.dsps <= dsps and used.fmax_mhz >= 24


@pytest.mark.parametrize("name", cases(FRUGAL, ["dft", "adaptive-mimic"]))
def test_the_small_cores_spare_block_ram(name):
    used, (cells, brams) = measure_core(program(name)), FRUGAL[name]
    assert used.logic_cells <= cells and used.brams <= brams


@pytest.mark.exhaustive
def test_sums_can_be_kept_in_block_ram_to_spare_cells():
    auto, block = (measure_core(program("dft", sum_memory=where)) for where in ("auto", "block"))
    assert block.logic_cells < auto.logic_cells and block.brams > auto.brams


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", TIGHT)
def test_eight_channels_cost_little_more_than_one(name):
    one, eight = measure_core(program(name)), measure_core(program(name, channels=8))
    assert eight.logic_cells <= 1.25 * one.logic_cells
    assert eight.dsps == one.dsps and eight.fmax_mhz >= 24


@pytest.mark.exhaustive
@pytest.mark.parametrize("name", TIGHT)
def test_the_fast_core_reaches_100_mhz_on_ecp5(name):
    assert measure_core(program(name, fast=True), "ulx3s").fmax_mhz >= 100


@pytest.mark.exhaustive
def test_era_keeps_up_on_the_ulx3s():
    assert measure_core(program("era"), "ulx3s").fmax_mhz >= 25


def test_era_has_clocks_enough_on_the_ulx3s():
    assert program("era").latency <= 25e6 / 1920


@pytest.mark.exhaustive
def test_flux_kalman_serves_six_channels_on_the_ulx3s():
    six = program("flux-kalman", channels=6)
    assert 6 * six.latency <= 25e6 / 1920
    assert measure_core(six, "ulx3s").fmax_mhz >= 25


def test_more_multipliers_shorten_a_long_filter():
    one, two, four = (program("weighted-les", multipliers=k).summary() for k in (1, 2, 4))
    # Its two filters have 64 taps each, which take 128, 64 and 32 clocks.
    assert one["busy_clocks"] - two["busy_clocks"] >= 64
    assert two["busy_clocks"] - four["busy_clocks"] >= 32
    assert one["latency_clocks"] > two["latency_clocks"] > four["latency_clocks"]


@pytest.mark.exhaustive
def test_a_core_that_does_not_fit_says_what_ran_out():
    with pytest.raises(CheckFailed, match=r"does not fit the iCE40 UP5K: it needs .*DSP"):
        measure_core(program("prony", multipliers=8))
