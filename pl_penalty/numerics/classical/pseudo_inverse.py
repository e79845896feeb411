"""Solve with a sparse matrix whose null space is known, and find how close to singular it is."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import norm
from scipy.sparse.linalg import LinearOperator, cg, eigsh

from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.numerics.factors import factorisation_work, factorised
from pl_penalty.numerics.linalg import norm_bound

# Up to these sizes, a dense eigensolver and a factorisation are quick.
_DENSE_SIZE, _FACTORED_SIZE = 40, 4096
# Conjugate gradients take about this many operations for each size^1.5, over all their solves.
_ITERATION_WORK = 300
# The accuracy of a solve, of one inside the eigensolver, and of the eigensolver.
_SOLVE_ACCURACY, _INNER_ACCURACY, _EIGENVALUE_ACCURACY = 1e-14, 1e-5, 1e-3


class PseudoInverse:
    """The inverse of a square matrix, away from its null space.

    `null` has orthonormal columns for that space, one on each of some unconnected parts of the
    matrix's graph. Adding to one diagonal entry of each part makes the matrix regular.
    """

    def __init__(self, matrix: Matrix, null: Matrix) -> None:
        self.norm, self._null = norm_bound(matrix) or 1.0, null
        scaled, size = sparse.csr_array(matrix) / self.norm, matrix.shape[0]
        self._grounds = np.zeros(size)
        self._grounds[sparse.csc_array(null).indices[sparse.csc_array(null).indptr[:-1]]] = 1
        self._regular = sparse.csr_array(scaled - sparse.diags_array(self._grounds))
        self._is_hermitian = norm_bound(scaled - scaled.conj().T) < 8 * EPSILON
        self._iterates = (
            self._is_hermitian
            and size > _FACTORED_SIZE
            and factorisation_work(self._regular) > _ITERATION_WORK * size**1.5
        )

    @cached_property
    def left_null(self) -> Matrix:
        """Orthonormal columns for the left null space, in the order of `null`."""
        if self._is_hermitian or not self._null.shape[1]:
            return self._null
        together = self._solved(self._grounds, "H", _SOLVE_ACCURACY)
        columns = sparse.diags_array(together) @ (self._null != 0)
        return columns @ sparse.diags_array(sparse.linalg.norm(columns, axis=0) ** -1.0)

    def times(self, vector: Array) -> Array:
        """The shortest x that brings matrix · x closest to the vector."""
        return self._applied(vector, "N", _SOLVE_ACCURACY) / self.norm

    @cached_property
    def least_singular_value(self) -> float:
        """A slight underestimate, outside the null space. It is zero if `null` is incomplete."""
        size = self._grounds.size

        def squared(vector: Array) -> Array:
            once = self._applied(vector.ravel(), "N", _INNER_ACCURACY)
            return self._applied(once, "H", _INNER_ACCURACY)

        start = np.random.default_rng(0).normal(size=size)
        try:
            if not norm(squared(start), check_finite=False) < EPSILON**-3:
                return 0.0
        except np.linalg.LinAlgError:
            return 0.0
        if size <= _DENSE_SIZE:
            largest = np.linalg.eigvalsh([squared(column) for column in np.eye(size)])[-1]
        else:
            operator = LinearOperator((size, size), squared, dtype=self._regular.dtype)
            options = {"v0": start, "ncv": 8, "tol": _EIGENVALUE_ACCURACY}
            [largest] = eigsh(operator, 1, return_eigenvectors=False, **options).real
        # A matrix that is all null space has nothing to invert, and any value will do.
        return self.norm * (1 - 2 * _EIGENVALUE_ACCURACY) / math.sqrt(max(largest, 1.0))

    def _applied(self, vector: Array, form: str, accuracy: float) -> Array:
        """The pseudo-inverse of the scaled matrix ("N") or of its adjoint ("H"), times a vector."""
        before, after = (self.left_null, self._null)[:: 1 if form == "N" else -1]
        solved = self._solved(vector - before @ (before.conj().T @ vector), form, accuracy)
        return solved - after @ (after.conj().T @ solved)

    def _solved(self, vector: Array, form: str, accuracy: float) -> Array:
        if np.iscomplexobj(vector) and not np.iscomplexobj(self._regular):
            real, imaginary = (
                self._solved(each, form, accuracy) for each in (vector.real, vector.imag)
            )
            return real + 1j * imaginary
        if self._iterates:
            most = 20 * math.isqrt(vector.size)
            with np.errstate(all="ignore"):
                solved, failed = cg(self._regular, vector, rtol=accuracy, maxiter=most)
            if not failed:
                return solved
            self._iterates = False
        return self._factors.solve(vector.astype(self._regular.dtype), form)

    @cached_property
    def _factors(self) -> Any:
        return factorised(self._regular)
