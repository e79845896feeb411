"""A matrix on a grid as a sum of 2 × 2 blocks, one for each pair of neighbours."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from pl_penalty.common.inputs import EPSILON, Array, wires_for
from pl_penalty.geometry.index_formulas import Formula

ROUNDING = 64 * EPSILON
"""Blocks that are this close, relative to the largest entry, count as equal."""


class Edge(NamedTuple):
    """The block of every pair along an axis whose `lower` and `upper` nodes pass these tests."""

    lower: Formula
    upper: Formula
    entries: tuple[complex, ...]

    @property
    def block(self) -> Array:
        """The matrix on (lower, upper)."""
        return np.reshape(self.entries, (2, 2))


@dataclass(frozen=True)
class EdgeTable:
    """A matrix as its edges' blocks, on a grid whose axes wrap and are padded to powers of two.

    Attributes:
        periods: The number of nodes after which each axis wraps.
        edges: For each axis, kinds of edge that do not overlap. The first is the usual one: it
            stands for every edge that no other matches, and its tests are not used.
        num_random_bits: The width of a uniform random register, which tests read as one more axis.
            The matrix is the mean over its values. So an entry can be linear in an index.
        constant: A multiple of the identity, which on a fine grid the blocks would round away.
    """

    periods: tuple[int, ...]
    edges: tuple[tuple[Edge, ...], ...]
    num_random_bits: int = 0
    constant: complex = 0.0

    @property
    def widths(self) -> tuple[int, ...]:
        """The wires of each axis."""
        return tuple(map(wires_for, self.periods))

    @property
    def padded_shape(self) -> tuple[int, ...]:
        return tuple(2**width for width in self.widths)

    @property
    def largest(self) -> float:
        return max(abs(entry) for own in self.edges for edge in own for entry in edge.entries)

    def hermitian_part(self, factor: complex = 1) -> Self:
        """(B + B†) / 2, for B = factor · the matrix. Edges that become usual are dropped."""
        noise, parts = ROUNDING * self.largest, []
        for own in self.edges:
            halves = [factor * edge.block / 2 for edge in own]
            blocks = [np.where(abs(b := each + each.conj().T) > noise, b, 0) for each in halves]
            kept = [
                edge._replace(entries=tuple(block.ravel().tolist()))
                for position, (edge, block) in enumerate(zip(own, blocks, strict=True))
                if not position or np.abs(block - blocks[0]).max() > noise
            ]
            parts.append(tuple(kept))
        return replace(self, edges=tuple(parts), constant=(factor * self.constant).real)

    def axis_ranges(self) -> tuple[Array, Array]:
        """For each axis, the middle of its Hermitian blocks' eigenvalues, and their reach."""
        values = [np.linalg.eigvalsh([edge.block for edge in own]) for own in self.edges]
        least, most = np.array([(each.min(), each.max()) for each in values]).T
        reach = (most - least) / 2
        return (most + least) / 2, np.where(reach > ROUNDING * self.largest, reach, 0.0)

    def spectral_range(self) -> tuple[float, float]:
        """The top and scale of a Hermitian table: its spectrum spans 2 · scale, at most."""
        # Each node is in two edges of an axis.
        middles, reaches = self.axis_ranges()
        top, scale = 2 * float((middles + reaches).sum()), 2 * float(reaches.sum())
        # A top that is zero but for rounding would pass for growth.
        return self.constant.real + (0.0 if abs(top) < ROUNDING * scale else top), scale
