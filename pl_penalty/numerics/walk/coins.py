"""The coins of Szegedy's walk for a sparse Hermitian matrix H = centre + scale · X.

The coin register holds a move and, in its last bit, a direction. The shift makes that move and
reverses the direction. If node i's coin has amplitude a towards j, and j's has b towards i, then
X_ij = a* b. A last move that goes nowhere gives the diagonal, and takes up any spare probability.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix, wires_for
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.numerics.walk.chebyshev import Span
from pl_penalty.numerics.walk.moves import Addition, Edges, Move, moves_for

# Probabilities this close count as equal, so that rounding does not make a uniform coin a table.
_RESOLUTION = 2.0**-45


@dataclass(frozen=True, eq=False)
class Coins(Span):
    """What a walk is built from. Its span holds the spectrum of H.

    Attributes:
        moves: The moves that go somewhere, in the order of the coin's states.
        kinds: The amplitudes of each different coin, in rows. The first is the most common.
        kind_of: The row of each node. A pinned node's coin does not matter, and is the first.
        defect: A bound on the norm of the encoded matrix less H.
    """

    moves: tuple[Move, ...]
    kinds: Array
    kind_of: Array
    defect: float

    @property
    def num_wires(self) -> int:
        return wires_for(self.kinds.shape[1])


def coins_for(matrix: Matrix, is_free: Array, shape: Sequence[int], balance: Array) -> Coins:
    """The coins for a matrix whose rows and columns are empty where `is_free` is false.

    Node i leaves for j with a probability in proportion to |H_ij| · balance_j / balance_i.
    """
    size, upper = matrix.shape[0], sparse.triu(matrix, 1, format="coo")
    bottom, top = spectral_bounds(matrix, is_free, balance)
    # A multiple of the identity has no width, and any scale will do.
    scale = (top - bottom) / 2 or max(4 * math.ulp(top), np.finfo(float).tiny)
    groups = moves_for(upper.row.astype(np.int64), upper.col.astype(np.int64), shape)
    slots = 2 * len(groups) + 2
    require_memory(4 * COMPLEX_BYTES * size * slots, f"The walk's coins for {size:,} unknowns")

    entries = [matrix[edges.tails, edges.heads] / scale for edges in groups]
    diagonal = is_free * (matrix.diagonal().real - top + scale) / scale
    chances = np.zeros((size, slots), dtype=matrix.dtype)
    for slot, (_, tails, heads), entry in zip(range(0, slots, 2), groups, entries, strict=False):
        # The way back carries the entry's phase.
        chances[tails, slot] = np.abs(entry) * balance[heads] / balance[tails]
        chances[heads, slot + 1] = entry * balance[tails] / balance[heads]
    spare = is_free * np.maximum(1 - np.abs(chances).sum(axis=1) - np.abs(diagonal), 0)
    _spend_on_pins(chances, spare, groups, is_free)
    for slot, sign in (-2, 1), (-1, -1):
        staying = np.maximum(sign * diagonal, 0) + spare / 2
        chances[:, slot] = np.where(staying > _RESOLUTION, staying, 0)

    distinct, kind_of = _distinct(chances, is_free)
    kinds = _amplitudes(distinct)
    misses = np.abs(2 * (kinds[:, -2] * kinds[:, -1])[kind_of] - diagonal) * is_free
    for slot, (_, tails, heads), entry in zip(range(0, slots, 2), groups, entries, strict=False):
        miss = np.abs(kinds[kind_of[tails], slot] * kinds[kind_of[heads], slot + 1] - entry)
        misses += np.bincount(tails, miss, size) + np.bincount(heads, miss, size)
    kinds = kinds if kinds[:, -2:].any() else kinds[:, :-2]
    kinds = np.pad(kinds, [(0, 0), (0, 2 ** wires_for(kinds.shape[1]) - kinds.shape[1])])
    moves = tuple(edges.move for edges in groups)
    return Coins(top, scale, moves, kinds, kind_of, scale * float(misses.max()))


def spectral_bounds(matrix: Matrix, is_free: Array, balance: Array) -> tuple[float, float]:
    """Gershgorin's bounds below and above, after scaling by `balance`. The walk spans these."""
    diagonal = matrix.diagonal().real
    radii = abs(matrix - sparse.diags_array(diagonal)) @ balance / balance
    if not is_free.any():
        return 0.0, 0.0
    return float((diagonal - radii)[is_free].min()), float((diagonal + radii)[is_free].max())


def _spend_on_pins(chances: Array, spare: Array, groups: list[Edges], is_free: Array) -> None:
    """Move `spare` probability onto steps into pinned nodes, which the reflection discards.

    Each gets its direction's usual probability, so that a coin beside a wall is like the others.
    The first then takes what is left, so that no node has to stay where it is.
    """
    nodes, rest = np.flatnonzero(spare > _RESOLUTION), []
    for position, (move, *ends) in enumerate(groups):
        if not isinstance(move, Addition):
            continue
        for slot, sign, own in zip((2 * position, 2 * position + 1), (1, -1), ends, strict=True):
            usual, targets = chances[own[own.size // 2], slot], move.applied(nodes, sign)
            is_pinned = (targets < is_free.size) & ~is_free[np.minimum(targets, is_free.size - 1)]
            beside = nodes[is_pinned]
            spent = np.minimum(abs(usual), spare[beside])
            chances[beside, slot] = np.sign(usual) * spent
            spare[beside] -= spent
            rest.append((beside, slot, np.sign(usual)))
    for beside, slot, phase in rest:
        left = beside[spare[beside] > _RESOLUTION]
        chances[left, slot] += phase * spare[left]
        spare[left] = 0


def _distinct(chances: Array, is_free: Array) -> tuple[Array, Array]:
    """The different rows of the free nodes, the most common first, and which one each node has."""
    rows, kind_of = chances[is_free], np.zeros(is_free.size, dtype=int)
    if not rows.size:
        return np.eye(1, chances.shape[1], chances.shape[1] - 2), kind_of
    parts = rows.view(float)
    steps = np.rint((parts - parts[len(parts) // 2]) / _RESOLUTION).astype(np.int64)
    # Rows are told apart by a hash. A collision would show in the defect.
    mixer = np.random.default_rng(0).integers(2**63, size=parts.shape[1]) | 1
    keys = (2 * steps + (parts != 0)) @ mixer
    _, firsts, which, counts = np.unique(keys, True, True, True)
    order = np.argsort(-counts, kind="stable")
    kind_of[is_free] = np.argsort(order)[which]
    return rows[firsts[order]], kind_of


def _amplitudes(chances: Array) -> Array:
    """Unit rows. Staying and changing sign become |+⟩ and |−⟩ of the direction."""
    rows = np.sign(chances) * np.sqrt(np.abs(chances))
    rows[:, -2:] = rows[:, -2:] @ np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)
