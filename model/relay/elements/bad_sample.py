"""One wrong sample on one channel: a flipped bit, or a spike that passed no anti-alias filter.

Whichever channel has it, it is in the sum of the three voltages or of the three currents. The
residue x[n] − 2·cos θ·x[n−1] + x[n−2] is zero for a steady sinusoid. A lone sample that is wrong by
S leaves S, −2·cos θ·S and S in it. A fault does not, since the waveform does not come back.

That is known two samples later, which is just when the third pickup would trip.
"""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

from ..arithmetic import average, rounded, scaled
from ..element import LogicElement, Signals, Switch
from ..logic import Flag, earlier, within

FLOOR = 1 / 32  # Per unit. A smaller error moves a phasor by far less than zone 1's margin.
NOISE_FACTOR = 5  # The error must be this many times the residue's recent RMS.
NOISE_CYCLES = 1 / 2
MISFIT_SHARE = 1 / 4  # How far the residues around it may be from the pattern, as a share of S.
_SHRINK = 1 / 16  # With it, the residue of any samples fits its word.


class BadSample(LogicElement):
    """Gives `bad_sample`, which restrains every trip until no phasor holds that sample."""

    name = "bad-sample"
    table = Switch
    outputs: ClassVar = {"bad_sample": "bad sample"}
    alarm = "bad_sample"
    needs = ("waveforms",)

    def decide(self, s: Signals) -> dict[str, Any]:
        found = _lone_error(s, s.volts) | _lone_error(s, s.amps)
        return {"bad_sample": within(found, s.timing.start_up)}


def _lone_error(s: Signals, phases: Sequence[Any]) -> Flag:
    """Whether the sample before last was wrong."""
    twice_cosine = 2 * math.cos(2 * math.pi / s.timing.cycle)
    x = rounded(sum(scaled(phase, _SHRINK) for phase in phases))
    residue = rounded(x - scaled(earlier(x), twice_cosine) + earlier(x, 2), "clamp")
    error = earlier(residue, 2)
    second = rounded(earlier(residue) + scaled(error, twice_cosine), "clamp")
    third = rounded(residue - error, "clamp")
    before = earlier(residue, 3)
    misfit = before * before + second * second + third * third
    fits = misfit < error * error * MISFIT_SHARE**2

    size = rounded(error * error * (1 / _SHRINK**2), "clamp")
    noise = earlier(average(size, s.timing.samples(NOISE_CYCLES)))
    return fits & (size > noise * NOISE_FACTOR**2 + FLOOR**2)
