"""Boundary conditions, and the places where they act."""

from dataclasses import dataclass
from typing import Any

from pl_penalty.model.fields import has_time
from pl_penalty.model.grid import Grid
from pl_penalty.model.inputs import require_zero, set_frozen
from pl_penalty.model.nodes import AnyOf, Mask, NodeSet, Predicate, as_booleans, walls_of


@dataclass(frozen=True, init=False)
class Dirichlet:
    """Hold u = `value` on a set of nodes.

    Args:
        where: ``"walls"``, one wall (``"x-"``, ``"x+"``, ``"y-"``, …), a list of walls, a region,
            a boolean array shaped like the grid, or a function of the coordinates. A region is
            what lies outside the domain.
        value: Zero, the only value supported.

    >>> outside_a_disk = pp.Dirichlet(~pp.Ball((0.5, 0.5), 0.45))
    >>> left_and_top = pp.Dirichlet(["x-", "y+"])
    """

    where: NodeSet | tuple[str, ...]
    value: Any

    def __init__(self, where: Any, value: Any = 0.0) -> None:
        require_zero(value, "A Dirichlet value")
        set_frozen(self, where=_as_place(where), value=0.0)


def nodes_at(where: NodeSet | tuple[str, ...], grid: Grid) -> NodeSet:
    """The nodes of `grid` that a condition's `where` names."""
    if isinstance(where, NodeSet):
        return where
    walls = walls_of(grid)
    for name in where:
        if name in walls or (name == "walls" and walls):
            continue
        if name == "walls" or name in walls_of(Grid(grid.shape)):
            raise ValueError(
                f"A condition is on {name!r}, but a periodic axis has no walls. "
                "Remove the condition, or make the axis non-periodic."
            )
        raise ValueError(
            f"Unknown wall {name!r}. This grid has {list(walls)}, and 'walls' means all of them."
        )
    return AnyOf(tuple(wall for name, wall in walls.items() if name in where or "walls" in where))


def _as_place(where: Any) -> NodeSet | tuple[str, ...]:
    if isinstance(where, NodeSet):
        return where
    if isinstance(where, str):
        return (where,)
    if callable(where):
        if has_time(where):
            raise ValueError(
                "The where function has a parameter named t, but a boundary cannot move. "
                "Give a function of the coordinates alone."
            )
        return Predicate(where)
    if isinstance(where, list | tuple | set):
        if all(isinstance(item, str) for item in where):
            return tuple(where)
        if any(isinstance(item, str | NodeSet) for item in where):
            raise TypeError(
                f"A list in where must hold only wall names, got {where!r}. "
                "Join regions with |, or give each place its own condition."
            )
    return Mask(as_booleans(where, "A mask in where"))
