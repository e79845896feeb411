"""A shape that is known only by a function that is negative inside it, as a user's region is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pl_penalty.common.inputs import Array, as_count, as_numbers, describe
from pl_penalty.common.varying import signature_of
from pl_penalty.geometry.cell_units import grid_lines, located
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.node_sets import Wall
from pl_penalty.geometry.point_functions import PointFunction
from pl_penalty.geometry.shapes import Points, Surface
from pl_penalty.geometry.sides import surface_tolerance

# In cells. Roots are bracketed between these offsets, which miss the nodes and the cells' faces.
_BRACKETS = np.linspace(-1.03, 1.07, 9)
# After these, a line through the bracket's ends finds a smooth function's root to rounding.
_BISECTIONS = 24
# In cells: the step of a finite difference, and how far from zero the level at a root may be.
_STEP, _MOST_AT_ROOT = 1e-4, 1e-6
# A slope at a root that is this much less than the level's rise over a cell counts as none.
_LEAST_SLOPE = 1e-3
# In units of `surface_tolerance`. A face is flush with a wall if it is this near.
_FLUSH = 4


@dataclass(frozen=True, eq=False, repr=False)
class LevelSet(Surface):
    """The points at which `function` is zero or less."""

    region: Any
    function: PointFunction
    corners: Array
    """The lower and the upper corner of the user's `bounds`, before any `shift`."""
    limits: Array
    """Points are clipped to these two corners, which continues a face straight past a wall."""
    shift: Array
    is_exact = False
    num_roots = _BRACKETS.size - 1

    @classmethod
    def of(cls, region: Any) -> Self:
        """The shape of a user's region, whose `ndim`, signature and `bounds` are checked."""
        name = type(region).__name__
        ndim = as_count(getattr(region, "ndim", None), f"{name}.ndim, its number of axes,", 1)
        if signature := signature_of(region.signed_distance):
            try:
                signature.bind(*range(ndim))
            except TypeError:
                raise TypeError(
                    f"{name}.signed_distance takes {signature}, but {name}.ndim is {ndim}. "
                    "Give it one parameter for each axis, after self."
                ) from None
        bounds = np.atleast_2d(as_numbers(region.bounds, f"{name}.bounds", finite=False))
        if bounds.shape != (ndim, 2) or not (bounds[:, 0] <= bounds[:, 1].real).all():
            raise ValueError(
                f"{name}.bounds must be {ndim} (low, high) pair(s) with low <= high, one for each "
                f"axis; got {describe(region.bounds)}. Correct it, or leave it out."
            )
        function = _SignedDistance(region.signed_distance, ndim, f"{name}.signed_distance")
        limits = np.outer([-np.inf, np.inf], np.ones(ndim))
        return cls(region, function, bounds.T, limits, np.zeros(ndim))

    def __repr__(self) -> str:
        return repr(self.region)

    @property
    def box(self) -> Array:
        return self.corners + self.shift

    def level(self, points: Points) -> Array:
        given = np.array(np.broadcast_arrays(*points))
        flat = np.clip(given.reshape(len(given), -1).T - self.shift, *self.limits).T
        # Given `idle`, the function lets a NaN through, which is reported here with its place.
        values = self.function(list(flat), idle=np.zeros(given[0].size)) if flat.size else flat[0]
        if (is_bad := ~np.isfinite(values)).any():
            raise ValueError(
                f"{self!r} has the signed_distance {values[is_bad][0]} at "
                f"{tuple(flat[:, is_bad][:, 0].tolist())}. Make it finite everywhere, as it is "
                "also read outside the region and a few cells beyond the walls."
            )
        return values.reshape(given.shape[1:])

    def shifted(self, shift: Array) -> Self:
        return replace(self, shift=self.shift + shift)

    def distance(self, points: Points, grid: Grid) -> Array:
        distance, (low, high) = self._over_slope(points, grid), self.limits + self.shift
        if np.isinf(self.limits).all():
            return distance
        # Where an extended face is the nearest, it hides the others, so extrapolate from inside.
        given, inset = np.stack(np.broadcast_arrays(*points), axis=-1), 2 * max(grid.spacing)
        gaps = np.minimum(given - low, high - given).min(axis=-1).clip(0)
        gaps += 2 * min(surface_tolerance(grid))
        step = given.clip(low + inset, high - inset) - given
        near, far = (self._over_slope(np.moveaxis(given + n * step, -1, 0), grid) for n in (1, 2))
        return np.where(distance < -0.99 * gaps, np.minimum(2 * near - far, -gaps), distance)

    def flush_walls(self, grid: Grid) -> Iterator[Wall]:
        for axis, tolerance in enumerate(surface_tolerance(grid)):
            # A curve that only touches the wall at a node misses the lines beside the nodes.
            inner, outer = (located(grid, grid_lines(grid, axis)[1]) for _ in range(2))
            for end, outward in zip(grid.bounds[axis], (-1, 1), strict=True):
                inner[axis], outer[axis] = end + np.array([-1, 1]) * outward * _FLUSH * tolerance
                if ((self.level(inner) < 0) & (self.level(outer) > 0)).any():
                    yield Wall(axis, upper=outward > 0)

    def extended(self, walls: Sequence[Wall], grid: Grid) -> Self:
        limits = self.limits.copy()
        within = np.transpose(grid.bounds) + _FLUSH * np.outer([1, -1], surface_tolerance(grid))
        for wall in walls:
            limits[int(wall.upper), wall.axis] = within[int(wall.upper), wall.axis]
        return replace(self, limits=limits)

    def roots(self, points: Array, axis: int, grid: Grid) -> Array:
        samples = np.repeat(points[:, None], _BRACKETS.size, axis=1)
        samples[axis] += _BRACKETS[:, None] * grid.spacing[axis]
        is_inside = (levels := self.level(samples)) <= 0
        piece, line = np.nonzero(is_inside[:-1] != is_inside[1:])
        starts_inside = is_inside[piece, line]
        inner, outer = (samples[:, piece + end, line] for end in (~starts_inside, starts_inside))
        for _ in range(_BISECTIONS):
            is_in = self.level(middle := (inner + outer) / 2) <= 0
            inner, outer = np.where(is_in, middle, inner), np.where(is_in, outer, middle)
        below, above = self.level(inner), self.level(outer)
        found = inner + below / (below - above) * (outer - inner)
        self._require_slope(found, np.abs(levels[:, line]).max(axis=0) / grid.spacing[axis], grid)
        roots = np.full((self.num_roots, points.shape[1]), np.inf)
        roots[piece, line] = found[axis]
        return roots

    def normals(self, points: Array, grid: Grid) -> Array:
        return np.sum(list(self._slopes(points, self.level(points), grid)), axis=1)

    def _require_slope(self, roots: Array, secants: Array, grid: Grid) -> None:
        """Refuse a level that jumps at any root, or is flat at every one: it has no normals."""
        most = max(_MOST_AT_ROOT * max(grid.spacing), *surface_tolerance(grid))
        jumps = np.abs(self._over_slope(roots, grid)) > most
        is_flat = np.hypot.reduce(self.normals(roots, grid)) < _LEAST_SLOPE * secants
        if (is_bad := jumps | is_flat.all()).any():
            raise ValueError(
                f"The signed_distance of {self!r} {'jumps' if jumps.any() else 'is flat'} at "
                f"{tuple(roots[:, is_bad][:, 0].tolist())}, so its surface cannot be cut. Make it "
                "pass through zero with a slope, as a distance does, and join pieces by &, | and ~."
            )

    def _over_slope(self, points: Points, grid: Grid) -> Array:
        """The level over the length of its gradient, up to about the size of the grid."""
        level = self.level(points)
        # The steeper side counts, as the two cancel on a ridge.
        slopes = [np.abs(each).max(axis=0) for each in self._slopes(points, level, grid)]
        least = np.abs(level) / np.ptp(grid.bounds, axis=1).sum() + np.finfo(float).tiny
        return level / np.maximum(np.hypot.reduce(slopes), least)

    def _slopes(self, points: Points, level: Array, grid: Grid) -> Iterator[list[Array]]:
        """For each axis, the backward and the forward difference quotient of the level."""
        steps = np.maximum(_STEP * np.array(grid.spacing), surface_tolerance(grid))
        for axis, step in enumerate(steps):
            yield [
                (self.level([x + by * (n == axis) for n, x in enumerate(points)]) - level) / by
                for by in (-step, step)
            ]


class _SignedDistance(PointFunction):
    """A function whose results must be precise enough to place a surface between the nodes."""

    def _call(self, point: Sequence[Any], t: float) -> Any:
        result = super()._call(point, t)
        kind = str(getattr(result, "dtype", type(result).__name__))
        if kind.endswith(("bool", "float16", "float32")) or kind.startswith("complex"):
            raise TypeError(
                f"{self._name} returned {kind}, but it must return float64 numbers that are "
                "negative inside. For the test r <= radius, return r - radius."
            )
        return result
