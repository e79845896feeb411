"""Maximum-likelihood amplitude estimation, as in Suzuki et al. (2020).

A *pass* is one use of a circuit or of its inverse. A run with an odd number m of passes gives ±1
with mean T_m(a), the Chebyshev polynomial at the amplitude a. The list of m is fixed, so the cost
is known before any run.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from pl_penalty.common.inputs import Array

SHOTS = 16
"""The shots taken at each length of run, which is its number of passes."""

# Each length is this many times the one before.
_GROWTH = 1.25
# With so few shots the likelihood has side peaks. At the worst a, 95% of errors take this many
# deviations, as found by simulation.
_DEVIATIONS = 3.1
# Shorter lists have too few lengths to tell those peaks apart.
_FEWEST_PASSES = 13
_POINTS_PER_PASS = 80


class Schedule(NamedTuple):
    """The passes in each length of run, shortest first."""

    passes: tuple[int, ...]

    @classmethod
    def of(cls, error: float) -> Self:
        """The shortest schedule whose estimate is within `error` at least 95 times in 100."""
        longest = max(_FEWEST_PASSES, int(_DEVIATIONS / error / 8) | 1)
        while (schedule := cls._ending_at(longest)).error > error:
            longest = math.ceil(longest * 1.01 + 1) | 1
        return schedule

    @classmethod
    def _ending_at(cls, longest: int) -> Self:
        passes = [longest]
        while passes[-1] > 1:
            passes.append(min(passes[-1] - 2, int(passes[-1] / _GROWTH) | 1))
        return cls(tuple(passes[::-1]))

    @property
    def error(self) -> float:
        """The error at 95% confidence. One shot's Fisher information on arccos a is m²."""
        return _DEVIATIONS / math.sqrt(SHOTS * sum(m**2 for m in self.passes))

    @property
    def runs(self) -> int:
        return SHOTS * len(self.passes)

    @property
    def total_passes(self) -> int:
        return SHOTS * sum(self.passes)

    def likeliest(self, ones: Array) -> float:
        """The estimate, from how many of each length's shots gave −1."""
        angles = np.linspace(0, np.pi, _POINTS_PER_PASS * self.passes[-1] + 1)
        logs = np.zeros(angles.size)
        for passes, count in zip(self.passes, ones, strict=True):
            chances = np.clip(np.sin(passes * angles / 2) ** 2, 1e-12, 1 - 1e-12)
            logs += count * np.log(chances) + (SHOTS - count) * np.log1p(-chances)
        return math.cos(angles[logs.argmax()])
