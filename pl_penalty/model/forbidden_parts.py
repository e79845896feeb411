"""Take a huge forbidden part out of data, without losing the small allowed part beside it.

Projecting in double precision leaves an error in proportion to the whole. To *trim* data is to
first subtract, in extra precision, a combination of the constraints' own rows that cancels most of
its forbidden part. That leaves the allowed part exactly as it was.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import norm

from pl_penalty.common.extra_precision import precise_difference, precise_sum
from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.model.linear_rows import inverse_of_orthogonal
from pl_penalty.model.projector import Projector, local_rows

HUGE = 64
"""A forbidden part is taken out once it is this many times what matters beside it."""


def is_mostly_forbidden(projector: Projector, vector: Array) -> bool:
    """Whether projecting would lose digits. Pins lose none."""
    return bool(norm(unpinned(projector) * vector) > HUGE * norm(projector.allowed_part(vector)))


def precise_allowed_part(projector: Projector, vector: Array) -> Array:
    """(I − P) v, right to its own rounding."""
    if is_mostly_forbidden(projector, vector):
        vector = trimmed(projector, unpinned(projector) * vector)[0]
    return projector.allowed_part(vector)


def trimmed(projector: Projector, high: Matrix, low: Matrix = None) -> tuple[Matrix, Matrix]:
    """Trim each column of high + low. The result is also a rounded value and its remainder."""
    low = 0 * high if low is None else low
    if (linear := projector.internal.linear_rows) is None:
        rows = local_rows(projector)
        shares, rounds = inverse_of_orthogonal(rows).conj().T.__matmul__, 1
    else:
        rows, shares, rounds = linear.rows, linear.shares, 1 + linear.refinements
        high, low = (each.toarray() if sparse.issparse(each) else each for each in (high, low))
    for _ in range(rounds):
        high, low = precise_sum([*precise_difference(high, rows.conj().T, shares(high)), low])
    return high, low


def unpinned(projector: Projector) -> Array:
    """For each unknown, whether no pin holds it."""
    is_free = np.ones(projector.size, dtype=bool)
    is_free[projector.pinned] = False
    return is_free


def without_pins(matrix: Matrix, projector: Projector) -> Matrix:
    """A sparse copy with nothing in the pinned rows and columns."""
    kept, is_free = sparse.csr_array(matrix, copy=True), unpinned(projector)
    kept.data = kept.data * (np.repeat(is_free, np.diff(kept.indptr)) & is_free[kept.indices])
    kept.eliminate_zeros()
    return kept
