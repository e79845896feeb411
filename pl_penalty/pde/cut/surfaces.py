"""The planes and spheres that bound a region, and where lines along the axes meet them."""

import functools
import operator
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.regions import Ball, Box, HalfSpace, Region, Shape, reshaped_by, shapes_in
from pl_penalty.geometry.signed_distance import contains, signed_distance


class Surfaces:
    """Some planes and spheres. Points are indexed [axis, point].

    Attributes:
        labels: For each row of `roots`, the position of its shape. A sphere has two rows.
    """

    def __init__(self, shapes: Sequence[HalfSpace | Ball]) -> None:
        self._shapes = shapes
        counts = np.array([1 + isinstance(each, Ball) for each in shapes], dtype=int)
        self.labels = np.repeat(np.arange(len(shapes)), counts)

    @classmethod
    def of(cls, region: Region) -> "Surfaces":
        return cls(list(dict.fromkeys(bounding_surfaces(region))))

    def near(self, points: Array, reach: float) -> "Surfaces":
        """Those that pass within `reach` of some point."""
        gaps = (np.abs(signed_distance(each, list(points))).min() for each in self._shapes)
        return Surfaces([s for s, gap in zip(self._shapes, gaps, strict=True) if gap <= reach])

    def roots(self, points: Array, axis: int) -> Array:
        """Where the lines through the points meet the surfaces, as [root, point]; else infinity."""
        found, across = [], np.arange(len(points)) != axis
        with np.errstate(divide="ignore", invalid="ignore"):
            for shape in self._shapes:
                if isinstance(shape, Ball):
                    offsets = (points - np.c_[list(shape.center)])[across] / shape.radius
                    half = shape.radius * np.sqrt(1 - (offsets**2).sum(axis=0))
                    found += [shape.center[axis] - half, shape.center[axis] + half]
                else:
                    rest = shape.offset - np.array(shape.normal)[across] @ points[across]
                    found.append(rest / shape.normal[axis])
        roots = np.reshape(found, (self.labels.size, points.shape[1]))
        return np.where(np.isfinite(roots), roots, np.inf)

    def normals(self, labels: Array, points: Array) -> Array:
        """A unit normal, of either sign, at each point on the shape with that label."""
        normals = np.zeros_like(points)
        for label, shape in enumerate(self._shapes):
            own = labels == label
            if isinstance(shape, Ball):
                normals[:, own] = (points[:, own] - np.c_[list(shape.center)]) / shape.radius
            else:
                normals[:, own] = np.c_[list(shape.normal)] / np.abs(shape.normal).max()
        return normals / np.linalg.norm(normals, axis=0)


def first_entries(region: Region, grid: Grid, starts: Array, axis: int, steps: Array) -> Array:
    """How far along each step the region begins, from 0 to 1."""
    roots = (Surfaces.of(region).roots(starts, axis) - starts[axis]) / steps
    ends = np.sort(np.vstack([0 * steps, np.clip(roots, 0, 1), np.ones_like(steps)]), axis=0)
    piece, line = np.nonzero(np.diff(ends, axis=0) > 0)
    middles = starts[:, line]
    middles[axis] += steps[line] * (ends[piece, line] + ends[piece + 1, line]) / 2
    is_in, fractions = contains(region, list(middles), grid), np.ones(steps.size)
    np.minimum.at(fractions, line[is_in], ends[piece, line][is_in])
    return fractions


def union_of(regions: Iterable[Region]) -> Region:
    """The union, nested evenly so that many regions make a shallow tree."""
    listed = list(regions)
    half = len(listed) // 2
    return union_of(listed[:half]) | union_of(listed[half:]) if half else listed[0]


def repeated(region: Region, grid: Grid) -> Region:
    """The part of a region within the grid's periods, with a copy on each side of it."""
    for axis in np.flatnonzero(grid.periodic):
        (low, high), unit = grid.bounds[axis], np.eye(grid.ndim)[axis]
        within = [region, HalfSpace(unit, high), HalfSpace(-unit, -low)]
        part = functools.reduce(operator.and_, within)
        shifts = (
            functools.partial(_shifted, shift=side * (high - low) * unit) for side in (-1, 0, 1)
        )
        region = union_of(reshaped_by(part, shift) for shift in shifts)
    return region


def _shifted(shape: Shape, shift: Array) -> Shape:
    match shape:
        case Box(lower, upper):
            return Box(lower + shift, upper + shift)
        case Ball(center, radius):
            return Ball(center + shift, radius)
    return HalfSpace(shape.normal, shape.offset + float(shift @ shape.normal))


def bounding_surfaces(region: Region) -> Iterator[HalfSpace | Ball]:
    """The planes and spheres of the region's shapes, with repeats."""
    for shape in shapes_in(region):
        if isinstance(shape, Box):
            for unit, *ends in zip(np.eye(shape.ndim), shape.lower, shape.upper, strict=True):
                yield from (HalfSpace(unit, end) for end in ends)
        else:
            yield shape
