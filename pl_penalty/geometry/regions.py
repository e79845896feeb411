"""Boxes, balls and half-spaces, how ``&``, ``|`` and ``~`` combine them, and their nodes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array, as_point, as_positive, as_real, set_frozen
from pl_penalty.geometry.grid import Grid, Subgrid
from pl_penalty.geometry.index_formulas import Formula, holds
from pl_penalty.geometry.node_sets import NodeSet
from pl_penalty.geometry.sides import SideGroup, Sides, ball_side, formula_of, opposite, plane_side


class Region(ABC):
    """A closed set. A node on its surface belongs to it, and to its complement too."""

    @property
    @abstractmethod
    def ndim(self) -> int:
        """The number of axes of the space that the region lies in."""

    def mask(self, grid: Grid) -> Array:
        """Whether each node is in the region, shaped like the grid."""
        return RegionNodes(self).mask(grid)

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


class Intersection(_Combination):
    """``left & right``."""

    def __repr__(self) -> str:
        return f"({self.left!r} & {self.right!r})"


class Union(_Combination):
    """``left | right``."""

    def __repr__(self) -> str:
        return f"({self.left!r} | {self.right!r})"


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


Shape: TypeAlias = Box | Ball | HalfSpace


def shapes_in(region: Region) -> Iterator[Shape]:
    """The boxes, balls and half-spaces that a region is built from."""
    match region:
        case Complement(inner):
            yield from shapes_in(inner)
        case _Combination(left, right):
            yield from shapes_in(left)
            yield from shapes_in(right)
        case Box() | Ball() | HalfSpace():
            yield region


def reshaped_by(region: Region, change: Callable[[Shape], Shape]) -> Region:
    """The region that is built in the same way from the changed shapes."""
    match region:
        case Complement(inner):
            return ~reshaped_by(inner, change)
        case _Combination(left, right):
            return type(region)(reshaped_by(left, change), reshaped_by(right, change))
    assert isinstance(region, Shape)
    return change(region)


@dataclass(frozen=True)
class RegionNodes(NodeSet):
    """The nodes in a region. They are found in whole numbers, so a circuit finds the same ones."""

    region: Region

    def select(self, grid: Grid, subgrid: Subgrid) -> Array:
        return holds(self.formula(grid), np.ix_(*subgrid))

    def formula(self, grid: Grid) -> Formula:
        if (region := self.region).ndim != grid.ndim:
            raise ValueError(
                f"{region!r} is {region.ndim}-dimensional, but the grid is {grid.ndim}-"
                "dimensional. Give the region one coordinate for each axis."
            )
        return formula_of(_sides_of(region, grid))


def _sides_of(region: Region, grid: Grid) -> Sides:
    """The region as sides of planes and spheres, in the grid's indices."""
    match region:
        case Complement(inner):
            return opposite(_sides_of(inner, grid))
        case _Combination(left, right):
            parts = _sides_of(left, grid), _sides_of(right, grid)
            return SideGroup(parts, needs_all=isinstance(region, Intersection))
        case Box(lower, upper):
            faces = [
                plane_side(grid, list(sign * axis), sign * corner[position])
                for position, axis in enumerate(np.eye(region.ndim))
                for sign, corner in ((-1, lower), (1, upper))
            ]
            return SideGroup(tuple(faces), needs_all=True)
        case Ball((middle,), radius):  # an interval's ends are planes, and can form a seam
            return _sides_of(Box(middle - radius, middle + radius), grid)
        case Ball(center, radius):
            return ball_side(grid, center, radius)
    assert isinstance(region, HalfSpace)
    return plane_side(grid, region.normal, region.offset)
