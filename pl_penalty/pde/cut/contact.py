"""Share out the true area of an interface among the arms that cross it."""

import numpy as np
from scipy.spatial import KDTree

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.pde.cut.quadrature import Patches

# In cells. A patch that is further than this from every arm is not in the domain.
_FURTHEST = 1.5


def contact_areas(grid: Grid, patches: Patches, axes: Array, inner: Array, signs: Array) -> Array:
    """The area of each arm's part of the interface, over the volume of a whole cell.

    The arms lead into the region, along `axes` and in the direction of `signs`, to the `inner`
    nodes. A patch with the normal n gives the share (n · e)² of its area to the arm along e in its
    own row of cells. If the row's nodes miss the surface, that share goes to the nearest arm.
    """
    ends = np.array(np.unravel_index(inner, grid.shape), dtype=float)
    ends[axes, np.arange(axes.size)] -= signs / 2
    places = np.array(np.unravel_index(patches.nodes, grid.shape), dtype=float)
    periods = np.where(grid.periodic, grid.shape, 4 * np.array(grid.shape))
    squares = patches.normals**2
    shares = patches.areas * squares / np.maximum(squares.sum(axis=0), np.finfo(float).tiny)
    areas, left = np.zeros(axes.size), np.zeros(patches.nodes.size)

    def given(arms: Array, amounts: Array, stretch: Array, furthest: float) -> Array:
        """Give each amount to its nearest arms, and return those that have none."""
        tree = KDTree(ends[:, arms].T % periods * stretch, boxsize=periods * stretch)
        gaps, nearest = tree.query(places.T * stretch, 2 * grid.ndim, 0, 2, furthest)
        is_nearest = np.isfinite(gaps) & (gaps <= gaps[:, :1] + 1e-6)
        patch, counts = np.nonzero(is_nearest)[0], is_nearest.sum(axis=1)
        np.add.at(areas, arms[nearest[is_nearest]], amounts[patch] / counts[patch])
        return amounts * (counts == 0)

    for axis, count in enumerate(grid.shape):
        # So stretched, another row is further away than the whole length of this one.
        stretch = np.where(np.arange(grid.ndim) == axis, 1.0, 2.0 * count)
        for sign in -1, 1:
            arms = np.flatnonzero((axes == axis) & (signs == sign))
            left += given(arms, shares[axis] * (sign * patches.normals[axis] > 0), stretch, count)
    given(np.arange(axes.size), left, np.ones(grid.ndim), _FURTHEST)
    return areas
