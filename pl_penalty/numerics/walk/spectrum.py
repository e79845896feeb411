"""The top few eigenvalues of the walk's matrix: to rounding, or roughly for a quick forecast."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import norm, qr
from scipy.sparse import csgraph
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


# A row whose entries cancel to this share of its diagonal conserves what it holds.
_CONSERVED = 1e-9
_SWEEPS, _DAMPING = 40, 0.7


def slow_mode_guess(matrix: Matrix, level: Array) -> Array:
    """About `level` times each unknown's least resistance to the ground, or zero with no path.

    The matrix is read as a network of conductances. What a row makes of the level, which is a field
    at equilibrium, is its conductance to the ground.
    """
    leaks, diagonal = np.abs(matrix @ level) / np.abs(level), matrix.diagonal()
    leaks[leaks <= _CONSERVED * np.abs(diagonal)] = 0
    ground = sparse.csr_array(leaks[None])
    links = sparse.vstack([abs(sparse.csr_array(matrix)), ground], format="csr")
    links.resize(level.size + 1, level.size + 1)
    links.eliminate_zeros()
    links.data = links.data.max(initial=0.0) / links.data
    resistances = csgraph.dijkstra(links, indices=level.size)[:-1]
    guess = level * np.where(np.isfinite(resistances), resistances, 0.0)
    # Damped Jacobi sweeps round off its ridges. In a fast flow they may do harm, and stop.
    steps = _DAMPING / np.where(diagonal != 0, diagonal, np.inf)
    moved = matrix @ guess
    for _ in range(_SWEEPS):
        pushed = matrix @ (smoother := guess - steps * moved)
        if not norm(pushed) * norm(guess) < norm(moved) * norm(smoother):
            break
        guess, moved = smoother, pushed
    return guess


def rough_eigenvalues(hermitian: Matrix, level: Array, places: Sequence[Array]) -> Array:
    """A few eigenvalues from the top down, each at or below the true one, by Rayleigh and Ritz.

    The trial vectors are powers of the guess, times each of the unknowns' coordinates in `places`.
    """
    guess = slow_mode_guess(hermitian, level) / level
    # With no ground the level itself is the slowest mode, and the next ones vary along an axis.
    shapes = [guess, guess**2, guess**3] if guess.any() else [np.ones(level.size)]
    trials = [*shapes, *(shape * place for shape in shapes[:2] for place in places)]
    basis = qr(np.transpose([level * each for each in trials]), mode="economic")[0]
    return np.linalg.eigvalsh(basis.conj().T @ (hermitian @ basis))[::-1]
