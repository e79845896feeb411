"""Where a staircase of cell faces stands for a curved surface: its true points and normals."""

import numpy as np
from scipy import ndimage

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.node_sets import NodeSet

_BISECTIONS = 30
# In cells. Standing back from the surface keeps a box's edge from tilting the normal of its side.
_STAND_BACK, _DIFFERENCE_STEP = 1e-2, 1e-4
_MASK_BLUR = 1.5


def surface_between(
    shape: NodeSet, grid: Grid, inner: Array, outer: Array, steps: Array
) -> tuple[Array, Array]:
    """The surface points and unit normals, indexed [axis, face], from nodes out to neighbours.

    `steps` is the displacement from each inner node to its outer one, which is in `shape`.
    """
    start, end = np.array(grid.locate(inner)), np.array(grid.locate(outer))
    if isinstance(shape, Csg):
        points = start + _crossing(shape, grid, start, steps) * steps
        slopes = _slopes(shape, grid, points - _STAND_BACK * steps)
        # A region that the period cuts off has a flat end there.
        wraps = ((end - start) * steps).sum(axis=0) < 0
        points, slopes = np.where(wraps, start + steps / 2, points), np.where(wraps, steps, slopes)
    else:
        points, blurred = start + steps / 2, _blurred_slopes(shape.mask(grid), grid)
        slopes = blurred[:, inner] + blurred[:, outer]
    # Where symmetry leaves no slope, as in a narrow channel, the face itself is the surface.
    slopes = np.where(np.abs(slopes * np.c_[list(grid.spacing)]).max(axis=0) > 1e-9, slopes, steps)
    return points, slopes / np.linalg.norm(slopes, axis=0)


def _crossing(region: Csg, grid: Grid, start: Array, steps: Array) -> Array:
    """How far along each step the region begins."""
    fraction = np.zeros(start.shape[1])
    for halving in range(1, _BISECTIONS):
        further = fraction + 0.5**halving
        inside = region.contains(start + further * steps, grid)
        fraction = np.where(inside, fraction, further)
    return fraction


def _slopes(region: Csg, grid: Grid, points: Array) -> Array:
    """The gradient of the signed distance, in units of the finest spacing."""
    finest = min(grid.spacing)
    nudges = _DIFFERENCE_STEP * finest * np.eye(grid.ndim)[:, :, None]
    rises = [
        region.distance(points + by, grid) - region.distance(points - by, grid) for by in nudges
    ]
    return np.array(rises) / (2 * _DIFFERENCE_STEP * finest**2)


def _blurred_slopes(mask: Array, grid: Grid) -> Array:
    modes = ["wrap" if wraps else "nearest" for wraps in grid.periodic]
    slopes = [
        ndimage.gaussian_filter(mask.astype(float), _MASK_BLUR, order, mode=modes).ravel() / step
        for order, step in zip(np.eye(grid.ndim, dtype=int), grid.spacing, strict=True)
    ]
    return np.array(slopes)
