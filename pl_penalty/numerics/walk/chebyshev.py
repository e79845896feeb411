"""Chebyshev series of functions of an eigenvalue: fit them, cut them, and sum them classically."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.polynomial import chebyshev
from scipy import fft

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory

Functions: TypeAlias = Callable[[Array], Array]
"""From eigenvalues, the values of several functions, indexed [function, eigenvalue]."""

_FEWEST_POINTS = 32
# A tail that has stopped shrinking is rounding if it is this small, or this far past the degree.
_NOISE, _MOST_EXCESS = 1e-6, 16


@dataclass(frozen=True, eq=False)
class Span:
    """The eigenvalues that x from −1 to 1 stands for."""

    top: float
    scale: float

    @property
    def centre(self) -> float:
        return self.top - self.scale

    @property
    def bottom(self) -> float:
        return self.top - 2 * self.scale


def fitted(
    functions: Functions, top: float, scale: float, degree: float, error: float
) -> tuple[Array, float]:
    """The series in x = 1 + (eigenvalue − top) / scale, in rows, and Σ|c_k| over their last half.

    The points double until that sum is within `error`, or is only rounding. They start at twice
    the `degree` that is expected, so that no narrow peak falls between them.
    """
    count = fewest = max(_FEWEST_POINTS, 2 * degree)
    last, rows = np.inf, len(functions(np.array([top])))
    while True:
        work = f"A polynomial of degree {count / 2:.2g}"
        require_memory(8 * COMPLEX_BYTES * rows * count, work, "Shorten the time.")
        count = fft.next_fast_len(int(count))
        eigenvalues = top - 2 * scale * np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2
        series = fft.dct(functions(eigenvalues), 1) / count
        series[:, [0, -1]] /= 2
        tail = float(np.abs(series[:, count // 2 + 1 :]).sum())
        is_noise = tail < _NOISE * np.abs(series).sum() or count >= _MOST_EXCESS * fewest
        if not tail > error or (tail > last / 2 and is_noise):
            return series[:, : count // 2 + 1], tail
        count, last = 2 * count, tail


def cut(series: Array, error: float) -> tuple[Array, float]:
    """The series up to the least degree that drops at most `error` of Σ|c_k|, and what it drops."""
    tails = np.r_[np.cumsum(np.abs(series).sum(axis=0)[:0:-1])[::-1], 0.0]
    degree = int(np.argmax(tails <= error))
    return series[:, : degree + 1], float(tails[degree])


def steepest_slope(series: Array) -> float:
    """About the largest of Σ |p'(x)| over the polynomials, for x from −1 to 1."""
    slopes = np.pad(chebyshev.chebder(series, axis=1), [(0, 0), (0, series.shape[1])])
    slopes[:, 1:] /= 2
    return float(np.abs(fft.dct(slopes, 1)).sum(axis=0).max())


def summed(series: Array, multiply: Callable[[Array], Array], vectors: Array) -> Array:
    """Σ_r p_r(X) · vectors[r], by Clenshaw's recurrence. `multiply` applies X."""
    near = far = np.zeros(vectors.shape[1], np.result_type(series, vectors))
    for coefficients in series.T[:0:-1]:
        near, far = np.dot(coefficients, vectors) + 2 * multiply(near) - far, near
    return np.dot(series[:, 0], vectors) + multiply(near) - far
