"""A polynomial close to 1 / (pole − h) on a spectrum that keeps away from the pole.

The *pole* is the eigenvalue at which the steady problem would be singular. The polynomial is
p = (1 − r) / (pole − h), for a *residual* polynomial r that is 1 at the pole. Each eigenvector's
part of the answer then has the relative error r(h), whatever the data.

In the walk's angle θ = arccos x, r is a Dolph–Chebyshev window around the pole, plus its mirror
image. With the nearest eigenvalue δ away in θ, the degree is about ln(2/ε) / δ. At an end of the
range, δ is near the square root of the gap, and r is that of Chebyshev's iteration.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.numerics.bisection import least_passing
from pl_penalty.numerics.walk.chebyshev import Span

# A window's formula divides by the cosine of half its width.
_WIDEST = 3.0


@dataclass(frozen=True)
class InversePolynomial:
    """For a matrix whose eigenvalues lie in `span`, none within `gap` of the pole's real part."""

    span: Span
    pole: complex
    gap: float

    def degree(self, error: float) -> int:
        """The least degree found whose relative error is within `error`."""
        enough = 0
        while not self.error(enough) <= error:
            enough = 2 * enough + 1
        return least_passing(lambda degree: self.error(degree) <= error, enough // 2, enough)

    def error(self, degree: int) -> float:
        """A bound on the relative error at every eigenvalue."""
        if not degree:
            distance = abs(self.pole - self.span.centre)
            return self.span.scale / distance if distance else math.inf
        return 2 / abs(self._peak(degree))

    def series(self, degree: int) -> Array:
        """The Chebyshev coefficients, in the walk's x."""
        if not degree:
            return np.array([1 / (self.pole - self.span.centre)])
        work = f"A polynomial of degree {degree:,}"
        require_memory(40 * COMPLEX_BYTES * degree, work, "Use fewer unknowns or less contrast.")
        pole = self._angle(self.pole)
        # A point beside the pole would divide one rounding error by another.
        counts = (int((degree + 1) * (1 + step / 7)) + step for step in range(7))
        angles = max(map(_chebyshev_angles, counts), key=lambda own: np.abs(own - pole).min())
        residuals = self._windows(angles, degree) / self._peak(degree)
        distances = 2 * self.span.scale * np.sin((angles + pole) / 2) * np.sin((angles - pole) / 2)
        series = fft.dct((1 - residuals) / distances)[: degree + 1] / angles.size
        series[0] /= 2
        return series if self.pole.imag else series.real

    def _angle(self, eigenvalue: complex) -> complex:
        """arccos x, in a form that keeps its digits near the top of the range."""
        return 2 * np.arcsin(np.sqrt((self.span.top - eigenvalue) / (2 * self.span.scale) + 0j))

    @cached_property
    def _window(self) -> tuple[float, float]:
        """The window's middle, and the least angle from there to an eigenvalue."""
        span, middle = self.span, self._angle(self.pole.real).real
        below, above = self.pole.real - self.gap, self.pole.real + self.gap
        sides = [below] * (below >= span.bottom) + [above] * (above <= span.top)
        width = min((abs(self._angle(side).real - middle) for side in sides), default=_WIDEST)
        return middle, min(width, _WIDEST)

    def _peak(self, degree: int) -> complex:
        return complex(self._windows(np.array(self._angle(self.pole)), degree))

    def _windows(self, angles: Array, degree: int) -> Array:
        """The residual before it is normalised. Away from the pole, it is at most 2."""
        middle, width = self._window

        def window(offsets: Array) -> Array:
            squares = np.sin((offsets - width) / 2) * np.sin((offsets + width) / 2) + 0j
            return np.cos(2 * (degree + 1) * np.arcsin(np.sqrt(squares) / math.cos(width / 2)))

        return window(angles - middle) + window(angles + middle)


def real_gap(pole: complex, distance: float) -> float:
    """The least distance from the pole's real part to a real number `distance` from the pole."""
    return math.sqrt(max(0.0, 1 - (pole.imag / distance) ** 2)) * distance


def _chebyshev_angles(count: int) -> Array:
    return np.pi * (np.arange(count) + 0.5) / count
