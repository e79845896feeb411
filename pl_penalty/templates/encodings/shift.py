"""Cyclic shifts of a grid's index, and the selection among them that a stencil needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import wires_for
from pl_penalty.geometry.stencil import Offset
from pl_penalty.templates.core.forms import ARITHMETIC, LOOKUP
from pl_penalty.templates.core.patterns import Pattern, controlled
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.encodings.encoder import Encoder, EncoderWires
from pl_penalty.templates.reversible.arithmetic import exchange, increment
from pl_penalty.templates.reversible.coordinates import flag_nodes, needs_division, unflatten
from pl_penalty.templates.reversible.steps import (
    Register,
    Scratch,
    Step,
    operations,
    undone,
    work_wires_of,
)


class Shift(Template):
    """|i + offset⟩ → |i⟩, wrapping around. The wires are each axis's in turn, of these `widths`.

    Without widths they are a flat index, and every node's move is looked up.
    """

    @staticmethod
    def gates(
        wires: Wires, shape: tuple[int, ...], offset: Offset, widths: tuple[int, ...] | None
    ) -> list[Operator]:
        if widths is None:
            return operations(_looked_up(shape, offset, wires))
        steps, axes = [], split_wires(wires, *widths[:-1])
        for count, length, axis in zip(shape, offset, axes, strict=True):
            up = increment(axis, count, {})
            steps += (undone(up) if length > 0 else up) * abs(length)
        return operations(steps)


def select(terms: Sequence[Operator], picks: Wires, control: Pattern) -> Operator:
    """The operation that applies the term whose position `picks` holds, where `control` matches."""
    return controlled(qml.Select(terms, picks) if picks else terms[0], control)


@dataclass(frozen=True)
class ShiftEncoder(Encoder):
    """The shift by the offset that its picks hold. Given work wires, division finds the axes."""

    shape: tuple[int, ...]
    offsets: tuple[Offset, ...]

    @property
    def description(self) -> str:  # type: ignore[override]
        return f"a periodic stencil, from {len(self.offsets)} shift{'s' * (len(self.offsets) != 1)}"

    @property
    def num_work_wires(self) -> int:
        return shift_work_wires(self.shape, ARITHMETIC)

    def gates(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        shape, offsets = self.shape, self.offsets
        if needs_division(shape) and not on.work:
            shifts = [Shift(wires=on.index, shape=shape, offset=o, widths=None) for o in offsets]
            return [select(shifts, on.picks, control)]
        splitting, axes, is_node = _split(shape, on.index, Scratch(on.work, is_narrow=True))
        wires, widths = Wires([wire for axis in axes for wire in axis]), tuple(map(len, axes))
        shifts = [Shift(wires=wires, shape=shape, offset=each, widths=widths) for each in offsets]
        chosen = select(shifts, on.picks, control | is_node)
        return [*operations(splitting), chosen, *operations(undone(splitting))]


def shift_work_wires(shape: Sequence[int], form: str) -> int:
    index = range(wires_for(math.prod(shape)))
    if form == LOOKUP:
        return 0
    return work_wires_of(lambda scratch: _split(shape, index, scratch), is_narrow=True)


def _split(
    shape: Sequence[int], index: Register, scratch: Scratch
) -> tuple[list[Step], list[Register], Pattern]:
    """The steps that split an index into axes, those axes, and a pattern that excludes padding.

    Padding that was divided must not move, as it might not fit back into the index.
    """
    flagging, is_node = flag_nodes(shape, index, scratch) if needs_division(shape) else ([], {})
    splitting, axes = unflatten(shape, index, scratch)
    return flagging + splitting, axes, is_node


def _looked_up(shape: tuple[int, ...], offset: Offset, index: Register) -> list[Step]:
    """The shift's steps: each cycle of the permutation, as exchanges with its first node."""
    nodes = np.arange(math.prod(shape)).reshape(shape)
    moves = dict(enumerate(np.roll(nodes, offset, range(len(shape))).ravel().tolist()))
    steps = []
    while moves:
        first, following = moves.popitem()
        while following != first:
            steps += exchange(first, following, index, {})
            following = moves.pop(following)
    return steps
