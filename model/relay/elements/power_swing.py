"""Power-swing blocking with no settings. A swing is balanced and never still, and has no step.

It follows Benmouyal, Hou and Tziouvaras (2004) in watching the voltage at the swing's centre,
V1·sin of the angle from V1 to Z1·I1: a fault holds it near zero, and a swing moves it smoothly.
"""

from typing import Any, ClassVar

from ..arithmetic import cross, power, rounded
from ..element import LogicElement, Signals, Switch
from ..logic import earlier, lasted, latch, within

# V1 times the conjugate of Z1·I1 does not turn with the frequency. In a swing it moves by at least
# |Z1·I1| times half of the angle slipped, so this is a slip of about a quarter of a hertz.
MOVING_SHARE, MOVING_CYCLES = 1 / 256, 1 / 4
SMOOTH_CYCLES = 1.5  # A fault's phasors have settled, or tripped, within this.
NEAR_LINES = 4  # The impedance is within this many times the line's.
ARC_SHARE = 1 / 8  # Of the rated voltage: more than an arc leaves at the centre.
UNBALANCED_CYCLES = 1 / 2
STILL_CYCLES = 8  # Longer than a disturbance arms the zones, so that they do not trip at the end.


class PowerSwing(LogicElement):
    """Gives `power_swing`, which restrains the zones until a sudden change or an unbalance."""

    name = "power-swing"
    ansi = "68"
    table = Switch
    outputs: ClassVar = {"power_swing": "power swing"}
    alarm = "power_swing"
    needs = ("sudden-change",)

    def decide(self, s: Signals) -> dict[str, Any]:
        timing, drop = s.timing, s.drop1_pu
        flow = rounded(s.v1_pu * drop.conjugate(), "clamp")
        moved = flow - earlier(flow, timing.samples(MOVING_CYCLES))
        moving = power(rounded(moved * (1 / MOVING_SHARE), "clamp")) > power(drop)
        near = s.v1_squared < power(drop, NEAR_LINES)
        across = rounded(cross(s.v1_pu, drop), "clamp")
        off_centre = across * across > power(drop, ARC_SHARE)

        # A wrong sample is known for what it is two samples later, and must not lift the block.
        step = earlier(s.sudden, 2) & ~s.bad_sample
        unbalanced = ~s.balanced & ~s.bad_sample
        seen = s.ready & ~s.voltage_lost
        smooth = lasted(seen & moving & ~unbalanced & ~step, timing.samples(SMOOTH_CYCLES))
        fault = step | lasted(unbalanced, timing.samples(UNBALANCED_CYCLES))
        over = ~near & ~s.bad_sample | ~within(moving, STILL_CYCLES * timing.cycle)
        return {"power_swing": latch(smooth & near & off_centre & ~s.bad_sample, fault | over)}
