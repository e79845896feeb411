"""Closed sets in space: boxes, balls and half-spaces, combined with ``&``, ``|`` and ``~``."""

import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_penalty.model.grid import Grid
from pl_penalty.model.inputs import Array, as_point, as_positive, as_real, set_frozen
from pl_penalty.model.lattice import Formula, holds
from pl_penalty.model.nodes import NodeSet, Probe
from pl_penalty.model.outlines import (
    ON_SURFACE,
    Meeting,
    Outline,
    ball_side,
    formula_of,
    opposite,
    plane_side,
)

# Relative to the size of an axis's coordinates.
_ROUNDING_SLACK = 1e-14


class Region(NodeSet, ABC):
    """A closed set. A node on its surface belongs to it, and to its complement too."""

    @property
    @abstractmethod
    def ndim(self) -> int:
        """The number of axes of the space that the region lies in."""

    @abstractmethod
    def _outline(self, grid: Grid) -> Outline:
        """The region as sides of surfaces, in the grid's indices."""

    @abstractmethod
    def _covers(self, point: Sequence[Array], slack: Array) -> Array:
        """Membership by plain set algebra, with each shape grown by `slack` along each axis."""

    @abstractmethod
    def _level(self, point: Sequence[Array]) -> Array:
        """Negative inside and positive outside. Near the surface it is the signed distance."""

    def select(self, grid: Grid, probe: Probe) -> Array:
        return holds(self._formula(grid), np.ix_(*probe))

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


@dataclass(frozen=True, init=False)
class Box(Region):
    """The points with ``lower <= x <= upper`` on every axis.

    >>> pp.Box(0.25, 0.5).mask(pp.Grid(5))
    array([False,  True,  True, False, False])
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]

    def __init__(self, lower: Any, upper: Any) -> None:
        low, high = as_point(lower, "lower"), as_point(upper, "upper")
        if len(low) != len(high) or np.greater(low, high).any():
            raise ValueError(
                "A Box needs two corners of the same length with lower <= upper on every axis, "
                f"got lower={low} and upper={high}."
            )
        set_frozen(self, lower=low, upper=high)

    @property
    def ndim(self) -> int:
        return len(self.lower)

    def _outline(self, grid: Grid) -> Outline:
        faces = [
            plane_side(grid, list(sign * axis), sign * corner[position])
            for position, axis in enumerate(np.eye(self.ndim))
            for sign, corner in ((-1, self.lower), (1, self.upper))
        ]
        return Meeting(tuple(faces), needs_all=True)

    def _covers(self, point: Sequence[Array], slack: Array) -> Array:
        limits = zip(point, self.lower - slack, self.upper + slack, strict=True)
        return functools.reduce(np.logical_and, ((lo <= x) & (x <= hi) for x, lo, hi in limits))

    def _level(self, point: Sequence[Array]) -> Array:
        limits = zip(point, self.lower, self.upper, strict=True)
        return functools.reduce(np.maximum, (np.maximum(lo - x, x - hi) for x, lo, hi in limits))


@dataclass(frozen=True, init=False)
class Ball(Region):
    """The points within `radius` of `center`.

    >>> (~pp.Ball(0.5, 0.25)).mask(pp.Grid(5))
    array([ True,  True, False,  True,  True])
    """

    center: tuple[float, ...]
    radius: float

    def __init__(self, center: Any, radius: float) -> None:
        set_frozen(self, center=as_point(center, "center"), radius=as_positive(radius, "radius"))

    @property
    def ndim(self) -> int:
        return len(self.center)

    def _outline(self, grid: Grid) -> Outline:
        if self.ndim > 1:
            return ball_side(grid, self.center, self.radius)
        # An interval's ends are planes, and can form a seam with other shapes.
        return Box(self.center[0] - self.radius, self.center[0] + self.radius)._outline(grid)

    def _covers(self, point: Sequence[Array], slack: Array) -> Array:
        return self._level(point) <= slack.min()

    def _level(self, point: Sequence[Array]) -> Array:
        squared = sum((x - middle) ** 2 for x, middle in zip(point, self.center, strict=True))
        return np.sqrt(squared) - self.radius


@dataclass(frozen=True, init=False)
class HalfSpace(Region):
    """The points with ``normal · x <= offset``.

    >>> pp.HalfSpace(-2, -1).mask(pp.Grid(5))
    array([False, False,  True,  True,  True])
    """

    normal: tuple[float, ...]
    offset: float

    def __init__(self, normal: Any, offset: float) -> None:
        direction = as_point(normal, "normal")
        if not any(direction):
            raise ValueError(f"normal must have an entry that is not zero, got {direction}.")
        set_frozen(self, normal=direction, offset=as_real(offset, "offset"))

    @property
    def ndim(self) -> int:
        return len(self.normal)

    def _outline(self, grid: Grid) -> Outline:
        return plane_side(grid, self.normal, self.offset)

    def _covers(self, point: Sequence[Array], slack: Array) -> Array:
        return self._level(point) <= np.abs(self.normal) @ slack / math.hypot(*self.normal)

    def _level(self, point: Sequence[Array]) -> Array:
        height = sum(x * weight for x, weight in zip(point, self.normal, strict=True))
        return np.subtract(height, self.offset) / math.hypot(*self.normal)


@dataclass(frozen=True)
class Complement(Region):
    """``~inner``."""

    inner: Region

    @property
    def ndim(self) -> int:
        return self.inner.ndim

    def _outline(self, grid: Grid) -> Outline:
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

    def _outline(self, grid: Grid) -> Outline:
        parts = self.left._outline(grid), self.right._outline(grid)
        return Meeting(parts, needs_all=isinstance(self, Intersection))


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
