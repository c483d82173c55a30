"""Whether a fault is on one phase or on several, from the raw samples.

A fault from one phase to ground leaves the current between the other two as it was. The samples
show that before a CT saturates, and before the phasors have settled. If more phases are faulted and
one loses current in its CT, another's ground loop gains that current, and overreaches by far.
"""

import math
from typing import Any

from ..arithmetic import average, power, rounded, scaled
from ..element import LogicElement, Signals
from ..logic import earlier, hold, latch
from .sudden_change import OLDEST_CYCLES

# In a fault of one phase, the loop between the other two has under this share of the change.
ONE_PHASE_SHARE = 1 / 16
AVERAGE_CYCLES = 1 / 4
GROWN_CYCLES = 1 / 4  # By then the fault's change outweighs what the line had before.
# Of Z1·I1. A CT that saturates makes the half cycles unlike, and so a standing change this large.
DISTORTION_SHARE = 1 / 2


class ChangedPhases(LogicElement):
    """Gives these flags:

    - `alone`: for each phase, whether the recent change is on it alone;
    - `began_healthy`: the voltage was normal before the onset;
    - `several_phases`: the fault began on more than one, and the voltages' phasors cannot be relied
      on to say so. That holds until they have settled, and for longer behind a very strong source;
    - `several_distorted`: it began on more than one, and the currents are distorted.
    """

    name = "changed-phases"
    needs = ("sudden-change",)
    internal = ("several_phases", "several_distorted")

    def decide(self, s: Signals) -> dict[str, Any]:
        timing, age, (alpha, beta) = s.timing, s.change_age, s.drop
        along, across = scaled(alpha, math.sqrt(3) / 2), scaled(beta, 1 / 2)
        loops = beta, rounded(along + across, "clamp"), rounded(along - across, "clamp")  # BC to AB
        powers = [average(loop * loop, timing.samples(AVERAGE_CYCLES)) for loop in loops]
        alone = [powers[k] <= (powers[k - 1] + powers[k - 2]) * ONE_PHASE_SHARE for k in range(3)]

        # On a line that was not healthy, the onset may be a breaker that closes, on any phases.
        # Two samples before the onset was seen, the phasors show nothing of it.
        began_healthy = hold(earlier(s.normal_voltage, 2), s.onset)
        judging = began_healthy & ~s.settled & (age >= timing.samples(GROWN_CYCLES))
        several = latch(judging & ~alone[0] & ~alone[1] & ~alone[2], s.onset)
        phasors_unsure = ~s.settled | ~s.voltages_tell & (age < OLDEST_CYCLES * timing.cycle)
        return {
            "alone": alone,
            "began_healthy": began_healthy,
            "several_phases": several & phasors_unsure,
            "several_distorted": several & (s.standing > power(s.drop1_pu, DISTORTION_SHARE)),
        }
