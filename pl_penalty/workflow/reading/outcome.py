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
    """A lower bound on `squares`. It keeps an index that no shot hit from seeming exact."""
    coupling: float
    shots: int

    def within(self, mask: Array) -> "Reading":
        """The reading of the indices in a mask, with an exact zero at the others."""
        return self.in_units(mask.astype(float))

    def in_units(self, gains: Array) -> "Reading":
        return self._replace(
            means=gains * self.means[: gains.size],
            squares=gains**2 * self.squares[: gains.size],
            least_square=gains**2
            * np.broadcast_to(self.least_square, self.means.shape)[: gains.size],
        )


@dataclass(frozen=True)
class Noise:
    """The shot noise in `size` values: the sum of the readings' independent noises.

    Variances are in the square of `unit`, as those of very large or small values are out of range.
    """

    readings: Sequence[Reading]
    size: int
    unit: float

    def deviations(self) -> Array:
        """Each value's standard error, in the values' own units."""
        return self.unit * np.sqrt(self.variances())

    def variances(self) -> Array:
        """Each value's variance, of its real and imaginary parts together."""
        total = np.zeros(self.size)
        for factor, means, squares, least, coupling, shots in self.readings:
            each = np.maximum(squares, least) + coupling * means**2
            total += abs(factor) ** 2 * np.maximum(each, 0) / (shots - 1)
        return total

    def variance_of(self, weights: Array) -> float:
        """The variance of the real part of Σ weights · values."""
        total = 0.0
        for factor, means, squares, least, coupling, shots in self.readings:
            seen = (weights * factor).real
            each = seen**2 @ np.maximum(squares, least) + coupling * (seen @ means) ** 2
            total += max(float(each), 0.0) / (shots - 1)
        return total

    def bias_of(self, matrix: Matrix) -> float:
        """The mean that the noise adds to v† · matrix · v, for the values v."""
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
    """The final state of the scaled problem."""
    success_probability: float
    device: str | None
    readings: Sequence[Reading] = ()
    signals: Sequence[float] = ()
    """With mitigation, the share of each reading's signal that the device kept."""
    calibration_shots: int = 0

    @property
    def shots(self) -> int | None:
        return self.calibration_shots + sum(reading.shots for reading in self.readings) or None

    def noise(self, gains: Array) -> Noise:
        """The noise in the values, which are the first unknowns times their `gains`."""
        unit = float(gains.max())
        return Noise([each.in_units(gains / unit) for each in self.readings], gains.size, unit)
