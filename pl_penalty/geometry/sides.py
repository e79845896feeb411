"""A region's surfaces on a grid, and which of the nodes on them belong to the region.

A side is the set of nodes inside or outside one plane or sphere, as an integer comparison on their
indices. A node on the surface belongs to both sides. The exception is a seam, where two shapes meet
along one surface: that stays out of the complement of their union.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.index_formulas import (
    Comparison,
    Formula,
    Junction,
    Quadric,
    comparisons_in,
    joined,
    whole_quadric,
)

# How near a point must be to lie on a surface, relative to the size of the coordinates.
_ON_SURFACE = Fraction(1, 10**11)
# Far from the origin, that size is the axis's length, but never less than this share of them.
_LEAST_SIZE = Fraction(1, 1000)
# In cells. A grid so far out that the tolerance is wider than this is refused.
_WIDEST_BAND = Fraction(1, 1000)


class Band(NamedTuple):
    """The nodes on a surface, which are those with below < quadric ≤ upto."""

    quadric: Quadric
    below: int
    upto: int


@dataclass(frozen=True, kw_only=True)
class Side(Comparison):
    """One side of a surface. Its `limit` includes the `band`, which its negation leaves out."""

    band: Band


def plane_side(grid: Grid, normal: Sequence[float], offset: float) -> Side:
    """The side where normal · x ≤ offset."""
    sign = 1 if next(filter(None, normal)) > 0 else -1
    weights = [sign * Fraction(weight) for weight in normal]
    lows, steps, bands = _axes(grid)
    level = sign * Fraction(offset) - sum(w * low for w, low in zip(weights, lows, strict=True))
    band = sum(abs(weight) * own for weight, own in zip(weights, bands, strict=True))
    slopes = [weight * step for weight, step in zip(weights, steps, strict=True)]
    flat = [Fraction(0)] * grid.ndim
    return _side(grid, flat, slopes, level - band, level + band, at_most=sign > 0)


def ball_side(grid: Grid, center: Sequence[float], radius: float) -> Side:
    """The side where ‖x − center‖ ≤ radius."""
    lows, steps, bands = _axes(grid)
    starts = [low - Fraction(middle) for low, middle in zip(lows, center, strict=True)]
    squares = [step**2 for step in steps]
    slopes = [2 * step * start for step, start in zip(steps, starts, strict=True)]
    band, constant = min(bands), sum(start**2 for start in starts)
    inner, outer = max(Fraction(radius) - band, Fraction(0)), Fraction(radius) + band
    return _side(grid, squares, slopes, inner**2 - constant, outer**2 - constant, at_most=True)


@functools.lru_cache(16)
def surface_tolerance(grid: Grid) -> tuple[float, ...]:
    """How near a point must be to a surface, along each axis, to lie on it."""
    return tuple(map(float, _axes(grid)[2]))


def formula_of(sides: Formula) -> Formula:
    """A region's test, from a junction of its sides.

    A node on a seam passes if it, or a point just beside it, is inside.
    """
    leaves = [each for each in comparisons_in(sides) if isinstance(each, Side)]
    upper = {side.band for side in leaves if not side.at_most}
    shared = (side.band for side in leaves if side.at_most and side.band in upper)
    seams = [band for band in dict.fromkeys(shared) if band.below < band.upto]
    return joined((_resolved(sides, nudge) for nudge in _nudges(seams)), needs_all=False)


def _axes(grid: Grid) -> tuple[list[Fraction], list[Fraction], list[Fraction]]:
    """Each axis's start, spacing and `surface_tolerance`, without rounding."""
    lows, highs = ([Fraction(pair[end]) for pair in grid.bounds] for end in (0, 1))
    cells = [count - (not wraps) for count, wraps in zip(grid.shape, grid.periodic, strict=True)]
    steps = [(high - low) / count for low, high, count in zip(lows, highs, cells, strict=True)]
    scales = [Fraction(max(map(abs, pair))) for pair in grid.bounds]
    sizes = (
        max(min(scale, high - low), _LEAST_SIZE * scale)
        for scale, low, high in zip(scales, lows, highs, strict=True)
    )
    bands = [_ON_SURFACE * size for size in sizes]
    for name, scale, step, count in zip(grid.axis_names, scales, steps, cells, strict=True):
        if _LEAST_SIZE * scale > max(step * count, _WIDEST_BAND * step / _ON_SURFACE):
            raise ValueError(
                f"The grid's {name} is about {float(scale):.3g} and its spacing is "
                f"{float(step):.3g}, so rounding cannot place a region's surface between its "
                "nodes. Move the grid and its regions close to the origin."
            )
    return lows, steps, bands


def _side(
    grid: Grid,
    squares: list[Fraction],
    slopes: list[Fraction],
    least: Fraction,
    most: Fraction,
    at_most: bool,
) -> Side:
    quadric, factor = whole_quadric(squares, slopes, grid.shape, (most - least) / 8)
    band = Band(quadric, math.ceil(factor * least) - 1, math.floor(factor * most))
    return Side(quadric, band.upto if at_most else band.below, at_most, band=band)


def _nudges(seams: list[Band]) -> Iterator[dict[Band, int]]:
    """Which way each seam's quadric moves: not at all, then along each diagonal of the grid."""
    yield dict.fromkeys(seams, 0)
    if not seams:
        return
    curved = [seam for seam in seams if any(seam.quadric.squares)]
    for diagonal in itertools.product((-1, 1), repeat=len(seams[0].quadric.slopes)):
        rises = {
            seam: sum(s * step for s, step in zip(seam.quadric.slopes, diagonal, strict=True))
            for seam in seams
        }
        for signs in itertools.product((-1, 1), repeat=len(curved)):
            yield rises | dict(zip(curved, signs, strict=True))


def _resolved(sides: Formula, nudge: Mapping[Band, int]) -> Formula:
    if isinstance(sides, Junction):
        parts = (_resolved(part, nudge) for part in sides.parts)
        return joined(parts, needs_all=sides.needs_all)
    assert isinstance(sides, Side)
    # Away from a seam, the band belongs to whichever side is asked.
    band, move = sides.band, nudge.get(sides.band, -1 if sides.at_most else 1)
    limit = band.upto if move < 0 else band.below if move else sides.limit
    return Comparison(sides.quadric, limit, sides.at_most)
