"""Both forms of the relay on exact phasors, against circuit theory and the zones' geometry."""

import numpy as np
import pytest

from phasorforge.model.fixed import Evaluator, Format, evaluate, nodes
from phasorforge.model.relay import OUTPUTS, Relay, Scaling, Settings, fault_name
from phasorforge.model.relay.element import Signals
from phasorforge.model.relay.trip import pickups

N, START = 32, 96
RELAY = Relay(N, N, Format(18, 16))
E, Z1, Z0, SOURCE = 100e3, 4 + 40j, 30 + 120j, 2 + 40j
SCALING = Scaling(full_scale_v=250e3, full_scale_a=20e3, frequency_hz=50, rated_v=E)
SCALES = np.repeat([250e3, 20e3], 3)[:, None]
BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))
HEALTHY = np.r_[E * BALANCED, 0, 0, 0]
KINDS = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")
QUADRILATERAL = {"phase": "quadrilateral", "ground": "quadrilateral", "tilt_deg": 0}
RESTRAINTS = (
    *("reverse", "power_swing", "bad_sample"),
    *("loss_of_potential", "voltage_suspect", "wrong_rotation"),
)


def settings(**tables):
    return Settings.from_tables({"line": {"length_km": 100, "z1_ohm": Z1, "z0_ohm": Z0}, **tables})


def fault(kind, place, ohms=0.01):
    """A fault on a radial line, solved in phase quantities. `ohms` is in each faulted phase."""
    network = SOURCE * np.eye(3) + place * (Z1 * np.eye(3) + (Z0 - Z1) / 3)
    legs = np.isin(list("ABC"), list(kind)) / ohms
    admittance = np.diag(legs) - ("G" not in kind) * np.outer(legs, legs) / legs.sum()
    currents = np.linalg.solve(np.eye(3) + admittance @ network, admittance @ (E * BALANCED))
    return np.r_[E * BALANCED - SOURCE * currents, currents]


def three_phase(z, source=SOURCE):
    return np.r_[z * BALANCED, BALANCED] * E / (source + z)


def timeline(*steps, before=HEALTHY):
    """Each step is (phasors, samples), and follows `START` samples of `before`."""
    return np.hstack([np.tile(state[:, None], count) for state, count in [(before, START), *steps]])


def input_codes(phasors):
    scaled = phasors / SCALES
    parts = [part(scaled[..., k, :]) for k in range(6) for part in (np.real, np.imag)]
    return [RELAY.phasor_format.encode(part) for part in parts]


@pytest.fixture(params=["float", "fixed"])
def decide(request):
    def run(phasors, **tables):
        phasors, given = np.array(phasors), settings(**tables)
        if request.param == "float":
            return RELAY.reference(phasors, given, SCALING)
        outputs = evaluate(RELAY.graph, *input_codes(phasors), settings=RELAY.codes(given, SCALING))
        assert not outputs.saturated.any()
        return outputs.codes

    return run


@pytest.mark.parametrize("shapes", [{}, QUADRILATERAL])
@pytest.mark.parametrize(
    ("place", "zone"), [(0, 1), (0.78, 1), (0.81, 2), (1.19, 2), (1.21, 3), (1.98, 3), (2.02, 0)]
)
def test_every_loop_reaches_as_far_as_it_is_set(decide, shapes, place, zone):
    out = decide(
        [timeline((fault(kind, place), 6 * N)) for kind in KINDS],
        characteristic=shapes,
        zone2={"delay_s": 0.06},
        zone3={"delay_s": 0.1},
    )
    assert out["zone"][:, -1].tolist() == [zone] * 10
    assert [fault_name(code) for code in out["phases"][:, -1]] == (
        [*KINDS] if zone else [None] * 10
    )
    assert not out["trip"][:, :START].any()


@pytest.mark.parametrize("restraint", RESTRAINTS)
def test_each_restraint_stops_each_zone(restraint):
    flags = dict.fromkeys([*RESTRAINTS, "incremental", "any_loop", "peak_slope"], np.zeros(2, bool))
    flags |= dict.fromkeys(["zone1", "zone2", "zone3"], np.ones(2, bool))
    flags[restraint] = np.array([False, True])
    assert np.array(pickups(Signals(**flags))).tolist() == [[True, False]] * 3


def test_a_trip_takes_three_successive_counts(decide):
    close = fault("AG", 0.3)
    twice = [(close, 2), (HEALTHY, 1)] * 3
    out = decide(timeline(*twice, (close, 3)), characteristic={"transient_margin": 0})
    assert out["pickup1"][START:].tolist() == [1, 1, 0] * 3 + [1, 1, 1]
    assert out["trip"][START:].tolist() == [0] * 11 + [1]


def test_a_timer_rides_through_a_short_dropout_and_not_a_long_one(decide):
    far = fault("BC", 1.1)
    cases = [timeline((far, 50), (HEALTHY, gap), (far, 250 - gap)) for gap in (0, N - 1, N)]
    out = decide(cases, zone2={"delay_s": 0.1})  # 160 samples.
    assert (out["trip"].argmax(axis=1) - START).tolist() == [160, 160, 50 + N + 160]


def test_the_trip_is_latched_with_its_zone_and_phases(decide):
    steps = (fault("CA", 1.1), 3 * N), (HEALTHY, N), (fault("BG", 0.1), N), (HEALTHY, N)
    out = decide(timeline(*steps), zone2={"delay_s": 0.02})
    assert out["operating"][[START + 2 * N, -N - 1, -1]].tolist() == [2, 1, 0]
    assert (out["trip"][-1], out["zone"][-1], fault_name(out["phases"][-1])) == (1, 2, "CA")


def test_a_disabled_zone_never_picks_up(decide):
    out = decide(timeline((fault("AG", 0), 2 * N)), zone1={"enabled": False}, zone2={"delay_s": 0})
    assert not out["pickup1"].any() and out["zone"][-1] == 2


GRID = (np.arange(-9, 60, 5.3)[:, None] + 1j * np.arange(1, 60, 4.1)).ravel()
NO_BLINDER = {"load_angle_deg": 0}


def test_memory_stretches_the_mho_to_the_source_and_then_fades(decide):
    weak = 5 * SOURCE  # The voltage must collapse for the memory to be kept.
    out = decide([timeline((three_phase(z, weak), 9 * N)) for z in GRID], supervision=NO_BLINDER)
    for sample, behind in ((START, -weak), (-1, 0)):
        beyond = abs(GRID - (1.2 * Z1 + behind) / 2) - abs(1.2 * Z1 - behind) / 2
        # Left out: the edge, what counts as reverse, and too little voltage to tell.
        clear = (abs(beyond) > 0.5) & (np.angle(GRID, deg=True) < 145) & (abs(GRID) > 3)
        assert (out["pickup2"][:, sample] == (beyond < 0))[clear].all()
        assert 20 < (beyond < 0).sum() < len(GRID) - 20


def test_the_quadrilateral_has_straight_sides(decide):
    out = decide(
        [timeline((three_phase(z), 2)) for z in GRID],
        characteristic=QUADRILATERAL | {"tilt_deg": 10},
        zone2={"resistance_ohm": 11},
        supervision=NO_BLINDER,
    )
    under = GRID.imag < 48 - (GRID.real - 4.8) * np.tan(np.radians(10))
    assert (out["pickup2"][:, -1] == under & (abs(GRID.real - GRID.imag / 10) < 11)).all()


def test_a_quadrilateral_sees_a_resistive_ground_fault_that_a_mho_misses(decide):
    phasors = timeline((fault("BG", 0.7, ohms=40), 4 * N))
    assert not decide(phasors)["trip"].any()
    assert decide(phasors, characteristic={"ground": "quadrilateral"})["zone"][-1] == 1


def test_the_load_blinder_stops_only_a_balanced_load(decide):
    def picks_up(state, load_ohm):
        tables = {"zone3": {"reach": 4}, "supervision": {"load_ohm": load_ohm}}
        return decide(timeline((state, N)), **tables)["pickup3"][-1]

    heavy, steep = (three_phase(50 * np.exp(1j * np.radians(angle))) for angle in (28, 32))
    assert [picks_up(heavy, 43), picks_up(heavy, 45), picks_up(steep, 30)] == [0, 1, 1]
    assert picks_up(fault("AG", 0.1, ohms=50), 10)


def test_a_fault_below_the_overcurrent_setting_is_ignored(decide):
    phasors = timeline((three_phase(Z1 / 2), 2 * N))  # 100 kV over 60.1 Ω.
    assert decide(phasors, supervision={"overcurrent_a": 1650})["trip"][-1]
    assert not decide(phasors, supervision={"overcurrent_a": 1680})["pickup3"].any()


def test_a_blown_voltage_fuse_does_not_trip(decide):
    loaded = three_phase(150 + 60j)
    blown = loaded * [0, 0, 0, 1, 1, 1]
    out = decide(timeline((loaded, 4 * N), (blown, 12 * N), before=loaded))
    assert not out["pickup3"].any()
    # The same collapse with a change in current is a fault.
    assert decide(timeline((loaded, 4 * N), (2 * blown, 2 * N), before=loaded))["trip"][-1]


@pytest.mark.parametrize("kind", ["AG", "BC"])
def test_an_unbalanced_fault_trips_though_the_change_is_too_small_to_detect(decide, kind):
    loaded = three_phase(500)
    phasors = timeline((loaded, 4 * N), (fault(kind, 0.3), 2 * N), before=loaded)
    assert decide(phasors, supervision={"disturbance_a": 5000})["trip"][-1]


@pytest.mark.parametrize("shapes", [{}, QUADRILATERAL])
@pytest.mark.parametrize("ohms", [0.01, 1, 10])
def test_a_fault_behind_never_picks_up_even_after_the_memory(decide, shapes, ohms):
    behind = [fault(kind, 0, ohms) * [1, 1, 1, -1, -1, -1] for kind in KINDS]
    out = decide([timeline((state, 12 * N)) for state in behind], characteristic=shapes)
    assert not (out["pickup1"] | out["pickup2"] | out["pickup3"]).any()


def test_a_deep_fault_trips_sooner_than_a_marginal_one(decide):
    out = decide([timeline((fault("AB", place), 3 * N)) for place in (0.1, 0.7, 0.78)])
    deep, shallow, marginal = out["trip"].argmax(axis=1) - START
    assert deep <= 4 and N / 2 < shallow < marginal < 2.1 * N


def test_an_estimate_that_rings_about_an_outside_fault_does_not_trip(decide):
    swings = [(fault("AB", 0.85 + step), 1) for step in (-0.5, -0.7, -0.5, 0.5, 0.7, 0.5)]
    phasors = timeline(*swings * 10)
    assert not decide(phasors)["trip"].any()
    assert decide(phasors, characteristic={"transient_margin": 0})["trip"].any()


def test_nothing_picks_up_until_the_estimator_has_settled(decide):
    out = decide(timeline(before=fault("AG", 0.2)))
    assert out["pickup2"].argmax() == N + N // 2 and out["trip"][-1]


def test_the_settings_at_power_up_never_trip():
    noise = np.random.default_rng(1).integers(-(2**17), 2**17, (12, 30, 1)).repeat(200, axis=-1)
    for words in ({}, RELAY.codes(settings(), SCALING) | {"enabled": 0}):
        out = evaluate(RELAY.graph, *noise, settings=words).codes
        assert not any(out[name].any() for name in OUTPUTS if name != "selected")
    assert evaluate(RELAY.graph, *noise, settings=words | {"enabled": 1}).codes["trip"].any()


def test_disabling_clears_the_latch():
    model, codes = Evaluator(RELAY.graph), input_codes(timeline((fault("AG", 0.2), N)))
    assert model.feed(*codes, settings=RELAY.codes(settings(), SCALING)).codes["trip"][-1]
    out = model.feed(*codes, settings={"enabled": 0}).codes
    assert not (out["trip"] | out["zone"] | out["phases"]).any()


def test_the_datapath_has_no_divider():
    assert list(RELAY.graph.outputs) == list(OUTPUTS)
    assert not any(isinstance(node, nodes.Quotient) for node in RELAY.graph.nodes)
