"""Positions that are counted in cells from the first node, with a first axis for the grid's."""

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid


def located(grid: Grid, positions: Array) -> Array:
    """The coordinates of some positions."""
    return (positions.T * grid.spacing + np.array(grid.bounds)[:, 0]).T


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
