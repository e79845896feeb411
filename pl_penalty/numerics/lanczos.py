"""The top of a large Hermitian matrix's spectrum, from its products with a few vectors."""

import numpy as np
from scipy.linalg import eigh_tridiagonal, norm

from pl_penalty.common.inputs import Array, Matrix

# It stops well before rounding makes it find the top eigenvalue a second time.
_TOP_RESIDUAL, _CHECK_EVERY = 1e-12, 10


def top_eigenvalues(matrix: Matrix) -> tuple[Array, float]:
    """A bound on the second eigenvalue and the top one, and how far the top one may be off.

    The matrix has a norm of about 1. An eigenvalue that is repeated counts once.
    """
    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    vector, previous, length = start / norm(start), 0 * start, 0.0
    diagonal: list[float] = []
    beside: list[float] = []
    while True:
        moved = matrix @ vector - length * previous
        diagonal.append(np.vdot(vector, moved).real)
        moved -= diagonal[-1] * vector
        count, length = len(diagonal), float(norm(moved))
        if length < _TOP_RESIDUAL or not count % _CHECK_EVERY:
            top_two = max(count - 2, 0), count - 1
            values, vectors = eigh_tridiagonal(diagonal, beside, select="i", select_range=top_two)
            residuals = length * np.abs(vectors[-1])
            if residuals[-1] < _TOP_RESIDUAL or count > 10 * start.size:
                second = min(values[0] + residuals[0], values[-1])
                return np.array([second, values[-1]]), float(residuals[-1])
        beside.append(length)
        vector, previous = moved / length, vector
