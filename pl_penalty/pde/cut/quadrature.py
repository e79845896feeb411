"""Integrals over the parts of cells, faces and surfaces that a solid region leaves open.

They go one axis at a time. Each axis is split where a surface meets an edge of what is left of the
cell, and each piece takes a Gauss rule. So the corners of a box are exact.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid, cell_ends, radial_weight
from pl_penalty.geometry.sides import surface_tolerance
from pl_penalty.pde.cut.surfaces import Surfaces

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(2)
# The cells that are integrated at once, which bounds the memory.
_BATCH = 1024
# In cells. A point this far to one side of a surface tells which side is solid.
_STEP_ASIDE = 1e-7


class Patches(NamedTuple):
    """The pieces of a solid's surface: one for each cell, bounding surface and solid part."""

    nodes: Array
    parts: Array
    """The position of the part that lies behind the patch."""
    areas: Array
    """Over the volume of a whole cell."""
    centres: Array
    """Indexed [axis, patch], like `normals`."""
    normals: Array
    """The mean unit normal, which points into the solid."""


class _Boxes(NamedTuple):
    """Weighted boxes, with corners indexed [axis, box]. An axis that is integrated has no width."""

    owners: Array
    low: Array
    high: Array
    weights: Array


def open_shares(solid: Csg, grid: Grid, face: tuple[int, bool] | None = None) -> Array:
    """The open share of each cell, or of its `face`: an axis, and whether it is the upper one."""
    shares = (solid.level(np.ix_(*grid.axes)).ravel() > 0).astype(float)
    for nodes, boxes, surfaces, order in _batches(solid, grid):
        axes = [axis for axis in order if face is None or axis != face[0]]
        if face is not None:
            boxes.low[face[0]] = boxes.high[face[0]] = (boxes.high if face[1] else boxes.low)[
                face[0]
            ]
        owners, points, _, weights = _integrated(boxes, surfaces, axes)
        if 0 in axes:
            weights = weights * radial_weight(grid, points[0])
        is_open = ~solid.contains(points, grid)
        shares[nodes] = np.bincount(owners, weights * is_open) / np.bincount(owners, weights)
    return shares


def patches_of(solid: Csg, parts: Sequence[Csg], grid: Grid) -> Patches:
    """The surface of a solid that is the union of `parts`. Where they overlap, the later counts."""
    found = [np.empty((0, 3 + 2 * grid.ndim))]
    for nodes, boxes, surfaces, order in _batches(solid, grid):
        samples = [_crossings(solid, grid, boxes, surfaces, axis, order) for axis in order]
        owners, labels, weights, points, normals = map(np.hstack, zip(*samples, strict=True))
        part, behind = np.zeros_like(owners), points + _step_aside(grid) * normals
        for position, region in enumerate(parts):
            part[region.contains(behind, grid)] = position
        keys, patch = np.unique([nodes[owners], part, labels], axis=1, return_inverse=True)
        areas, *moments = (
            np.bincount(patch.ravel(), weights * each) for each in (1, *points, *normals)
        )
        found.append(np.transpose([keys[0], keys[1], areas, *(each / areas for each in moments)]))
    nodes, part, areas, *means = np.vstack(found).T
    centres, normals = np.split(np.array(means), 2)
    areas = areas / math.prod(grid.spacing)
    return Patches(nodes.astype(int), part.astype(int), areas, centres, normals)


def _batches(solid: Csg, grid: Grid) -> Iterator[tuple[Array, _Boxes, Surfaces, list[int]]]:
    """The cells that the surface may meet, a few at a time, with the surfaces near them.

    Last comes the order of their axes, which ends with the one that is closest to the normal.
    """
    reach = math.hypot(*grid.spacing) / 2 + 2 * _step_aside(grid)
    distance = solid.distance(np.ix_(*grid.axes), grid)
    is_near = np.abs(distance) <= reach
    if not solid.is_exact:
        # An estimated distance may be far too long, but its sign is right.
        is_near |= ndimage.maximum_filter(distance > 0, 3) & ndimage.maximum_filter(distance < 0, 3)
    near = np.flatnonzero(is_near)
    centres, surfaces = np.array(grid.locate(near)), Surfaces.of(solid, grid)
    rises = [
        solid.distance(centres + step, grid) - solid.distance(centres - step, grid)
        for step in np.diag(grid.spacing)[:, :, None] / 2
    ]
    orders, groups = np.unique(np.argsort(np.abs(rises), axis=0), axis=1, return_inverse=True)
    for group, order in enumerate(orders.T.tolist()):
        members = near[groups.ravel() == group]
        for nodes in np.array_split(members, -(-members.size // _BATCH)):
            indices = np.unravel_index(nodes, grid.shape)
            ends = [np.array(cell_ends(grid, axis))[:, index] for axis, index in enumerate(indices)]
            low, high = np.stack(ends, axis=1)
            boxes = _Boxes(np.arange(nodes.size), low, high, np.ones(nodes.size))
            yield nodes, boxes, surfaces.near(np.array(grid.locate(nodes)), reach), order


def _integrated(
    boxes: _Boxes, surfaces: Surfaces, axes: Sequence[int], kept: Sequence[int] = ()
) -> _Boxes:
    """The boxes with each of `axes` replaced by its Gauss points. The `kept` axes stay whole."""
    for position, axis in enumerate(axes):
        owners, low, high, weights = boxes
        later, splits = [*axes[position + 1 :], *kept], [low[axis], high[axis]]
        for is_high in itertools.product((False, True), repeat=len(later)):
            corner = low.copy()
            corner[later] = np.where(np.c_[list(is_high)], high[later], low[later])
            splits.append(np.clip(surfaces.roots(corner, axis), low[axis], high[axis]))
        ends = np.sort(np.vstack(splits), axis=0)
        piece, box = np.nonzero(np.diff(ends, axis=0) > 0)
        starts, halves = ends[piece, box], (ends[piece + 1, box] - ends[piece, box]) / 2
        box = np.repeat(box, _GAUSS_POINTS.size)
        low, high = low[:, box], high[:, box]
        low[axis] = high[axis] = (starts[:, None] + np.outer(halves, 1 + _GAUSS_POINTS)).ravel()
        boxes = _Boxes(
            owners[box], low, high, weights[box] * np.outer(halves, _GAUSS_WEIGHTS).ravel()
        )
    return boxes


def _crossings(
    solid: Csg, grid: Grid, boxes: _Boxes, surfaces: Surfaces, axis: int, order: list[int]
) -> list[Array]:
    """The box, label, weight, point and normal wherever a line along an axis enters or leaves.

    Each axis e counts the share (n · e)² of the area, so that no line has to graze the surface.
    """
    across = [each for each in order if each != axis]
    owners, low, high, weights = _integrated(boxes, surfaces, across, [axis])
    roots, aside = surfaces.roots(low, axis), _step_aside(grid)
    row, line = np.nonzero((roots >= low[axis] - aside) & (roots <= high[axis] + aside))
    along_lines = np.lexsort((roots[row, line], line))
    row, line = row[along_lines], line[along_lines]
    points, labels = low[:, line], surfaces.labels[row]
    points[axis] = roots[row, line]
    normals = surfaces.normals(labels, points)
    behind, ahead = (solid.contains(points + s * aside * normals, grid) for s in (-1, 1))
    normals *= ahead.astype(int) - behind
    weights = weights[line] * np.abs(normals[axis]) * radial_weight(grid, points[0])
    # A surface that lies between two cells belongs to the open one.
    open_side = points[axis] - aside * np.sign(normals[axis])
    is_kept = (weights > 0) & (open_side > low[axis, line]) & (open_side <= high[axis, line])
    # Two shapes may share a surface.
    is_kept[1:] &= (np.diff(line) != 0) | (np.diff(points[axis]) > aside)
    return [each[..., is_kept] for each in (owners[line], labels, weights, points, normals)]


def _step_aside(grid: Grid) -> float:
    return max(_STEP_ASIDE * min(grid.spacing), 16 * max(surface_tolerance(grid)))
