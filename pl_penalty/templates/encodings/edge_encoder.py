"""Encode an edge table by arithmetic on the index: a power of log n gates, on any grid.

The coin picks an axis and a direction, and so one of the node's edges. An edge's two nodes then
act as one qubit, to which its 2 × 2 block is applied.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.index_formulas import Formula, Quadric
from pl_penalty.model.matrix_free.edge_table import ROUNDING, EdgeTable
from pl_penalty.templates.core.patterns import Pattern, holding
from pl_penalty.templates.core.prepare import weighted
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.encodings.encoder import Encoder, EncoderWires
from pl_penalty.templates.reversible.membership import Membership, carried_registers
from pl_penalty.templates.reversible.moving import Mover
from pl_penalty.templates.reversible.steps import (
    Register,
    Scratch,
    Step,
    conjunction,
    operations,
    temporary_and,
    undone,
    within,
    work_wires_of,
)


@dataclass(frozen=True)
class EdgeEncoder(Encoder):
    """The encoder of a Hermitian table whose scale is not zero.

    Its coin holds the axis and the direction. Unless it `is_uniform`, one more wire and the
    table's uniform random register follow.
    """

    table: EdgeTable
    carried: tuple[Quadric, ...] = ()

    description = "the walk's arithmetic on edges"

    @property
    def centre(self) -> float:
        return self.table.spectral_range()[0] - self.scale

    @property
    def scale(self) -> float:
        return self.table.spectral_range()[1]

    @property
    def num_coin_wires(self) -> int:
        return self.num_axis_wires + 1 + (0 if self.is_uniform else 1 + self.table.num_random_bits)

    @property
    def num_axis_wires(self) -> int:
        return (len(self.blocks) - 1).bit_length()

    @cached_property
    def num_work_wires(self) -> int:
        """The work wires needed, for up to two controls."""
        width = sum(self.table.widths)
        index, coin = range(width), range(width, width + self.num_coin_wires)
        control: Pattern = {"first control": 1, "second control": 1}
        return work_wires_of(lambda scratch: _Circuit(self, index, coin, scratch).steps(control))

    @cached_property
    def blocks(self) -> dict[int, list[Array]]:
        """For each axis with more than a constant, its edges' blocks scaled to norm 1 or less."""
        ranges = zip(self.table.edges, *self.table.axis_ranges(), strict=True)
        return {
            axis: [(edge.block - middle * np.eye(2)) / reach for edge in edges]
            for axis, (edges, middle, reach) in enumerate(ranges)
            if reach
        }

    @cached_property
    def is_uniform(self) -> bool:
        """Whether each axis has one block, which exchanges the two nodes with a phase."""
        return all(len(own) == 1 and abs(own[0][0, 0]) < ROUNDING for own in self.blocks.values())

    def carrying(self, quadrics: tuple[Quadric, ...]) -> Self:
        return replace(self, carried=quadrics)

    def gates(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        coin, work = on.coin[: self.num_coin_wires], on.work[: self.num_work_wires]
        wires = on.index + coin + Wires(list(control)) + work
        return [EdgeEncoding(wires=wires, encoder=self, values=tuple(control.values()))]


class EdgeEncoding(Template):
    """An `EdgeEncoder`'s U. Its wires are the index, the coin, the controls and the work wires."""

    part = "edges"

    @staticmethod
    def gates(wires: Wires, encoder: EdgeEncoder, values: tuple[int, ...]) -> list[Operator]:
        widths = sum(encoder.table.widths), encoder.num_coin_wires, len(values)
        index, coin, controls, work = split_wires(wires, *widths)
        picks, (direction, *rest) = split_wires(coin, encoder.num_axis_wires)
        toss = [qml.Hadamard([wire]) for wire in (direction, *rest[1:])]
        reaches = encoder.table.axis_ranges()[1][list(encoder.blocks)]
        control = dict(zip(controls, values, strict=True))
        steps = _Circuit(encoder, index, coin, Scratch(work)).steps(control)
        return weighted([*toss, *operations(steps), *toss], reaches, picks)


class _Circuit:
    """Builds the steps between the coin's toss and its inverse."""

    def __init__(
        self, encoder: EdgeEncoder, index: Register, coin: Register, scratch: Scratch
    ) -> None:
        table, self._encoder, self._scratch = encoder.table, encoder, scratch
        self._axes = split_wires(Wires(index), *table.widths[:-1])
        self._picks, (self._direction, *self._rest) = split_wires(
            Wires(coin), encoder.num_axis_wires
        )
        self._depths = carried_registers(encoder.carried, table.padded_shape, scratch)
        self._mover = Mover(self._axes, table.periods, self._depths, scratch)

    def steps(self, control: Pattern) -> list[Step]:
        return self._uniform(control) if self._encoder.is_uniform else self._general(control)

    def _uniform(self, control: Pattern) -> list[Step]:
        choosing, chosen = self._chosen_axes(control)
        phases = [
            Step(self._direction, {chosen[axis]: 1}, qml.RZ, -2 * angle)
            for axis, (block,) in self._encoder.blocks.items()
            if (angle := cmath.phase(block[1, 0] + 0j))
        ]
        moving = self._mover.steps(chosen, self._direction)
        return [*within(choosing, phases + moving), Step(self._direction, control)]

    def _general(self, control: Pattern) -> list[Step]:
        """Go to the edge's lower node and then its upper one, and turn its block into an X."""
        change, chosen = self._chosen_axes({})
        with self._scratch.borrowed(len(chosen)) as flags:
            behind = dict(zip(chosen, flags, strict=True))
            finding = [temporary_and(behind[a], {chosen[a]: 1, self._direction: 1}) for a in chosen]
            change += within(finding, undone(self._mover.steps(behind, None)))
        unusual = {axis: self._encoder.table.edges[axis][1:] for axis in chosen}
        edges = [edge for own in unusual.values() for edge in own]
        steps, lower = self._flags([edge.lower for edge in edges])
        change += steps + self._mover.steps(chosen, None)
        steps, upper = self._flags([edge.upper for edge in edges])
        change += steps
        # A block's flag is the XOR of its patterns. The usual one's cancel where another matches.
        patterns: dict[tuple[float, ...], list[Pattern]] = defaultdict(list)
        for axis, (usual, *others) in self._encoder.blocks.items():
            patterns[_angles(usual)].append({chosen[axis]: 1})
            for edge, block in zip(unusual[axis], others, strict=True):
                tests = {chosen[axis]: 1, lower[edge.lower]: 1, upper[edge.upper]: 1}
                steps, matches = conjunction(tests, self._scratch)
                change += steps
                for each in usual, block:
                    patterns[_angles(each)].append({matches: 1})
        for angles, own in patterns.items():
            [flag] = self._scratch.take(1)
            change += [Step(flag, pattern) for pattern in own] + self._turns(flag, *angles)
        return within(change, [Step(self._rest[0], control)])

    def _chosen_axes(self, control: Pattern) -> tuple[list[Step], dict[int, Hashable]]:
        """The steps, and for each axis a wire that then holds whether it is to move."""
        steps, chosen = [], {}
        for position, axis in enumerate(self._encoder.blocks):
            own, chosen[axis] = conjunction(control | holding(position, self._picks), self._scratch)
            steps += own
        return steps, chosen

    def _flags(self, tests: Sequence[Formula]) -> tuple[list[Step], dict[Formula, Hashable]]:
        """The steps, and the wires that then hold each test of the node that the index is at."""
        shape = *self._encoder.table.padded_shape, 2 ** len(self._rest[1:])
        membership = Membership(shape, [*self._axes, self._rest[1:]], self._scratch, self._depths)
        flags = {test: membership.flag(test) for test in tests}
        return membership.steps, flags

    def _turns(
        self, flag: Hashable, twist: float, tilt: float, mean: float, gap: float
    ) -> list[Step]:
        """Steps to the block's eigenvectors, and to a state whose ⟨X⟩ is the eigenvalue."""
        direction, spare, control = self._direction, self._rest[0], {flag: 1}
        steps = [Step(direction, control, qml.RZ, -twist), Step(direction, control, qml.RY, -tilt)]
        steps += [Step(spare, control, qml.RY, mean)]
        if gap:
            steps += within([Step(spare, {direction: 1})], [Step(spare, control, qml.RY, gap)])
        return [step for step in steps if step.angle or not step.rotation]


def _angles(block: Array) -> tuple[float, ...]:
    """For `_turns`: the direction of a block's Pauli vector, and two angles for its eigenvalues."""
    middle = block.trace().real / 2
    along, across = (block[0, 0] - block[1, 1]).real / 2, block[1, 0]
    twist = cmath.phase(across) if across.imag else 0.0
    sideways = abs(across) if twist else across.real
    length = math.hypot(along, sideways)
    first, second = np.arcsin(np.clip([middle + length, middle - length], -1, 1).round(14))
    angles = twist, math.atan2(sideways, along), (first + second) / 2, (first - second) / 2
    # Rounding lets blocks that are alike share their gates.
    return tuple(round(float(angle), 13) + 0.0 for angle in angles)
