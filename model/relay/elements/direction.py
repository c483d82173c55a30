"""The direction of a fault from its first moments, before a CT saturates or a phasor settles."""

from typing import Any, ClassVar

from ..arithmetic import power
from ..element import LogicElement, Signals, Switch
from ..logic import earlier, hold, lasted, latch, within

# From the change to the verdict. It comes as soon as the torque is clear, since a CT may soon
# saturate. A fault near a voltage zero starts with little but the line's ringing, and takes longer.
# Any sooner, a test set would mislead it by stepping a current with no offset, as no network can.
EARLIEST_CYCLES, LATEST_CYCLES = 7 / 32, 1 / 2
# Per unit. That ringing, which leans toward ahead, stays between these, and so does a lost voltage.
AHEAD_TORQUE, BEHIND_TORQUE = -1 / 16, 1 / 64
# A fault behind that is still there by now has beaten its own protection.
LONGEST_CYCLES = 30


class Direction(LogicElement):
    """Gives `reverse`, which restrains the zones through a fault behind the relay and its clearing.

    Only a change that comes on a healthy line, or in a swing, is judged. A later one may be a CT
    that saturates, or a breaker. So is closing the relay's own breaker, which lies behind the VTs.
    """

    name = "direction"
    ansi = "32"
    table = Switch
    outputs: ClassVar = {"reverse": "reverse fault"}
    needs = ("sudden-change",)

    def decide(self, s: Signals) -> dict[str, Any]:
        timing = s.timing
        earliest, latest = timing.samples(EARLIEST_CYCLES), timing.samples(LATEST_CYCLES)
        # Two samples before the change was seen, the phasors show nothing of it.
        began = s.onset & earlier(s.normal_voltage | s.power_swing, 2)
        behind = s.torque > BEHIND_TORQUE
        clear = (behind | (s.torque < AHEAD_TORQUE)) & (s.change_age >= earliest)
        waiting = latch(began, earlier(clear) | (s.change_age > latest))
        judged = waiting & clear & ~s.bad_sample
        # Behind a series capacitor a fault can leave V1 high, though not the impedance, and the
        # current swings on long after it has gone.
        normal = s.normal_voltage & (s.v1_squared > power(s.drop1_pu)) & ~s.disturbed
        over = lasted((normal | s.dead) & ~judged, timing.window)
        over = over | ~within(judged, LONGEST_CYCLES * timing.cycle)
        return {"reverse": hold(judged & behind, judged | over)}
