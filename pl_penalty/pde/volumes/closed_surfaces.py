"""The closed faces of Neumann and Robin conditions, and what flows in through them.

A projector imposes values but cannot remove a flux, so these terms belong to the generator.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at, derived, is_zero
from pl_penalty.geometry.node_sets import Wall
from pl_penalty.pde.boundary import PlacedCondition
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.normals import surface_between


class ClosedSurface:
    """The faces that one condition closes on one side of the domain's `nodes`.

    On them, ∂u/∂n = `gain` − `loss` · u.

    Attributes:
        slant: |n · e|, for the true normal n and the faces' axis e.
        is_steepest: Whether no other axis is closer to the normal.
    """

    def __init__(self, cells: Cells, condition: PlacedCondition, nodes: Array, side: Wall) -> None:
        self.condition, self.nodes, self.side = condition, nodes, side
        grid, direction = cells.grid, np.eye(cells.grid.ndim)[:, [side.axis]] * np.ones(nodes.size)
        if condition.walls:
            sites, points, normals = nodes, None, direction
        else:
            sites = (cells.ahead if side.upper else cells.behind)[side.axis, nodes]
            steps = direction * cells.spacing * (1 if side.upper else -1)
            located, normals = surface_between(condition.nodes, grid, nodes, sites, steps)
            points = list(located)
        self.slant = np.abs(normals[side.axis])
        self.is_steepest = self.slant > np.abs(normals).max(axis=0) - 1e-6
        self.area = cells.section[side.axis, nodes] * self.slant
        alpha, beta, value = (
            each.on(sites, points) for each in (condition.alpha, condition.beta, condition.value)
        )

        def divisor(t: float) -> Array:
            condition.require_solvable(at(alpha, t), checked := at(beta, t), t)
            return checked

        self.loss = derived(lambda t: at(alpha, t) / divisor(t), alpha, beta)
        varying = () if is_zero(value) else (value, beta)
        self.gain = derived(lambda t: at(value, t) / divisor(t), *varying)


def closed_surfaces(cells: Cells) -> list[ClosedSurface]:
    """The surfaces in the order of their conditions."""
    conditions, found = cells.boundary.conditions, []
    sides = itertools.starmap(Wall, itertools.product(range(cells.grid.ndim), (False, True)))
    for (position, condition), side in itertools.product(enumerate(conditions), sides):
        on_wall = (cells.on_upper_wall if side.upper else cells.on_lower_wall)[side.axis]
        beyond = (cells.ahead if side.upper else cells.behind)[side.axis]
        if condition.is_dirichlet or any(
            side in later.walls for later in conditions[position + 1 :] if condition.walls
        ):
            continue
        facing = on_wall & (side in condition.walls) | ~on_wall & (cells.owner[beyond] == position)
        if (nodes := np.flatnonzero(cells.domain & facing)).size:
            found.append(ClosedSurface(cells, condition, nodes, side))
    return found


def wall_terms(
    cells: Cells, surfaces: Sequence[ClosedSurface], conductivity: Varying
) -> tuple[Varying, Varying]:
    """The drain and the inflow of each cell: through its closed faces comes inflow − drain · w."""

    def total(rates: list[Varying], factor: Array | float) -> Varying:
        active = [pair for pair in zip(surfaces, rates, strict=True) if not is_zero(pair[1])]
        if not active:
            return 0.0

        def summed(t: float) -> Array:
            flows = [surface.area * at(rate, t) for surface, rate in active]
            sums = np.zeros(cells.grid.size, np.result_type(*flows))
            for (surface, _), flow in zip(active, flows, strict=True):
                sums[surface.nodes] += flow
            return sums * factor * at(conductivity, t)

        return derived(summed, conductivity, *rates)

    losses, gains = [each.loss for each in surfaces], [each.gain for each in surfaces]
    return total(losses, cells.ratio), total(gains, 1.0)
