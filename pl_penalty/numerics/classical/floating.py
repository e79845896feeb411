"""Find the floating parts of a steady problem's domain.

A *floating part* is a connected part on which the solution is fixed only up to a constant, its
*level*, as with Neumann conditions all round.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.model.system import Arrays


def floating_parts(matrix: Matrix, basis: Matrix, uniform: Array | None) -> Matrix:
    """Orthonormal columns: a uniform field on each connected part where the matrix gives zero.

    The matrix and the columns are in the coordinates of `basis`.
    """
    size = matrix.shape[0]
    if uniform is None:
        return sparse.csr_array((size, 0))
    level = basis.conj().T @ uniform
    count, parts = csgraph.connected_components(matrix != 0, directed=False)
    is_held = np.abs(matrix @ level) > 32 * EPSILON * (abs(matrix) @ np.abs(level))
    lengths = np.sqrt(np.bincount(parts, np.abs(level) ** 2))
    columns = sparse.csc_array((level / lengths[parts], (np.arange(size), parts)), (size, count))
    return columns[:, np.bincount(parts, is_held) == 0]


def part_means(arrays: Arrays, levels: Matrix) -> Matrix:
    """Rows that give the mean of the values in each part, in units of its column of `levels`."""
    assert arrays.domain is not None
    volumes = sparse.diags_array(arrays.domain.volumes.ravel() / arrays.value_map.weights)
    sums = (levels != 0).T @ volumes
    return sparse.diags_array(1 / (sums @ levels).diagonal()) @ sums
