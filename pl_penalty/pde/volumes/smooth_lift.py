"""Carry Dirichlet values smoothly into the domain, which makes the lifted source small.

A lift is a known vector that meets the boundary values. It is subtracted from the solution, so that
the rest has homogeneous conditions and an extra source.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid, require_grid_memory

_MOST_SHARES, _FEWEST_SITES = 2**23, 16


@dataclass(frozen=True, eq=False)
class InverseDistanceAverage:
    """Shepard's inverse-distance average of the values on the `rim`. It solves no equation.

    The rim is the Dirichlet nodes beside the `domain`. The unknowns are `scale` times the field.
    """

    grid: Grid
    rim: Array
    domain: Array
    scale: Array

    def __call__(self, least_lift: Array, t: float) -> Array:
        average = np.zeros_like(least_lift)
        average[self.domain] = self._shares @ (least_lift[self._sites] / self.scale[self._sites])
        return average * self.scale

    @cached_property
    def _sites(self) -> Array:
        """The rim, or on a large grid a fixed sample of it. A rougher lift is still a lift."""
        count = max(_FEWEST_SITES, _MOST_SHARES // self.domain.size)
        if self.rim.size <= count:
            return self.rim
        return np.random.default_rng(0).choice(self.rim, count, replace=False)

    @cached_property
    def _shares(self) -> Array:
        require_grid_memory(self.grid, 24 * self._sites.size)
        inner, outer = (
            np.transpose(self.grid.locate(nodes)) for nodes in (self.domain, self._sites)
        )
        closeness = (min(self.grid.spacing) / cdist(inner, outer)) ** self.grid.ndim
        return closeness / closeness.sum(axis=1, keepdims=True)
