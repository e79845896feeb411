"""Constructive solid geometry: shapes that ``~``, ``&`` and ``|`` combine."""

import itertools
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import require_memory
from pl_penalty.geometry.grid import Grid, Subgrid
from pl_penalty.geometry.index_formulas import Formula, Junction, holds, negated
from pl_penalty.geometry.node_sets import NodeSet
from pl_penalty.geometry.shapes import Points, Shape
from pl_penalty.geometry.sides import formula_of, surface_tolerance

_Value = TypeVar("_Value")
_Operators: TypeAlias = tuple[Callable[..., Any], ...]
"""What ``~``, ``&`` and ``|`` do to some kind of value."""

_ON_SETS: _Operators = operator.invert, operator.and_, operator.or_
_ON_LEVELS: _Operators = np.negative, np.maximum, np.minimum
_ON_TEXT: _Operators = "~{}".format, "({} & {})".format, "({} | {})".format
_ON_SIDES: _Operators = (
    negated,
    lambda *parts: Junction(parts, needs_all=True),
    lambda *parts: Junction(parts, needs_all=False),
)
_ON_BOXES: _Operators = (
    lambda box: np.full_like(box, np.inf) * [[-1], [1]],
    lambda one, other: np.array([np.maximum(one, other)[0], np.minimum(one, other)[1]]),
    lambda one, other: np.array([np.minimum(one, other)[0], np.maximum(one, other)[1]]),
)
# Relative to the size of an axis's coordinates, and at most to the tolerance of a surface.
_ROUNDING_SLACK, _MOST_SLACK = 1e-14, 0.1


@dataclass(frozen=True, repr=False)
class Csg(NodeSet):
    """A region as the package uses it: an expression over shapes, in postfix order.

    ``~(a | b)`` is stored as ``(a, b, "|", "~")``. `Region.internal` returns one.
    """

    postfix: tuple[Shape | str, ...]

    def __repr__(self) -> str:
        return self._evaluated(repr, _ON_TEXT)

    def __invert__(self) -> "Csg":
        return Csg((*self.postfix, "~"))

    def __and__(self, other: "Csg") -> "Csg":
        return self._joined(other, "&")

    def __or__(self, other: "Csg") -> "Csg":
        return self._joined(other, "|")

    @cached_property
    def shapes(self) -> list[Shape]:
        return [item for item in self.postfix if isinstance(item, Shape)]

    @property
    def ndim(self) -> int:
        return self.shapes[0].box.shape[1]

    @property
    def is_exact(self) -> bool:
        """Whether every shape has a closed form."""
        return all(shape.is_exact for shape in self.shapes)

    @property
    def box(self) -> Array:
        """The lower and the upper corner of a box that holds it. They may be infinite."""
        return self._evaluated(lambda shape: shape.box, _ON_BOXES)

    def changed(self, change: Callable[[Shape], Shape]) -> "Csg":
        """The same combination of the changed shapes."""
        return Csg(tuple(change(x) if isinstance(x, Shape) else x for x in self.postfix))

    def level(self, points: Points) -> Array:
        """The values of its region's ``signed_distance``."""
        return self._evaluated(lambda shape: shape.level(points), _ON_LEVELS)

    def distance(self, points: Points, grid: Grid) -> Array:
        """A level that is negative inside, and near the surface is the distance to it."""
        return self._evaluated(lambda shape: shape.distance(points, grid), _ON_LEVELS)

    def contains(self, points: Points, grid: Grid) -> Array:
        """Whether each point is inside or on the surface, allowing for rounding."""
        tolerance, distance = np.array(surface_tolerance(grid)), self.distance(points, grid)
        inside, is_near = np.array(distance < 0), np.abs(distance) <= 2 * tolerance.sum()
        if not is_near.any():
            return inside
        # Looking a step to every side closes a complement, yet keeps the seam where two shapes
        # meet out of the complement of their union.
        steps = tolerance * [(0,) * grid.ndim, *itertools.product((-1, 1), repeat=grid.ndim)]
        nearby = np.array([x[is_near] for x in np.broadcast_arrays(*points)])[:, None]
        nearby = nearby + steps.T[:, :, None]
        sizes = np.abs(grid.bounds).max(axis=1)
        slack = np.minimum(_ROUNDING_SLACK * sizes, _MOST_SLACK * tolerance)
        covered = self._evaluated(lambda shape: shape.covers(nearby, grid, slack), _ON_SETS)
        inside[is_near] = covered.any(axis=0)
        return inside

    def mask(self, grid: Grid) -> Array:
        if not self.is_exact:
            work = f"Reading the signed_distance of {self!r} at every node of {grid!r}"
            remedy = "Use a coarser grid, or pp.Box, pp.Ball and pp.HalfSpace, which are formulas."
            require_memory(64 * (1 + grid.ndim) * grid.size, work, remedy)
        return super().mask(grid)

    def select(self, grid: Grid, subgrid: Subgrid) -> Array:
        if (formula := self.formula(grid)) is not None:
            return holds(formula, np.ix_(*subgrid))
        axes = zip(grid.bounds, grid.spacing, np.ix_(*subgrid), strict=True)
        return self.contains([low + step * index for (low, _), step, index in axes], grid)

    def formula(self, grid: Grid) -> Formula | None:
        self._require_axes(grid)
        return self.required_formula(grid) if self.is_exact else None

    def required_formula(self, grid: Grid) -> Formula:
        """The `formula`, or a ValueError that names a shape that has none."""
        self._require_axes(grid)
        return formula_of(self._evaluated(lambda shape: shape.sides(grid), _ON_SIDES))

    def _require_axes(self, grid: Grid) -> None:
        if self.ndim != grid.ndim:
            raise ValueError(
                f"{self!r} is {self.ndim}-dimensional, but the grid is {grid.ndim}-"
                "dimensional. Give the region one coordinate for each axis."
            )

    def _joined(self, other: "Csg", symbol: str) -> "Csg":
        if self.ndim != other.ndim:
            raise ValueError(
                f"Cannot combine the {self.ndim}-dimensional {self!r} with the "
                f"{other.ndim}-dimensional {other!r}. Give both the same axes."
            )
        return Csg((*self.postfix, *other.postfix, symbol))

    def _evaluated(self, value_of: Callable[[Shape], _Value], operators: _Operators) -> _Value:
        stack: list[_Value] = []
        for item in self.postfix:
            if isinstance(item, Shape):
                stack.append(value_of(item))
            else:
                operands = [stack.pop()] if item == "~" else [stack.pop(-2), stack.pop()]
                stack.append(operators["~&|".index(item)](*operands))
        return stack[0]
