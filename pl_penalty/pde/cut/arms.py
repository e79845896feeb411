"""Where Dirichlet regions cut the arms: the lines from a node to its neighbours.

The method is that of Gibou, Fedkiw, Cheng and Kang: an arm that is cut at the fraction θ conducts
1/θ times as well, and ends at the surface's own value.
"""

from dataclasses import dataclass

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.pde.boundary import Boundary, PlacedCondition, region_of
from pl_penalty.pde.cut.solids import least_share
from pl_penalty.pde.cut.surfaces import first_entries, repeated


@dataclass(frozen=True, eq=False)
class Arms:
    """The arms that one condition cuts, from `inner` nodes to `outer` ones in its region."""

    condition: PlacedCondition
    axes: Array
    signs: Array
    """1 where the outer node is ahead, and −1 where it is behind."""
    inner: Array
    outer: Array
    fractions: Array
    """θ, the part of each arm that is in the domain."""
    points: Array
    """Where they meet the surface, indexed [axis, arm]."""

    @property
    def faces(self) -> tuple[Array, Array]:
        """The index of their faces in an array of all faces."""
        return self.axes, np.where(self.signs > 0, self.inner, self.outer)


def cut_arms(
    boundary: Boundary, axes: Array, signs: Array, inner: Array, outer: Array
) -> list[Arms]:
    """Those of these arms that end in a Dirichlet region. The nearest surface counts."""
    grid, held = boundary.grid, [each for each in boundary.removed if each.is_dirichlet]
    points, steps = np.array(grid.locate(inner)), signs * np.take(grid.spacing, axes)
    fractions, owners = np.ones(inner.size), np.full(inner.size, -1)
    for position, condition in enumerate(held):
        region, is_reached = (
            repeated(region_of(condition), grid),
            condition.nodes.mask(grid).flat[outer],
        )
        for axis in range(grid.ndim):
            arms = np.flatnonzero(is_reached & (axes == axis))
            entries = first_entries(region, grid, points[:, arms], axis, steps[arms])
            is_nearest = entries <= fractions[arms]
            fractions[arms[is_nearest]], owners[arms[is_nearest]] = entries[is_nearest], position
    points[axes, np.arange(axes.size)] += fractions * steps
    columns = axes, signs, inner, outer, np.maximum(fractions, least_share(grid)), points
    return [
        Arms(condition, *(each[..., own] for each in columns))
        for position, condition in enumerate(held)
        if (own := owners == position).any()
    ]
