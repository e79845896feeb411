"""The closed faces of Neumann and Robin conditions, and what flows in through them.

A projector imposes values but cannot remove a flux, so these terms belong to the generator.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at, derived, is_zero
from pl_penalty.geometry.node_sets import Wall
from pl_penalty.pde.boundary import Rule
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.normals import surface_between


class Surface:
    """The faces that one rule closes on one side of the domain's `nodes`.

    On them, ∂u/∂n = `gain` − `loss` · u.

    Attributes:
        slant: |n · e|, for the true normal n and the faces' axis e.
        is_steepest: Whether no other axis is closer to the normal.
    """

    def __init__(self, cells: Cells, rule: Rule, nodes: Array, side: Wall) -> None:
        self.rule, self.nodes, self.side = rule, nodes, side
        grid, direction = cells.grid, np.eye(cells.grid.ndim)[:, [side.axis]] * np.ones(nodes.size)
        if rule.walls:
            sites, points, normals = nodes, None, direction
        else:
            sites = (cells.ahead if side.upper else cells.behind)[side.axis, nodes]
            steps = direction * cells.spacing * (1 if side.upper else -1)
            located, normals = surface_between(rule.nodes, grid, nodes, sites, steps)
            points = list(located)
        self.slant = np.abs(normals[side.axis])
        self.is_steepest = self.slant > np.abs(normals).max(axis=0) - 1e-6
        self.area = cells.section[side.axis, nodes] * self.slant
        alpha, beta, value = (
            each.on(sites, points) for each in (rule.alpha, rule.beta, rule.value)
        )

        def divisor(t: float) -> Array:
            rule.require_solvable(at(alpha, t), checked := at(beta, t), t)
            return checked

        self.loss = derived(lambda t: at(alpha, t) / divisor(t), alpha, beta)
        varying = () if is_zero(value) else (value, beta)
        self.gain = derived(lambda t: at(value, t) / divisor(t), *varying)


def surfaces_of(cells: Cells) -> list[Surface]:
    """The surfaces in the order of their rules."""
    rules, found = cells.boundary.rules, []
    sides = itertools.starmap(Wall, itertools.product(range(cells.grid.ndim), (False, True)))
    for (position, rule), side in itertools.product(enumerate(rules), sides):
        on_wall = (cells.on_upper_wall if side.upper else cells.on_lower_wall)[side.axis]
        beyond = (cells.ahead if side.upper else cells.behind)[side.axis]
        if rule.holds or any(side in later.walls for later in rules[position + 1 :] if rule.walls):
            continue
        facing = on_wall & (side in rule.walls) | ~on_wall & (cells.owner[beyond] == position)
        if (nodes := np.flatnonzero(cells.domain & facing)).size:
            found.append(Surface(cells, rule, nodes, side))
    return found


def wall_terms(
    cells: Cells, surfaces: Sequence[Surface], conductivity: Varying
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
