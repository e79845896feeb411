"""Forms of a circuit that a simulator runs sooner: a state that is set, wider gates, and rounds.

A simulator takes about as long for a gate with many controls as for a CNOT. PennyLane would
decompose each round of a repeating template anew, which can take longer than simulating it.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property, singledispatch
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.prepare import Prepare
from pl_penalty.templates.core.source_preparation import SourcePreparation


class Rounds(NamedTuple):
    """Lists of gates that Lightning applies as they are. The lists share their gates' objects.

    Where the circuit succeeds, they leave the same amplitudes as the decomposition.
    """

    total: int
    controls: Wires
    """The few wires that most gates are controlled on."""
    gates: Iterator[list[Operator]]


class _RepeatedFlip(qml.MultiControlledX):
    """PennyLane joins this gate's wires anew at each use, which takes a third of its time."""

    @cached_property
    def wires(self) -> Wires:
        return self.control_wires + self.target_wires


def for_repeating(gates: list[Operator]) -> list[Operator]:
    """The same gates, in the form that Lightning applies most quickly."""
    return [
        _RepeatedFlip(gate.wires, gate.control_values)
        if type(gate) is qml.MultiControlledX
        else gate
        for gate in gates
    ]


@singledispatch
def rounds_of(operation: Operator) -> Rounds | None:
    """The operation's rounds, if its template has registered them. They are built when read."""
    return None


@singledispatch
def fused(operation: Operator) -> Operator:
    """The same unitary in fewer, wider gates, if its template has registered such a form."""
    return operation


@fused.register
def _fused_inverse(inverse: qml.ops.Adjoint) -> Operator:
    base = fused(inverse.base)
    return inverse if base is inverse.base else qml.adjoint(base)


@qml.QueuingManager.stop_recording()
def for_simulator(circuit: Sequence[Operator]) -> Sequence[Operator]:
    """The operations `fused`, with their opening preparations as one ``qml.StatePrep``."""
    operations = [fused(each) for each in circuit]
    state, count = np.ones(1), 0
    wires: list[Hashable] = []
    for operation in operations:
        if not isinstance(operation, Prepare | SourcePreparation):
            break
        rows = np.atleast_2d(operation.data[0])
        width = rows.shape[1].bit_length() - 1
        targets, controls = operation.wires[:width].tolist(), operation.wires[width:].tolist()
        if set(targets) & set(wires) or controls not in ([], wires):
            break
        state = (state[:, None] * _unit(rows)).ravel()
        wires, count = wires + targets, count + 1
    return [qml.StatePrep(state, wires), *operations[count:]] if count else operations


def _unit(rows: Array) -> Array:
    """The rows normalised, with |0⟩ for a row of zeros."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.where(lengths, rows / np.where(lengths, lengths, 1), np.eye(1, rows.shape[1]))
