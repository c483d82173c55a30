"""A blown VT fuse: the voltage is lost or unbalanced, and the currents show no cause."""

from typing import Any, ClassVar

from ..arithmetic import power, squared
from ..element import Element, Signals, Switch
from ..logic import Flag, earlier, lasted, latch, within

# As shares of the rated voltage.
LOST_SHARE = 3 / 8  # The burden can feed this much back. A fault between phases leaves a half.
ABSENT_SHARE = 1 / 16
# V1² falls by more than this much in this time. A pole slip of under 10 Hz does not.
FALL_SHARE, FALL_CYCLES = 5 / 64, 1 / 8
UNBALANCE_SHARE = 1 / 8  # Of I1: what load and a frequency error can put into I2 and I0.
LEAST_SHARE = 1 / 4  # Of `overcurrent_a`: any fault that a zone can see has more I2.
SEAL_CYCLES = 1 / 2  # In a fault the current's phasor lags the voltage's by less than this.
# At one place on a parallel line, a fault lowers the voltage and draws no current through the
# relay. So unless a phase is absent, the alarm waits until such a fault would have been cleared.
ALARM_CYCLES = 8


class LossOfPotential(Element):
    """Gives three flags, which restrain all that needs a voltage:

    - `voltage_suspect`, from the first sign on;
    - `voltage_lost`, if that lasts. Both are then sealed in until the voltage is normal again;
    - `loss_of_potential`, the alarm, once no fault can be the cause.
    """

    name = "loss-of-potential"
    ansi = "60"
    table = Switch
    outputs: ClassVar = {"loss_of_potential": "loss of potential"}
    internal = ("voltage_suspect", "voltage_lost")
    alarm = "loss_of_potential"

    def reference(self, s: Signals) -> dict[str, Any]:
        lowest = abs(s.voltages).min(axis=-2) / s.scaling.rated_v
        least_current = (s.settings.supervision.overcurrent_a * LEAST_SHARE) ** 2
        return _logic(s, lowest < LOST_SHARE, lowest < ABSENT_SHARE, least_current)

    def datapath(self, s: Signals) -> dict[str, Any]:
        def any_under(share: float) -> Flag:
            level = squared(s.words.rated, share)
            a, b, c = (power(voltage) < level for voltage in s.voltages)
            return a | b | c

        least_current = squared(s.words.overcurrent, 3 * LEAST_SHARE)
        return _logic(s, any_under(LOST_SHARE), any_under(ABSENT_SHARE), least_current)


def _logic(s: Signals, phase_lost: Flag, phase_absent: Flag, least_current: Any) -> dict[str, Any]:
    timing = s.timing
    jump = s.current_jump & s.ready
    quiet = ~within(jump, timing.start_up)

    # One or two phases: there is V2, and the currents are balanced. This needs no history.
    partly = s.unbalanced_voltage & phase_lost

    # All three: V1 fell fast and the current did not jump. With no current it is a dead line.
    v1 = s.v1_squared
    collapsed = v1 < LOST_SHARE**2
    falling = earlier(v1, timing.samples(FALL_CYCLES)) - v1 > FALL_SHARE
    fell = within(falling & s.ready, timing.start_up)
    # After a reset or a dead line, nothing was seen to fall: a load flows with no voltage.
    explained = latch(jump | ~collapsed & s.ready, s.dead)
    absent = (v1 < ABSENT_SHARE**2) & (power(s.drop1_pu) < 1) & ~explained
    wholly = (collapsed & fell | absent) & s.flowing & quiet & ~s.unbalanced_voltage

    balanced = power(s.i2) + power(s.i0) < power(s.i1, UNBALANCE_SHARE) + least_current
    suspect = (partly | wholly) & balanced & s.ready
    # A voltage that went as the current jumped was taken by a fault or a breaker. An open pole may
    # then carry too little I2 to tell, and an open line rings down unevenly.
    was_normal = within(s.normal_voltage, timing.lookback + 1)
    switched = latch(jump & was_normal, s.normal_voltage & ~jump)
    sure = lasted(suspect & quiet & ~switched & ~s.bad_sample, timing.samples(SEAL_CYCLES))
    lost = latch(sure, lasted(s.normal_voltage, timing.cycle))
    no_fault = sure & phase_absent | lasted(lost, ALARM_CYCLES * timing.cycle)
    return {
        "voltage_suspect": suspect | lost,
        "voltage_lost": lost,
        "loss_of_potential": latch(no_fault, ~lost),
    }
