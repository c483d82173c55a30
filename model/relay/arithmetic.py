"""Arithmetic for the elements. Every test is the sign of a sum of products, so nothing divides.

`rounded`, `scaled`, `power`, `cross`, `dot`, `peak` and `average` also take numpy arrays, and then
lose no bits.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..fixed import ComplexFix, Fix, Table, lookup, select, state
from ..fixed.formats import Overflow
from ..fixed.values import Operand
from .logic import Flag, in_datapath
from .words import SIGNAL


def rounded(value: Any, overflow: Overflow = "saturate") -> Any:
    """A real or complex `value` in the relay's one word, `SIGNAL`. An array stays as it is.

    `overflow` is "saturate" or "clamp", as in `Fix.to`.
    """
    return value.to(SIGNAL, overflow=overflow) if in_datapath(value) else value


def scaled(value: Any, factor: float) -> Any:
    """`value` times a constant `factor` that need not be short in binary."""
    return value * (real(factor) if in_datapath(value) else factor)


def power(value: Any, share: float = 1) -> Any:
    """The square of `share` times the magnitude of `value`. `share` must be a power of two."""
    return (value.inner(value) if in_datapath(value) else abs(value) ** 2) * share**2


def cross(a: Any, b: Any) -> Any:
    """|a|·|b| times the sine of the angle by which `a` leads `b`."""
    return a.im * b.re - a.re * b.im if in_datapath(a) else (a * b.conjugate()).imag


def dot(a: Any, b: Any) -> Any:
    """|a|·|b| times the cosine of the angle between `a` and `b`."""
    return a.inner(b) if in_datapath(a) else (a * b.conjugate()).real


def peak(value: Any, restart: Flag) -> Any:
    """The largest `value` since `restart` was last true. No value may be negative."""
    if in_datapath(value):
        before = state(SIGNAL, "peak")
        return before.update(select(restart | (value > before), value, before), overflow="clamp")
    # Each stretch is lifted above all those before it, so that one running maximum serves.
    lift = np.cumsum(restart, axis=-1) * (np.max(value, initial=0) + 1)
    return np.maximum.accumulate(value + lift, axis=-1) - lift


def average(value: Any, samples: int) -> Any:
    """A real `value` through a first-order low-pass filter whose time constant is `samples`."""
    gain = 1 / samples
    if not in_datapath(value):
        from scipy.signal import lfilter  # Slow to load.

        return lfilter([gain], [1, gain - 1], value)
    mean = state(SIGNAL, "average")
    total = scaled(mean, 1 - gain) + scaled(rounded(value, "clamp"), gain)
    return mean.update(total, "floor", "clamp")  # Rounded down, so that it decays to zero.


def real(values: ArrayLike, index: Operand = 0) -> Fix:
    """A real constant in a datapath, or the one of several `values` that `index` picks."""
    return lookup(Table(SIGNAL.encode(np.atleast_1d(values)), SIGNAL.frac), index)


def phasor(values: ArrayLike, index: Operand = 0) -> ComplexFix:
    """A complex constant in a datapath, or the one of several `values` that `index` picks."""
    return ComplexFix(real(np.real(values), index), real(np.imag(values), index))


def whole(values: ArrayLike, index: Fix) -> Fix:
    """The one of several whole numbers that `index` picks."""
    return lookup(Table(np.asarray(values, np.int64), 0), index)


def squared(level: Fix, share: float = 1) -> Fix:
    """The square of `share` times the setting `level`, to compare a `power` with."""
    part = level if share == 1 else rounded(scaled(level, share))
    return part * part


def weighted(phases: Sequence[ComplexFix], weights: Sequence[Fix]) -> ComplexFix:
    """The sum of three phases, each times its weight."""
    a, b, c = (phase * weight for phase, weight in zip(phases, weights, strict=True))
    return rounded(a + b + c)
