"""The top few eigenvalues of the walk's matrix. No eigenvector is ever formed."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, eigsh

from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.factors import factorisation_work, factorised
from pl_penalty.numerics.lanczos import top_eigenvalues
from pl_penalty.numerics.linalg import shifted, to_dense
from pl_penalty.numerics.walk.chebyshev import Span

# More than two, so that a gap is found behind a few equal eigenvalues.
_NUM_EIGENVALUES = 4
_DENSE_SIZE = 300
# Lanczos's method takes about this many operations for each size^1.5.
_LANCZOS_WORK = 400


class Spectrum(NamedTuple):
    """Eigenvalues from the top down. All the others are at or below the last of these."""

    eigenvalues: Array
    uncertainty: float
    """How far the first may be from the truth."""


def top_of_spectrum(matrix: Matrix, projector: Projector, span: Span) -> Spectrum:
    """The top of the spectrum of H on the allowed subspace."""
    reduced, residual = projector.restrict(matrix) / span.scale, 0.0
    size = reduced.shape[0]
    if size <= _DENSE_SIZE or not sparse.issparse(reduced):
        found = np.linalg.eigvalsh(to_dense(reduced))[-_NUM_EIGENVALUES:]
    elif factorisation_work(reduced) < _LANCZOS_WORK * size**1.5:
        above = span.top / span.scale + 1e-9
        solve = factorised(shifted(reduced, above)).solve
        inverse = LinearOperator(reduced.shape, solve, dtype=reduced.dtype)
        options = {"v0": np.random.default_rng(0).normal(size=size), "return_eigenvectors": False}
        found = eigsh(reduced, _NUM_EIGENVALUES, sigma=above, OPinv=inverse, **options)
    else:
        found, residual = top_eigenvalues(sparse.csr_array(reduced))
    # An eigenvalue within the solver's own error of zero is zero, as when heat is conserved.
    found = np.where(np.abs(found) < 16 * EPSILON, 0.0, found.real)
    return Spectrum(span.scale * np.sort(found)[::-1], span.scale * residual)
