"""A watch on all six loops, for a fault inside while another burns outside.

Two faults mislead phase selection, and one behind restrains the zones. But the line is sound from
the relay to the fault inside, so that fault's own loop still measures right.

Other loops can overreach, above all the leading phase of two that are faulted to ground. They lie
off to the side of the line, so the zone here is a narrow wedge with its tip near zone 1's reach.
One loop is tested on each sample, in turn, which costs a sixth of testing all.
"""

import math
from typing import Any, ClassVar

import numpy as np

from ...fixed import phase
from ..arithmetic import cross, phasor, power, rounded, scaled
from ..element import Element, Signals, Switch
from ..logic import Flag, choose, earlier, lasted, within
from ..loops import LOOPS
from .phase_selection import Loop, loop_at, loop_at_fixed

REACH_SHARE = 0.95  # Of zone 1's reach.
# On either side of the line. With a fault ahead, an overreaching loop comes in at 25° or more.
# With one behind none does, and the wedge opens to take more fault resistance.
WEDGE_DEG = (20, 45)
MARGIN = 1 / 32  # Of the polarising voltage.
DWELL_CYCLES = 3 / 4
WAIT_CYCLES = 2  # From the first fault, whose transients the zones' own margins cover.


class AllLoops(Element):
    """Gives `any_loop`, which counts as zone 1: some loop has stayed in the wedge."""

    name = "all-loops"
    ansi = "21"
    table = Switch
    outputs: ClassVar = {"any_loop": "any loop inside"}
    picks_up = "any_loop"

    def reference(self, s: Signals) -> dict[str, Any]:
        turn = np.arange(s.v1.shape[-1]) % len(LOOPS)
        loop, zone = loop_at(s, np.broadcast_to(turn, s.v1.shape)), s.settings.zone1
        operating = REACH_SHARE * zone.reach * loop.drop - loop.v
        widest = choose(s.reverse, WEDGE_DEG[1], WEDGE_DEG[0])
        in_wedge = abs(np.angle(operating * loop.drop.conj(), deg=True)) < widest
        deep = (operating * loop.polarising.conj()).real > MARGIN * abs(loop.polarising) ** 2
        return _logic(s, loop, in_wedge & deep & zone.enabled)

    def datapath(self, s: Signals) -> dict[str, Any]:
        turn = phase(len(LOOPS))
        loop = loop_at_fixed(s, turn, turn < 3)
        reach = rounded(scaled(s.words.reach1, REACH_SHARE))
        operating = rounded(loop.drop * reach - loop.v, "clamp")
        edge = phasor(np.exp(1j * np.radians(WEDGE_DEG)), s.reverse)
        left, right = (rounded(loop.drop * turn) for turn in (edge, edge.conjugate()))
        in_wedge = (cross(left, operating) > 0) & (cross(operating, right) > 0)
        deep = operating.inner(loop.polarising) > power(loop.polarising) * MARGIN
        return _logic(s, loop, in_wedge & deep & (reach > 0))


def _logic(s: Signals, loop: Loop, inside: Flag) -> dict[str, Any]:
    timing, turns = s.timing, len(LOOPS)
    # A balanced fault ahead is the zones' business, and a balanced load or swing is nobody's.
    inside = inside & (~s.balanced | s.reverse)
    doubtful_residual = s.false_residual | s.several_distorted & ~s.reverse
    inside = inside & loop.flowing & ~(loop.to_ground & doubtful_residual)
    stayed = inside
    for visit in range(1, math.ceil(timing.samples(DWELL_CYCLES) / turns) + 1):
        stayed = stayed & earlier(inside, visit * turns)
    waited = lasted(~(s.normal_voltage & s.balanced) & s.ready, WAIT_CYCLES * timing.cycle)
    return {"any_loop": within(stayed, turns) & waited}
