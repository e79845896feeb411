"""A sparse, damped evolution over a time of any length, by a rational Krylov method.

The matrix M is projected onto the span of v, (γ − M)⁻¹ v, (γ − M)⁻² v, …, which a few dozen
vectors fill well enough however stiff M is (van den Eshof and Hochbruck, 2006).
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import expm, norm

from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.numerics.factors import factorisation_work, factorised
from pl_penalty.numerics.linalg import norm_bound, shifted

_POLE, _MOST_VECTORS, _CHECK_EVERY = 10.0, 120, 6
# Below this size, a dense exponential takes well under a second.
_LEAST_SIZE = 700
# Stepping takes about this many products for each unit of the norm.
_PRODUCTS_PER_NORM = 2


def is_stiff(matrix: Matrix) -> bool:
    """Whether `stiff_evolution` should be quicker than steps, whose number grows with the norm."""
    if not sparse.issparse(matrix) or matrix.shape[0] < _LEAST_SIZE:
        return False
    matrix_norm = norm_bound(matrix)
    is_damped = norm_bound(matrix - matrix.conj().T) < matrix_norm / 4
    return is_damped and factorisation_work(matrix) < _PRODUCTS_PER_NORM * matrix_norm * matrix.nnz


def stiff_evolution(matrix: Matrix, start: Array, source: Array | float = 0.0) -> Array | None:
    """v(1), for v' = matrix · v + source from `start`, or None if the method does not settle."""
    size = start.size
    require_memory(COMPLEX_BYTES * size * 3 * _MOST_VECTORS, f"The solution for {size:,} unknowns")
    kind = np.result_type(matrix.dtype, start, source)
    factors = factorised(shifted(matrix, _POLE).astype(kind))
    total = np.zeros(size, kind)
    for vector, is_source in (start, False), (np.broadcast_to(source, size), True):
        if length := norm(vector):
            part = _projected(matrix, factors.solve, vector.astype(kind) / length, is_source)
            if part is None:
                return None
            total += length * part
    return total


def _projected(
    matrix: Matrix, solve: Callable[[Array], Array], unit: Array, is_source: bool
) -> Array | None:
    """v(1) when the unit vector is the initial data, or the source if `is_source`."""
    basis = np.zeros((_MOST_VECTORS, unit.size), unit.dtype)
    # The last row and column stand for a constant unknown, which carries a source.
    small = np.zeros((_MOST_VECTORS + 1,) * 2, unit.dtype)
    small[0, -1], last = is_source, np.zeros(_MOST_VECTORS)
    accuracy, adjoint = max(1e-13, EPSILON * norm_bound(matrix)), matrix.conj().T
    for count in range(1, _MOST_VECTORS + 1):
        basis[count - 1], known = unit, basis[:count]
        small[:count, count - 1] = (known @ (matrix @ unit).conj()).conj()
        small[count - 1, :count] = known @ (adjoint @ unit).conj()
        unit = solve(unit)
        before = norm(unit)
        for _ in range(2):
            unit = unit - (known @ unit.conj()).conj() @ known
        is_complete = norm(unit) <= 16 * EPSILON * before
        if is_complete or not count % _CHECK_EVERY:
            weights = expm(small)[:-1, -1 if is_source else 0]
            length = norm(weights, check_finite=False)
            # A solution that is still zero has only underflowed, in a span that is too small.
            if is_complete or norm(weights - last, check_finite=False) < accuracy * length:
                return weights @ basis
            last = weights
        unit = unit / norm(unit)
    return None if last.any() else 0 * unit
