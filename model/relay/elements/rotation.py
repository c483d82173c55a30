"""A relay that is wired in one rotation and set for the other."""

from typing import Any, ClassVar

from ..arithmetic import power, squared
from ..element import Element, Signals, Switch
from ..logic import earlier, lasted, latch
from .sequences import DEAD_SHARE, HEALTHY_SHARE

# With a normal voltage and no ground current, no fault makes I1 so small a share of I2.
CURRENT_SHARE = 1 / 4


class Rotation(Element):
    """Gives `wrong_rotation`, which restrains every trip: the voltages, or the currents alone,
    are nearly all negative sequence. It is sealed in, since a fault would hide it."""

    name = "rotation"
    ansi = "47"
    table = Switch
    outputs: ClassVar = {"wrong_rotation": "wrong rotation"}
    alarm = "wrong_rotation"

    def reference(self, s: Signals) -> dict[str, Any]:
        return _logic(s, s.settings.supervision.overcurrent_a**2)

    def datapath(self, s: Signals) -> dict[str, Any]:
        return _logic(s, squared(s.words.overcurrent, 3))


def _logic(s: Signals, least_current: Any) -> dict[str, Any]:
    voltages = (power(s.v2_pu) > HEALTHY_SHARE**2) & (s.v1_squared < DEAD_SHARE**2)
    currents = power(s.i2, CURRENT_SHARE) > power(s.i1) + least_current * CURRENT_SHARE**2
    # A fault behind a series capacitor can cancel V1.
    wrong = (voltages | currents & s.normal_voltage & ~s.ground) & ~s.reverse
    # Straight after a reset there is no time to wait, and no estimate in mid-swing to wait for.
    found = s.ready & (lasted(wrong, s.timing.window) | wrong & ~earlier(s.ready))
    right = s.normal_voltage & ~currents & (s.balanced | ~s.flowing)
    return {"wrong_rotation": latch(found, lasted(right, s.timing.cycle))}
