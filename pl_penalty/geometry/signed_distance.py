"""Where points between the nodes lie with respect to a region."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.regions import (
    Ball,
    Box,
    Complement,
    HalfSpace,
    Intersection,
    Region,
    Union,
)
from pl_penalty.geometry.sides import surface_tolerance

# Relative to the size of an axis's coordinates, and at most to the tolerance of a surface.
_ROUNDING_SLACK, _MOST_SLACK = 1e-14, 0.1


def signed_distance(region: Region, point: Sequence[Array]) -> Array:
    """A level that is negative inside the region, and near its surface is the distance to it."""
    match region:
        case Complement(inner):
            return -signed_distance(inner, point)
        case Intersection(left, right):
            return np.maximum(signed_distance(left, point), signed_distance(right, point))
        case Union(left, right):
            return np.minimum(signed_distance(left, point), signed_distance(right, point))
        case Box(lower, upper):
            ends = zip(point, lower, upper, strict=True)
            return functools.reduce(np.maximum, (np.maximum(lo - x, x - hi) for x, lo, hi in ends))
        case Ball(center, radius):
            return np.sqrt(sum((x - c) ** 2 for x, c in zip(point, center, strict=True))) - radius
    assert isinstance(region, HalfSpace)
    height = sum(x * weight for x, weight in zip(point, region.normal, strict=True))
    return np.subtract(height, region.offset) / math.hypot(*region.normal)


def bounding_box(region: Region) -> tuple[Array, Array]:
    """The lower and the upper corner of a box that holds the region. They may be infinite."""
    match region:
        case Intersection(left, right) | Union(left, right):
            lows, highs = np.array([bounding_box(left), bounding_box(right)]).swapaxes(0, 1)
            if isinstance(region, Union):
                return lows.min(axis=0), highs.max(axis=0)
            return lows.max(axis=0), highs.min(axis=0)
        case Box(lower, upper):
            return np.array(lower), np.array(upper)
        case Ball(center, radius):
            return np.subtract(center, radius), np.add(center, radius)
    return np.full(region.ndim, -np.inf), np.full(region.ndim, np.inf)


def contains(region: Region, point: Sequence[Array], grid: Grid) -> Array:
    """Whether each point is in the region or on its surface, allowing for rounding."""
    tolerance = np.array(surface_tolerance(grid))
    slack = np.minimum(_ROUNDING_SLACK * np.abs(grid.bounds).max(axis=1), _MOST_SLACK * tolerance)
    inside = _covers(region, point, slack)
    # Looking a step to every side closes a complement, yet keeps the seam where two shapes
    # meet out of the complement of their union.
    for signs in itertools.product((-1, 1), repeat=grid.ndim):
        nearby = [x + step for x, step in zip(point, tolerance * signs, strict=True)]
        inside = inside | _covers(region, nearby, slack)
    return inside


def _covers(region: Region, point: Sequence[Array], slack: Array) -> Array:
    """Whether each point is inside by plain set algebra, with each shape grown by `slack`."""
    match region:
        case Complement(inner):
            return ~_covers(inner, point, slack)
        case Intersection(left, right):
            return _covers(left, point, slack) & _covers(right, point, slack)
        case Union(left, right):
            return _covers(left, point, slack) | _covers(right, point, slack)
        case Box(lower, upper):
            ends = zip(point, lower - slack, upper + slack, strict=True)
            return functools.reduce(np.logical_and, ((lo <= x) & (x <= hi) for x, lo, hi in ends))
        case HalfSpace(normal):
            return signed_distance(region, point) <= np.abs(normal) @ slack / math.hypot(*normal)
    return signed_distance(region, point) <= slack.min()
