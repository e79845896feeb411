"""A problem's matrix, projector and data on its padded grid, none of them as an array."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.constrained_nodes import ConstraintGeometry, PairBox
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.index_formulas import NEVER, Formula, all_of, holds
from pl_penalty.geometry.node_sets import AnyOf, Picked
from pl_penalty.geometry.regions import Region
from pl_penalty.geometry.stencil import Stencil
from pl_penalty.model.constraints import Constraint, Pin, Tie
from pl_penalty.model.matrix_free.edge_table import EdgeTable
from pl_penalty.model.projector import Projector, grid_projector

Indices: TypeAlias = Sequence[Array]
"""For each axis, the index of each of some nodes."""
Factors: TypeAlias = tuple[tuple[Formula, float], ...]
"""A number for each of some sets of nodes that do not overlap. Elsewhere it is zero."""


class GridVector(NamedTuple):
    """A vector on the padded grid: a `smooth` function of the indices, times `factors`."""

    smooth: Callable[[Indices], Array]
    factors: Factors
    peak: tuple[int, ...] | None = None
    """A node at which the function is known to be large."""

    @property
    def largest_factor(self) -> float:
        return max(abs(value) for _, value in self.factors)

    def factors_at(self, indices: Indices) -> Array:
        return _factors_at(self.factors, indices)


@dataclass(frozen=True, eq=False)
class MatrixFreeProblem:
    """A problem stated as formulas in a node's indices, so that no array is as long as the grid.

    The unknowns are v = √mass · u, where a mass is the cell's volume times its capacity. They obey
    v' = A v + source for the A of `edges`, or for a wave v'' = A v + source. The vectors have yet
    to be projected onto the constraints.

    Attributes:
        walls: For each axis, whether its lower and its upper wall halves a cell.
        capacities: The capacity of each material.
        has_values: Whether any condition has a value other than zero.
        is_forced: Whether there is such a value, or a source.
        why_not_loaded: Why the forcing cannot be loaded from `source`, as a clause, or "".
        why_no_oracle: Why `pinned` and the vectors may be incomplete, as a clause, or "". A problem
            with a `stencil` can still be costed then, with look-up tables in their place.
        changes: How it differs from the problem's arrays, by about the grid's own error.
        stencil: A on the unpadded grid, if that is the same at every node.
        is_homogeneous: Whether A is the same at every node but for the walls. The bounds on its
            spectrum are then about as tight as an eigensolver's.
    """

    grid: Grid
    edges: EdgeTable
    pinned: Formula
    pairs: tuple[PairBox, ...]
    walls: tuple[tuple[bool, bool], ...]
    capacities: Factors
    start: GridVector | None
    rate: GridVector | None
    source: GridVector | None
    has_values: bool
    is_forced: bool
    why_not_loaded: str
    why_no_oracle: str
    changes: tuple[str, ...]
    stencil: Stencil | None
    is_homogeneous: bool

    @cached_property
    def projector(self) -> Projector:
        pinned = AnyOf(() if self.pinned == NEVER else (Picked(self.pinned),))
        geometry = ConstraintGeometry(Grid(self.edges.padded_shape), pinned, self.pairs)
        return grid_projector(geometry, partial(_listed, geometry))

    @property
    def vectors(self) -> dict[str, GridVector]:
        """Those of `start`, `rate` and `source` that are not zero, by name."""
        vectors = {"start": self.start, "rate": self.rate, "source": self.source}
        return {name: vector for name, vector in vectors.items() if vector}

    @property
    def weight_ratio(self) -> float:
        """The least √mass over the largest. Decoding can magnify an error by its inverse."""
        capacities = [value for _, value in self.capacities]
        return math.sqrt(0.5 ** sum(map(any, self.walls)) * min(capacities) / max(capacities))

    def weights(self, indices: Indices) -> Array:
        """The factor from u to the unknown at each node."""
        roots = root_volumes(self.grid.shape, self.walls, indices)
        return roots * np.sqrt(_factors_at(self.capacities, indices))

    def integral_over(self, region: Region) -> GridVector | None:
        """The vector whose product with the unknowns is Σ volume · u over a region, or None."""
        test = region.internal.required_formula(self.grid)
        roots = partial(root_volumes, self.grid.shape, self.walls)
        factors = tuple((all_of(test, own), value**-0.5) for own, value in self.capacities)
        return confined(GridVector(roots, factors), [region], self.grid)


def confined(vector: GridVector, regions: Sequence[Region], grid: Grid) -> GridVector | None:
    """A vector that is zero outside some regions, with its smooth part cut to their bounding box.

    That raises the amplitude that its factors leave. The result is None if the box is off the grid.
    """
    if not regions:
        return None
    corners = ([r.internal.box for r in regions] - np.array(grid.bounds)[:, 0]) / grid.spacing
    lower = np.maximum(np.floor(corners[:, 0].min(axis=0)), 0)
    upper = np.minimum(np.ceil(corners[:, 1].max(axis=0)), np.array(grid.shape) - 1)
    if (lower > upper).any():
        return None
    middle = tuple(((lower + upper) // 2).astype(int).tolist())
    return GridVector(partial(_in_box, vector.smooth, lower, upper), vector.factors, middle)


def _factors_at(factors: Factors, indices: Indices) -> Array:
    return sum((value * holds(test, indices) for test, value in factors), np.zeros(()))


def _in_box(
    smooth: Callable[[Indices], Array], lower: Array, upper: Array, indices: Indices
) -> Array:
    sides = [(lo <= i) & (i <= hi) for i, lo, hi in zip(indices, lower, upper, strict=True)]
    return smooth(indices) * np.all(sides, axis=0)


def root_volumes(
    shape: Sequence[int], walls: Sequence[tuple[bool, bool]], indices: Indices
) -> Array:
    """√volume of each cell, in whole cells. It is zero on the padding."""
    volumes = np.ones(())
    for count, (lower, upper), own in zip(shape, walls, indices, strict=True):
        is_halved = lower & (own == 0) | upper & (own == count - 1)
        volumes = volumes * (own < count) * np.where(is_halved, 0.5, 1.0)
    return np.sqrt(volumes)


def _listed(geometry: ConstraintGeometry) -> list[Constraint]:
    grid = geometry.grid
    constraints: list[Constraint] = [Pin(geometry.pinned.mask(grid).ravel())]
    nodes = np.arange(grid.size).reshape(grid.shape)
    for box in geometry.pairs or ():
        first = nodes[tuple(slice(low, high + 1) for low, high in box.spans)].ravel()
        step = (box.partner - box.spans[box.axis][0]) * math.prod(grid.shape[box.axis + 1 :])
        constraints.append(Tie(first, first + step, box.ratio))
    return constraints
