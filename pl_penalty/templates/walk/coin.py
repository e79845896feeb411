"""The coin C of a walk: at each node, |0⟩ → the amplitudes of the moves from it."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import EPSILON, Array, wires_for
from pl_penalty.numerics.walk.coins import Coins
from pl_penalty.templates.core.dense_gate import dense_gate
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.core.patterns import Pattern, cover, flip, holding
from pl_penalty.templates.core.prepare import multiplexed, rotation_tree
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.source_preparation import SourcePreparation
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.walk.encoding import WalkEncoding

# With more than one pattern for this many nodes, a table of every node takes fewer gates.
_NODES_TO_A_PATTERN = 8
# A simulator's block covers the coin and a few nodes. Wider ones cost more than they save.
_BLOCK_WIRES = 6
# On a longer index they are one wire narrower, which halves their memory.
_LONG_INDEX = 14
# Fewer exceptions than this take little of a step's time.
_FEWEST_TO_TILE = 32


class _Tiles(NamedTuple):
    """Sets of nodes that differ from one of `starts` in these `bits` of the index alone."""

    bits: list[int]
    starts: Array


class Coin(Template):
    """The usual coin and a reflection for each kind of exception, or else a table of all nodes.

    Its wires are the index and then the coin's.
    """

    part = "coin"

    @staticmethod
    def gates(wires: Wires, encoding: WalkEncoding) -> list[Operator]:
        coins = encoding.internal
        index, coin = split_wires(wires, encoding.projector.num_wires)
        if (exceptions := _exceptions(coins, index)) is None:
            return [SourcePreparation(coins.kinds[coins.kind_of], coin, index)]
        gates = _preparation(coins.kinds[0], coin)
        for axis, patterns in exceptions:
            turn = _preparation(axis, coin)
            gates += _inverse(turn)
            for position, wire in enumerate(coin):
                # Together these negate every state of the coin but |0⟩.
                flips = [flip(wire, each | holding(0, coin[:position])) for each in patterns]
                gates += [qml.Hadamard(wire), *flips, qml.Hadamard(wire)]
            gates += turn
        return gates


def fused_coin(
    coins: Coins, index: Wires, coin: Wires, control: Pattern
) -> tuple[list[Operator], list[Operator]]:
    """A coin and its inverse in few gates for a simulator, needed only where `control` matches.

    Each node's rotations are one small reflection with the same action on |0⟩. The walk depends on
    nothing else about them.
    """
    width = coins.kinds.shape[1]
    if (exceptions := _exceptions(coins, index)) is None:
        low = _block_bits(len(coin), len(index))
        tiles = _Tiles(list(range(low)), np.arange(0, coins.kind_of.size, 2**low))
        blocks = _tile_blocks(coins, np.eye(1, width), tiles, index, coin, control)
        return blocks, blocks
    usual = _preparation(coins.kinds[0], coin)
    if few := _few_tiles(coins, exceptions):
        others = _tile_blocks(coins, coins.kinds[0], few, index, coin, control)
    else:
        others = [
            _block(matrix, control | pattern, coin)
            for axis, patterns in exceptions
            for matrix in _reflections(axis[None])
            for pattern in patterns
        ]
    return usual + others, others + _inverse(usual)


def fused_coin_counts(coins: Coins, controls: int) -> KindCounts:
    """The gates of `fused_coin`, for this many wires in its `control`."""
    size, width = coins.kind_of.size, coins.num_wires
    if (exceptions := _exceptions(coins, Wires(range(wires_for(size))))) is None:
        return table_counts(size, width, controls)
    with qml.QueuingManager.stop_recording():
        usual = [GateKind("RY")] * len(_preparation(coins.kinds[0], Wires(range(width))))
    if few := _few_tiles(coins, exceptions):
        low = len(few.bits)
        block = GateKind("QubitUnitary", controls + wires_for(size) - low, low + width)
        return KindCounts(usual + [block] * few.starts.size)
    sizes = (len(pattern) for _, patterns in exceptions for pattern in patterns)
    return KindCounts(usual + [GateKind("QubitUnitary", controls + n, width) for n in sizes])


def table_counts(size: int, coin_width: int, controls: int) -> KindCounts:
    """The gates of `fused_coin` if each of `size` nodes has its own coin."""
    low = _block_bits(coin_width, wires_for(size))
    block = GateKind("QubitUnitary", controls + wires_for(size) - low, low + coin_width)
    return KindCounts({block: -(-size // 2**low)})


def _exceptions(coins: Coins, index: Wires) -> list[tuple[Array, list[Pattern]]] | None:
    """For each unusual coin, the axis that reflects the usual one into it, and its nodes.

    The result is None if a table is better.
    """
    (usual, *others), most = coins.kinds, coins.kind_of.size // _NODES_TO_A_PATTERN
    if not others:
        return []
    if len(others) > most or np.iscomplexobj(usual) or (coins.kinds @ usual < 0).any():
        return None
    order = np.argsort(coins.kind_of, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(coins.kind_of))[:-1])[1:]
    found = [(usual + row, cover(own, index)) for row, own in zip(others, members, strict=True)]
    return found if sum(len(patterns) for _, patterns in found) <= most else None


def _few_tiles(coins: Coins, exceptions: list[tuple[Array, list[Pattern]]]) -> _Tiles | None:
    """Tiles that hold the unusual coins, or None unless they are far fewer than the patterns.

    Along a cut surface each coin is different, but neighbours can share a gate.
    """
    width, bits = wires_for(coins.kind_of.size), list[int]()
    if (count := sum(len(patterns) for _, patterns in exceptions)) < _FEWEST_TO_TILE:
        return None
    starts = np.flatnonzero(coins.kind_of)
    for _ in range(_block_bits(coins.num_wires, width)):
        merged = {bit: np.unique(starts & ~(1 << bit)) for bit in range(width) if bit not in bits}
        bit, starts = min(merged.items(), key=lambda each: each[1].size)
        bits.append(bit)
    return _Tiles(sorted(bits), starts) if 2 * starts.size < count else None


def _tile_blocks(
    coins: Coins, start: Array, tiles: _Tiles, index: Wires, coin: Wires, control: Pattern
) -> list[Operator]:
    """A gate for each tile, which exchanges the coin's state `start` with each node's own."""
    count, wires = 2 ** len(tiles.bits), index[::-1]
    offsets = sum((np.arange(count) >> n & 1) << bit for n, bit in enumerate(tiles.bits))
    kind_of = np.pad(coins.kind_of, (0, 2 ** len(index) - coins.kind_of.size))
    own, blocks = Wires([wires[bit] for bit in reversed(tiles.bits)]) + coin, []
    for first in tiles.starts.tolist():
        each = _reflections(coins.kinds[kind_of[np.atleast_1d(first + offsets)]] + start)
        matrix = np.einsum("ab,aij->aibj", np.eye(count), each).reshape(2 ** len(own), -1)
        pattern = {wire: bit for wire, bit in holding(first, index).items() if wire not in own}
        blocks.append(_block(matrix, control | pattern, own))
    return blocks


def _block_bits(coin_width: int, width: int) -> int:
    """How many of an index's wires a block covers."""
    return min(width, max(0, _BLOCK_WIRES - (width > _LONG_INDEX) - coin_width))


def _reflections(axes: Array) -> Array:
    """2 |u⟩⟨u| − I for each row, normalised. With u ∝ a + b, it exchanges unit vectors a and b."""
    units = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    return 2 * units[:, :, None] * units[:, None].conj() - np.eye(axes.shape[1])


def _block(matrix: Array, pattern: Pattern, wires: Wires) -> Operator:
    if not pattern:
        return dense_gate(matrix, wires)
    values = list(pattern.values())
    return qml.ControlledQubitUnitary(matrix + 0j, [*pattern, *wires], control_values=values)


def _preparation(amplitudes: Array, wires: Wires) -> list[Operator]:
    """Gates that prepare a state. A wire that does not depend on those before it takes one."""
    if np.iscomplexobj(amplitudes):
        return rotation_tree(amplitudes, [], list(wires))
    gates: list[Operator] = []
    for depth in reversed(range(len(wires))):
        zero, one = amplitudes[::2], amplitudes[1::2]
        amplitudes, angles = np.hypot(zero, one), 2 * np.arctan2(one, zero)
        used = angles[amplitudes > 0]
        if np.ptp(used) > 8 * EPSILON:
            gates[:0] = multiplexed(qml.RY, angles, wires[: depth + 1])
        else:
            gates[:0] = _tilt(float(used[0]), wires[depth])
    return gates


def _tilt(angle: float, wire: Hashable) -> Iterator[Operator]:
    if abs(angle - np.pi / 2) <= 8 * EPSILON:
        yield qml.Hadamard(wire)
    elif angle:
        yield qml.RY(angle, wire)


def _inverse(gates: list[Operator]) -> list[Operator]:
    return [gate.adjoint() if gate.num_params else gate for gate in reversed(gates)]
