"""A region's surfaces on a grid, and which of the nodes on them belong to the region.

A node on a surface belongs to both of its sides. The exception is a seam, where two shapes meet
along one surface: that stays out of the complement of their union.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.index_formulas import Comparison, Formula, Quadric, joined, whole_quadric

# How near a point must be to lie on a surface, relative to the size of the coordinates.
_ON_SURFACE = Fraction(1, 10**11)
# Far from the origin, that size is the axis's length, but never less than this share of them.
_LEAST_SIZE = Fraction(1, 1000)
# In cells. A grid so far out that the tolerance is wider than this is refused.
_WIDEST_BAND = Fraction(1, 1000)


@dataclass(frozen=True)
class Surface:
    """The nodes with below < quadric ≤ upto."""

    quadric: Quadric
    below: int
    upto: int


@dataclass(frozen=True)
class Side:
    """One side of a surface. It `is_closed` if plain set algebra gives it the surface."""

    surface: Surface
    is_lower: bool
    is_closed: bool = True


@dataclass(frozen=True)
class SideGroup:
    """The intersection of its parts if `needs_all`, and otherwise their union."""

    parts: tuple["Sides", ...]
    needs_all: bool


Sides: TypeAlias = Side | SideGroup


def plane_side(grid: Grid, normal: Sequence[float], offset: float) -> Side:
    """The side where normal · x ≤ offset."""
    sign = 1 if next(filter(None, normal)) > 0 else -1
    weights = [sign * Fraction(weight) for weight in normal]
    lows, steps, bands = _axes(grid)
    level = sign * Fraction(offset) - sum(w * low for w, low in zip(weights, lows, strict=True))
    band = sum(abs(weight) * own for weight, own in zip(weights, bands, strict=True))
    slopes = [weight * step for weight, step in zip(weights, steps, strict=True)]
    flat = [Fraction(0)] * grid.ndim
    return Side(_surface(grid, flat, slopes, level - band, level + band), is_lower=sign > 0)


def ball_side(grid: Grid, center: Sequence[float], radius: float) -> Side:
    """The side where ‖x − center‖ ≤ radius."""
    lows, steps, bands = _axes(grid)
    starts = [low - Fraction(middle) for low, middle in zip(lows, center, strict=True)]
    squares = [step**2 for step in steps]
    slopes = [2 * step * start for step, start in zip(steps, starts, strict=True)]
    band, constant = min(bands), sum(start**2 for start in starts)
    inner, outer = max(Fraction(radius) - band, Fraction(0)), Fraction(radius) + band
    return Side(_surface(grid, squares, slopes, inner**2 - constant, outer**2 - constant), True)


@functools.lru_cache(16)
def surface_tolerance(grid: Grid) -> tuple[float, ...]:
    """How near a point must be to a surface, along each axis, to lie on it."""
    return tuple(map(float, _axes(grid)[2]))


def opposite(sides: Sides) -> Sides:
    if isinstance(sides, Side):
        return Side(sides.surface, not sides.is_lower, not sides.is_closed)
    return SideGroup(tuple(map(opposite, sides.parts)), not sides.needs_all)


def formula_of(sides: Sides) -> Formula:
    """The region's test. A node on a seam passes if it, or a point just beside it, is inside."""
    leaves = list(_leaves(sides))
    upper = {side.surface for side in leaves if not side.is_lower}
    shared = (side.surface for side in leaves if side.is_lower and side.surface in upper)
    seams = [surface for surface in dict.fromkeys(shared) if surface.below < surface.upto]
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


def _surface(
    grid: Grid, squares: list[Fraction], slopes: list[Fraction], least: Fraction, most: Fraction
) -> Surface:
    quadric, factor = whole_quadric(squares, slopes, grid.shape, (most - least) / 8)
    return Surface(quadric, math.ceil(factor * least) - 1, math.floor(factor * most))


def _leaves(sides: Sides) -> Iterator[Side]:
    if isinstance(sides, Side):
        yield sides
    else:
        for part in sides.parts:
            yield from _leaves(part)


def _nudges(seams: list[Surface]) -> Iterator[dict[Surface, int]]:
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


def _resolved(sides: Sides, nudge: Mapping[Surface, int]) -> Formula:
    if isinstance(sides, SideGroup):
        parts = (_resolved(part, nudge) for part in sides.parts)
        return joined(parts, needs_all=sides.needs_all)
    surface, included = sides.surface, True
    if surface in nudge:
        included = (nudge[surface] < 0) == sides.is_lower if nudge[surface] else sides.is_closed
    limit = surface.upto if included == sides.is_lower else surface.below
    return Comparison(surface.quadric, limit, sides.is_lower)
