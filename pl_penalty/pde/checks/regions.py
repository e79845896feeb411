"""Warn of regions that the grid changes: thin ones, those with no node, and those on a seam."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array
from pl_penalty.geometry.by_region import ByRegion
from pl_penalty.geometry.cell_units import grid_lines, located
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid, reshaped
from pl_penalty.geometry.node_sets import NodeSet
from pl_penalty.geometry.shapes import Shape
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.checks.partitions import (
    BACKGROUND,
    OUTSIDE,
    Layer,
    Partition,
    behind_walls,
    is_solid,
    labels_at,
    moved,
    of_conditions,
    of_field,
)
from pl_penalty.pde.checks.reach import warn_of_unused_conditions, warn_of_unused_values
from pl_penalty.pde.checks.thin_features import Feature, Search, thin_features
from pl_penalty.pde.cut.solids import least_share

# The search for thin features takes exponentially long in the number of axes.
_MOST_AXES = 4
_MOST_REFINEMENTS, _MOST_GRIDS_TRIED = 12, 256
# The grid that is advised has at least this many cells across a thin feature, and gets its width
# within this share of what the best one does.
_CELLS_ACROSS, _WIDTH_ERROR = 2, 0.05
# In cells: a length that counts as none, and how near a seam is probed.
_ROUNDING, _BESIDE_SEAM = 1e-9, 1e-3


def warn_of_lost_regions(boundary: Boundary) -> None:
    """Warn of whatever the grid loses of the conditions, and of the fields that `boundary` made."""
    grid = boundary.grid
    thin = _warn_of_features(grid, list(_searches(boundary)))
    warn_of_unused_conditions(boundary)
    for name, field in boundary.regional_fields:
        if name not in thin:
            warn_of_unused_values(name, field, grid, boundary.excluded)
    for name, field in boundary.regional_wall_data:
        if name not in thin:
            warn_of_unused_values(name, field, grid, None)


def warn_of_lost_field(name: str, field: ByRegion, grid: Grid, idle: NodeSet) -> None:
    """Warn of whatever the grid loses of one more field, which is not used at the `idle` nodes."""
    if not _warn_of_features(grid, [Search(name, of_field(name, field, grid), _is_used)]):
        warn_of_unused_values(name, field, grid, idle)


def _warn_of_features(grid: Grid, searches: Sequence[Search]) -> set[str]:
    """Warn of thin features and of seams, and return the owners of the thin ones."""
    thin = [
        (each, next(thin_features(each, grid), None))
        for each in searches
        if grid.ndim <= _MOST_AXES
    ]
    lost = [(search, feature) for search, feature in thin if feature]
    finer = _fine_enough(grid, searches) if lost else None
    for search, feature in lost:
        warn(_thin_message(search, feature, grid, finer))
    for search in searches:
        if not search.in_cells:
            _warn_of_seams(search.partition, grid)
    return {search.owner for search, _ in lost}


def _searches(boundary: Boundary) -> Iterator[Search]:
    grid, outside = boundary.grid, of_conditions(boundary)
    if outside and not boundary.is_cut:
        yield Search("the boundary", outside, _touches_domain, width_matters_for=(BACKGROUND,))
    elif outside:
        yield Search("the boundary", outside, partial(_is_missed_by_cuts, least_share(grid)))
        if boundary.solids.parts:
            yield Search("the boundary", outside, _leaks, in_cells=True)
    unused = [layer._replace(label=OUTSIDE) for layer in outside]
    for each in boundary.interfaces:
        if isinstance(each.nodes, Csg):
            inside = Layer(each.name, each.nodes, each.where, label=1)
            yield Search("an interface", [inside, *unused], _is_used)
    for name, field in boundary.regional_fields:
        # A cut interface gives its materials their true widths.
        is_exact = boundary.is_cut and boundary.interfaces
        labels = () if is_exact else tuple(range(1 + len(field.values)))
        materials = of_field(name, field, grid) + unused + behind_walls(grid)
        yield Search(name, materials, _is_used, width_matters_for=labels)
    for name, field in boundary.regional_wall_data:
        yield Search(name, of_field(name, field, grid), _is_used)


def _touches_domain(labels: Array, around: Array, widths: Array) -> Array:
    """Whether each lost piece is part of the domain, or lies beside a node of it."""
    return (labels == BACKGROUND) | (around == BACKGROUND).any(axis=0)


def _is_missed_by_cuts(least: float, labels: Array, around: Array, widths: Array) -> Array:
    """Cut cells see a Neumann or Robin region between the nodes, and all but a hairline gap."""
    is_seen = is_solid(around).any(axis=0) & (widths > least)
    is_held = ~is_solid(labels) & (around == BACKGROUND).any(axis=0)
    return np.where(labels == BACKGROUND, ~is_seen, is_held)


def _leaks(labels: Array, around: Array, widths: Array) -> Array:
    """A cut cell has one value for both sides of a Neumann or Robin region that lies within it."""
    return is_solid(labels) & (around == BACKGROUND).all(axis=0)


def _is_used(labels: Array, around: Array, widths: Array) -> Array:
    """Whether each lost piece of a field is in the domain, and lies beside a node of it."""
    return (labels != OUTSIDE) & (around != OUTSIDE).any(axis=0)


def _fine_enough(grid: Grid, searches: Sequence[Search]) -> Grid | None:
    """A finer grid that loses no feature that has a thickness, if one is found."""
    for _ in range(_MOST_REFINEMENTS):
        found = [
            f for search in searches for f in thin_features(search, grid) if f.width > _ROUNDING
        ]
        if not found:
            return grid
        shape = list(grid.shape)
        for axis in {each.axis for each in found}:
            end, own = not grid.periodic[axis], [each for each in found if each.axis == axis]
            shape[axis] = _cells_for(own, shape[axis] - end) + end
        grid = reshaped(grid, shape)
    return None


def _cells_for(features: Sequence[Feature], cells: int) -> int:
    """A larger number of cells along an axis, at which a staircase keeps these features' widths."""
    middles, widths = np.transpose([(each.position[each.axis], each.width) for each in features])
    least = math.ceil(cells * max(_CELLS_ACROSS / widths.min(), 1.5) * (1 - _ROUNDING))
    counts = np.arange(least, least + min(least, _MOST_GRIDS_TRIED))
    low, high = (np.outer(counts / cells, middles + side * widths / 2) for side in (-1, 1))
    errors = np.zeros(counts.size)
    # A node on the surface may fall to either side.
    for slack in -_ROUNDING, _ROUNDING:
        first, last = np.floor(low - slack) + 0.5, np.floor(high + slack) + 0.5
        # A feature that ends at a wall ends there on any grid.
        first, last = np.where(low < 0, low, first), np.where(high > counts[:, None], high, last)
        errors = np.maximum(errors, np.abs((last - first) / (high - low) - 1).max(axis=1))
    return int(counts[np.argmax(errors <= errors.min() + _WIDTH_ERROR)])


def _thin_message(search: Search, feature: Feature, grid: Grid, finer: Grid | None) -> str:
    step, axis = grid.spacing[feature.axis], grid.axis_names[feature.axis]
    culprits = " and ".join(_named(search.partition, shape) for shape in feature.shapes)
    width, remedy = feature.width * step, "Blunt its tip, or make it thicker."
    if feature.width <= _ROUNDING:
        width, remedy = 0, "Give it a thickness of two cells or more."
    elif finer:
        remedy = f"A grid of shape {finer.shape} keeps it."
    is_domain = search.owner == "the boundary" and feature.label == BACKGROUND
    subject = "A part of the domain" if is_domain else f"A region of {search.owner}"
    loss = "with surfaces='cut' u passes through it" if search.in_cells else "it is lost"
    loss = "the grid makes it as thick as a node's cell" if feature.holds_node else loss
    return (
        f"{subject} is thinner than a cell near {_point(grid, feature.position)}, so {loss}. It is "
        f"{width:.3g} across along {axis}, where the spacing is {step:.3g}, and is bounded by "
        f"{culprits}. {remedy}"
    )


def _warn_of_seams(partition: Partition, grid: Grid) -> None:
    """Warn where the two ends of a period differ, though no surface was drawn at either."""
    for axis in np.flatnonzero(grid.periodic).tolist():
        lines, count = grid_lines(grid, axis)[1], grid.shape[axis]
        probes = np.add.outer([0, count], [-_BESIDE_SEAM, _BESIDE_SEAM]).ravel()
        positions = np.stack([moved(lines, axis, each) for each in probes], axis=1)
        before, first, last, after = labels_at(partition, grid, positions)
        is_cut_off = (before == first) & (last == after) & (first != last)
        is_cut_off &= (first != OUTSIDE) & (last != OUTSIDE)
        if is_cut_off.any():
            line = is_cut_off.argmax()
            ends = located(grid, positions[:, 1:3, line])
            layer = next(x for x in reversed(partition) if x.region.contains(ends, grid).sum() == 1)
            name, (low, high) = grid.axis_names[axis], grid.bounds[axis]
            warn(
                f"The region {layer.stated!r} of {layer.name} crosses the periodic seam of {name} "
                f"near {_point(grid, moved(lines[:, line].round(), axis, 0))}. Regions do not "
                "wrap, so it is cut off there. To wrap a shape, join it by | to a copy moved by "
                f"{high - low:g} along {name}. To end it at the seam, cut it off there with a "
                "pp.HalfSpace."
            )


def _named(partition: Partition, shape: Shape) -> str:
    """The shape as the user stated it, with the argument that it is in."""
    layer = next(each for each in partition if shape in each.region.shapes)
    if layer.stated is None:
        return layer.name
    stated = dict(zip(layer.region.shapes, layer.stated.internal.shapes, strict=True))
    return f"{stated[shape]!r} of {layer.name}"


def _point(grid: Grid, position: Array) -> str:
    return f"({', '.join(f'{x:.6g}' for x in located(grid, position))})"
