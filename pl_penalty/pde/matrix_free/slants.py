"""The slant of a staircase's face: the share of its area that counts as true surface.

It is |n · e|, for the true surface's normal n and the face's axis e.
"""

import math
from typing import NamedTuple

import numpy as np

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.index_formulas import ALWAYS, Comparison, Formula, Quadric, negated
from pl_penalty.geometry.shapes import Ball, Shape
from pl_penalty.pde.boundary import PlacedCondition, region_of


class Slant(NamedTuple):
    """The faces whose lower node passes `test` have this `share`.

    `squares` are those of the normal's components, or None where they vary.
    """

    test: Formula
    share: float
    squares: tuple[float, ...] | None


def num_random_bits(condition: PlacedCondition, grid: Grid) -> int:
    """The random bits that a Robin surface takes. A ball's slant is linear in the index."""
    shape, _ = _shape_of(condition, grid)
    if not isinstance(shape, Ball) or grid.ndim == 1:
        return 0
    return math.ceil(shape.radius / min(grid.spacing) + 1).bit_length()


def slants_of(
    condition: PlacedCondition, grid: Grid, axis: int, is_ahead: bool, random_bits: int
) -> list[Slant]:
    """The slants of a Robin region's faces on one axis, where the solid is ahead or behind."""
    shape, is_hollow = _shape_of(condition, grid)
    if not isinstance(shape, Ball) or grid.ndim == 1:
        # Of a box's planes, only those square to the axis give it faces.
        normals = (each.normals(np.zeros((grid.ndim, 1)), grid)[:, 0] for each in shape.surfaces)
        normal = max(normals, key=lambda each: abs(each[axis])) if grid.ndim > 1 else np.ones(1)
        normal = normal / math.hypot(*normal)
        return [Slant(ALWAYS, abs(normal[axis]), tuple(normal**2))]
    # A uniform random number is below the face's distance from the centre in proportion to it.
    step, sign = grid.spacing[axis], 1 if is_ahead != is_hollow else -1
    middle = round((shape.center[axis] - grid.bounds[axis][0]) / step - 0.5)
    slopes = (*(sign * (each == axis) for each in range(grid.ndim)), 1)
    below = Comparison(Quadric((0,) * len(slopes), slopes), sign * middle - 1)
    return [
        Slant(below, 2**random_bits * step / shape.radius, None),
        Slant(negated(below), 0.0, None),
    ]


def _shape_of(condition: PlacedCondition, grid: Grid) -> tuple[Shape, bool]:
    """The condition's one shape, and whether its region is the outside of that."""
    shape, *others = (region := region_of(condition)).shapes
    if others:
        raise NotApplicableError(
            f"{condition.name} is Robin on several shapes at once, and not on one at a time"
        )
    (lower, upper), (low, high) = shape.box, np.transpose(grid.bounds)
    meets_seam = (lower <= low + grid.spacing) | (upper >= high - grid.spacing)
    if len(shape.surfaces) == 1 and (meets_seam & grid.periodic).any() and grid.ndim > 1:
        raise NotApplicableError(
            f"{condition.name} is Robin on a shape that a periodic axis cuts off"
        )
    return shape, region.postfix.count("~") % 2 == 1
