"""A diagonal unitary as phases on parities of wires, which takes few CNOTs and no many-wire gate.

A table of angles is a sum over sets of wires, of a weight times the set's parity: its Walsh series.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.patterns import Pattern, phase
from pl_penalty.templates.core.prepare import walsh_transform

# Relative to the largest angle, a weight this small is the transform's rounding.
_NEGLIGIBLE = 4e-16
# Finding the nearest parity takes a time that grows as the square of their number.
_MOST_SEARCHED = 128


class _Move(NamedTuple):
    """A CNOT onto the bit `target` from the bit `source`, or without a source a phase on it."""

    target: int
    source: int | None
    weight: float = 0.0


class ParityPhases:
    """Multiplies |j⟩ by exp(i · angle · table[j]), with the same gates for every angle."""

    def __init__(self, table: Array) -> None:
        self._constant = float(table[0])
        series = _parity_weights(table)
        weights = {int(mask): float(series[mask]) for mask in np.flatnonzero(series)}
        self._moves = min(_moves(weights), _gathered_moves(weights), key=_num_cnots)
        self.num_cnots = _num_cnots(self._moves)

    def gates(self, angle: Any, wires: Sequence[Hashable]) -> list[Operator]:
        """The gates on `wires`, of which the first is the most significant."""
        gates = phase(angle * self._constant, {}, wires[-1]) if self._constant else []
        for target, source, weight in self._moves:
            wire = wires[-1 - target]
            if source is None:
                gates.append(qml.PhaseShift(angle * weight, [wire]))
            else:
                gates.append(qml.CNOT([wires[-1 - source], wire]))
        return gates


def table_of(angles: Iterable[tuple[float, Pattern]], wires: Sequence[Hashable]) -> Array:
    """For each value of the wires, the sum of the angles whose patterns it matches."""
    table = np.zeros((2,) * len(wires))
    for angle, pattern in angles:
        table[tuple(pattern.get(wire, slice(None)) for wire in wires)] += angle
    return table.ravel()


def num_parities(table: Array) -> int:
    """The parities that a table takes. Each that is of several wires takes a CNOT or more."""
    return int(np.count_nonzero(_parity_weights(table)))


def _parity_weights(table: Array) -> Array:
    """The weights w in table[j] = table[0] + Σ w[s] · parity(j & s), with w[0] = 0."""
    series = walsh_transform(table.astype(float))
    series[0] = 0
    return -2 * series * (abs(series) > _NEGLIGIBLE * np.abs(table).max())


def _moves(weights: dict[int, float]) -> list[_Move]:
    """Each parity is summed on its lowest bit, from the parity that was there before it."""
    by_target = defaultdict(list)
    for mask in weights:
        by_target[_lowest(mask)].append(mask)
    moves = []
    for target, masks in by_target.items():
        held = 1 << target
        for mask in _in_short_order(masks, held):
            moves += [_Move(target, bit) for bit in _bits(held ^ mask)]
            moves.append(_Move(target, None, weights[mask]))
            held = mask
        moves += [_Move(target, bit) for bit in _bits(held ^ 1 << target)]
    return moves


def _gathered_moves(weights: dict[int, float]) -> list[_Move]:
    """The moves after a change of basis that puts the parities on as few bits as their rank.

    The rank is low for a symmetric table, such as that of a box's walls.
    """
    basis: dict[int, int] = {}
    for mask in weights:
        for pivot, row in basis.items():
            mask ^= row * (mask >> pivot & 1)
        if mask:
            new = _lowest(mask)
            basis = {pivot: row ^ mask * (row >> new & 1) for pivot, row in basis.items()}
            basis[new] = mask
    gathering = [_Move(at, bit) for at, row in basis.items() for bit in _bits(row ^ 1 << at)]
    pivots = sum(1 << pivot for pivot in basis)
    return gathering + _moves({mask & pivots: w for mask, w in weights.items()}) + gathering


def _in_short_order(masks: list[int], start: int) -> list[int]:
    """The masks in an order in which neighbours differ in few bits."""
    left = sorted(masks, key=lambda mask: _gray_rank(mask ^ start))
    if len(left) > _MOST_SEARCHED:
        return left
    route = [start]
    while left:
        route.append(min(left, key=lambda mask: (mask ^ route[-1]).bit_count()))
        left.remove(route[-1])
    return route[1:]


def _gray_rank(code: int) -> int:
    return code and code ^ _gray_rank(code >> 1)


def _num_cnots(moves: list[_Move]) -> int:
    return sum(move.source is not None for move in moves)


def _lowest(mask: int) -> int:
    return (mask & -mask).bit_length() - 1


def _bits(mask: int) -> list[int]:
    return [bit for bit in range(mask.bit_length()) if mask >> bit & 1]
