"""The interaction-picture blocks U_I(k) = exp(iλPt) exp(−it(kL + H + λP)) as dense matrices."""

import math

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
from pl_penalty.numerics.linalg import EPSILON, to_dense
from pl_penalty.numerics.splitting import Splitting

# Ceilings on Σ|c_j| and Σ|c_j k_j| for every quadrature here, known before one is chosen.
MOST_WEIGHT, MOST_WEIGHTED_NODE = 2.6, 12.0
# Past this |k|, a quadrature's weights are too small for their rounding to count.
_FARTHEST_NODE = 200.0


def dense_blocks(
    splitting: Splitting,
    projector: Projector,
    penalty: float,
    time: float,
    nodes: Array,
    *,
    precise: bool,
) -> Array:
    """One unitary for each node k, padded with the identity to a whole number of wires.

    With an infinite penalty, `splitting` is that of the generator restricted to the allowed
    subspace, and the blocks leave the forbidden one alone. With `precise`, rounding does not grow
    with the penalty, and the work is about twice as much.
    """
    size, padded = projector.size, 2**projector.num_wires
    basis, allowed = adapted_basis(projector), size - projector.rank
    dissipation, hamiltonian = (
        0.0 if part is None else to_dense(part) if penalty == math.inf else in_basis(part, basis)
        for part in (splitting.dissipation, splitting.hamiltonian)
    )
    blocks = np.zeros((len(nodes), padded, padded), dtype=complex)
    blocks[:, range(size, padded), range(size, padded)] = 1
    for block, node in zip(blocks, nodes, strict=True):
        energy = node * dissipation + hamiltonian
        if penalty == math.inf or allowed == size:
            unitary = np.eye(size, dtype=complex)
            unitary[:allowed, :allowed] = _evolution(energy, time)
        else:
            norm = abs(node) * splitting.dissipation_norm + splitting.hamiltonian_norm
            if precise and penalty > SEPARATION * norm:
                unitary = _decoupled_evolution(energy, allowed, penalty, time)
            else:
                unitary = _evolution(add_penalty(energy, allowed, penalty), time)
            unitary[allowed:] *= np.exp(1j * penalty * time)
        block[:size, :size] = basis @ unitary @ basis.conj().T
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


def _evolution(energy: Array, time: float, frame: Array | None = None) -> Array:
    """F exp(−itG) F†, for a Hermitian G written in the orthonormal columns F of `frame`."""
    # NumPy alone: taking turns with SciPy's thread pool made this loop four times slower.
    energies, vectors = np.linalg.eigh(energy)
    if frame is not None:
        vectors = frame @ vectors
    if np.iscomplexobj(vectors):
        return (vectors * np.exp(-1j * time * energies)) @ vectors.conj().T
    angles = time * energies
    return (vectors * np.cos(angles)) @ vectors.T - 1j * ((vectors * np.sin(angles)) @ vectors.T)


def _decoupled_evolution(energy: Array, allowed: int, penalty: float, time: float) -> Array:
    """exp(−it(G + λP)) in the adapted basis, for a Hermitian G that λ dwarfs."""
    parts = []
    for span, generator in decouple(energy, allowed, penalty):
        # The generator is Hermitian once its span is made orthonormal.
        triangle = np.linalg.cholesky(span.conj().T @ span, upper=True)
        inverse = np.linalg.inv(triangle)
        parts.append(_evolution(triangle @ generator @ inverse, time, span @ inverse))
    return parts[0] + np.exp(-1j * penalty * time) * parts[1]
