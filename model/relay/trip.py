"""The trip logic: from the elements' flags to the pickups, the timers and the latched trip."""

from collections.abc import Mapping
from typing import Any

from .element import Signals
from .logic import NEVER, Flag, choose, earlier, hold, latch, since, within
from .timing import COUNTS
from .words import SAMPLES

# What every scheme gives, ahead of its elements' own outputs.
OUTPUTS = {
    "trip": "1 from the first trip on",
    "zone": "the zone of that trip, 1 to 3, or 0 for an element of your own",
    "phases": "its fault type, final a cycle after it: bits 0 to 3 are A, B, C and ground",
    "pickup1": "zone 1 has picked up on this sample",
    "pickup2": "zone 2 has",
    "pickup3": "zone 3 has",
    "operating": "the lowest zone that calls for a trip on this sample, or 0",
    "detected": "the fault detector sees a change on this sample",
    "selected": "the fault type as it looks on this sample, coded as `phases` is",
}
PICKUPS = ("pickup1", "pickup2", "pickup3")


def pickups(s: Signals) -> list[Flag]:
    """The relay's logic equations, one for each zone's timer."""
    voltage_sound = ~s.loss_of_potential & ~s.voltage_suspect & ~s.wrong_rotation
    permitted = voltage_sound & ~s.bad_sample & ~s.power_swing
    return [
        (s.zone1 & ~s.reverse | s.incremental | s.any_loop | s.peak_slope) & permitted,
        s.zone2 & ~s.reverse & permitted,
        s.zone3 & ~s.reverse & permitted,
    ]


def decide(s: Signals, direct: Mapping[str, int]) -> dict[str, Any]:
    """`OUTPUTS`, in either form. `direct` is the scheme's `direct_trips`."""
    cycle, picked = s.timing.cycle, pickups(s)
    calls = [NEVER] + [
        # A timer rides through dropouts shorter than a cycle.
        (since(~within(pickup, cycle), SAMPLES.highest) > delay) & counted(pickup)
        for pickup, delay in zip(picked, s.delays, strict=True)
    ]
    for name, zone in direct.items():
        calls[zone] = calls[zone] | counted(getattr(s, name))
    operating = choose(calls[1], 1, choose(calls[2], 2, choose(calls[3], 3, 0)))
    calling = calls[0] | calls[1] | calls[2] | calls[3]
    tripped = latch(calling, ~s.enabled)
    settling = since(~tripped, cycle + 1) <= cycle
    return {
        "trip": tripped,
        "zone": hold(operating, ~earlier(tripped) | ~s.enabled),
        "phases": hold(choose(calling, s.selected, 0), calling & settling | ~s.enabled),
        **dict(zip(PICKUPS, picked, strict=True)),
        "operating": operating,
        "detected": s.disturbed & s.ready,
        "selected": s.selected,
    }


def counted(pickup: Flag) -> Flag:
    """`pickup` is true on this sample and on those before it, `COUNTS` in all."""
    if pickup is NEVER:
        return NEVER
    result = pickup
    for age in range(1, COUNTS):
        result = result & earlier(pickup, age)
    return result
