"""The places where conditions act: walls by name, or sets of nodes."""

import os
from dataclasses import replace
from typing import Any, TypeAlias

from pl_penalty.common.inputs import describe
from pl_penalty.common.labelled import Labelled, with_labels
from pl_penalty.geometry.grid import SMALL_GRID, Grid, has_centre
from pl_penalty.geometry.node_sets import (
    CENTRE,
    AnyOf,
    Mask,
    NodeSet,
    Predicate,
    Wall,
    as_booleans,
    walls_of,
)
from pl_penalty.geometry.point_functions import has_time
from pl_penalty.geometry.regions import Region, frozen

Place: TypeAlias = Region | NodeSet | tuple[str, ...]


def as_place(where: Any) -> Place:
    if isinstance(where, Region | NodeSet):
        return frozen(where) if isinstance(where, Region) else where
    if _is_picture(where):
        raise TypeError(
            f"where got {describe(where)}, which is a file or a picture. Read it with "
            "pp.read_mask(path, grid), which keeps it the way up that it was drawn."
        )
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
        if any(isinstance(item, str | Region | NodeSet) for item in where):
            raise TypeError(
                f"A list in where must hold only wall names, got {where!r}. "
                "Join regions with |, or give each place its own condition."
            )
    given = with_labels(where, name := "A mask in where")
    mask = as_booleans(given, name)
    return Mask(replace(given, values=mask) if isinstance(given, Labelled) else mask)


def placed_on(where: Place, grid: Grid) -> tuple[NodeSet, tuple[Wall, ...]]:
    """The place's nodes, and its walls if it was given by their names."""
    if isinstance(where, Region):
        return where.internal, ()
    if isinstance(where, tuple):
        walls = _named_walls(where, grid)
        return AnyOf(walls), walls
    if isinstance(where, Predicate) and grid.size <= SMALL_GRID:
        # A function is read once, so later changes to its variables cannot move the boundary.
        return Mask(where.mask(grid)), ()
    return where, ()


def _is_picture(where: Any) -> bool:
    """Whether it is a path or a Pillow image, whose rows run along y and downwards."""
    suffixes = ".png", ".csv", ".tsv", ".txt"
    is_file_name = isinstance(where, str) and where.lower().endswith(suffixes)
    return is_file_name or isinstance(where, os.PathLike) or hasattr(where, "getpixel")


def _named_walls(names: tuple[str, ...], grid: Grid) -> tuple[Wall, ...]:
    walls = walls_of(grid)
    # The centre is not among "walls", but it can be named.
    if has_centre(grid) and "x-" in names:
        walls = {"x-": CENTRE} | walls
    for name in names:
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
    return tuple(wall for name, wall in walls.items() if name in names or "walls" in names)
