"""Boxes, balls and half-spaces."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_penalty.common.inputs import Array, as_point, as_positive, as_real, set_frozen
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.regions import Region
from pl_penalty.geometry.sides import SideGroup, Sides, ball_side, plane_side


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

    def _outline(self, grid: Grid) -> Sides:
        faces = [
            plane_side(grid, list(sign * axis), sign * corner[position])
            for position, axis in enumerate(np.eye(self.ndim))
            for sign, corner in ((-1, self.lower), (1, self.upper))
        ]
        return SideGroup(tuple(faces), needs_all=True)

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

    def _outline(self, grid: Grid) -> Sides:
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

    def _outline(self, grid: Grid) -> Sides:
        return plane_side(grid, self.normal, self.offset)

    def _covers(self, point: Sequence[Array], slack: Array) -> Array:
        return self._level(point) <= np.abs(self.normal) @ slack / math.hypot(*self.normal)

    def _level(self, point: Sequence[Array]) -> Array:
        height = sum(x * weight for x, weight in zip(point, self.normal, strict=True))
        return np.subtract(height, self.offset) / math.hypot(*self.normal)
