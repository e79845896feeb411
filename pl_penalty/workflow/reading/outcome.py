"""What a run gives, and the covariance of its shot noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pl_penalty.common.inputs import Array, Matrix


class Reading(NamedTuple):
    """One sampled circuit adds `factor` · `means` to the solution.

    One shot's covariance is diag(squares) + coupling · means meansᵀ, as a shot lands on one index.
    """

    factor: complex
    means: Array
    squares: Array
    least_square: Array | float
    """What `squares` are known to exceed. It keeps an index that no shot hit from seeming exact."""
    coupling: float
    shots: int

    def in_units(self, gains: Array) -> "Reading":
        return self._replace(
            means=gains * self.means[: gains.size],
            squares=gains**2 * self.squares[: gains.size],
            least_square=gains**2 * self.least_square,
        )


@dataclass(frozen=True)
class Noise:
    """The circuits' noises are independent, so they add."""

    readings: Sequence[Reading]
    size: int

    def variances(self) -> Array:
        """Those of the real and the imaginary part together."""
        total = np.zeros(self.size)
        for factor, means, squares, least, coupling, shots in self.readings:
            each = np.maximum(squares, least) + coupling * means**2
            total += abs(factor) ** 2 * np.maximum(each, 0) / (shots - 1)
        return total

    def variance_of(self, weights: Array) -> float:
        """That of the real part of Σ weights · values."""
        total = 0.0
        for factor, means, squares, least, coupling, shots in self.readings:
            seen = (weights * factor).real
            each = seen**2 @ np.maximum(squares, least) + coupling * (seen @ means) ** 2
            total += max(float(each), 0.0) / (shots - 1)
        return total

    def bias_of(self, matrix: Matrix) -> float:
        """What the noise adds to v† M v on average."""
        diagonal = matrix.diagonal().real
        return sum(
            abs(factor) ** 2
            * (diagonal @ squares + coupling * (means @ (matrix @ means)).real)
            / (shots - 1)
            for factor, means, squares, _, coupling, shots in self.readings
        )


@dataclass(frozen=True, eq=False)
class Outcome:
    scaled_state: Array
    """The final state, as the plan's scaling has it."""
    success_probability: float
    device: str | None
    readings: Sequence[Reading] = ()

    @property
    def shots(self) -> int | None:
        return sum(reading.shots for reading in self.readings) or None

    def noise(self, gains: Array) -> Noise:
        """That of the first unknowns, each times its gain."""
        return Noise([reading.in_units(gains) for reading in self.readings], gains.size)
