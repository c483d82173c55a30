"""Picks the faulted loop, so that the zones test one loop and not six.

A fault is symmetrical about one phase: A for AG, BC and BCG. With that phase as the reference, I2
lines up with I0, and V2 with V1 if two phases are faulted, or against it if one is. V2 is taken at
the middle of the line, where it is large whatever the source.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...estimators import Phasors
from ...fixed import Bit, Codes, ComplexFix, Fix, select, total
from ..arithmetic import cross, phasor, power, real, rounded, squared, weighted, whole
from ..element import Element, Signals
from ..logic import NEVER, Flag, choose
from ..loops import ALL_PHASES, GROUND, LOOP_PHASES, LOOP_ROTATIONS, LOOP_WEIGHTS, A
from ..reference import loop_phasors

# Fault resistance only ever turns the two selection angles one way, so their sectors turn too.
RESIDUAL_LEAN = np.exp(1j * np.radians(30))
VOLTAGE_LEAN = np.exp(1j * np.radians(20))

# Which of 1, a and a² a phasor is nearest to, by which of the three it leads (bits 0 to 2).
# Leading all or none of them happens only at zero.
_NEAREST = (0, 1, 2, 1, 0, 0, 2, 0)
# These two are for A-B-C rotation, and then for A-C-B: the phase that each of 1, a and a² stands
# for, and each loop's healthy voltage over V1.
_PHASES = np.array([0, 1, 2, 0, 2, 1])
_ROTATIONS = np.r_[LOOP_ROTATIONS, LOOP_ROTATIONS.conj()]


@dataclass(frozen=True)
class Loop:
    """The phasors of one fault loop, as arrays or as datapath values."""

    v: Any
    i: Any  # With residual compensation.
    drop: Any  # What that current drops along the whole line.
    polarising: Any  # The memory, turned to this loop.
    to_ground: Flag
    flowing: Flag  # Its own phases carry more than `overcurrent_a`.
    index: Any  # Into `LOOPS`.


class PhaseSelection(Element):
    """Gives `loop`, the faulted `Loop`, and `selected`, the fault's type."""

    name = "phase-selection"
    required = True

    def reference(self, s: Signals) -> dict[str, Any]:
        zero, negative = _ground_sequences(s)
        by_ground = _nearest(zero * np.conj(negative * RESIDUAL_LEAN))
        v2 = s.v2 - s.i2 * s.settings.line.z1_ohm / 2
        v2_angle = v2 * np.conj(s.memory * VOLTAGE_LEAN)
        earthed = _earthed(s)
        to_ground = earthed & ((v2_angle / A**by_ground).real < 0)
        third = np.where(earthed, by_ground, _nearest(v2_angle))
        index = _PHASES[third + 3 * s.acb] + 3 * ~to_ground
        selected = np.where(s.balanced, ALL_PHASES, LOOP_PHASES[index] + GROUND * s.ground)
        return {"loop": loop_at(s, index), "selected": selected}

    def datapath(self, s: Signals) -> dict[str, Any]:
        v2 = rounded(s.v2 * 2 - s.i2 * s.words.z1)
        against_v1 = rounded(s.memory * phasor(VOLTAGE_LEAN))
        earthed = _earthed(s)
        zero, negative = _ground_sequences(s)
        subject = rounded(zero.where(earthed, v2))
        reference = rounded(negative * phasor(RESIDUAL_LEAN)).where(earthed, against_v1)
        third = _nearest_fixed(subject, rounded(reference)).named("third")
        one_phase = v2.inner(rounded(against_v1 * phasor(A ** np.arange(3), third))) < 0
        to_ground = earthed & one_phase
        index = (whole(_PHASES, third + 3 * s.acb) + 3 * ~to_ground).named("loop")
        selected = select(s.balanced, ALL_PHASES, whole(LOOP_PHASES, index) + GROUND * s.ground)
        return {"loop": loop_at_fixed(s, index, to_ground), "selected": selected}


def _earthed(s: Signals) -> Flag:
    """Whether the ground's quantities pick the loop. Otherwise it is one between two phases."""
    return s.ground & ~s.false_residual & ~s.several_phases


def _ground_sequences(s: Signals) -> tuple[Any, Any]:
    """I0 and I2, or V0 and V2 where they are large enough: those no saturated CT can turn."""
    if s.voltages_tell is NEVER:
        return s.i0, s.i2
    return choose(s.voltages_tell, s.v0, s.i0), choose(s.voltages_tell, s.v2, s.i2)


def loop_at(s: Signals, index: Codes) -> Loop:
    """On each sample, the one of `LOOPS` that `index` names."""

    def of_loop(loops: Phasors) -> Phasors:
        return np.take_along_axis(loops, index[..., None, :], axis=-2)[..., 0, :]

    line = s.settings.line
    v, i = map(of_loop, loop_phasors(np.concatenate([s.voltages, s.currents], -2), line))
    return Loop(
        v=v,
        i=i,
        drop=i * line.z1_ohm,
        polarising=s.memory * _ROTATIONS[index + 6 * s.acb],
        to_ground=index < 3,
        flowing=abs(of_loop(LOOP_WEIGHTS @ s.currents)) > s.settings.supervision.overcurrent_a,
        index=index,
    )


def loop_at_fixed(s: Signals, index: Fix, to_ground: Bit) -> Loop:
    """`loop_at` in the datapath. `to_ground` is whether `index` is under 3."""
    weights = [real(column, index) for column in LOOP_WEIGHTS.T]
    own = weighted(s.currents, weights)
    i = rounded((own + s.i0 * s.words.k0).where(to_ground, own)).named("loop_i")
    return Loop(
        v=weighted(s.voltages, weights).named("loop_v"),
        i=i,
        drop=rounded(i * s.words.z1).named("drop"),
        polarising=rounded(s.memory * phasor(_ROTATIONS / 3, index + 6 * s.acb)),
        to_ground=to_ground,
        flowing=power(own) > squared(s.words.overcurrent),
        index=index,
    )


def _nearest(z: Phasors) -> Codes:
    """Which of 1, a and a² is nearest in angle."""
    return np.rint(np.angle(z, deg=True) / 120).astype(np.int64) % 3


def _nearest_fixed(subject: ComplexFix, reference: ComplexFix) -> Fix:
    """Which of 1, a and a², times `reference`, is nearest to `subject` in angle."""
    edges = [reference, *(rounded(reference * phasor(A**k)) for k in (1, 2))]
    # A sector's edge lies opposite each of the three, so the sides of their three lines tell.
    leads = total([(cross(subject, edge) > 0) * (1 << k) for k, edge in enumerate(edges)])
    return whole(_NEAREST, leads)
