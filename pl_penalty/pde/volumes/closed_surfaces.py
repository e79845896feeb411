"""The closed faces of Neumann and Robin conditions, and what flows in through them.

A face is closed if it lies on such a boundary, so that the condition gives its flux. A projector
imposes values but cannot remove a flux, so these terms belong to the generator.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at, derived, is_zero
from pl_penalty.geometry.node_sets import Wall
from pl_penalty.pde.boundary import PlacedCondition
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.normals import surface_between

# In cells. A Robin surface is never taken to conduct better than a layer of this depth.
_THINNEST_LAYER = 0.1


class ClosedSurface:
    """Pieces of a condition's surface in the cells of `nodes`, where ∂u/∂n = `gain` − `loss` · u.

    Data is read at `points`, if it is a function and they are given, and otherwise at the nodes
    `sites`. `depths` are the nodes' distances inside a cut surface, across which u has that slope.
    """

    def __init__(
        self,
        cells: Cells,
        condition: PlacedCondition,
        nodes: Array,
        area: Array,
        normals: Array,
        sites: Array,
        points: Array | None = None,
        depths: Array | None = None,
    ) -> None:
        self.condition, self.nodes, self.area = condition, nodes, area
        squares = normals**2 + np.finfo(float).tiny
        self._axis_shares = squares / squares.sum(axis=0)
        located = None if points is None else list(points)
        alpha, beta, value = (each.on(sites, located) for each in condition.fields)

        def divisor(t: float) -> Array:
            condition.require_solvable(at(alpha, t), checked := at(beta, t), t)
            if depths is None:
                return checked
            loss = at(alpha, t) / checked
            factor, least = 1 + loss * depths, _THINNEST_LAYER * cells.spacing.min() * np.abs(loss)
            return checked * (factor + np.maximum(least - factor.real, 0))

        self.loss = derived(lambda t: at(alpha, t) / divisor(t), alpha, beta)
        varying = () if is_zero(value) else (value, beta, *[alpha] * (depths is not None))
        self.gain = derived(lambda t: at(value, t) / divisor(t), *varying)

    def normal_part(self, conductivity: Array) -> Array:
        """The conductivity along each piece's normal, from one row or one for each axis."""
        own = conductivity[:, self.nodes]
        return own[0] if len(own) == 1 else (own * self._axis_shares).sum(axis=0)

    def in_cells(self, values: Array, size: int) -> Array:
        """The integral over the surface in each cell."""
        sums = np.zeros(size, np.result_type(float, values))
        np.add.at(sums, self.nodes, self.area * values)
        return sums


class ClosedFaces(ClosedSurface):
    """The faces that one condition closes on one side of the domain's `nodes`.

    Attributes:
        slant: |n · e|, for the true normal n and the faces' axis e.
        is_steepest: Whether no other axis is closer to the normal.
    """

    def __init__(self, cells: Cells, condition: PlacedCondition, nodes: Array, side: Wall) -> None:
        grid, direction = cells.grid, np.eye(cells.grid.ndim)[:, [side.axis]] * np.ones(nodes.size)
        if condition.walls:
            sites, points, normals = nodes, None, direction
        else:
            sites = (cells.ahead if side.upper else cells.behind)[side.axis, nodes]
            steps = direction * cells.spacing * (1 if side.upper else -1)
            points, normals = surface_between(condition.nodes, grid, nodes, sites, steps)
        self.side, self.slant = side, np.abs(normals[side.axis])
        self.is_steepest = self.slant > np.abs(normals).max(axis=0) - 1e-6
        area = cells.sections[int(side.upper), side.axis, nodes] * self.slant
        super().__init__(cells, condition, nodes, area, normals, sites, points)


def closed_surfaces(cells: Cells) -> list[ClosedSurface]:
    """The closed faces in the order of their conditions, and then the cut surfaces."""
    conditions = cells.boundary.conditions
    found: list[ClosedSurface] = []
    sides = itertools.starmap(Wall, itertools.product(range(cells.grid.ndim), (False, True)))
    for (position, condition), side in itertools.product(enumerate(conditions), sides):
        on_wall = (cells.on_upper_wall if side.upper else cells.on_lower_wall)[side.axis]
        beyond = (cells.ahead if side.upper else cells.behind)[side.axis]
        if condition.is_dirichlet or any(
            side in later.walls for later in conditions[position + 1 :] if condition.walls
        ):
            continue
        is_step = ~on_wall & (cells.owner[beyond] == position) & (cells.solids is None)
        has_area = cells.sections[int(side.upper), side.axis] > 0
        facing = (on_wall & (side in condition.walls) | is_step) & has_area
        if (nodes := np.flatnonzero(cells.domain & facing)).size:
            found.append(ClosedFaces(cells, condition, nodes, side))
    return found + _cut_surfaces(cells)


def wall_terms(
    cells: Cells, surfaces: Sequence[ClosedSurface], conductivity: Varying
) -> tuple[Varying, Varying]:
    """The drain and the inflow of each cell: through its closed faces comes inflow − drain · w."""

    def total(rates: list[Varying], factor: Array | float) -> Varying:
        active = [pair for pair in zip(surfaces, rates, strict=True) if not is_zero(pair[1])]
        if not active:
            return 0.0

        def summed(t: float) -> Varying:
            return factor * sum(
                each.in_cells(at(rate, t) * each.normal_part(at(conductivity, t)), cells.grid.size)
                for each, rate in active
            )

        return derived(summed, conductivity, *rates)

    losses, gains = [each.loss for each in surfaces], [each.gain for each in surfaces]
    return total(losses, cells.ratio), total(gains, 1.0)


def _cut_surfaces(cells: Cells) -> list[ClosedSurface]:
    if cells.solids is None:
        return []
    grid, patches, found = cells.grid, cells.solids.patches, []
    for position, condition in enumerate(cells.solids.conditions):
        own = (patches.parts == position) & cells.domain[patches.nodes]
        nodes, _, area, centres, normals = (each[..., own] for each in patches)
        if not nodes.size:
            continue
        depths, sites = (normals * (centres - grid.locate(nodes))).sum(axis=0), nodes
        if not all(callable(each.data) or each.is_uniform for each in condition.fields):
            solid = np.flatnonzero(condition.nodes.mask(grid))
            sites = solid[KDTree(np.transpose(grid.locate(solid))).query(centres.T)[1]]
        found.append(ClosedSurface(cells, condition, nodes, area, normals, sites, centres, depths))
    return found
