"""The incremental quantities: what has changed in the waveforms over half a cycle.

A sample plus the one half a cycle before is zero in any steady state, odd harmonics included. What
is left after a fault is the fault's own doing, as if it were the only source in the network. So for
a fault ahead Δv = −Zs·Δi, by the source behind, and for a fault behind Δv = +Z·Δi, by the line and
all beyond it. The phases are taken as Clarke's α and β, which leave out the zero sequence.
"""

import math
from collections.abc import Sequence
from typing import Any

from ..arithmetic import average, rounded, scaled
from ..element import LogicElement, Signals
from ..logic import earlier, since, within

FLOOR = 1 / 8  # Per unit. Any solid fault in zone 1 makes four times this.
# A frequency error or a swing leaves a standing change. A sudden one has this many times its power.
STANDING_FACTOR = 3
AVERAGE_CYCLES = 1 / 4
# A saturating CT makes a sudden change in every cycle. A fault's onset stands further apart.
APART_CYCLES = 2
SETTLED_CYCLES = 5 / 4  # From the onset until the phasors show the fault.
OLDEST_CYCLES = 4  # The age is counted no further. By then the worst of that saturation is over.
SLOPE_CYCLES = 1 / 32  # The current's slope is taken from this far on either side.
# Δv·(Z1·Δi) suits the network's inductance, and has the wrong sign where a line's capacitance
# rings. Δv·Δi, the power that flows into the line, is right there, and gets this weight.
SURGE_WEIGHT = 3 / 2
# A strong source leaves a fault ahead next to no Δv to judge by. So this share of the square of
# Z1·Δi counts as ahead, and this many times as much of the square of Δi, which ringing swells less.
BIAS_SHARE, CURRENT_WEIGHT = 1 / 8, 4


class SuddenChange(LogicElement):
    """Gives these, per unit:

    - `dv` and `drop`: Δv and Z1·Δi, each as its α and β;
    - `change`: |Δv|² + |Z1·Δi|², and `standing`, its recent mean;
    - `sudden`: the change is well above that mean;
    - `onset`: it is the first to be so in `APART_CYCLES`;
    - `change_age`: the samples since the onset, up to `OLDEST_CYCLES`;
    - `settled`: it is `SETTLED_CYCLES` or more;
    - `torque`: a recent mean that is below zero for a change ahead, and above for one behind.
    """

    name = "sudden-change"
    needs = ("waveforms",)
    internal = ("settled",)

    def decide(self, s: Signals) -> dict[str, Any]:
        timing = s.timing
        span, samples = timing.samples(SLOPE_CYCLES), timing.samples(AVERAGE_CYCLES)
        # The line is taken as a pure inductance, which is near enough for a direction.
        gain = 1 / (2 * math.sin(2 * math.pi * span / timing.cycle))

        def changed(x: Any, age: int) -> Any:
            return earlier(x, age) + earlier(x, age + timing.cycle // 2)

        dv = [rounded(changed(v, span), "clamp") for v in _clarke(s.volts)]
        di = [rounded(changed(i, 0), "clamp") for i in _clarke(s.amps)]
        drop = [rounded(scaled(i, gain) - scaled(earlier(i, 2 * span), gain), "clamp") for i in di]
        change = rounded(inner(dv, dv) + inner(drop, drop), "clamp")
        standing = earlier(average(change, samples))
        sudden = s.ready & (change > standing * STANDING_FACTOR + FLOOR**2)
        onset = sudden & ~within(earlier(sudden), timing.samples(APART_CYCLES))
        age = since(onset, OLDEST_CYCLES * timing.cycle)
        di_then = [earlier(i, span) for i in di]  # At the instant that `dv` and `drop` refer to.
        surge = rounded(inner(dv, di_then), "clamp")
        bias = rounded(inner(drop, drop) + inner(di_then, di_then) * CURRENT_WEIGHT, "clamp")
        torque = inner(dv, drop) + scaled(surge, SURGE_WEIGHT) - scaled(bias, BIAS_SHARE)
        return {
            "dv": dv,
            "drop": drop,
            "change": change,
            "standing": standing,
            "sudden": sudden,
            "onset": onset,
            "change_age": age,
            "settled": age >= timing.samples(SETTLED_CYCLES),
            "torque": average(torque, samples),
        }


def _clarke(phases: Sequence[Any]) -> list[Any]:
    a, b, c = phases
    alpha = scaled(a, 2 / 3) - scaled(b + c, 1 / 3)
    return [rounded(part, "clamp") for part in (alpha, scaled(b - c, 1 / math.sqrt(3)))]


def inner(a: Sequence[Any], b: Sequence[Any]) -> Any:
    """The scalar product of two pairs of α and β."""
    return a[0] * b[0] + a[1] * b[1]
