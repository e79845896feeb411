"""Descriptions of sets of grid nodes, which can be read on part of a grid too large to list."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_penalty.common.inputs import Array, as_numbers, read_only
from pl_penalty.common.labelled import Labelled
from pl_penalty.common.reprs import brief
from pl_penalty.geometry.grid import (
    SMALL_GRID,
    Grid,
    Subgrid,
    as_grid_array,
    has_centre,
    require_grid_memory,
    subgrid_points,
)
from pl_penalty.geometry.index_formulas import Comparison, Formula, Quadric, holds, joined
from pl_penalty.geometry.point_functions import PointFunction


class NodeSet(ABC):
    """A rule that picks nodes out of a grid."""

    @abstractmethod
    def select(self, grid: Grid, subgrid: Subgrid) -> Array:
        """Whether each node of the subgrid is in the set, shaped like the subgrid."""

    def mask(self, grid: Grid) -> Array:
        """Whether each node is in the set, shaped like the grid."""
        require_grid_memory(grid, 32 + 16 * grid.ndim)
        return self.select(grid, [np.arange(count) for count in grid.shape])

    def formula(self, grid: Grid) -> Formula | None:
        """The set as arithmetic on a node's indices, or None if its nodes have to be listed."""
        return None


@dataclass(frozen=True)
class Wall(NodeSet):
    """The nodes at one end of an axis."""

    axis: int
    upper: bool

    def index(self, grid: Grid) -> int:
        return grid.shape[self.axis] - 1 if self.upper else 0

    def select(self, grid: Grid, subgrid: Subgrid) -> Array:
        on_wall = np.ix_(*subgrid)[self.axis] == self.index(grid)
        return np.broadcast_to(on_wall, tuple(map(len, subgrid))).copy()

    def formula(self, grid: Grid) -> Formula:
        limit = self.index(grid) - self.upper
        return Comparison(Quadric.index(self.axis, grid.ndim), limit, at_most=not self.upper)


CENTRE = Wall(0, upper=False)
"""The nodes at r = 0, on a grid that has them."""


def walls_of(grid: Grid) -> dict[str, Wall]:
    """The grid's walls by name. A periodic axis has none, and r = 0 is not one."""
    walls = {
        name + sign: Wall(axis, upper=sign == "+")
        for axis, name in enumerate(grid.axis_names)
        for sign in "-+"
        if not grid.periodic[axis]
    }
    if has_centre(grid):
        del walls["x-"]
    return walls


def thinned(grid: Grid, wall: Wall | None = None, most: int = SMALL_GRID) -> list[Array]:
    """The subgrid of all the nodes or of a wall's, thinned evenly to at most `most` nodes."""
    counts = [1 if wall and axis == wall.axis else count for axis, count in enumerate(grid.shape)]
    while np.prod(counts, dtype=float) > most:
        counts[np.argmax(counts)] = (max(counts) + 1) // 2
    subgrid = [
        np.linspace(0, whole - 1, count).round().astype(int)
        for whole, count in zip(grid.shape, counts, strict=True)
    ]
    if wall:
        subgrid[wall.axis] = np.array([wall.index(grid)])
    return subgrid


@dataclass(frozen=True, eq=False)
class Mask(NodeSet):
    """The nodes where a boolean array is true."""

    array: Array | Labelled

    def select(self, grid: Grid, subgrid: Subgrid) -> Array:
        return as_grid_array(grid, self.array, "The mask")[np.ix_(*subgrid)]

    def __repr__(self) -> str:
        return brief(self.array)


@dataclass(frozen=True)
class Predicate(NodeSet):
    """The nodes where a function of the coordinates is true."""

    function: Callable[..., Any]

    def select(self, grid: Grid, subgrid: Subgrid) -> Array:
        points = subgrid_points(grid, subgrid)
        values = PointFunction(self.function, grid.ndim, "where")(points)
        return as_booleans(values, "The result of the where function")

    def __repr__(self) -> str:
        return brief(self.function)


@dataclass(frozen=True)
class Picked(NodeSet):
    """The nodes whose indices pass a test."""

    test: Formula

    def select(self, grid: Grid, subgrid: Subgrid) -> Array:
        return holds(self.test, np.ix_(*subgrid))

    def formula(self, grid: Grid) -> Formula:
        return self.test


@dataclass(frozen=True)
class AnyOf(NodeSet):
    """The nodes in at least one of several sets."""

    parts: tuple[NodeSet, ...]

    def select(self, grid: Grid, subgrid: Subgrid) -> Array:
        nothing = np.zeros(tuple(map(len, subgrid)), dtype=bool)
        selections = (part.select(grid, subgrid) for part in self.parts)
        return functools.reduce(np.logical_or, selections, nothing)

    def mask(self, grid: Grid) -> Array:
        # A part that needs too much memory can say why.
        masks = (part.mask(grid) for part in self.parts)
        return functools.reduce(np.logical_or, masks) if self.parts else super().mask(grid)

    def formula(self, grid: Grid) -> Formula | None:
        formula, listed = self.split_by_form(grid)
        return None if listed.parts else formula

    def split_by_form(self, grid: Grid) -> tuple[Formula, "AnyOf"]:
        """One formula for all the parts that have one, and the set of the other parts."""
        formulas = [(part, part.formula(grid)) for part in self.parts]
        decided = joined((each for _, each in formulas if each is not None), needs_all=False)
        return decided, AnyOf(tuple(part for part, each in formulas if each is None))


def as_booleans(value: Any, name: str) -> Array:
    numbers = as_numbers(value, name)
    others = numbers[(numbers != 0) & (numbers != 1)]
    if others.size:
        raise ValueError(
            f"{name} must hold only True and False, or 1 and 0, but it holds {others[0]:g}. "
            "Use a comparison, such as x < 0.5."
        )
    return read_only(np.array(numbers, dtype=bool))
