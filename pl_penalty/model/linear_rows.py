"""General linear constraints, made orthogonal to the pins and ties."""

import numpy as np

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory

# A unit row this close to the span of the other constraints repeats them.
_DEPENDENT = 1e-11


class LinearRows:
    """Constraint rows within the span of `free`, the orthonormal columns that pins and ties allow.

    Attributes:
        lengths: The rows' norms.
        unit: The rows divided by those, so that the scale of a row does not matter.
        forbidden: Orthonormal columns for the directions that the rows forbid.
        solver: The shortest step among those directions that changes ``unit @ v`` as asked.
    """

    def __init__(self, matrix: Array, free: Matrix) -> None:
        require_memory(
            8 * COMPLEX_BYTES * len(matrix) * free.shape[0],
            f"Orthogonalising {len(matrix)} linear constraints on {free.shape[0]} unknowns",
        )
        lengths = np.hypot.reduce(np.abs(matrix), axis=1)
        self.lengths = np.where(lengths > 0, lengths, 1.0)
        self.unit = matrix / self.lengths[:, None]
        left, values, right = np.linalg.svd(self.unit @ free, full_matrices=False)
        kept = values > _DEPENDENT
        self._free, self._within_free = free, right[kept].conj().T
        self.forbidden = free @ self._within_free
        self.solver = (self.forbidden / values[kept]) @ left[:, kept].conj().T

    def allowed(self) -> Array:
        """Orthonormal columns for the directions that are left."""
        size, rank = self.forbidden.shape
        require_memory(6 * COMPLEX_BYTES * size**2, f"A LinearConstraint on {size} unknowns")
        return self._free @ np.linalg.qr(self._within_free, mode="complete").Q[:, rank:]
