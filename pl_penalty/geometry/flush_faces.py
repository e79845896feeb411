"""Extend shapes past the walls that they are flush with.

A region is closed, so ``~part`` holds the nodes on the part's faces. Where a face lies in a wall,
those nodes would be cut off from the wall's condition, as they are not if the part sticks out.
"""

import copy
from collections.abc import Collection

import numpy as np

from pl_penalty.common.inputs import set_frozen
from pl_penalty.geometry.by_region import ByRegion
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid, has_centre
from pl_penalty.geometry.node_sets import CENTRE, Wall, walls_of
from pl_penalty.geometry.regions import Frozen
from pl_penalty.geometry.shapes import Shape


def past_walls(region: Csg, grid: Grid, walls: Collection[Wall] | None = None) -> Csg:
    """The region, with each shape that ends on one of `walls` from inside made to stick out.

    The default is every wall. A shape always passes r = 0, and it passes a periodic seam if it is
    continued at the period's other end.
    """
    if region.ndim != grid.ndim:
        # The region is refused later, and that message must show it as the user gave it.
        return region
    passed = {*(walls_of(grid).values() if walls is None else walls), *[CENTRE] * has_centre(grid)}
    flush = {shape: list(shape.flush_walls(grid)) for shape in region.shapes}

    def is_passed(shape: Shape, end: Wall) -> bool:
        if not grid.periodic[end.axis]:
            return end in passed
        other_end, section = Wall(end.axis, not end.upper), _section(shape, end.axis)
        return any(other_end in flush[x] and _section(x, end.axis) == section for x in flush)

    def extended(shape: Shape) -> Shape:
        ends = [end for end in flush[shape] if is_passed(shape, end)]
        return shape.extended(ends, grid) if ends else shape

    return region.changed(extended)


def field_past_walls(field: ByRegion, grid: Grid) -> ByRegion:
    """The field, with its regions extended past every wall."""
    moved = copy.copy(field)
    values = tuple((Frozen(past_walls(key.internal, grid)), own) for key, own in field.values)
    set_frozen(moved, values=values)
    return moved


def _section(shape: Shape, axis: int) -> list[list[float]]:
    return np.delete(shape.ends, axis, 1).tolist()
