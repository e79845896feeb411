"""Constant-coefficient nearest-neighbour operators."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pl_penalty.model.grid import Grid
from pl_penalty.model.inputs import Matrix


@dataclass(frozen=True)
class Stencil:
    """(A u)[j] = center·u[j] + Σ over axes of (behind·u[j−1] + ahead·u[j+1]).

    Every axis wraps around, periodic or not. Walls are the projector's job: their nodes are held
    at zero, so nothing passes through the wrapped links.
    """

    grid: Grid
    center: complex
    behind: tuple[float, ...]
    ahead: tuple[float, ...]

    def matrix(self) -> Matrix:
        """The operator as a sparse array."""
        self.grid.require_room(64 * (2 * self.grid.ndim + 1))
        nodes = np.arange(self.grid.size).reshape(self.grid.shape)
        weights, columns = [self.center], [nodes]
        for axis in range(self.grid.ndim):
            weights += [self.behind[axis], self.ahead[axis]]
            columns += [np.roll(nodes, 1, axis), np.roll(nodes, -1, axis)]
        places = np.tile(nodes.ravel(), len(weights)), np.ravel(columns)
        return sparse.csr_array((np.repeat(weights, nodes.size), places), shape=(nodes.size,) * 2)
