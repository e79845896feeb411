"""Sort a sparse Hermitian matrix's edges into moves.

An *edge* is a pair of indices with a non-zero entry between them. A *move* is a permutation of the
index that a circuit can apply.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array, wires_for


@dataclass(frozen=True)
class Addition:
    """Add `amount` to the bits of an index from place `low` up to `high`, wrapping around."""

    amount: int
    low: int
    high: int

    def applied(self, nodes: Array, sign: int) -> Array:
        """Where the nodes go, forwards for a sign of 1 and backwards for −1."""
        field = (1 << self.high) - (1 << self.low)
        return nodes & ~field | nodes + sign * (self.amount << self.low) & field


@dataclass(frozen=True, eq=False)
class Swaps:
    """Exchange the members of disjoint pairs. It is its own inverse."""

    lower: Array
    upper: Array


Move: TypeAlias = Addition | Swaps


class Edges(NamedTuple):
    """The edges that one move follows: it takes each tail to its head."""

    move: Move
    tails: Array
    heads: Array


def moves_for(lower: Array, upper: Array, shape: Sequence[int]) -> list[Edges]:
    """Moves that follow each edge (lower, upper) once, on a flat index of this shape.

    A grid or a banded matrix takes one addition for each offset. Any other graph is coloured, so
    that each colour is a set of disjoint pairs.
    """
    found, is_left = [], np.ones(lower.size, dtype=bool)
    for move in _axis_moves(shape):
        forward = is_left & (move.applied(lower, 1) == upper)
        backward = is_left & ~forward & (move.applied(upper, 1) == lower)
        tails, heads = (
            np.r_[lower[forward], upper[backward]],
            np.r_[upper[forward], lower[backward]],
        )
        found += [Edges(move, tails, heads)] * bool(tails.size)
        is_left &= ~(forward | backward)
    lengths, width = upper - lower, wires_for(math.prod(shape))
    offsets = np.unique(lengths[is_left]).tolist()
    if len(offsets) > 2 * np.bincount(np.r_[lower, upper]).max(initial=0):
        return _coloured(lower, upper)
    for offset in offsets:
        low, own = (offset & -offset).bit_length() - 1, is_left & (lengths == offset)
        found.append(Edges(Addition(offset >> low, low, width), lower[own], upper[own]))
    return found


def _axis_moves(shape: Sequence[int]) -> Iterator[Addition]:
    """A step around each of the last axes that are runs of the index's bits."""
    low = 0
    for count in reversed(shape):
        if count.bit_count() > 1:
            return
        high = low + count.bit_length() - 1
        yield Addition(1, low, high)
        low = high


def _coloured(lower: Array, upper: Array) -> list[Edges]:
    """Each edge takes the first colour that both its ends have free."""
    taken, colours = [0] * (int(upper.max()) + 1), np.zeros(lower.size, dtype=int)
    for edge, (one, other) in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
        both = taken[one] | taken[other]
        first_free = ~both & (both + 1)
        taken[one] |= first_free
        taken[other] |= first_free
        colours[edge] = first_free.bit_length() - 1
    ends = ((lower[colours == each], upper[colours == each]) for each in range(colours.max() + 1))
    return [Edges(Swaps(*pair), *pair) for pair in ends]
