"""A quick guess at a matrix's slowest mode, which bounds its condition number from below."""

import numpy as np
from scipy import sparse
from scipy.linalg import norm
from scipy.sparse import csgraph

from pl_penalty.common.inputs import Array, Matrix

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
