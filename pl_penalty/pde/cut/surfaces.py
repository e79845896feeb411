"""The surfaces that bound a region, and where lines along the axes meet them."""

import functools
import operator
from collections.abc import Iterable, Sequence

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.regions import HalfSpace
from pl_penalty.geometry.shapes import Surface


class Surfaces:
    """Some surfaces on a grid. Points are indexed [axis, point].

    Attributes:
        labels: For each row of `roots`, the position of its surface.
    """

    def __init__(self, surfaces: Sequence[Surface], grid: Grid) -> None:
        self._surfaces, self._grid = surfaces, grid
        self.labels = np.repeat(np.arange(len(surfaces)), [each.num_roots for each in surfaces])

    @classmethod
    def of(cls, region: Csg, grid: Grid) -> "Surfaces":
        return cls(list(dict.fromkeys(x for shape in region.shapes for x in shape.surfaces)), grid)

    def near(self, points: Array, reach: float) -> "Surfaces":
        """Those that may pass within `reach` of some point."""
        gaps = ((x, x.is_exact and np.abs(x.level(points)).min()) for x in self._surfaces)
        return Surfaces([surface for surface, gap in gaps if gap <= reach], self._grid)

    def roots(self, points: Array, axis: int) -> Array:
        """Where the lines through the points meet the surfaces, as [root, point]; else infinity."""
        roots = np.vstack(
            [points[:0], *(x.roots(points, axis, self._grid) for x in self._surfaces)]
        )
        return np.where(np.isfinite(roots), roots, np.inf)

    def normals(self, labels: Array, points: Array) -> Array:
        """A unit normal, of either sign, at each point on the surface with that label."""
        normals = np.zeros_like(points)
        for label, surface in enumerate(self._surfaces):
            normals[:, labels == label] = surface.normals(points[:, labels == label], self._grid)
        return normals / np.linalg.norm(normals, axis=0)


def first_entries(region: Csg, grid: Grid, starts: Array, axis: int, steps: Array) -> Array:
    """How far along each step the region begins, from 0 to 1."""
    roots = (Surfaces.of(region, grid).roots(starts, axis) - starts[axis]) / steps
    ends = np.sort(np.vstack([0 * steps, np.clip(roots, 0, 1), np.ones_like(steps)]), axis=0)
    piece, line = np.nonzero(np.diff(ends, axis=0) > 0)
    middles = starts[:, line]
    middles[axis] += steps[line] * (ends[piece, line] + ends[piece + 1, line]) / 2
    is_in, fractions = region.contains(middles, grid), np.ones(steps.size)
    np.minimum.at(fractions, line[is_in], ends[piece, line][is_in])
    return fractions


def union_of(regions: Iterable[Csg]) -> Csg:
    return functools.reduce(operator.or_, regions)


def repeated(region: Csg, grid: Grid) -> Csg:
    """The part of a region within the grid's periods, with a copy on each side of it."""
    for axis in np.flatnonzero(grid.periodic):
        (low, high), unit = grid.bounds[axis], np.eye(grid.ndim)[axis]
        part = region & (HalfSpace(unit, high) & HalfSpace(-unit, -low)).internal
        shifts = np.outer([-1, 0, 1], (high - low) * unit)
        region = union_of(part.changed(operator.methodcaller("shifted", by)) for by in shifts)
    return region
