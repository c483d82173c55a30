"""Each element on simulated waveforms: it does its job, and without it the relay goes wrong."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import phasorforge
from phasorforge.faults import (
    BEHIND,
    CHANNELS,
    FAULT_TYPES,
    UNITS,
    BlownFuse,
    Close,
    EventSequence,
    Fault,
    LoadOn,
    Open,
    Recorder,
    SeriesCapacitor,
    ShortCircuit,
    Slip,
    Swing,
    draw_trials,
    load_system,
    simulate,
    simulate_sequence,
    sweep,
)
from phasorforge.model.relay.elements import distance
from phasorforge.model.relay.trip import counted
from phasorforge.records import write_comtrade
from phasorforge.relay import Scheme, Settings, fault_name, read_settings, replay_record, run_relay
from phasorforge.sim.studies.relay.findings import find_faults
from phasorforge.sim.studies.relay.security import run_trials
from phasorforge.sim.studies.relay.wrong_samples import lone_errors

SYSTEM = load_system("400kv").with_sir(1).with_load_angle(-15)
RATE = 1920
design = cache(phasorforge.estimator)


def settings_for(system=SYSTEM, off=(), scheme=None, **tables):
    """Untracked, which is the harder case and the quicker one to run."""
    switches = {name: {"enabled": False} for name in ("frequency_tracking", *off)}
    return Settings.from_tables(system.board_settings() | switches | tables, scheme=scheme)


def relay_on(samples, name="mmse", layer="fixed", **given):
    settings = settings_for(**given)
    return run_relay(design(name), np.asarray(samples), settings, settings.scaling(), layer)


def happening(*events, seconds=0.4, system=SYSTEM, **rest):
    return simulate_sequence(EventSequence(system, events, seconds, **rest)).samples


def trips(run):
    return run.decisions["trip"][..., -1].tolist()


def cycles_to_trip(run, inception_s):
    trip = run.decisions["trip"]
    return np.where(trip.any(-1), trip.argmax(-1) / 32 - np.multiply(inception_s, 60), np.inf)


def test_the_grid_events(shared):
    folder = shared / "grid-events"
    settings = read_settings(folder / "relay.toml")
    for truth in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        record = phasorforge.read_record(folder / f"{truth['record']}.cfg")
        result = replay_record(record, settings, design("mmse"), "fixed")
        found = result.summary()
        assert any(fault["trip"] for fault in found["faults"]) == found["trip"], truth
        assert found["trip"] == (truth["expect"] == "trip"), truth
        assert ("loss-of-potential" in found["alarms"]) == (truth["expect"] == "alarm"), truth
        assert not {"rotation", "bad-sample"} & set(found["alarms"]), truth
        if found["trip"]:
            cycles = 50 * (found["trip_time_s"] - float(truth["inception_s"]))
            assert 0 < cycles < (3 if truth["kind"] == "evolving" else 1.5), truth
        if truth["kind"] in ("plain", "evolving"):
            assert found["fault"] == truth["fault"], truth
            assert found["distance_km"] == pytest.approx(80 * float(truth["share_of_line"]), abs=3)


# Loss of potential.

FUSES = ("A", "BC", "ABC")


@pytest.mark.parametrize("blown_s", [0, 0.1], ids=["before the reset", "after it"])
def test_a_blown_fuse_alarms_and_a_later_fault_outside_does_not_trip(blown_s):
    outside = ShortCircuit(0.25, "ABG", 150, cleared_s=0.33)
    cases = [happening(BlownFuse(blown_s, phases), outside) for phases in FUSES]
    run = relay_on(cases)
    assert trips(run) == [0, 0, 0] and run.decisions["loss_of_potential"][:, 300:].all()
    assert any(trips(relay_on(cases, off=["loss_of_potential"])))


def test_the_alarm_ends_when_the_voltage_is_back_and_a_fault_then_trips():
    samples = happening(ShortCircuit(0.3, "CG", 40))
    samples[0, 192:384] = 0
    run = relay_on(samples)
    assert run.decisions["loss_of_potential"][[190, 380, 500]].tolist() == [0, 1, 0]
    assert 0 < cycles_to_trip(run, 0.3) < 1


def test_a_voltage_that_the_burden_feeds_back_restrains_at_once_and_alarms_later():
    samples = happening(BlownFuse(0.1, "A", left=0.3), ShortCircuit(0.15, "AG", 120), seconds=0.35)
    run = relay_on(samples)
    assert not run.decisions["pickup3"].any()
    assert 8 < run.decisions["loss_of_potential"].argmax() / 32 - 6 < 10
    assert trips(relay_on(samples, off=["loss_of_potential"]))


def test_a_fault_that_draws_no_current_through_the_relay_is_no_blown_fuse():
    """Between equal sources, the middle of a parallel line is a bridge's null point."""
    near = SYSTEM.local_source
    system = replace(
        SYSTEM,
        lines=(replace(SYSTEM.line, circuits=2),),
        sources=(near, replace(near, bus=2, angle_deg=-15)),
    )
    fault = ShortCircuit(0.1, "ABC", 60, circuit=2)
    opening = Open(0.15, circuit=2), Open(0.183, "far", circuit=2)
    run = relay_on(happening(fault, *opening, system=system), system=system)
    assert abs(run.phasors[0, 280]) < 0.375 * abs(run.phasors[0, 180])
    assert not trips(run) and not run.decisions["loss_of_potential"].any()


def test_opening_the_line_is_no_blown_fuse():
    run = relay_on(happening(Open(0.1, "far"), Open(0.2)))
    assert not trips(run) and run.relay.scheme.alarms(run.decisions) == []


# Power swings.


@pytest.mark.parametrize("offset_hz", [0, 3])
def test_a_pole_slip_does_not_trip(offset_hz):
    cases = [happening(Slip(0.1, hz), seconds=0.9, frequency_offset_hz=offset_hz) for hz in (1, 5)]
    run = relay_on(cases)
    assert trips(run) == [0, 0] and run.relay.scheme.alarms(run.decisions) == ["power-swing"]
    assert any(trips(relay_on(cases, off=["power_swing"])))


def test_a_fault_during_a_swing_lifts_the_block():
    swing = Swing(0.1, 110, 1.0)
    cases = [happening(swing, ShortCircuit(0.3, kind, 30)) for kind in ("AG", "BC", "ABC")]
    run = relay_on(cases)
    assert run.decisions["power_swing"][:, round(0.3 * RATE)].all()
    cycles = cycles_to_trip(run, 0.3)
    assert (cycles > 0).all() and (cycles < 1.5).all()


def test_a_fault_deep_in_a_swing_is_no_blown_fuse():
    """The swing's own current is so large that the fault adds little I2 to it."""
    system = SYSTEM.with_sir(1.7)
    cases = [
        happening(Swing(0.1, 125, 0.8), ShortCircuit(at_s, "CG", 2), seconds=0.55, system=system)
        for at_s in (0.36, 0.38, 0.4, 0.42)
    ]
    run = relay_on(cases, system=system)
    assert all(trips(run)) and not run.decisions["loss_of_potential"].any()


def test_an_unbalance_that_grows_with_no_sudden_change_lifts_the_block():
    swing = happening(Swing(0.1, 110, 1.0), seconds=0.5)
    growing = swing.copy()
    growing[3] *= np.interp(np.arange(swing.shape[-1]) / RATE, [0.3, 0.48], [1, 3])
    blocked = relay_on([swing, growing], "dft").decisions["power_swing"]
    assert blocked[:, [round(0.3 * RATE), -1]].tolist() == [[1, 1], [1, 0]]


# Switch onto fault.


def test_closing_onto_chains_trips_and_closing_onto_a_healthy_line_does_not():
    closing = Open(0, "far"), Close(0.2)
    cases = [happening(ShortCircuit(0, "ABCG", 0, 0.001), *closing), happening(*closing)]
    run = relay_on(cases)
    assert trips(run) == [1, 0] and 0 < cycles_to_trip(run, 0.2)[0] < 0.6
    assert run.decisions["zone"][0, -1] == 1 and run.relay.scheme.alarms(run.decisions) == []
    assert trips(relay_on(cases, off=["switch_onto_fault"])) == [0, 0]


def test_switch_onto_fault_covers_the_whole_line():
    samples = happening(ShortCircuit(0, "ABCG", 117, 0.001), Open(0, "far"), Close(0.2))
    settled = round(0.2 * RATE) + 64
    assert relay_on(samples, "dft").decisions["switch_onto_fault"][settled : settled + 32].all()


# Direction, and a second fault.


def test_the_direction_is_right_for_every_fault_type_and_source():
    for ratio in (0.1, 20):
        faults = sweep(kind=FAULT_TYPES, distance_km=[BEHIND, 5, 110], inception_deg=[0, 100])
        run = relay_on(simulate(SYSTEM.with_sir(ratio), faults, Recorder(fault_cycles=2)).samples)
        assert run.decisions["reverse"][:, -1].tolist() == [f.distance_km < 0 for f in faults]


def test_a_fault_behind_a_series_capacitor_does_not_trip():
    capacitor = SeriesCapacitor(distance_km=BEHIND, reactance_ohm=25)
    fault = ShortCircuit(0.1, "ABC", BEHIND, cleared_s=0.27)
    samples = happening(fault, system=replace(SYSTEM, capacitors=(capacitor,)))
    assert not trips(relay_on(samples))
    assert trips(relay_on(samples, off=["direction", "power_swing"]))


def test_the_direction_is_right_at_every_instant_behind_a_capacitor_and_a_cvt():
    """Near a voltage zero, a fault's first eighth of a cycle is mostly the line's ringing."""
    system = load_system("230kv").with_sir(2.5)
    sources = system.local_source, replace(system.local_source, bus=2)
    capacitor = SeriesCapacitor(distance_km=BEHIND, reactance_ohm=40)
    system = replace(system, sources=sources, capacitors=(capacitor,))
    faults = sweep(kind=["AG", "BC", "BCG"], distance_km=[BEHIND], inception_deg=range(0, 180, 6))
    recorder = Recorder(fault_cycles=2, cvt=system.cvt)
    samples = simulate(system, faults, recorder).samples
    assert relay_on(samples, system=system).decisions["reverse"][:, -1].all()


@pytest.mark.parametrize("ratio", [1, 5])
def test_a_test_sets_step_with_no_offset_is_not_taken_for_a_fault_behind(ratio):
    system = SYSTEM.with_sir(ratio)
    steady = simulate(system, sweep(kind=["AG", "BC"], distance_km=[40]), Recorder(fault_cycles=2))
    time = np.arange(8 * 32)
    turning = np.sqrt(2) * np.exp(2j * np.pi * time / 32)
    cases = [
        (np.where(time < start, before[:, None], after[:, None]) * turning).real
        for before, after in zip(steady.before, steady.after, strict=True)
        for start in range(128, 144)
    ]
    run = relay_on(cases, system=system)
    assert all(trips(run)) and not run.decisions["reverse"].any()


@pytest.mark.parametrize("first_km", [BEHIND, 120])
def test_a_fault_inside_trips_while_one_outside_burns(first_km):
    samples = happening(
        ShortCircuit(0.1, "AG", first_km), ShortCircuit(0.14, "CG", 50), seconds=0.25
    )
    run = relay_on(samples, off=["incremental"])
    assert 0 < cycles_to_trip(run, 0.14) < 3
    times = np.arange(samples.shape[-1]) / RATE
    (found,) = find_faults(run.phasors, run.decisions, times, settings_for(), run.relay.timing)
    assert (found.fault, found.tripped_by) == ("CG", "all-loops")
    assert found.distance_km == pytest.approx(50, abs=2)
    assert not trips(relay_on(samples, off=["incremental", "all_loops"]))


def test_two_phases_to_ground_outside_do_not_overreach_in_a_ground_loop():
    faults = sweep(
        kind=["BCG"], distance_km=[101], resistance_ohm=[2, 5, 10, 20, 50], inception_deg=[0, 90]
    )
    for ratio in (1, 2.5, 10):
        assert not any(trips(relay_on(simulate(SYSTEM.with_sir(ratio), faults).samples)))


# Incremental distance.


@pytest.mark.parametrize(("name", "released"), [("400kv", 0.75), ("230kv", 1.16)])
def test_trip_times(name, released):
    """`released` is the slowest at 70 % of the reach of the relay that had phasors alone."""
    system = load_system(name).with_sir(1)
    places = 0.8 * system.line.length_km * np.array([0.4, 0.7, 1.05])
    faults = sweep(
        distance_km=list(places), kind=["AG", "BC", "CAG", "ABC"], inception_deg=range(0, 180, 15)
    )
    simulated = simulate(system, faults, Recorder(fault_cycles=3))
    run = relay_on(simulated.samples, system=system)
    near, far, beyond = cycles_to_trip(run, simulated.inception_s).reshape(3, -1)
    assert np.median(near) <= 0.3 and near.min() > 0 and near.max() <= 0.55
    assert far.max() <= released and np.isinf(beyond).all()


def test_the_incremental_reach_is_a_setting():
    samples = simulate(
        SYSTEM, sweep(kind=["ABC"], distance_km=[12, 60]), Recorder(fault_cycles=2)
    ).samples
    for table, expected in (({}, [1, 1]), ({"reach": 0.4}, [1, 0]), ({"enabled": False}, [0, 0])):
        assert (
            relay_on(samples, incremental=table).decisions["incremental"].any(1).tolist()
            == expected
        )
    assert not any(trips(relay_on(samples, zone1={"enabled": False})))
    # The two faults draw 5.5 and 4.0 kA.
    assert trips(relay_on(samples, supervision={"overcurrent_a": 4800})) == [1, 0]


def test_fault_resistance_does_not_overreach():
    angles = range(0, 180, 20)
    faults = sweep(
        kind=["AG", "BC"], distance_km=[101], resistance_ohm=[10, 40], inception_deg=angles
    )
    assert not any(trips(relay_on(simulate(SYSTEM, faults, Recorder(fault_cycles=2)).samples)))


def test_clearing_a_fault_outside_does_not_operate_it():
    """The source is so strong that the relay's voltage stays normal, and the fault is steady."""
    system = SYSTEM.with_sir(0.2)
    faults = [ShortCircuit(0.1, "AG", 102, ohms, cleared_s=0.4) for ohms in (3, 8, 20)]
    cases = [happening(fault, seconds=0.45, system=system) for fault in faults]
    assert not relay_on(cases, system=system).decisions["incremental"].any()


@pytest.mark.parametrize("ratio", [1, 2, 8])
def test_a_very_long_lines_ringing_does_not_operate_it(ratio):
    system = replace(SYSTEM, lines=(replace(SYSTEM.line, length_km=350), SYSTEM.lines[1]))
    faults = sweep(kind=["AG", "BC"], distance_km=[294, 350], inception_deg=range(0, 180, 20))
    samples = simulate(system.with_sir(ratio), faults, Recorder(fault_cycles=2)).samples
    assert not counted(relay_on(samples, "dft", system=system).decisions["incremental"] > 0).any()


@pytest.mark.parametrize(
    ("kind", "name", "seed", "numbers"),
    [
        ("ct-outside", "345kv", 1, [40, 105]),  # The collapse of the current looks like a fault.
        ("ct-outside", "400kv", 1, [360, 443]),  # A false I0 points to a ground loop.
        ("frequency-outside", "230kv", 0, [0, 3]),  # `mmse` misses the sag, and overshoots it.
    ],
)
def test_hard_faults_at_the_far_bus_do_not_trip(kind, name, seed, numbers):
    system = load_system(name)
    trials = [draw_trials(kind, system, 1, seed, first=number)[0] for number in numbers]
    samples = [simulate_sequence(trial.sequence).samples for trial in trials]
    assert trips(relay_on(samples, system=system)) == [0, 0]


def test_untracked_at_3_hz_off_the_memory_turns_with_the_line():
    """Unturned, it would lose 18° in each cycle. Zone 2 sees a fault at the far bus by it."""
    faults = sweep(kind=["ABC"], distance_km=[BEHIND, 120], frequency_offset_hz=[-3, 3])
    samples = simulate(
        SYSTEM.with_sir(8), faults, Recorder(prefault_cycles=4, fault_cycles=10)
    ).samples
    found = relay_on(samples, "dft", off=["direction"]).decisions
    assert not found["trip"].any() and not found["detected"][:, 80:116].any()
    assert found["pickup2"][:, 192:].mean(axis=1).tolist() == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("kind", "name", "seed", "numbers"),
    [
        ("ct-outside", "230kv", 1000, [147]),  # The estimate jumps as the CT recovers.
        ("ct-outside", "230kv", 4000, [644, 653]),  # Of two faulted phases, one loses its current.
        ("capacitor", "345kv", 4000, [342, 345, 354]),  # The voltage is inverted for 8 cycles.
    ],
)
def test_hard_sequences_do_not_trip_the_relay_as_a_board_runs_it(kind, name, seed, numbers):
    system = load_system(name)
    trials = [draw_trials(kind, system, 1, seed, first=number)[0] for number in numbers]
    assert not any(trips(run_trials(design("mmse"), trials)))


# Saturated CTs.


def through_a_small_ct(system, knee_v, remanence, **faults):
    ct = replace(system.ct, saturation_v=knee_v, remanence=remanence)
    return simulate(system, sweep(**faults), Recorder(fault_cycles=4, ct=ct))


def test_a_fault_inside_trips_in_time_through_a_saturated_ct():
    """The knee is about twice the symmetrical flux."""
    simulated = through_a_small_ct(
        SYSTEM,
        30,
        0.6,
        kind=["AG", "BC", "ABC"],
        distance_km=[66],
        resistance_ohm=[0.5],
        inception_deg=range(0, 360, 30),
    )

    def late(*off):
        run = relay_on(simulated.samples, off=["incremental", *off])
        return (cycles_to_trip(run, simulated.inception_s) > 1.5).sum()

    assert late() == 0 and late("peak_slope") > 6


@pytest.mark.parametrize("rotation", ["ABC", "ACB"])
def test_saturated_cts_do_not_change_the_reported_phases(rotation):
    kinds, order = ["ABC", "BCG", "AG"], [0, 2, 1, 3, 5, 4] if rotation == "ACB" else slice(None)
    faults = {"kind": kinds, "distance_km": [20], "inception_deg": [0, 50, 100]}
    line = SYSTEM.board_settings()["line"] | {"rotation": rotation}
    reported = []
    for samples in through_a_small_ct(SYSTEM, 40, 0.6, **faults).samples[:, order]:
        run, times = relay_on(samples, line=line), np.arange(samples.shape[-1]) / RATE
        found = find_faults(run.phasors, run.decisions, times, settings_for(), run.relay.timing)
        reported.append(found[0].fault)
    assert reported == np.repeat(kinds, 3).tolist()


@pytest.mark.parametrize("ratio", [0.3, 3])
def test_the_peak_slope_keeps_to_zone_1s_reach(ratio):
    """Faults at 105 % of the reach, and behind. A CT that holds leaves the fault to the zones."""
    system, kinds = SYSTEM.with_sir(ratio), ["AG", "BC", "CAG", "ABC"]
    faults = {"kind": kinds, "inception_deg": range(0, 360, 40)}
    knee_v = 30 / (ratio + 0.84)
    outside = through_a_small_ct(system, knee_v, 0.6, distance_km=[BEHIND, 101], **faults)
    holding = through_a_small_ct(system, 2000, 0, distance_km=[10], **faults)
    saturating = through_a_small_ct(system, knee_v, 0.6, distance_km=[50], **faults)
    samples = np.concatenate([outside.samples, holding.samples, saturating.samples])
    operated = relay_on(samples, system=system).decisions["peak_slope"].any(1)
    assert not operated[:-36].any() and operated[-36:].mean() > 0.5


@pytest.mark.parametrize(("ratio", "knee_v"), [(0.1, 24), (0.4, 12)])
def test_a_saturated_ct_does_not_turn_a_fault_of_several_phases_into_a_ground_fault(ratio, knee_v):
    system = SYSTEM.with_sir(ratio)
    faults = {"kind": ["BCG", "ABC"], "distance_km": [120], "inception_deg": range(0, 360, 10)}
    samples = through_a_small_ct(system, knee_v, 0.6, resistance_ohm=[0.3], **faults).samples
    assert not any(trips(relay_on(samples, layer="float", system=system)))
    without = Scheme().without("changed-phases")
    assert any(trips(relay_on(samples, layer="float", system=system, scheme=without)))


def test_a_saturated_ct_does_not_carry_a_ground_loop_into_the_wedge():
    """Two phases are faulted to ground at 112 % of the reach, and one CT stays saturated."""
    faults = {"kind": ["BCG"], "distance_km": [108], "inception_deg": range(0, 360, 15)}
    system = SYSTEM.with_sir(0.45).with_load_angle(7)
    samples = through_a_small_ct(system, 42, 0.5, resistance_ohm=[0.4], **faults).samples
    assert not any(trips(relay_on(samples, layer="float", system=system)))


def test_an_estimate_that_overshoots_as_a_ct_recovers_does_not_trip(monkeypatch):
    system = load_system("230kv").with_sir(0.3).with_load_angle(13)
    faults = {"kind": ["AG"], "distance_km": [180], "inception_deg": [0], "resistance_ohm": [2]}
    samples = through_a_small_ct(system, 8.5, 0.4, **faults).samples
    assert trips(relay_on(samples, layer="float", system=system)) == [0]
    monkeypatch.setattr(distance, "LATE_DWELL_CYCLES", 3 / 8)
    assert trips(relay_on(samples, layer="float", system=system)) == [1]


# One wrong sample.


@pytest.mark.parametrize(("name", "layer"), [("mmse", "fixed"), ("dft", "fixed"), ("dft", "float")])
def test_no_wrong_sample_trips(name, layer):
    """On a loaded line, a dead one, and in a fault just outside."""
    scaling = settings_for().scaling()
    loaded = happening(LoadOn(0, 900), seconds=0.15)
    lines = loaded, 0 * loaded, happening(ShortCircuit(0.05, "BC", 101), seconds=0.15)
    cases, large = [], []
    for line in lines:
        for channel, full_scale in enumerate(
            np.repeat([scaling.full_scale_v, scaling.full_scale_a], 3)
        ):
            for place, size in enumerate((0.02, -0.1, 0.4, -1, 1, -30, 1e6)):
                cases.append(line.copy())
                cases[-1][channel, 170 + 5 * place] += size * full_scale
                large.append(abs(size) >= 0.4)
    run = relay_on(cases, name, layer)
    assert not any(trips(run)) and not run.decisions["loss_of_potential"].any()
    assert run.decisions["bad_sample"].any(1)[large].all()
    # Without the element the DFT does trip. mmse mends a wrong sample by itself.
    assert any(trips(relay_on(cases, name, layer, off=["bad_sample"]))) == (name == "dft")


@pytest.mark.parametrize("name", ["mmse", "dft"])
def test_a_wrong_sample_early_in_a_fault_outside_is_not_taken_for_its_peak_slope(name):
    line = happening(ShortCircuit(0.1, "AG", 120), seconds=0.16)
    cases = []
    for place in range(194, 224, 2):
        for amperes in (-9000, -3000, -1000, 1000, 3000, 9000):
            cases.append(line.copy())
            cases[-1][3, place] += amperes
    assert not relay_on(cases, name).decisions["peak_slope"].any()


def test_a_fault_trips_once_a_wrong_sample_has_passed():
    samples = happening(ShortCircuit(0.1, "AG", 30), seconds=0.2)
    samples[4, 180] = 1e4
    assert 1 < cycles_to_trip(relay_on(samples), 0.1) < 2.5


@pytest.mark.parametrize("channel", [1, 5])
def test_a_wrong_sample_in_a_faster_record_stays_one_sample(tmp_path, channel):
    samples = happening(LoadOn(0, 900), seconds=0.2, recorder=Recorder(samples_per_cycle=80))
    assert not lone_errors(samples).any()
    samples[channel, 600] = 40 * abs(samples[channel]).max()
    path = write_comtrade(
        tmp_path / "a.cfg", samples, names=CHANNELS, units=UNITS, rate=4800, frequency=60
    )
    found = replay_record(phasorforge.read_record(path), settings_for(), design("mmse"), "fixed")
    assert (found.findings, found.alarms) == ([], ["bad-sample"])


# Rotation.

SWAPPED = [0, 2, 1, 3, 5, 4]


@pytest.mark.parametrize("layer", ["float", "fixed"])
def test_the_other_rotation_trips_alike_and_names_the_phases_as_wired(layer):
    faults = [Fault(kind, km) for kind in FAULT_TYPES for km in (BEHIND, 70, 110)]
    samples = simulate(SYSTEM, faults, Recorder(fault_cycles=3)).samples
    line = SYSTEM.board_settings()["line"] | {"rotation": "ACB"}
    run = relay_on(samples[:, SWAPPED], "dft", layer, line=line)
    assert (run.decisions["trip"] == relay_on(samples, "dft", layer).decisions["trip"]).all()
    wired = [set(kind.translate(str.maketrans("BC", "CB"))) for kind in FAULT_TYPES]
    assert [set(fault_name(code)) for code in run.decisions["phases"][1::3, -1]] == wired


@pytest.mark.parametrize("order", [SWAPPED, [0, 1, 2, 3, 5, 4], [0, 2, 1, 3, 4, 5]])
def test_a_relay_wired_otherwise_than_it_is_set_alarms_and_does_not_trip(order):
    faults = sweep(kind=["AG", "BC", "ABC"], distance_km=[BEHIND, 30])
    run = relay_on(simulate(SYSTEM, faults, Recorder(fault_cycles=4)).samples[:, order])
    assert not any(trips(run)) and run.decisions["wrong_rotation"][:, 80:].all()
