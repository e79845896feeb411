"""The top few eigenvalues of the walk's matrix. No eigenvector is ever formed."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal, norm
from scipy.sparse.linalg import eigsh

from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.linalg import factorisation_work, to_dense
from pl_penalty.numerics.walk.coins import Coins

# More than two, so that a gap is found behind a few equal eigenvalues.
_NUM_EIGENVALUES = 4
_DENSE_SIZE = 300
# Lanczos's method takes about this many operations for each size^1.5.
_LANCZOS_WORK = 400
# It stops well before rounding makes it find the top eigenvalue a second time.
_TOP_RESIDUAL, _CHECK_EVERY = 1e-12, 10


class Spectrum(NamedTuple):
    """Eigenvalues from the top down. All the others are at or below the last of these."""

    eigenvalues: Array
    uncertainty: float
    """How far the first may be from the truth."""


def top_of_spectrum(matrix: Matrix, projector: Projector, coins: Coins) -> Spectrum:
    """The top of the spectrum of H on the allowed subspace."""
    reduced, residual = projector.restrict(matrix) / coins.scale, 0.0
    size = reduced.shape[0]
    start = np.random.default_rng(0).normal(size=size)
    if size <= _DENSE_SIZE or not sparse.issparse(reduced):
        found = np.linalg.eigvalsh(to_dense(reduced))[-_NUM_EIGENVALUES:]
    elif factorisation_work(reduced) < _LANCZOS_WORK * size**1.5:
        above = coins.top / coins.scale + 1e-9
        found = eigsh(reduced, _NUM_EIGENVALUES, sigma=above, v0=start, return_eigenvectors=False)
    else:
        found, residual = _lanczos(sparse.csr_array(reduced), start)
    # An eigenvalue within the solver's own error of zero is zero, as when heat is conserved.
    found = np.where(np.abs(found) < 16 * EPSILON, 0.0, found.real)
    return Spectrum(coins.scale * np.sort(found)[::-1], coins.scale * residual)


def _lanczos(matrix: Matrix, start: Array) -> tuple[Array, float]:
    """The top eigenvalue and a bound on the next different one, and the residual of the first."""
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
