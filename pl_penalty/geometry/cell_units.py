"""Positions that are counted in cells from the first node, with a first axis for the grid's."""

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.node_sets import Wall, thinned

_MOST_LINES = 2**14
# In cells, times a different factor for each axis. It keeps lines off edges and out of faces.
_OFFSET = 1e-3


def located(grid: Grid, positions: Array) -> Array:
    """The coordinates of some positions."""
    return (positions.T * grid.spacing + np.array(grid.bounds)[:, 0]).T


def grid_lines(grid: Grid, axis: int) -> tuple[Array, Array]:
    """Where the lines of nodes along an axis start, and where lines just beside them do."""
    subgrid = thinned(grid, Wall(axis, upper=False), _MOST_LINES)
    starts = np.reshape(np.meshgrid(*subgrid, indexing="ij"), (grid.ndim, -1)).astype(float)
    offsets = _OFFSET * 0.77 ** np.arange(grid.ndim) * (np.arange(grid.ndim) != axis)
    return starts, starts + np.where(starts > 0, -1, 1) * offsets[:, None]


def wrapped(grid: Grid, positions: Array) -> Array:
    """The positions, wrapped around a periodic axis and stopped at a wall."""
    counts = np.array(grid.shape)
    return np.where(grid.periodic, positions.T % counts, np.clip(positions.T, 0, counts - 1)).T


def stepped(grid: Grid, nodes: Array, offsets: Array) -> Array:
    """The flat nodes that these steps reach from others, or −1 beyond a wall."""
    indices = np.array(np.unravel_index(nodes, grid.shape)) + offsets
    is_beyond = ((indices.T < 0) | (grid.shape <= indices.T)).T
    reached = np.ravel_multi_index(tuple(indices), grid.shape, mode="wrap")
    return np.where(is_beyond[np.logical_not(grid.periodic)].any(axis=0), -1, reached)
