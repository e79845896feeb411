"""Small helpers that treat dense and sparse matrices alike."""

import math

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix


def to_dense(matrix: Matrix) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def densified(matrix: Matrix) -> Matrix:
    """Dense if it is so small that sparse arithmetic costs more than it saves."""
    return to_dense(matrix) if matrix.shape[0] < 128 else matrix


def shifted(matrix: Matrix, shift: complex) -> Matrix:
    """A − shift · I."""
    return matrix - shift * sparse.eye_array(matrix.shape[0], format="csr")


def norm_bound(matrix: Matrix) -> float:
    """An upper bound on the spectral norm, from the largest row and column sums."""
    if 0 in matrix.shape:
        return 0.0
    magnitudes = abs(matrix)
    return math.sqrt(magnitudes.sum(axis=0).max()) * math.sqrt(magnitudes.sum(axis=1).max())


def gauss_rule(order: int) -> tuple[Array, Array]:
    """Gauss–Legendre points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, weights / 2
