"""What the voltages say of a fault's phases, since saturated CTs can say otherwise.

CTs that saturate unequally make a residual current of their own. Phase selection would then test a
ground loop in a fault between phases, and that loop overreaches by its residual compensation.
"""

from typing import Any

from ..arithmetic import power, rounded
from ..element import Element, Signals
from ..reference import sequences

# A true I0 raises V0 across the source behind, as I2 raises V2. No source's Z0 is as small a share
# of its Z1 as this.
SOURCE_SHARE = 1 / 8
# In a three-phase fault V2 is small too, but V1 has fallen. Per unit, a fault to ground has a V0²
# above this share of what V1² lacks of `SAG_LEVEL`.
SAG_SHARE, SAG_LEVEL = 1 / 256, 13 / 16
TELLING_SHARE = 1 / 16  # Of the rated voltage: twice the V2 that 3 Hz off nominal leaves.


class FalseResidual(Element):
    """Gives the phasor `v0`, and two flags:

    - `false_residual`: there is too little V0 for a fault to ground;
    - `voltages_tell`: V2 is large enough for V0 and V2 to stand in for I0 and I2.
    """

    name = "false-residual"
    internal = ("false_residual", "voltages_tell")

    def reference(self, s: Signals) -> dict[str, Any]:
        v0 = sequences(s.voltages)[0]
        return _compared(s, v0, v0 / s.scaling.rated_v)

    def datapath(self, s: Signals) -> dict[str, Any]:
        v0 = rounded(s.voltages[0] + s.voltages[1] + s.voltages[2])
        return _compared(s, v0, rounded(v0 * s.words.per_rated, "clamp"))


def _compared(s: Signals, v0: Any, v0_pu: Any) -> dict[str, Any]:
    between_two = power(v0_pu) < power(s.v2_pu, SOURCE_SHARE)
    between_three = power(v0_pu) < (SAG_LEVEL - s.v1_squared) * SAG_SHARE
    return {
        "v0": v0,
        "false_residual": between_two | between_three,
        "voltages_tell": power(s.v2_pu) > TELLING_SHARE**2,
    }
