"""The periodic Laplacian, which the paper constrains."""

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Matrix, describe
from pl_penalty.geometry.grid import Grid, require_grid, require_grid_memory

_STENCILS = {2: (1, -2, 1), 4: (-1 / 12, 4 / 3, -5 / 2, 4 / 3, -1 / 12)}


def periodic_laplacian(grid: Grid, order: int = 2) -> Matrix:
    """Central differences of second or fourth `order`, as a sparse array.

    Every axis wraps around, periodic or not. At fourth order the stencil reaches over a wall that
    is one node thick, so pin two layers of nodes.

    >>> pp.theory.periodic_laplacian(pp.Grid(4, [(0, 4)], periodic=True)).toarray()[0]
    array([-2.,  1.,  0.,  1.])
    """
    require_grid(grid)
    if order not in list(_STENCILS):
        raise ValueError(f"order must be 2 or 4, got {describe(order)}.")
    require_grid_memory(grid, 64 * (order + 1) * grid.ndim)
    nodes = np.arange(grid.size).reshape(grid.shape)
    terms = [
        (weight / step**2, np.roll(nodes, shift, axis))
        for axis, step in enumerate(grid.spacing)
        for shift, weight in enumerate(_STENCILS[order], start=-order // 2)
    ]
    weights, columns = zip(*terms, strict=True)
    places = np.tile(nodes.ravel(), len(terms)), np.ravel(columns)
    return sparse.csr_array((np.repeat(weights, grid.size), places), shape=(grid.size,) * 2)
