"""Closed sets in space, and how they combine with ``&``, ``|`` and ``~``."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.index_formulas import Formula, holds
from pl_penalty.geometry.node_sets import NodeSet, Subgrid
from pl_penalty.geometry.sides import ON_SURFACE, SideGroup, Sides, formula_of, opposite

# Relative to the size of an axis's coordinates.
_ROUNDING_SLACK = 1e-14


class Region(NodeSet, ABC):
    """A closed set. A node on its surface belongs to it, and to its complement too."""

    @property
    @abstractmethod
    def ndim(self) -> int:
        """The number of axes of the space that the region lies in."""

    @abstractmethod
    def _outline(self, grid: Grid) -> Sides:
        """The region as sides of surfaces, in the grid's indices."""

    @abstractmethod
    def _covers(self, point: Sequence[Array], slack: Array) -> Array:
        """Membership by plain set algebra, with each shape grown by `slack` along each axis."""

    @abstractmethod
    def _level(self, point: Sequence[Array]) -> Array:
        """Negative inside and positive outside. Near the surface it is the signed distance."""

    def _select(self, grid: Grid, subgrid: Subgrid) -> Array:
        return holds(self._formula(grid), np.ix_(*subgrid))

    def _formula(self, grid: Grid) -> Formula:
        if self.ndim != grid.ndim:
            raise ValueError(
                f"{self!r} is {self.ndim}-dimensional, but the grid is {grid.ndim}-dimensional. "
                "Give the region one coordinate for each axis."
            )
        return formula_of(self._outline(grid))

    def _contains(self, point: Sequence[Array], grid: Grid) -> Array:
        """Whether points between the nodes are in the region, allowing for rounding."""
        scale = np.abs(grid.bounds).max(axis=1)
        slack = _ROUNDING_SLACK * scale
        inside = self._covers(point, slack)
        # Looking a step to every side closes a complement, yet keeps the seam where two shapes
        # meet out of the complement of their union.
        for signs in itertools.product((-1, 1), repeat=grid.ndim):
            steps = float(ON_SURFACE) * scale * signs
            nearby = [x + step for x, step in zip(point, steps, strict=True)]
            inside = inside | self._covers(nearby, slack)
        return inside

    def __and__(self, other: "Region") -> "Region":
        return Intersection(self, other) if isinstance(other, Region) else NotImplemented

    def __or__(self, other: "Region") -> "Region":
        return Union(self, other) if isinstance(other, Region) else NotImplemented

    def __invert__(self) -> "Region":
        return Complement(self)

    def __bool__(self) -> bool:
        raise TypeError("Combine regions with &, | and ~, not with `and`, `or` and `not`.")


@dataclass(frozen=True)
class Complement(Region):
    """``~inner``."""

    inner: Region

    @property
    def ndim(self) -> int:
        return self.inner.ndim

    def _outline(self, grid: Grid) -> Sides:
        return opposite(self.inner._outline(grid))

    def _covers(self, point: Sequence[Array], slack: Array) -> Array:
        return ~self.inner._covers(point, slack)

    def _level(self, point: Sequence[Array]) -> Array:
        return -self.inner._level(point)

    def __repr__(self) -> str:
        return f"~{self.inner!r}"


@dataclass(frozen=True)
class _Combination(Region):
    left: Region
    right: Region

    def __post_init__(self) -> None:
        if self.left.ndim != self.right.ndim:
            raise ValueError(
                f"Cannot combine the {self.left.ndim}-dimensional {self.left!r} with the "
                f"{self.right.ndim}-dimensional {self.right!r}. Give both the same axes."
            )

    @property
    def ndim(self) -> int:
        return self.left.ndim

    def _outline(self, grid: Grid) -> Sides:
        parts = self.left._outline(grid), self.right._outline(grid)
        return SideGroup(parts, needs_all=isinstance(self, Intersection))


class Intersection(_Combination):
    """``left & right``."""

    def _covers(self, point: Sequence[Array], slack: Array) -> Array:
        return self.left._covers(point, slack) & self.right._covers(point, slack)

    def _level(self, point: Sequence[Array]) -> Array:
        return np.maximum(self.left._level(point), self.right._level(point))

    def __repr__(self) -> str:
        return f"({self.left!r} & {self.right!r})"


class Union(_Combination):
    """``left | right``."""

    def _covers(self, point: Sequence[Array], slack: Array) -> Array:
        return self.left._covers(point, slack) | self.right._covers(point, slack)

    def _level(self, point: Sequence[Array]) -> Array:
        return np.minimum(self.left._level(point), self.right._level(point))

    def __repr__(self) -> str:
        return f"({self.left!r} | {self.right!r})"
