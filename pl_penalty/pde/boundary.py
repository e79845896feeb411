"""Check a list of boundary conditions against a grid, and turn it into constraints."""

from typing import Any

import numpy as np

from pl_penalty.model.constraints import Constraint, PinnedNodes
from pl_penalty.model.grid import SMALL_GRID, Grid
from pl_penalty.model.inputs import Array, describe
from pl_penalty.model.nodes import AnyOf, Mask, NodeSet, Predicate, walls_of
from pl_penalty.pde.conditions import Dirichlet, nodes_at


def boundary_constraints(grid: Grid, boundary: Any) -> tuple[Constraint, ...]:
    """The constraints that impose `boundary`. Every wall of the domain must be covered."""
    conditions = _as_conditions(boundary)
    parts = [nodes_at(condition.where, grid) for condition in conditions]
    if grid.size <= SMALL_GRID:
        # A function is read once, so later changes to its variables cannot move the boundary.
        parts = [Mask(part.mask(grid)) if isinstance(part, Predicate) else part for part in parts]
        _check_domain(grid, parts)
    held = AnyOf(tuple(parts))
    _check_walls(grid, held)
    return (PinnedNodes(grid, held),) if parts else ()


def _as_conditions(boundary: Any) -> tuple[Dirichlet, ...]:
    many = np.iterable(boundary) and not isinstance(boundary, str)
    conditions = tuple(boundary) if many else (boundary,)
    for condition in conditions:
        if not isinstance(condition, Dirichlet):
            raise TypeError(
                f"boundary must be a list of conditions, such as [pp.Dirichlet('walls')]; "
                f"got {describe(condition)}."
            )
    return conditions


def _check_domain(grid: Grid, parts: list[NodeSet]) -> None:
    held = np.zeros(grid.shape, dtype=bool)
    for position, part in enumerate(parts):
        mask = part.mask(grid)
        if not mask.any():
            raise ValueError(
                f"The region of boundary[{position}] holds no node of {grid!r}. "
                "Move or enlarge it, or refine the grid."
            )
        held |= mask
    if held.all():
        raise ValueError(
            f"The boundary conditions hold every node of {grid!r}, so nothing is left to solve. "
            "A region is what lies outside the domain: use ~region to solve inside one, or "
            "refine the grid."
        )


def _check_walls(grid: Grid, held: NodeSet) -> None:
    uncovered = []
    for name, wall in walls_of(grid).items():
        probe = _wall_probe(grid, wall.axis, wall.index(grid))
        if not held.select(grid, probe).all():
            uncovered.append(name)
    if uncovered:
        raise ValueError(
            f"The domain touches the wall(s) {', '.join(uncovered)}, which no condition covers. "
            f"Add pp.Dirichlet({uncovered}) to boundary, or make the axis periodic."
        )


def _wall_probe(grid: Grid, axis: int, index: int) -> list[Array]:
    """The wall's nodes, thinned evenly if there are too many to visit."""
    counts = [1 if other == axis else count for other, count in enumerate(grid.shape)]
    while np.prod(counts, dtype=float) > SMALL_GRID:
        counts[np.argmax(counts)] = (max(counts) + 1) // 2
    probe = [
        np.linspace(0, whole - 1, count).round().astype(int)
        for whole, count in zip(grid.shape, counts, strict=True)
    ]
    probe[axis] = np.array([index])
    return probe
