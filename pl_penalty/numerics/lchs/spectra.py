"""Eigendecompositions of kL + H + λP, and the unitaries that they give for any time."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.decoupling import SEPARATION, adapted_basis, decouple
from pl_penalty.numerics.linalg import densified, to_dense
from pl_penalty.numerics.splitting import Splitting


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A Hermitian matrix by its orthonormal eigenvectors. It is zero outside their span."""

    vectors: Array
    energies: Array
    penalty: float = 0.0
    num_fast: int = 0
    """How many of the last energies lack the penalty, which would round their digits away."""

    def scaled(self, factor: float) -> "Spectrum":
        return Spectrum(self.vectors, factor * self.energies)

    def write(self, out: Array, time: float, later: Array | None = None) -> None:
        """Set `out` to exp(−i · time · matrix), or to `later` times that."""
        vectors, angles = self.vectors, time * self.energies
        if self.num_fast:
            angles[-self.num_fast :] += cmath.phase(cmath.exp(1j * self.penalty * time))
        if later is not None:
            moved = _product(later, vectors) * np.expm1(-1j * angles)
            np.add(later, _product(moved, vectors.conj().T), out=out)
            return
        if np.iscomplexobj(vectors):
            np.matmul(vectors * np.expm1(-1j * angles), vectors.conj().T, out=out)
        else:
            # W Wᵀ takes half the work of a general product.
            root = vectors * (math.sqrt(2) * np.sin(angles / 2))
            np.negative(root @ root.T, out=out.real)
            out.imag = np.multiply(vectors, -np.sin(angles), out=root) @ vectors.T
        np.einsum("ii->i", out)[:] += 1


class Spectra:
    """The spectrum of kL + H + λP for one constant generator, at any node k.

    With an infinite penalty, `splitting` is that of the generator restricted to the allowed
    subspace. With `precise`, rounding does not grow with the penalty, for about twice the work.
    """

    def __init__(
        self, splitting: Splitting, projector: Projector, penalty: float, precise: bool
    ) -> None:
        self._splitting, self._precise = splitting, precise
        self._allowed = projector.size - projector.rank
        self._penalty = penalty if penalty < math.inf and projector.rank else None
        self._basis = None
        parts = [splitting.dissipation, splitting.hamiltonian]
        if projector.rank:
            basis = projector.allowed_basis if self._penalty is None else adapted_basis(projector)
            self._basis = densified(basis)
        if self._penalty is not None:
            parts = [None if part is None else basis.conj().T @ part @ basis for part in parts]
        self._dissipation: Matrix = densified(parts[0])
        self._hamiltonian = None if parts[1] is None else densified(parts[1])

    def at(self, node: float) -> Spectrum:
        energy = to_dense(node * self._dissipation)
        if self._hamiltonian is not None:
            energy = energy + self._hamiltonian
        if self._penalty is None:
            return self._spectrum(energy)
        norm = abs(node) * self._splitting.dissipation_norm + self._splitting.hamiltonian_norm
        if self._precise and self._penalty > SEPARATION * norm:
            return self._decoupled(energy, self._penalty)
        np.einsum("ii->i", energy)[self._allowed :] += self._penalty
        return self._spectrum(energy)

    @cached_property
    def dissipation(self) -> Spectrum:
        """The spectrum of L alone."""
        return self._spectrum(to_dense(self._dissipation))

    @cached_property
    def hamiltonian(self) -> Spectrum | None:
        return None if self._hamiltonian is None else self._spectrum(to_dense(self._hamiltonian))

    def _spectrum(self, energy: Array) -> Spectrum:
        # NumPy alone: taking turns with SciPy's thread pool made this four times slower.
        energies, vectors = np.linalg.eigh(energy)
        return Spectrum(vectors if self._basis is None else self._basis @ vectors, energies)

    def _decoupled(self, energy: Array, penalty: float) -> Spectrum:
        frames, levels = [], []
        for span, generator in decouple(energy, self._allowed, penalty):
            # The generator is Hermitian once its span is made orthonormal.
            triangle = np.linalg.cholesky(span.conj().T @ span, upper=True)
            inverse = np.linalg.inv(triangle)
            energies, vectors = np.linalg.eigh(triangle @ generator @ inverse)
            frames.append(span @ (inverse @ vectors))
            levels.append(energies)
        vectors = self._basis @ np.hstack(frames)
        return Spectrum(vectors, np.concatenate(levels), penalty, levels[1].size)


def _product(left: Array, right: Array) -> Array:
    """left @ right. NumPy would make a real right factor complex, and do twice the work."""
    if np.iscomplexobj(right):
        return left @ right
    real, imaginary = np.split(np.vstack([left.real, left.imag]) @ right, 2)
    return real + 1j * imaginary
