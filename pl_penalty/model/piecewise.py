"""Vector functions of time, stored as one polynomial on each panel of time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory

# 1.5 times the degree that panels are found with, so that a product of two functions fits too.
_ORDER = 24


@dataclass(frozen=True, eq=False)
class Piecewise:
    """Legendre series, indexed [panel, degree, entry]."""

    edges: Array
    series: Array

    @classmethod
    def fit(cls, function: Callable[[float], Array], edges: Array) -> Self:
        """The polynomials that agree with a function at the Gauss points of each panel."""
        count = (len(edges) - 1) * _ORDER * function(edges[0]).size
        require_memory(4 * COMPLEX_BYTES * count, "Following the data through time")
        points, weights = legendre.leggauss(_ORDER)
        times = edges[:-1, None] + np.outer(np.diff(edges), (points + 1) / 2)
        values = np.array([[function(t) for t in panel] for panel in times.tolist()])
        # Measured from one value, a constant stays exact and its derivative is exactly zero.
        series = legendre_transform(points, weights, _ORDER) @ (values - values[:, :1])
        series[:, 0] += values[:, 0]
        return cls(edges, series)

    def __call__(self, t: float) -> Array:
        panel = np.searchsorted(self.edges[1:-1], t)
        start, end = self.edges[panel : panel + 2]
        return self.within(2 * (t - start) / (end - start) - 1, panel)[0]

    def within(self, places: Array | float, panels: int | np.intp | slice = slice(None)) -> Array:
        """The values at places from −1 to 1 across panels, indexed [panel, place, entry]."""
        return legendre.legvander(places, self.series.shape[1] - 1) @ self.series[panels]

    def derivative(self) -> Self:
        """The derivative inside the panels. Jumps between them are left out."""
        series = legendre.legder(self.series, axis=1) * (2 / np.diff(self.edges))[:, None, None]
        return type(self)(self.edges, np.pad(series, [(0, 0), (0, 1), (0, 0)]))

    def integral_of_norm(self) -> float:
        points, weights = legendre.leggauss(_ORDER)
        lengths = np.hypot.reduce(np.abs(self.within(points)), axis=2)
        return float(np.diff(self.edges) @ lengths @ weights / 2)


def legendre_transform(points: Array, weights: Array, count: int) -> Array:
    """The matrix from values at a Gauss rule's points to the first `count` Legendre terms."""
    return (legendre.legvander(points, count - 1) * (np.arange(count) + 0.5)).T * weights
