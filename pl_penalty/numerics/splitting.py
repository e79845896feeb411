"""Write a generator as A = μ − L − iH, with L ⪰ 0 and H Hermitian, for a growth rate μ."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import norm

from pl_penalty.common.inputs import EPSILON, Matrix
from pl_penalty.geometry.stencil import stencil_of
from pl_penalty.numerics.lanczos import top_eigenvalues
from pl_penalty.numerics.linalg import norm_bound, shifted, to_dense

_LARGEST_EIGENPROBLEM, _LARGEST_GENERAL_EIGENPROBLEM = 4096, 2048
# Past this size, a dense eigensolver takes seconds and Lanczos's method a small part of one.
_LARGEST_DENSE = 1024


@dataclass(frozen=True, eq=False)
class Splitting:
    """The parts of A. Taking out μ makes L ⪰ 0 if A is unstable, and removes a common decay."""

    growth_rate: float
    """μ, the largest eigenvalue of (A + A†)/2."""
    dissipation: Matrix
    """L."""
    dissipation_norm: float
    hamiltonian: Matrix | None
    """H, or None if it is zero, which keeps a real symmetric problem in real arithmetic."""
    hamiltonian_norm: float

    @cached_property
    def relative_commutator(self) -> float:
        """A bound on ‖LH − HL‖ / (‖L‖ ‖H‖)."""
        if self.hamiltonian is None or not self.dissipation_norm:
            return 0.0
        units = self.dissipation / self.dissipation_norm, self.hamiltonian / self.hamiltonian_norm
        product = units[0] @ units[1]
        return norm_bound(product - product.conj().T)


def split(generator: Matrix, shape: Sequence[int] = ()) -> Splitting:
    """The parts of a generator. A periodic stencil on a grid of `shape` needs no eigensolver."""
    hermitian, hamiltonian = _hermitian_part(generator), _hermitian_part(1j * generator)
    periodic_shape = shape if shape and stencil_of(generator, shape) else ()
    lowest, highest = _spectral_range(hermitian, periodic_shape)
    hamiltonian_norm = max(map(abs, _spectral_range(hamiltonian, periodic_shape)))
    # A rate within the eigensolver's own error of zero is zero.
    if abs(highest) < 8 * EPSILON * (highest - lowest):
        highest = 0.0
    return Splitting(
        growth_rate=highest,
        dissipation=-shifted(hermitian, highest),
        dissipation_norm=highest - lowest,
        hamiltonian=hamiltonian if hamiltonian_norm else None,
        hamiltonian_norm=hamiltonian_norm,
    )


def growth_ceiling(generator: Matrix) -> float:
    """An upper bound on μ: μ itself, or Gershgorin's bound for a very large matrix."""
    hermitian = _hermitian_part(generator)
    if generator.shape[0] <= _LARGEST_EIGENPROBLEM:
        return _spectral_range(hermitian)[1]
    diagonal = hermitian.diagonal().real
    return float((diagonal + abs(hermitian).sum(axis=1) - np.abs(diagonal)).max())


def spectral_abscissa(generator: Matrix) -> float | None:
    """The largest real part of an eigenvalue, or None if the matrix is too large to tell soon."""
    if not 0 < generator.shape[0] <= _LARGEST_GENERAL_EIGENPROBLEM:
        return None
    return float(np.linalg.eigvals(to_dense(generator)).real.max())


def least_dissipation_norm(generator: Matrix) -> float:
    """A lower bound on ‖L‖ without an eigensolver: twice its eigenvalues' standard deviation."""
    hermitian = _hermitian_part(generator)
    centred = shifted(hermitian, float(np.mean(hermitian.diagonal().real)))
    entries = centred.data if sparse.issparse(centred) else centred.ravel()
    return 2 * float(norm(entries)) / math.sqrt(generator.shape[0])


def _ceiling(hermitian: Matrix) -> float:
    """The top eigenvalue of a sparse matrix whose norm is about 1, with its uncertainty added."""
    eigenvalues, uncertainty = top_eigenvalues(sparse.csr_array(hermitian))
    return 0.0 if abs(eigenvalues[-1]) < 16 * EPSILON else eigenvalues[-1] + uncertainty


def _hermitian_part(matrix: Matrix) -> Matrix:
    return (matrix + matrix.conj().T) / 2


def _spectral_range(hermitian: Matrix, periodic_shape: Sequence[int] = ()) -> tuple[float, float]:
    if not abs(hermitian).max():
        return 0.0, 0.0
    if periodic_shape:
        column = hermitian @ np.eye(1, hermitian.shape[0])[0]
        eigenvalues = np.fft.fftn(column.reshape(periodic_shape)).real
    elif sparse.issparse(hermitian) and hermitian.shape[0] > _LARGEST_DENSE:
        unit = norm_bound(hermitian)
        eigenvalues = np.array([end * _ceiling(hermitian / end) for end in (-unit, unit)])
    else:
        eigenvalues = np.linalg.eigvalsh(to_dense(hermitian))
    return float(eigenvalues.min()), float(eigenvalues.max())
