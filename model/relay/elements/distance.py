"""The three distance zones, mho or quadrilateral, on the loop that phase selection picked."""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...fixed import Bit, Fix
from ..arithmetic import cross, phasor, power, real, rounded, squared
from ..element import Element, Signals
from ..logic import NEVER, Flag, choose, earlier, hold, latch, since, within
from ..timing import Timing
from ..words import FLAG, SAMPLES, SIGNAL, PerUnit

ZONES = (1, 2, 3)
DIRECTION_TILT = np.exp(1j * np.radians(25))  # From the line's angle toward the R axis.
POLARISING_SHARE = 0.01  # Of the rated voltage. Below it the memory's angle is noise.
ARMED_CYCLES = 4  # How long a disturbance arms the zones, beyond the estimator's window.

# Zone 1's restraint, as a share of the polarising voltage, against the cycles that the loop has
# dwelt inside it. An estimate's error circles about the truth, so it soon takes an outside fault
# out again. The first tenth of a cycle covers a line's ringing in a short window; the next
# quarter, a DFT's offset ripple; and the tail, a CVT's transient. The values are what
# `python -m phasorforge.sim.studies.relay.margins` derives.
MARGINS = {0: 1, 3 / 32: 0.133, 0.375: 0.111, 0.75: 0.062, 1.25: 0.036, 1.5: 0.009, 2: 0.003}
# Ground loops keep this much more, for the charging current of the healthy phases.
GROUND_MARGIN = 0.005
# A step back toward the edge by this share of the rated voltage is ringing, and ends the dwell.
RETREAT_SHARE = 1 / 16
# Off nominal frequency an estimator that waits for a fault can miss a sag, and then overshoots it
# for a cycle. So the margin grows by this times the square of `turn`: 0.05 at 1 Hz from 60.
DRIFT_MARGINS: dict[float, float] = {0.75: 18, 1.25: 0}
# A loop that enters zone 1 after the phasors should have settled may owe that to an estimator
# which overshoots, for up to half a cycle, as a CT leaves saturation. It must dwell this long
# before the margin shrinks at all.
LATE_DWELL_CYCLES = 5 / 8
RINGING_CYCLES = 3 / 32  # From a retreat until the dwell starts again.


class Distance(Element):
    """Gives the flags `zone1`, `zone2` and `zone3`, and `delays`, their timers in samples.

    A loop is in a zone if the operating voltage, reach·Z1·I − V, lies within 90° of the polarising
    quantity: the memory for a mho, and the current turned by 90° for a quadrilateral's top.
    """

    name = "distance"
    ansi = "21"
    required = True
    words = (
        *("load", "margin", "phase_mho", "ground_mho"),
        *(f"{word}{zone}" for word in ("reach", "resistance", "delay") for zone in ZONES),
    )
    complex_words = ("load_angle", "top")
    formats = {"phase_mho": FLAG, "ground_mho": FLAG} | {f"delay{k}": SAMPLES for k in ZONES}

    def values(self, unit: PerUnit) -> dict[str, Any]:
        shapes = unit.settings.characteristic
        limits: Any = unit.settings.supervision
        values = {
            "load": unit.resistance("load_ohm", limits.load_ohm),
            "load_angle": cmath.rect(1, math.radians(limits.load_angle_deg)),
            "top": cmath.rect(1, math.radians(90 - shapes.tilt_deg)),
            "margin": shapes.transient_margin,
            "phase_mho": shapes.phase == "mho",
            "ground_mho": shapes.ground == "mho",
        }
        for number, zone in zip(ZONES, unit.settings.zones, strict=True):
            sided = zone.enabled and "quadrilateral" in (shapes.phase, shapes.ground)
            ohms = (zone.resistance_ohm or 0) * sided
            values |= {
                f"delay{number}": unit.delay(f"zone {number}'s delay_s", zone.delay_s),
                f"resistance{number}": unit.resistance(f"zone {number}'s resistance_ohm", ohms),
                f"reach{number}": zone.reach * zone.enabled,
            }
        return values

    def reference(self, s: Signals) -> dict[str, Any]:
        settings, loop, rated_v = s.settings, s.loop, s.scaling.rated_v
        line, shapes, limits = settings.line.z1_ohm, settings.characteristic, settings.supervision
        # Everything below is in ohms, as the loop's own current sees it.
        i = np.where(loop.i == 0, 1e-30, loop.i)
        z, polarising = loop.v / i, loop.polarising / i
        forward = (polarising * DIRECTION_TILT / line).real > 0
        polarised = abs(s.memory) > POLARISING_SHARE * rated_v
        load = (z.real > limits.load_ohm) & (np.angle(z, deg=True) < limits.load_angle_deg)
        permitted = _permitted(s, forward & polarised, load)

        mho = np.where(loop.to_ground, shapes.ground == "mho", shapes.phase == "mho")
        # A reactance line that follows I0 is level with the fault resistance, whatever the load.
        top = np.where(loop.to_ground, s.i0 / i, 1) * np.exp(1j * np.radians(90 - shapes.tilt_deg))
        outward = np.where(mho, polarising, top)
        resistance = z.real - z.imag * line.real / line.imag

        def short_of(reach: Any) -> Flag:
            return ((reach - z) * outward.conj()).real > 0

        inside = []
        for zone in settings.zones:
            sides = mho | (abs(resistance) < zone.resistance_ohm)
            inside.append(permitted & zone.enabled & sides & short_of(zone.reach * line))

        reach = settings.zone1.reach
        _, dwell = zone1_depth(s, inside[0])
        dwell = _credited(s, dwell)
        share = _by_dwell(s.timing, MARGINS)[dwell] + GROUND_MARGIN * loop.to_ground
        if s.turn is not NEVER:
            share += _by_dwell(s.timing, DRIFT_MARGINS)[dwell] * s.turn**2
        clear = short_of(reach * line - shapes.transient_margin * share * polarising)
        rate = s.timing.cycle * s.scaling.frequency_hz
        delays = [round(zone.delay_s * rate) for zone in settings.zones]
        return _armed(s, inside, clear) | {"delays": delays}

    def datapath(self, s: Signals) -> dict[str, Any]:
        words, loop = s.words, s.loop
        forward = loop.drop.inner(rounded(loop.polarising * phasor(DIRECTION_TILT))) > 0
        polarised = power(s.memory) > squared(words.rated, 3 * POLARISING_SHARE)
        beyond = rounded(loop.v - loop.i * words.load, "clamp").inner(loop.i) > 0
        below = cross(loop.v, rounded(loop.i * words.load_angle)) < 0
        permitted = _permitted(s, forward & polarised, beyond & below).named("permitted")

        mho = loop.to_ground & (words.ground_mho > 0) | ~loop.to_ground & (words.phase_mho > 0)
        top = rounded(rounded(s.i0.where(loop.to_ground, loop.i)) * words.top)
        outward = rounded(loop.polarising.where(mho, top)).named("outward")
        # Left of the line's own impedance, the two blinders change places.
        right = cross(loop.v, loop.drop) < 0
        i, drop = (rounded(x.where(right, -x), "clamp") for x in (loop.i, loop.drop))
        inside: list[Bit] = []
        operating = []
        for zone in ZONES:
            reach, resistance = (
                getattr(words, f"{word}{zone}") for word in ("reach", "resistance")
            )
            operating.append(rounded(loop.drop * reach - loop.v).named(f"operating{zone}"))
            sides = mho | (cross(rounded(loop.v - i * resistance), drop) > 0)
            short = operating[-1].inner(outward) > 0
            inside.append((permitted & (reach > 0) & sides & short).named(f"inside{zone}"))

        depth = operating[0].inner(loop.polarising).to(SIGNAL, overflow="clamp").named("depth")
        dwell: Fix = _dwell(s.timing, inside[0], depth, squared(words.rated) * RETREAT_SHARE)
        dwell = _credited(s, dwell)
        share = real(_by_dwell(s.timing, MARGINS), dwell.named("dwell"))
        share += real(GROUND_MARGIN) * loop.to_ground
        if s.turn is not NEVER:
            drift = real(_by_dwell(s.timing, DRIFT_MARGINS), dwell) * rounded(
                s.turn * s.turn, "clamp"
            )
            share = rounded(share + drift, "clamp")
        margin = rounded(share * words.margin, "clamp")
        clear = rounded(operating[0] - loop.polarising * margin, "clamp").inner(outward) > 0
        delays = [getattr(words, f"delay{zone}") for zone in ZONES]
        return _armed(s, inside, clear) | {"delays": delays}


def zone1_depth(s: Signals, inside: Flag) -> tuple[Any, Any]:
    """In floating point: zone 1's operating voltage times the polarising one, and the dwell."""
    loop = s.loop
    depth = ((s.settings.zone1.reach * loop.drop - loop.v) * loop.polarising.conj()).real
    return depth, _dwell(s.timing, inside, depth, RETREAT_SHARE * s.scaling.rated_v**2)


def _permitted(s: Signals, forward: Flag, like_load: Flag) -> Flag:
    return s.ready & s.loop.flowing & forward & ~(s.balanced & like_load)


def _by_dwell(timing: Timing, margins: dict[float, float]) -> NDArray[np.float64]:
    """A table of margins by the samples of the dwell. The last one stays."""
    cycles = np.arange(int(max(MARGINS) * timing.cycle) + 1) / timing.cycle
    return np.interp(cycles, list(margins), list(margins.values()))


def _dwell(timing: Timing, inside: Flag, depth: Any, retreat: Any) -> Any:
    """The samples since the loop entered zone 1, or its `depth` last fell by `retreat`."""
    retreated = earlier(depth, max(1, timing.cycle // 32)) - depth > retreat
    ringing = within(retreated, timing.samples(RINGING_CYCLES))
    return since(~inside | ringing, int(max(MARGINS) * timing.cycle))


def _credited(s: Signals, dwell: Any) -> Any:
    """The dwell that the margin goes by."""
    if s.settled is NEVER:
        return dwell
    entered_late = hold(s.settled, dwell < 1)
    return choose(entered_late & (dwell < s.timing.samples(LATE_DWELL_CYCLES)), 0, dwell)


def _armed(s: Signals, inside: list[Flag], clear: Flag) -> dict[str, Any]:
    """The zones count from a disturbance on, for as long as the loop stays in one of them."""
    # Unbalance arms too: a fault can grow too slowly to show as a change.
    recent = within(s.disturbed, s.timing.window + ARMED_CYCLES * s.timing.cycle) | ~s.balanced
    armed = latch(recent & ~s.power_swing, ~(inside[0] | inside[1] | inside[2]) | s.power_swing)
    return {
        "zone1": armed & inside[0] & clear,
        "zone2": armed & inside[1],
        "zone3": armed & inside[2],
    }
