"""Distance from the raw samples, in the first half cycle of a fault.

After Schweitzer, Kasztenny, Guzmán, Skendzic and Mynam (2015). In each loop, the voltage at the
reach is u = v − reach·(R·i + L·di/dt). Only a fault inside can turn it against what it was a cycle
before, u₀.

A fault outside, of any resistance, leaves the phasor of u within the circle whose diameter is that
of u₀. So on every sample |u₀/2 − u| is at most half of the peak, and the element operates beyond
that. It is a mho, in the time domain.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from ....support.options import option
from ..arithmetic import average, rounded, scaled
from ..element import Element, Signals, Switch
from ..logic import NEVER, Flag, earlier, hold, lasted
from ..words import PerUnit
from .sequences import HEALTHY_SHARE
from .sudden_change import inner

# Per unit, for the line's ringing and a voltage above rated. A longer line rings more slowly, so
# less of that is filtered out, and its margin grows with the square of its length.
MARGIN, MARGIN_KM = 1 / 8, 185
WEAKEST_SOURCE = 3  # As a multiple of the line's impedance.
SMOOTHING_CYCLES = 3 / 32
LOOK_CYCLES = 0.5  # After this a CT may have saturated, and the phasors have caught up.
# The standing change, per unit, that 0.8 Hz from the sampling's frequency leaves.
QUIET_SHARE = 3 / 64
ONSET_CYCLES = 1 / 4  # A fault takes less than this from there to being seen as sudden.
# What Z1·Δi may stray from Δv, since a source has some resistance: per unit, and as a share of its
# power.
MISFIT, MISFIT_SHARE, MISFIT_CYCLES = 1 / 32, 1 / 64, 1 / 4
LEAST_CHANGE = 1 / 64  # Per unit. The mean square of a smaller Δv is lost in rounding.
_NEVER_REACHED = 127  # Per unit. A larger threshold would not fit its word.


@dataclass(frozen=True, kw_only=True)
class IncrementalSettings(Switch):
    """The table `[incremental]`."""

    reach: float | None = option(
        None, "as a multiple of the line; zone 1's if left out", low=0.01, high=8
    )


class Incremental(Element):
    """Gives `incremental`, which counts as zone 1."""

    name = "incremental"
    ansi = "21"
    table = IncrementalSettings
    outputs: ClassVar = {"incremental": "incremental distance"}
    picks_up = "incremental"
    needs = ("changed-phases",)
    words = ("incremental_level", "incremental_floor")
    complex_words = ("to_reach", "residual_to_reach")

    def values(self, unit: PerUnit) -> dict[str, Any]:
        return self._values(unit.settings, unit.scaling.rated_v)

    def _values(self, settings: Any, rated_v: float) -> dict[str, Any]:
        """On the scale of the element `waveforms`, which is the same in both forms."""
        line, zone = settings.line, settings.zone1
        reach = (settings.of(self).reach or zone.reach) * zone.enabled
        to_reach = reach * line.z1_ohm / abs(line.z1_ohm)
        widening = max(1, line.length_km / MARGIN_KM) ** 2
        widening *= max(1, settings.characteristic.transient_margin)
        least = settings.supervision.overcurrent_a * abs(line.z1_ohm) / rated_v
        return {
            "to_reach": to_reach,  # For a phase's own current,
            "residual_to_reach": to_reach * line.k0,  # and for the sum of the three.
            "incremental_level": min(0.5 + MARGIN * widening, _NEVER_REACHED),
            "incremental_floor": min(least**2, _NEVER_REACHED),
        }

    def reference(self, s: Signals) -> dict[str, Any]:
        words = Signals(**self._values(s.settings, s.scaling.rated_v))
        own, residual = words.to_reach, words.residual_to_reach
        found = _decide(s, words, (own.real, residual.real), (own.imag, residual.imag))
        return {"incremental": found & s.settings.zone1.enabled}

    def datapath(self, s: Signals) -> dict[str, Any]:
        own, residual = s.words.to_reach, s.words.residual_to_reach
        found = _decide(s, s.words, (own.re, residual.re), (own.im, residual.im))
        return {"incremental": found & (own.im > 0)}


def _decide(s: Signals, words: Signals, r: Sequence[Any], x: Sequence[Any]) -> Flag:
    timing, level = s.timing, words.incremental_level
    a, b, c = _at_reach(s, r, x)
    between = [
        rounded(scaled(p - q, 1 / math.sqrt(3)), "clamp") for p, q in ((b, c), (c, a), (a, b))
    ]
    inside = NEVER
    for to_ground, alone, to_phase in zip((a, b, c), s.alone, between, strict=True):
        # With two phases faulted to ground, the leading one's loop overreaches.
        inside = inside | _reversed(s, to_ground, level) & alone | _reversed(s, to_phase, level)

    first = hold(earlier(_armed(s, between), timing.samples(ONSET_CYCLES)), s.onset)
    looking = first & (s.change_age < timing.samples(LOOK_CYCLES))
    ahead = (s.torque < 0) & ~s.reverse
    return looking & inside & ahead & _strong_source(s, words.incremental_floor)


def _armed(s: Signals, between: Sequence[Any]) -> Flag:
    """Only the first change on a steady, healthy line has a u₀ to go by.

    A strong source keeps the relay's voltage normal through a fault outside. But u is then small
    and turned, and as that fault is cleared, u comes back against it.
    """
    # The squares of three balanced sinusoids add up to 3/2 of their peak's, on every sample.
    healthy = sum(u * u for u in between) > 3 / 2 * HEALTHY_SHARE**2
    return lasted((s.change < QUIET_SHARE**2) & s.normal_voltage & healthy, s.timing.cycle)


def _strong_source(s: Signals, floor: Any) -> Flag:
    """Whether Δi is in proportion to Δv, as it is across a source behind, and that source strong.

    A CT that saturates drops its current within a few samples, and that slope looks like a fault.
    Behind a weak source no fault turns u by the margin, but the line's ringing can. The mean
    square of Z1·Δi must also pass `floor`, which stands for `overcurrent_a`.
    """
    samples, dv, drop = s.timing.samples(MISFIT_CYCLES), s.dv, s.drop
    vv, vz, zz = (average(inner(a, b), samples) for a, b in ((dv, dv), (dv, drop), (drop, drop)))
    # The mean square that the best proportion leaves is zz − vz²/vv.
    fits = rounded(scaled(zz, 1 - MISFIT_SHARE) - MISFIT**2, "clamp") * vv <= vz * vz
    return fits & (vv > LEAST_CHANGE**2) & (vv < scaled(zz, WEAKEST_SOURCE**2)) & (zz > floor)


def _at_reach(s: Signals, r: Sequence[Any], x: Sequence[Any]) -> list[Any]:
    """Each phase's u, as its mean over `SMOOTHING_CYCLES` by the trapezoidal rule."""
    span, theta = s.timing.samples(SMOOTHING_CYCLES), 2 * math.pi / s.timing.cycle
    # With these two, the fundamental comes through at its true size.
    slope = 1 / (2 * math.sin(span * theta / 2))
    weight = slope * math.tan(theta / 2)
    residual = rounded(s.amps[0] + s.amps[1] + s.amps[2], "clamp")
    found = []
    for v, i in zip(s.volts, s.amps, strict=True):
        level = rounded(v - i * r[0] - residual * r[1], "clamp")
        flux = rounded(i * x[0] + residual * x[1], "clamp")
        area = level + earlier(level, span) + sum(earlier(level, k) * 2 for k in range(1, span))
        mean = scaled(rounded(area, "clamp"), weight)
        found.append(rounded(mean - scaled(flux - earlier(flux, span), slope), "clamp"))
    return found


def _reversed(s: Signals, u: Any, level: Any) -> Flag:
    before = earlier(u, s.timing.cycle)
    beyond = rounded(scaled(before, 0.5) - u, "clamp")
    return (beyond * before > 0) & (beyond * beyond > level * level)
