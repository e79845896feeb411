"""Generators that are the same at every node of a periodic grid."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Matrix

Offset: TypeAlias = tuple[int, ...]

# A shift costs gates in proportion to its length, so a longer one is not worth recognising.
_LONGEST_REACH = 4
_ROUNDING = 16 * np.finfo(float).eps


@dataclass(frozen=True)
class Stencil:
    """(A v)[i] = Σ weight · v[i + offset], with every axis wrapping around."""

    shape: tuple[int, ...]
    terms: tuple[tuple[Offset, complex], ...]

    @classmethod
    def of(cls, shape: Sequence[int], terms: Iterable[tuple[Offset, complex]]) -> Self:
        """The stencil with each offset in its shortest form, once, and no zero weight."""
        sums: dict[Offset, complex] = defaultdict(float)
        for offset, weight in terms:
            shortest = ((step + n // 2) % n - n // 2 for step, n in zip(offset, shape, strict=True))
            sums[tuple(shortest)] += weight
        return cls(tuple(shape), tuple(sorted(term for term in sums.items() if term[1])))

    def hermitian_part(self, factor: complex = 1) -> Self:
        """(B + B†) / 2, for B = factor · A."""
        halves = [(offset, factor * weight / 2) for offset, weight in self.terms]
        mirrored = [(tuple(-step for step in offset), half.conjugate()) for offset, half in halves]
        return self.of(self.shape, halves + mirrored)

    @property
    def centre(self) -> complex:
        return dict(self.terms).get((0,) * len(self.shape), 0.0)

    @property
    def neighbours(self) -> dict[Offset, complex]:
        return {offset: weight for offset, weight in self.terms if any(offset)}

    def matrix(self) -> Matrix:
        size = math.prod(self.shape)
        nodes, total = np.arange(size), sparse.csr_array((size, size))
        for offset, weight in self.terms:
            reached = np.roll(nodes.reshape(self.shape), np.negative(offset), range(len(offset)))
            total = total + sparse.csr_array((np.full(size, weight), (nodes, reached.ravel())))
        return total


def stencil_of(matrix: Matrix, shape: Sequence[int]) -> Stencil | None:
    """The short stencil that equals a matrix to rounding, or None if there is none."""
    entries = sparse.csr_array(matrix)
    row = entries[[0]].tocoo()
    offsets = np.transpose(np.unravel_index(row.coords[1], shape)).tolist()
    stencil = Stencil.of(shape, zip(map(tuple, offsets), row.data.tolist(), strict=True))
    if any(abs(step) > _LONGEST_REACH for offset in stencil.neighbours for step in offset):
        return None
    is_same = abs(entries - stencil.matrix()).max() <= _ROUNDING * abs(entries).max()
    return stencil if is_same else None
