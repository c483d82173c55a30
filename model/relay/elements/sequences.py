"""The symmetrical components, and the few tests on them that many elements share."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from ...fixed import ComplexFix, exact
from ..arithmetic import power, real, rounded, squared
from ..element import Element, Signals
from ..logic import ALWAYS, Flag, lasted
from ..loops import A
from ..reference import sequences
from ..words import FLAG, PerUnit

# As shares of I1. Both lie above what a healthy line and a frequency error leave.
RESIDUAL_SHARE = 1 / 16
UNBALANCE_SHARE = 1 / 4
# As shares of the rated voltage.
HEALTHY_SHARE = 0.75  # A lower V1 is a fault's, and not a low bus voltage.
NEGATIVE_SHARE = 1 / 8  # A higher V2 is no standing unbalance, even 3 Hz off nominal.
DEAD_SHARE = 1 / 4  # Under the third that V1 keeps when two phases are lost.


class Sequences(Element):
    """Gives the phasors `v1`, `v2`, `i0`, `i1` and `i2`, in the set rotation, and these flags:

    - `enabled`: the settings are all written;
    - `ready`: so they are, and no phasor still holds the zeros from before the reset;
    - `acb`: the phases turn in the order A, C, B;
    - `ground`: there is residual current;
    - `balanced`: there is none, and little I2;
    - `flowing`: I1 is above `disturbance_a`;
    - `low_voltage`, `unbalanced_voltage`: V1 is low, V2 is high. `normal_voltage`: neither;
    - `dead`: there is no current, and hardly any V1.

    In the datapath those five phasors are three times the usual ones. `v1_pu`, `v2_pu` and
    `drop1_pu`, which is Z1·I1, are per unit of the rated voltage in both forms. `v1_squared` is
    |`v1_pu`|².
    """

    name = "sequences"
    required = True
    words = ("enabled", "rated", "per_rated", "overcurrent", "residual", "disturbance", "a_im")
    complex_words = ("z1", "k0")
    formats: ClassVar = {"enabled": FLAG}

    def values(self, unit: PerUnit) -> dict[str, Any]:
        line, limits = unit.settings.line, unit.settings.supervision
        return {
            "enabled": 1,
            "z1": unit.z1,
            "k0": line.k0,
            "rated": unit.rated,
            "per_rated": 1 / (3 * unit.rated),
            # A-C-B rotation is A-B-C with the operator a replaced by its conjugate.
            "a_im": -A.imag if unit.scaling.rotation == "ACB" else A.imag,
        } | {
            name: unit.current(f"{name}_a", getattr(limits, f"{name}_a"))
            for name in ("overcurrent", "residual", "disturbance")
        }

    def reference(self, s: Signals) -> dict[str, Any]:
        line, limits, rated_v = s.settings.line, s.settings.supervision, s.scaling.rated_v
        acb = s.scaling.rotation == "ACB"
        order = [0, 2, 1] if acb else [0, 1, 2]
        _, v1, v2 = sequences(s.voltages[..., order, :])
        i0, i1, i2 = sequences(s.currents[..., order, :])
        ground = (3 * abs(i0) > limits.residual_a) & (abs(i0) > RESIDUAL_SHARE * abs(i1))
        ready = np.arange(v1.shape[-1]) >= s.timing.start_up
        low = abs(v1) <= HEALTHY_SHARE * rated_v
        flowing = abs(i1) > limits.disturbance_a
        return {"v1": v1, "v2": v2, "i0": i0, "i1": i1, "i2": i2} | {
            "enabled": ALWAYS,
            "ready": np.broadcast_to(ready, v1.shape),
            "acb": acb,
            "ground": ground,
            "balanced": ~ground & (abs(i2) < UNBALANCE_SHARE * abs(i1)),
            **_per_unit(v1 / rated_v, v2 / rated_v, i1 * line.z1_ohm / rated_v, low, flowing),
        }

    def datapath(self, s: Signals) -> dict[str, Any]:
        words = s.words
        a = ComplexFix(real(A.real), words.a_im)
        v1, v2 = (_sequence(s.voltages, turn) for turn in (a, a.conjugate()))
        i1, i2 = (_sequence(s.currents, turn) for turn in (a, a.conjugate()))
        i0 = rounded(s.currents[0] + s.currents[1] + s.currents[2])
        ground = (power(i0) > squared(words.residual)) & (power(i0) > power(i1, RESIDUAL_SHARE))
        enabled = words.enabled > 0
        running = exact(1).delay() > 0  # False on the first sample only.
        low = power(v1) <= squared(words.rated, 3 * HEALTHY_SHARE)
        flowing = power(i1) > squared(words.disturbance, 3)
        drop1 = rounded(i1 * words.z1, "clamp")
        v1_pu, v2_pu, drop1_pu = (
            rounded(value * words.per_rated, "clamp") for value in (v1, v2, drop1)
        )
        return {"v1": v1, "v2": v2, "i0": i0, "i1": i1, "i2": i2} | {
            "enabled": enabled,
            "ready": lasted(enabled & running, s.timing.start_up),
            "acb": words.a_im < 0,
            "ground": ground,
            "balanced": ~ground & (power(i2) < power(i1, UNBALANCE_SHARE)),
            **_per_unit(v1_pu, v2_pu, drop1_pu, low, flowing),
        }


def _sequence(phases: Sequence[ComplexFix], turn: ComplexFix) -> ComplexFix:
    a, b, c = phases
    return rounded(a + b * turn + c * turn.conjugate())


def _per_unit(v1: Any, v2: Any, drop1: Any, low: Flag, flowing: Flag) -> dict[str, Any]:
    v1_squared, unbalanced = rounded(power(v1), "clamp"), power(v2) > NEGATIVE_SHARE**2
    return {"v1_pu": v1, "v2_pu": v2, "drop1_pu": drop1} | {
        "v1_squared": v1_squared,
        "flowing": flowing,
        "low_voltage": low,
        "unbalanced_voltage": unbalanced,
        "normal_voltage": ~low & ~unbalanced,
        "dead": ~flowing & (v1_squared < DEAD_SHARE**2),
    }
