"""The shapes that regions are built from, and what the package asks of each.

A shape is a primitive of constructive solid geometry. Box, Ball and HalfSpace here hold the methods
that their public namesakes in `regions` must not expose. They share those classes' names and
fields, because messages and saved files show them.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.index_formulas import Formula, Junction
from pl_penalty.geometry.node_sets import Wall
from pl_penalty.geometry.sides import ball_side, plane_side, surface_tolerance

Points: TypeAlias = Sequence[Array] | Array
"""The coordinates of some points, with one array for each axis."""

# In cells. A face this near behind a wall would still bend the normals that are found beside it.
_SHORT_OVERHANG = 2


class Shape(ABC):
    """A closed set that is not combined from others."""

    is_exact: ClassVar[bool] = True
    """Whether it has a closed form, and so has `sides` and can be saved."""

    @property
    @abstractmethod
    def box(self) -> Array:
        """The lower and the upper corner of a box that holds it. They may be infinite."""

    @property
    @abstractmethod
    def surfaces(self) -> Sequence["Surface"]:
        """The surfaces that bound it."""

    @abstractmethod
    def level(self, points: Points) -> Array:
        """The values of its region's ``signed_distance``."""

    @abstractmethod
    def shifted(self, shift: Array) -> "Shape":
        """A copy that is moved by a vector."""

    def distance(self, points: Points, grid: Grid) -> Array:
        """The `level`, scaled so that near the surface it is the distance to it."""
        return self.level(points)

    def covers(self, points: Points, grid: Grid, slack: Array) -> Array:
        """Whether each point is in the shape, once that is grown by `slack` along each axis."""
        return self.distance(points, grid) <= slack.min()

    def sides(self, grid: Grid) -> Formula:
        """The shape as a test on a node's indices, built from `Side` comparisons."""
        raise ValueError(
            f"{self!r} is known only by its signed distance, which a plan without arrays cannot "
            "compute. Build it from pp.Box, pp.Ball and pp.HalfSpace, or use a coarser grid."
        )

    @property
    def ends(self) -> Array:
        """The tightest `box` that is known, which places the faces that are square to an axis."""
        return self.box

    def flush_walls(self, grid: Grid) -> Iterator[Wall]:
        """The ends of the axes that a face reaches from inside, and passes by little or nothing."""
        corners, tolerance = self.ends, surface_tolerance(grid)
        for axis, bounds in enumerate(grid.bounds):
            most = tolerance[axis] if grid.periodic[axis] else _SHORT_OVERHANG * max(grid.spacing)
            for upper, outward in (0, -1), (1, 1):
                face, back = outward * (corners[[upper, 1 - upper], axis] - bounds[upper])
                if back < -tolerance[axis] <= face <= most:
                    yield Wall(axis, bool(upper))

    def extended(self, walls: Sequence[Wall], grid: Grid) -> "Shape":
        """A copy that sticks out past some of its `flush_walls`."""
        corners = self.ends.copy()
        for end in walls:
            corners[int(end.upper), end.axis] += np.ptp(grid.bounds[end.axis]) * (2 * end.upper - 1)
        return Box(*map(_floats, corners))


class Surface(Shape):
    """A shape that one surface bounds."""

    num_roots: ClassVar[int] = 1

    @property
    def surfaces(self) -> Sequence["Surface"]:
        return [self]

    @abstractmethod
    def roots(self, points: Array, axis: int, grid: Grid) -> Array:
        """Where the lines through the points along an axis meet it, as [root, point].

        A missing root is not finite. Unless it `is_exact`, so is one that is over a cell away.
        """

    @abstractmethod
    def normals(self, points: Array, grid: Grid) -> Array:
        """An outward normal, of any length, at points on the surface. Both are [axis, point]."""


@dataclass(frozen=True)
class Box(Shape):
    lower: tuple[float, ...]
    upper: tuple[float, ...]

    @property
    def box(self) -> Array:
        return np.array([self.lower, self.upper])

    @property
    def surfaces(self) -> list["HalfSpace"]:
        axes = zip(map(_floats, np.eye(len(self.lower))), self.lower, self.upper, strict=True)
        return [HalfSpace(unit, end) for unit, *ends in axes for end in ends]

    def level(self, points: Points) -> Array:
        ends = zip(points, self.lower, self.upper, strict=True)
        return functools.reduce(np.maximum, (np.maximum(lo - x, x - hi) for x, lo, hi in ends))

    def shifted(self, shift: Array) -> "Box":
        return Box(*map(_floats, self.box + shift))

    def covers(self, points: Points, grid: Grid, slack: Array) -> Array:
        ends = zip(points, self.lower - slack, self.upper + slack, strict=True)
        return functools.reduce(np.logical_and, ((lo <= x) & (x <= hi) for x, lo, hi in ends))

    def sides(self, grid: Grid) -> Formula:
        faces = [
            plane_side(grid, list(sign * axis), sign * corner[position])
            for position, axis in enumerate(np.eye(grid.ndim))
            for sign, corner in ((-1, self.lower), (1, self.upper))
        ]
        return Junction(tuple(faces), needs_all=True)


@dataclass(frozen=True)
class Ball(Surface):
    center: tuple[float, ...]
    radius: float
    num_roots = 2

    @property
    def box(self) -> Array:
        return np.add.outer([-self.radius, self.radius], self.center)

    def level(self, points: Points) -> Array:
        squares = ((x - c) ** 2 for x, c in zip(points, self.center, strict=True))
        return np.sqrt(sum(squares)) - self.radius

    def shifted(self, shift: Array) -> "Ball":
        return Ball(_floats(self.center + shift), self.radius)

    def sides(self, grid: Grid) -> Formula:
        if grid.ndim == 1:  # an interval's ends are planes, and can form a seam
            return Box(*map(_floats, self.box)).sides(grid)
        return ball_side(grid, self.center, self.radius)

    def flush_walls(self, grid: Grid) -> Iterator[Wall]:
        return super().flush_walls(grid) if grid.ndim == 1 else iter(())

    def roots(self, points: Array, axis: int, grid: Grid) -> Array:
        offsets = np.delete(self.normals(points, grid), axis, 0)
        with np.errstate(invalid="ignore"):
            half = self.radius * np.sqrt(1 - (offsets**2).sum(axis=0))
        return self.center[axis] + np.array([-half, half])

    def normals(self, points: Array, grid: Grid) -> Array:
        return (points - np.array(self.center)[:, None]) / self.radius


@dataclass(frozen=True)
class HalfSpace(Surface):
    normal: tuple[float, ...]
    offset: float

    @property
    def box(self) -> Array:
        return np.outer([-np.inf, np.inf], np.ones(len(self.normal)))

    def level(self, points: Points) -> Array:
        height = sum(x * weight for x, weight in zip(points, self.normal, strict=True))
        return np.subtract(height, self.offset) / math.hypot(*self.normal)

    def shifted(self, shift: Array) -> "HalfSpace":
        return HalfSpace(self.normal, self.offset + float(shift @ self.normal))

    def covers(self, points: Points, grid: Grid, slack: Array) -> Array:
        return self.level(points) <= np.abs(self.normal) @ slack / math.hypot(*self.normal)

    def sides(self, grid: Grid) -> Formula:
        return plane_side(grid, self.normal, self.offset)

    @property
    def ends(self) -> Array:
        corners, (axis, *others) = self.box, np.flatnonzero(self.normal)
        if not others:
            corners[int(self.normal[axis] > 0), axis] = self.offset / self.normal[axis]
        return corners

    def extended(self, walls: Sequence[Wall], grid: Grid) -> "HalfSpace":
        [wall], corners = walls, super().extended(walls, grid).box
        end = float(corners[int(wall.upper), wall.axis])
        return HalfSpace(self.normal, self.normal[wall.axis] * end)

    def roots(self, points: Array, axis: int, grid: Grid) -> Array:
        across = np.arange(len(points)) != axis
        rest = self.offset - np.array(self.normal)[across] @ points[across]
        with np.errstate(divide="ignore", invalid="ignore"):
            return rest[None] / self.normal[axis]

    def normals(self, points: Array, grid: Grid) -> Array:
        return np.outer(self.normal / np.abs(self.normal).max(), np.ones(points.shape[1]))


def _floats(values: Array) -> tuple[float, ...]:
    return tuple(values.tolist())
