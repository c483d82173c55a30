"""Closing onto a fault. With VTs on the line side, a dead line leaves no voltage to remember."""

from typing import Any, ClassVar

from ..arithmetic import power, rounded, scaled
from ..element import LogicElement, Signals, Switch
from ..logic import lasted, within

DEAD_CYCLES = 1 / 4
ARMED_CYCLES = 3  # After the line was last dead, beyond the estimator's window.
REACH = 1.25  # As a multiple of the line, so as to cover all of it.
PICKUP_CYCLES = 1 / 4  # Longer than a healthy line's inrush keeps the phasors apart.


class SwitchOntoFault(LogicElement):
    """Gives `switch_onto_fault`, which trips as zone 1 with no timer and no direction: just after
    the line was dead, the faulted loop has a current, and too little voltage for it."""

    name = "switch-onto-fault"
    ansi = "50/27"
    table = Switch
    outputs: ClassVar = {"switch_onto_fault": "switch onto fault"}
    trips = "switch_onto_fault"
    zone = 1

    def decide(self, s: Signals) -> dict[str, Any]:
        timing, loop = s.timing, s.loop
        dead = lasted(s.dead & s.ready & ~s.voltage_lost, timing.samples(DEAD_CYCLES))
        armed = within(dead, timing.window + ARMED_CYCLES * timing.cycle)
        faulted = loop.flowing & (power(loop.v) < power(rounded(scaled(loop.drop, REACH), "clamp")))
        sound = ~s.bad_sample & ~s.wrong_rotation
        return {"switch_onto_fault": lasted(armed & faulted & sound, timing.samples(PICKUP_CYCLES))}
