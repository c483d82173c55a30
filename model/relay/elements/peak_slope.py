"""Distance through a saturated CT, from the steepest slope that the current has shown.

A saturated CT loses much of the current, so that the zones take a fault for a farther one. But its
core only ever pulls the secondary current toward zero. While that current grows in size, the
primary's slope is therefore at least the secondary's. And a sinusoid's steepest slope gives its
amplitude, whatever its offset. So the voltage over that slope errs toward a farther fault too, but
by little, since a CT takes a quarter of a cycle or so to saturate.
"""

import math
from typing import Any, ClassVar

from ..arithmetic import dot, peak, power, rounded, scaled
from ..element import Element, Signals, Switch
from ..logic import Flag, choose, earlier, lasted, latch
from .sudden_change import inner

SLOPE_CYCLES = 1 / 8  # A slope taken over this long leaves out most of the line's ringing.
MARGIN = 1 / 32  # Per unit, for the rest of that ringing and for a CVT's transient.
# A current also counts as growing if it starts just before its zero crossing, within this share
# of its amplitude. So near zero, the core takes little from its slope.
NEAR_ZERO_SHARE = 1 / 8
# From the onset. By the first the voltage's phasor is known. After the second a breaker may have
# changed the current.
EARLIEST_CYCLES, LATEST_CYCLES = 7 / 8, 2
DWELL_CYCLES = 1 / 4
# Once the fault's own change has passed, Z1·Δi shows a saturated CT. It must exceed this share of
# the slope, which a decaying offset does not, and this many times Δv, which ringing does not.
PASSED_CYCLES, DISTORTION_SHARE, RINGING_FACTOR = 5 / 8, 1 / 2, 2


class PeakSlope(Element):
    """Gives `peak_slope`, which counts as zone 1: a CT has saturated, and the faulted loop's
    voltage is too low for the steepest slope of its current."""

    name = "peak-slope"
    ansi = "21"
    table = Switch
    outputs: ClassVar = {"peak_slope": "peak-slope distance"}
    picks_up = "peak_slope"
    needs = ("changed-phases",)

    def reference(self, s: Signals) -> dict[str, Any]:
        settings = s.settings
        reach = settings.zone1.reach * settings.zone1.enabled
        margin_scale = settings.characteristic.transient_margin
        return _decide(s, settings.line.k0.real, reach, margin_scale, s.scaling.rated_v)

    def datapath(self, s: Signals) -> dict[str, Any]:
        return _decide(s, s.words.k0.re, s.words.reach1, s.words.margin, s.words.rated)


def _decide(s: Signals, k0: Any, reach: Any, margin_scale: Any, rated: Any) -> dict[str, Any]:
    timing, loop, age = s.timing, s.loop, s.change_age
    steepest = _steepest_slope(s, k0)
    at_reach = rounded(steepest * reach - scaled(margin_scale, MARGIN), "clamp")
    level = rounded(at_reach * rated, "clamp")
    inside = (level > 0) & (power(loop.v) < level * level) & loop.flowing
    # Saturation turns the current forward, but by less than a right angle.
    ahead = (dot(loop.drop, loop.polarising) > 0) & ~s.reverse
    looking = (age >= timing.samples(EARLIEST_CYCLES)) & (age < timing.samples(LATEST_CYCLES))
    stayed = lasted(s.began_healthy & looking & inside & ahead, timing.samples(DWELL_CYCLES))

    unexplained = inner(s.drop, s.drop) - inner(s.dv, s.dv) * RINGING_FACTOR**2
    distorted = unexplained > steepest * steepest * DISTORTION_SHARE**2
    saturated = latch(distorted & (age >= timing.samples(PASSED_CYCLES)), s.onset)
    return {"peak_slope": stayed & saturated}


def _steepest_slope(s: Signals, k0: Any) -> Any:
    """The faulted loop's |Z1·I| per unit, by the steepest slope since the onset at which its own
    phases' currents grew. All six loops are followed, since the faulted one is known only later."""
    span = s.timing.samples(SLOPE_CYCLES)
    gain = 1 / (2 * math.sin(math.pi * span / s.timing.cycle))
    before = [earlier(i, span) for i in s.amps]
    slopes = [rounded(scaled(s.amps[k] - before[k], gain), "clamp") for k in range(3)]
    residual = rounded(sum(slope * k0 for slope in slopes), "clamp")

    def grows(slope: Any, phase: int, sign: int = 1) -> Flag:
        return slope * before[phase] * sign + slope * slope * NEAR_ZERO_SHARE > 0

    def peak_while(slope: Any, growing: Flag) -> Any:
        # The lesser of two in a row, so that no single wrong sample can set the peak.
        size = rounded(choose(growing, rounded(abs(slope), "clamp"), 0))
        return peak(choose(size < earlier(size), size, earlier(size)), s.onset)

    to_ground, between = [], []
    for k in range(3):
        slope = rounded(slopes[k] + residual, "clamp")
        to_ground.append(peak_while(slope, grows(slope, k)))
        slope = rounded(scaled(slopes[k - 2] - slopes[k - 1], 1 / math.sqrt(3)), "clamp")
        between.append(peak_while(slope, grows(slope, k - 2) & grows(slope, k - 1, -1)))

    steepest, *others = to_ground + between
    for index, other in enumerate(others, 1):
        steepest = choose(s.loop.index >= index, other, steepest)
    return rounded(steepest)
