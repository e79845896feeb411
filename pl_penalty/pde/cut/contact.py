"""Share out the true area of an interface among the arms that cross it."""

import numpy as np
from scipy.spatial import KDTree

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.cell_units import stepped
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.domain import cell_volumes
from pl_penalty.geometry.grid import Grid, radial_weight
from pl_penalty.pde.cut.quadrature import Patches, patches_of
from pl_penalty.pde.cut.surfaces import repeated

# The cells that are added behind each wall, so that an arm beside it gets its whole share.
_MARGIN = 3
# In cells. A patch that is further than this from every arm is left out.
_FURTHEST = 1.5


def contact_shares(region: Csg, grid: Grid) -> Array:
    """The area of the region's surface that each arm stands for, over that of the arm's face.

    It is indexed [axis, node], for the arm ahead of the node. On a plane it is |n · e|.
    """
    margins = np.outer(np.logical_not(grid.periodic), [_MARGIN] * 2)
    if grid.symmetry:
        margins[0, 0] = min(_MARGIN, int(grid.bounds[0][0] / grid.spacing[0] / 2))
    bounds = grid.bounds + margins * np.outer(grid.spacing, [-1, 1])
    wider = Grid(grid.shape + margins.sum(axis=1), bounds, grid.periodic, symmetry=grid.symmetry)

    inside, nodes = region.mask(wider).ravel(), np.arange(wider.size)
    ahead = np.array([stepped(wider, nodes, np.c_[step]) for step in np.eye(grid.ndim, dtype=int)])
    axes, lower = arms = np.nonzero((ahead >= 0) & (inside != inside[ahead]))
    copies = repeated(region, wider)
    areas = _shared_out(patches_of(copies, [copies], wider), wider, axes, lower, inside[lower])
    middles = wider.locate(lower)[0] + grid.spacing[0] / 2
    volumes = np.where(axes, cell_volumes(wider).ravel()[lower], radial_weight(wider, middles))
    shares = np.zeros(ahead.shape)
    shares[arms] = areas * np.take(grid.spacing, axes) / volumes
    own = (slice(start, start + n) for start, n in zip(margins[:, 0], grid.shape, strict=True))
    return shares.reshape(-1, *wider.shape)[:, *own].reshape(grid.ndim, -1)


def _shared_out(patches: Patches, grid: Grid, axes: Array, lower: Array, leaves: Array) -> Array:
    """The area for each arm ahead of a `lower` node, which enters the region or `leaves` it.

    A patch with the normal n gives the share (n · e)² of its area to the arm along e in its own row
    of cells. If the row's nodes miss the surface, that share goes to the nearest arm.
    """
    middles = np.unravel_index(lower, grid.shape) + np.eye(grid.ndim)[:, axes] / 2
    cells = np.array(np.unravel_index(patches.nodes, grid.shape), dtype=float)
    periods = np.where(grid.periodic, grid.shape, 4 * np.array(grid.shape))
    squares = patches.normals**2
    shares = patches.areas * squares / np.maximum(squares.sum(axis=0), np.finfo(float).tiny)
    areas, left = np.zeros(axes.size), np.zeros(patches.nodes.size)

    def give(arms: Array, amounts: Array, stretch: Array, furthest: float) -> Array:
        """Give each amount to its nearest arms, and return those that have none."""
        tree = KDTree(middles[:, arms].T * stretch, boxsize=periods * stretch)
        gaps, nearest = tree.query(cells.T * stretch, 2 * grid.ndim, distance_upper_bound=furthest)
        is_nearest = np.isfinite(gaps) & (gaps <= gaps[:, :1] + 1e-6)
        patch, counts = np.nonzero(is_nearest)[0], is_nearest.sum(axis=1)
        np.add.at(areas, arms[nearest[is_nearest]], amounts[patch] / counts[patch])
        return amounts * (counts == 0)

    for axis, count in enumerate(grid.shape):
        # So stretched, another row is further away than the whole length of this one.
        stretch = np.where(np.arange(grid.ndim) == axis, 1.0, 2.0 * count)
        for is_leaving in False, True:
            arms = np.flatnonzero((axes == axis) & (leaves == is_leaving))
            amounts = shares[axis] * ((patches.normals[axis] < 0) == is_leaving)
            left += give(arms, amounts, stretch, count)
    give(np.arange(axes.size), left, np.ones(grid.ndim), _FURTHEST)
    return areas
