"""Extend shapes past the walls that they are flush with.

A region is closed, so ``~part`` holds the nodes on the part's faces. Where a face lies in a wall,
those nodes would be cut off from the wall's condition, as they are not if the part sticks out.
"""

import copy
from collections.abc import Collection, Iterator

import numpy as np

from pl_penalty.common.inputs import set_frozen
from pl_penalty.geometry.by_region import ByRegion
from pl_penalty.geometry.grid import Grid, has_centre
from pl_penalty.geometry.node_sets import CENTRE, Wall, walls_of
from pl_penalty.geometry.regions import Ball, Box, HalfSpace, Region, Shape, reshaped_by, shapes_in
from pl_penalty.geometry.sides import surface_tolerance
from pl_penalty.geometry.signed_distance import bounding_box

# In cells. A face this near behind a wall would still bend the normals that are found beside it.
_SHORT_OVERHANG = 2


def past_walls(region: Region, grid: Grid, walls: Collection[Wall] | None = None) -> Region:
    """The region, with each shape that ends on one of `walls` from inside made to stick out.

    The default is every wall. A shape always passes r = 0, and it passes a periodic seam if it is
    continued at the period's other end.
    """
    if region.ndim != grid.ndim:
        # The region is refused later, and that message must show it as the user gave it.
        return region
    passed = {*(walls_of(grid).values() if walls is None else walls), *[CENTRE] * has_centre(grid)}
    shapes = list(shapes_in(region))

    def is_passed(shape: Shape, end: Wall) -> bool:
        if not grid.periodic[end.axis]:
            return end in passed
        other_end, section = Wall(end.axis, not end.upper), _section(shape, end.axis)
        return any(
            other_end in _flush_ends(each, grid) and _section(each, end.axis) == section
            for each in shapes
        )

    def extended(shape: Shape) -> Shape:
        if not (ends := [end for end in _flush_ends(shape, grid) if is_passed(shape, end)]):
            return shape
        corners = np.array(_corners(shape))
        for end in ends:
            corners[int(end.upper), end.axis] += np.ptp(grid.bounds[end.axis]) * (2 * end.upper - 1)
        if isinstance(shape, HalfSpace):
            axis = ends[0].axis
            return HalfSpace(shape.normal, shape.normal[axis] * corners[int(ends[0].upper), axis])
        return Box(*corners)

    return reshaped_by(region, extended)


def field_past_walls(field: ByRegion, grid: Grid) -> ByRegion:
    """The field, with its regions extended past every wall."""
    moved = copy.copy(field)
    set_frozen(moved, values=tuple((past_walls(key, grid), own) for key, own in field.values))
    return moved


def _flush_ends(shape: Shape, grid: Grid) -> Iterator[Wall]:
    """The ends of the axes that the shape reaches from inside, and passes by little or nothing."""
    if isinstance(shape, Ball) and grid.ndim > 1:
        return
    corners, tolerance = _corners(shape), surface_tolerance(grid)
    for axis, bounds in enumerate(grid.bounds):
        most = tolerance[axis] if grid.periodic[axis] else _SHORT_OVERHANG * max(grid.spacing)
        for upper, outward in (False, -1), (True, 1):
            face, back = (
                outward * (corners[end][axis] - bounds[upper]) for end in (upper, not upper)
            )
            if back < -tolerance[axis] <= face <= most:
                yield Wall(axis, upper)


def _corners(shape: Shape) -> list[list[float]]:
    """The shape's bounding box. A half-space has an end on an axis that it is square to."""
    corners = [each.tolist() for each in bounding_box(shape)]
    if isinstance(shape, HalfSpace) and np.count_nonzero(shape.normal) == 1:
        axis = int(np.flatnonzero(shape.normal)[0])
        corners[shape.normal[axis] > 0][axis] = shape.offset / shape.normal[axis]
    return corners


def _section(shape: Shape, axis: int) -> list[list[float]]:
    return np.delete(_corners(shape), axis, 1).tolist()
