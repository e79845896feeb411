"""The interaction-picture blocks U_I(k; t, s) = exp(iλPt) U(k; t, s) exp(−iλPs) as dense matrices.

On each leg, U(k) is exp(−i · duration · (kL + H + λP)), which takes one eigendecomposition.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pl_penalty.model.inputs import Array
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.decoupling import (
    SEPARATION,
    adapted_basis,
    add_penalty,
    decouple,
    in_basis,
)
from pl_penalty.numerics.legs import Leg
from pl_penalty.numerics.linalg import EPSILON, to_dense
from pl_penalty.numerics.splitting import Splitting

# Ceilings on Σ|c_j| and Σ|c_j k_j| for every quadrature here, known before one is chosen.
MOST_WEIGHT, MOST_WEIGHTED_NODE = 2.6, 12.0
# Past this |k|, a quadrature's weights are too small for their rounding to count.
_FARTHEST_NODE = 200.0


def dense_blocks(
    legs: Sequence[Leg],
    splittings: Sequence[Splitting],
    projector: Projector,
    penalty: float,
    nodes: Array,
    *,
    precise: bool,
) -> Array:
    """One unitary for each node k and each impulse, padded with the identity to whole wires.

    With an infinite penalty, `splittings` are those of the generators restricted to the allowed
    subspace, and the blocks leave the forbidden one alone. With `precise`, rounding does not grow
    with the penalty, and the work is about twice as much.
    """
    size, padded = projector.size, 2**projector.num_wires
    basis, allowed = adapted_basis(projector), size - projector.rank
    rate = 0.0 if penalty == math.inf else penalty
    evolutions = [_LegEvolution(each, projector, penalty, precise) for each in splittings]
    count = sum(leg.times.size for leg in legs)
    blocks = np.zeros((len(nodes), count, padded, padded), dtype=complex)
    blocks[..., range(size, padded), range(size, padded)] = 1
    for row, node in zip(blocks, nodes, strict=True):
        later, position = None, count
        for leg, evolution in zip(reversed(legs), reversed(evolutions), strict=True):
            during = evolution.at(node)
            for time in leg.times[::-1].tolist():
                unitary = _then(during(leg.end - time), later)
                unitary[allowed:] *= np.exp(1j * rate * legs[-1].end)
                unitary[:, allowed:] *= np.exp(-1j * rate * time)
                position -= 1
                row[position, :size, :size] = basis @ unitary @ basis.conj().T
            if not position:
                break
            later = _then(during(leg.duration), later)
    return blocks


def rounding_estimate(
    splitting: Splitting, size: int, penalty: float, time: float, *, precise: bool
) -> float:
    """The operator error that double precision leaves in the weighted sum of the blocks."""
    rate = (
        MOST_WEIGHTED_NODE * splitting.dissipation_norm + MOST_WEIGHT * splitting.hamiltonian_norm
    )
    seen = 0.0 if penalty == math.inf else MOST_WEIGHT * penalty
    if precise:
        # The eigensolver then sees the penalty only in blocks where it is too small to split off.
        largest = _FARTHEST_NODE * splitting.dissipation_norm + splitting.hamiltonian_norm
        seen = 0.0 if penalty > SEPARATION * largest else min(seen, SEPARATION * rate)
    phase = (rate + seen + MOST_WEIGHT * abs(splitting.growth_rate)) * time
    return EPSILON * (phase + 16 * MOST_WEIGHT * math.sqrt(size))


class _LegEvolution:
    """exp(−it(kL + H + λP)) in the adapted basis."""

    def __init__(
        self, splitting: Splitting, projector: Projector, penalty: float, precise: bool
    ) -> None:
        self._splitting, self._penalty, self._precise = splitting, penalty, precise
        self._size, self._allowed = projector.size, projector.size - projector.rank
        basis = adapted_basis(projector)
        self._dissipation, self._hamiltonian = (
            0.0
            if part is None
            else to_dense(part)
            if penalty == math.inf
            else in_basis(part, basis)
            for part in (splitting.dissipation, splitting.hamiltonian)
        )

    def at(self, node: float) -> Callable[[float], Array]:
        """The unitary for this k, as a function of t."""
        allowed, penalty = self._allowed, self._penalty
        energy = np.asarray(node * self._dissipation + self._hamiltonian)
        if penalty == math.inf or allowed == self._size:
            within = _evolution(energy)

            def padded(time: float) -> Array:
                unitary = np.eye(self._size, dtype=complex)
                unitary[:allowed, :allowed] = within(time)
                return unitary

            return padded
        norm = abs(node) * self._splitting.dissipation_norm + self._splitting.hamiltonian_norm
        if self._precise and penalty > SEPARATION * norm:
            return _decoupled_evolution(energy, allowed, penalty)
        return _evolution(add_penalty(energy, allowed, penalty))


def _then(earlier: Array, later: Array | None) -> Array:
    return earlier if later is None else later @ earlier


def _evolution(energy: Array, frame: Array | None = None) -> Callable[[float], Array]:
    """F exp(−itG) F†, for a Hermitian G written in the orthonormal columns F of `frame`."""
    # NumPy alone: taking turns with SciPy's thread pool made this loop four times slower.
    energies, vectors = np.linalg.eigh(energy)
    if frame is not None:
        vectors = frame @ vectors

    def after(time: float) -> Array:
        angles = time * energies
        if np.iscomplexobj(vectors):
            return (vectors * np.exp(-1j * angles)) @ vectors.conj().T
        cosine, sine = ((vectors * part(angles)) @ vectors.T for part in (np.cos, np.sin))
        return cosine - 1j * sine

    return after


def _decoupled_evolution(energy: Array, allowed: int, penalty: float) -> Callable[[float], Array]:
    """exp(−it(G + λP)) in the adapted basis, for a Hermitian G that λ dwarfs."""
    parts = []
    for span, generator in decouple(energy, allowed, penalty):
        # The generator is Hermitian once its span is made orthonormal.
        triangle = np.linalg.cholesky(span.conj().T @ span, upper=True)
        inverse = np.linalg.inv(triangle)
        parts.append(_evolution(triangle @ generator @ inverse, span @ inverse))
    slow, fast = parts
    return lambda time: slow(time) + np.exp(-1j * penalty * time) * fast(time)
