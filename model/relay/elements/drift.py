"""How fast the phasors turn, off nominal frequency, so that an old phasor can be carried forward.

At 3 Hz from nominal a phasor turns by 20° in each cycle. A held polarising voltage would soon
point the wrong way, and a steady current would look like a disturbance.
"""

from typing import Any

from ...fixed import ComplexFix
from ..arithmetic import cross, rounded
from ..element import Element, Signals
from ..logic import NEVER, earlier, hold, in_datapath, lasted

# V1 is steady if its size and its turn move by less than this in `STEADY_CYCLES`. A fault's phase
# jump can then bend the turn by about 0.1 Hz at most, and a ramp of 40 Hz/s is still followed.
STEADY_SHARE = 1 / 128
STEADY_CYCLES = 1 / 8


class Drift(Element):
    """Gives `turn`: the radians that V1 turns in `timing.lookback`, held while it is disturbed."""

    name = "drift"
    internal = ("turn",)

    def reference(self, s: Signals) -> dict[str, Any]:
        return _held(s, cross(s.v1_pu, earlier(s.v1, s.timing.lookback)) / s.scaling.rated_v)

    def datapath(self, s: Signals) -> dict[str, Any]:
        swept = rounded(cross(s.v1_pu, earlier(s.v1, s.timing.lookback)), "clamp")
        return _held(s, rounded(swept * s.words.per_rated, "clamp"))


def _held(s: Signals, swept: Any) -> dict[str, Any]:
    """`swept` is |V1|² times the turn, per unit."""
    size = s.v1_squared
    turn = rounded(swept * 2 - swept * size, "clamp")  # Near 1, 1/x is 2 − x.
    span = s.timing.samples(STEADY_CYCLES)
    bend, growth = (rounded(x - earlier(x, span), "clamp") for x in (turn, size))
    steady = (bend * bend + growth * growth < STEADY_SHARE**2) & ~s.low_voltage & ~s.bad_sample
    # The first turn after a reset is taken on trust, since a record may have no time for more.
    return {"turn": hold(turn, lasted(steady, s.timing.lookback) | ~earlier(s.ready))}


def carried(s: Signals, phasor: Any) -> Any:
    """A phasor as it was `timing.lookback` ago, turned to where it would be now."""
    return turned(earlier(phasor, s.timing.lookback), s.turn)


def turned(phasor: Any, radians: Any) -> Any:
    """A phasor turned by a small angle, to first order."""
    if radians is NEVER:
        return phasor
    if in_datapath(phasor):
        return ComplexFix(phasor.re - phasor.im * radians, phasor.im + phasor.re * radians)
    return phasor * (1 + 1j * radians)
