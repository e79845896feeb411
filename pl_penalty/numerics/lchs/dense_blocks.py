"""The interaction-picture blocks U_I(k; t, s) = exp(iλPt) U(k; t, s) exp(−iλPs) as dense matrices.

A *term* of the LCHS sum is one quadrature node k, with weight c. Its *block* is the Hamiltonian
simulation U(k; t, s), which evolves from time s to t under kL + H + λP, where A = μ − L − iH is the
generator. On each interval that takes one eigendecomposition.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.decoupling import SEPARATION
from pl_penalty.numerics.duhamel.intervals import Interval
from pl_penalty.numerics.lchs.spectra import Spectra, Spectrum
from pl_penalty.numerics.linalg import densified
from pl_penalty.numerics.splitting import Splitting

# Ceilings on Σ|c_j| and Σ|c_j k_j| for every quadrature here, known before one is chosen.
MOST_WEIGHT, MOST_WEIGHTED_NODE = 2.6, 12.0
# Past this |k|, a quadrature's weights are too small for their rounding to count.
_FARTHEST_NODE = 200.0


class Evolutions:
    """For any node k, one unitary for each impulse, padded with the identity to whole wires.

    With an infinite penalty they leave the forbidden subspace alone. With `commuting`, they are
    exp(−itH) exp(−itkL) on each interval, so the same eigendecompositions serve every node.
    """

    def __init__(
        self,
        intervals: Sequence[Interval],
        splittings: Sequence[Splitting],
        projector: Projector,
        penalty: float,
        *,
        precise: bool,
        commuting: bool = False,
    ) -> None:
        self._timetable = [(each.start, each.end, each.times.tolist()) for each in intervals]
        self._spectra = [Spectra(each, projector, penalty, precise) for each in splittings]
        self._size, self._commuting = projector.size, commuting
        self.shape = sum(each.times.size for each in intervals), *[2**projector.num_wires] * 2
        self._rate = penalty if penalty < math.inf and projector.rank else 0.0
        self._constrained = np.flatnonzero(abs(projector.forbidden_basis).sum(axis=1))
        rows = projector.forbidden_basis[self._constrained]
        # Pins alone make P the identity on the indices that it touches.
        only_pins = self._constrained.size == projector.rank
        self._forbidden = None if only_pins else densified(rows @ rows.conj().T)

    def blocks(self, node: float, out: Array | None = None, *, with_h: bool = True) -> Array:
        """A node's unitaries, indexed [impulse, row, column].

        They are written to `out`, which must hold zeros. Commuting ones omit H unless `with_h`.
        """
        blocks, size = np.zeros(self.shape, dtype=complex) if out is None else out, self._size
        np.einsum("mii->mi", blocks)[:, size:] = 1
        later, position = None, len(blocks)
        backwards = zip(self._timetable[::-1], self._spectra[::-1], strict=True)
        for (start, end, times), spectra in backwards:
            factors = self._factors(spectra, node, with_h)
            for time in times[::-1]:
                position -= 1
                _write(blocks[position, :size, :size], factors, end - time, later)
                self._enter_picture(blocks[position, :size, :size], time)
            if not position:
                break
            later = _write(np.empty((size, size), dtype=complex), factors, end - start, later)
        return blocks

    def _factors(self, spectra: Spectra, node: float, with_h: bool) -> list[Spectrum]:
        if not self._commuting:
            return [spectra.at(node)]
        turn = spectra.hamiltonian if with_h else None
        return [*([turn] if turn else []), spectra.dissipation.scaled(node)]

    def _enter_picture(self, block: Array, time: float) -> None:
        rows, forbidden = self._constrained, self._forbidden
        if after := cmath.exp(1j * self._rate * self._timetable[-1][1]) - 1:
            block[rows] += after * (block[rows] if forbidden is None else forbidden @ block[rows])
        if before := cmath.exp(-1j * self._rate * time) - 1:
            columns = block[:, rows]
            block[:, rows] += before * (columns if forbidden is None else columns @ forbidden)


def _write(out: Array, factors: list[Spectrum], time: float, later: Array | None) -> Array:
    for factor in factors:
        factor.write(out, time, later)
        later = out
    return out


def commutation_error(intervals: Sequence[Interval], splittings: Sequence[Splitting]) -> float:
    """A bound on what taking L and H to commute adds to the weighted sum's error."""
    total = 0.0
    for interval, parts in zip(intervals, splittings, strict=True):
        tau, eta = (interval.duration * n for n in (parts.dissipation_norm, parts.hamiltonian_norm))
        total += tau * eta * parts.relative_commutator / 2
    return total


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
