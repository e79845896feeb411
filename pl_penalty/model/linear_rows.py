"""General linear constraints, made orthogonal to the pins and ties however they are conditioned.

An SVD finds the span of nearly dependent rows only to rounding times their condition number. So its
result is refined from the rows as given, in extra precision.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import norm

from pl_penalty.common.errors import warn
from pl_penalty.common.extra_precision import precise_sum, product_terms
from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory

# A row this close to the span of the others may be a repeat that was computed carelessly.
_DOUBTFUL = 1e-11
# Below this condition number, an SVD loses less than any budget keeps for rounding.
_WELL_CONDITIONED = 64


class LinearRows:
    """Constraint rows, beside the sparse and orthogonal `local` rows of the pins and ties.

    `free` has orthonormal columns for the directions that the local rows allow.

    Attributes:
        factors: The powers of two that bring the rows' lengths close to 1, and round nothing.
        rows: The local rows, and then these rows times their factors.
        forbidden: Orthonormal columns for the directions that these rows forbid beyond the local.
        refinements: How often a result from `step` must be corrected to be right to rounding.
    """

    def __init__(self, matrix: Array, local: Matrix, free: Matrix) -> None:
        count, size = len(matrix) + local.shape[0], free.shape[0]
        require_memory(
            16 * COMPLEX_BYTES * count * size,
            f"Orthogonalising {len(matrix)} linear constraints on {size} unknowns",
        )
        self.factors = unit_factors(np.hypot.reduce(np.abs(matrix), axis=1))
        unit = matrix * self.factors[:, None]
        self.rows, self._free = np.vstack([local.toarray(), unit]), free
        left, values, right = np.linalg.svd(unit @ free, full_matrices=False)
        kept = values > 4 * EPSILON * np.sqrt(size) * values.max(initial=1.0)
        _warn_of_doubt(unit, free, int(kept.sum()), values)
        condition = values.max(initial=1.0) / values[kept].min(initial=1.0)
        self.refinements = 0
        if condition > _WELL_CONDITIONED:
            self.refinements = int(np.log(EPSILON) / np.log(condition * EPSILON))
        # Each of these mixes of the rows is one of the unit directions `right`.
        mixes = left[:, kept].conj().T / values[kept, None]
        self._local_solver = inverse_of_orthogonal(local)
        mixes = np.hstack([-mixes @ (unit @ self._local_solver), mixes])
        self._within_free = right[kept].conj().T
        if self.refinements:
            directions = precise_sum(product_terms(mixes, self.rows))[0] @ free
            self._within_free, triangle = np.linalg.qr(directions.conj().T)
            mixes = np.linalg.solve(triangle.conj().T, mixes)
        self.forbidden, self._mixes = free @ self._within_free, mixes

    def step(self, change: Array) -> Array:
        """About the shortest step that changes ``rows @ v`` as asked."""
        local = self._local_solver @ change[: self._local_solver.shape[1]]
        return local + self.forbidden @ (self._mixes @ change)

    def shares(self, columns: Array) -> Array:
        """About the Y for which ``rows† @ Y`` is the forbidden part of the columns."""
        local = self._local_solver.conj().T @ columns
        shares = self._mixes.conj().T @ (self.forbidden.conj().T @ columns)
        shares[: len(local)] += local
        return shares

    def allowed(self) -> Array:
        """Orthonormal columns for the directions that are left."""
        size, rank = self.forbidden.shape
        require_memory(6 * COMPLEX_BYTES * size**2, f"A LinearConstraint on {size} unknowns")
        return self._free @ np.linalg.qr(self._within_free, mode="complete").Q[:, rank:]


def unit_factors(lengths: Array) -> Array:
    """The powers of two that bring lengths to between ½ and 1. A zero gets 1."""
    return np.ldexp(1.0, np.minimum(-np.frexp(lengths)[1], 1000))


def inverse_of_orthogonal(rows: Matrix) -> Matrix:
    """The pseudo-inverse of sparse, orthogonal rows."""
    return rows.conj().T @ sparse.diags_array(1 / (abs(rows) ** 2).sum(axis=1))


def _warn_of_doubt(unit: Array, free: Matrix, rank: int, values: Array) -> None:
    """Warn if the rank is not the one found when each unknown is judged on its own scale."""
    if not values.size or values[-1] > _DOUBTFUL * np.sqrt(len(unit)):
        return
    scales = norm(np.abs(unit) @ abs(free), np.inf, axis=0)
    balanced = np.linalg.svd(unit @ free * unit_factors(scales), compute_uv=False)
    if (clear := int((balanced > _DOUBTFUL).sum())) < rank:
        doubt = (
            f"agree to within {values[rank - 1]:.0e}, and are taken as different conditions. If "
            "they are meant to repeat each other, remove the repeats."
        )
    elif clear > rank:
        doubt = (
            "differ only in entries too small for double precision to weigh against the rest, and "
            "are taken as repeats. If the difference matters, state it as a row of its own."
        )
    else:
        return
    warn(f"Some constraints are nearly dependent: their rows {doubt}")
