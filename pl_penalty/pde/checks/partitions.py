"""How the regions of a problem share out space, between the nodes as well as at them."""

from typing import NamedTuple, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.by_region import ByRegion
from pl_penalty.geometry.cell_units import located
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.flush_faces import past_walls
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.node_sets import walls_of
from pl_penalty.geometry.regions import HalfSpace, Region
from pl_penalty.geometry.sides import surface_tolerance
from pl_penalty.pde.boundary import Boundary

BACKGROUND, OUTSIDE = 0, -1
"""The labels of the points that are in no layer, and of those where a field is not used."""


class Layer(NamedTuple):
    """A labelled region of the argument `name`, extended past the walls that it is flush with.

    `stated` is the region as the user gave it, or None for the space behind a wall.
    """

    name: str
    region: Csg
    stated: Region | None
    label: int


Partition: TypeAlias = list[Layer]
"""Layers that are painted over each other: each point has the label of the last that holds it."""


def labels_at(partition: Partition, grid: Grid, positions: Array) -> Array:
    """The label at each of some positions, which are given as for `located`."""
    found, points = np.full(positions.shape[1:], BACKGROUND), located(grid, positions)
    for layer in partition:
        found[layer.region.contains(points, grid)] = layer.label
    return found


def of_conditions(boundary: Boundary) -> Partition:
    """The regions outside the domain, with labels that `is_solid` tells apart. Dirichlet wins."""
    layers = []
    for position, each in enumerate(boundary.conditions, 1):
        if isinstance(each.nodes, Csg):
            label = 1 if each.is_insulated else 2 * position + (not each.is_dirichlet)
            layers.append(Layer(each.name, each.nodes, each.where, label))
    return sorted(layers, key=lambda layer: not is_solid(layer.label))


def is_solid(labels: Array | int) -> Array:
    """Whether each label from `of_conditions` is of a Neumann, Robin or absorbing region."""
    return np.asarray(labels) % 2 == 1


def of_field(name: str, field: ByRegion, grid: Grid) -> Partition:
    """A label for each of a field's values."""
    values = [field.elsewhere, *(value for _, value in field.values)]
    return [
        Layer(name, past_walls(region.internal, grid), region, values.index(value))
        for region, value in field.values
    ]


def behind_walls(grid: Grid) -> Partition:
    """The space behind each wall, which gives a coating on the wall its second surface."""
    layers, margins = [], 4 * np.array(surface_tolerance(grid))
    for name, wall in walls_of(grid).items():
        axis, inward = wall.axis, -1 if wall.upper else 1
        offset = inward * grid.bounds[axis][wall.upper] - margins[axis]
        behind = HalfSpace(inward * np.eye(grid.ndim)[axis], offset)
        layers.append(Layer(f"the wall {name}", behind.internal, None, OUTSIDE))
    return layers


def moved(positions: Array, axis: int, along: Array | float) -> Array:
    """The positions, with their coordinate along one axis replaced."""
    result = positions.copy()
    result[axis] = along
    return result
