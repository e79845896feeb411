"""Let a simulator set the state that a circuit's opening gates would prepare."""

from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.prepare import Prepare
from pl_penalty.templates.core.source_preparation import SourcePreparation


def with_state_set(operations: Sequence[Operator]) -> Sequence[Operator]:
    """The operations with their opening preparations as one ``qml.StatePrep``, which is faster."""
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
    if not count:
        return operations
    with qml.QueuingManager.stop_recording():
        return [qml.StatePrep(state, wires), *operations[count:]]


def _unit(rows: Array) -> Array:
    """The rows normalised, with |0⟩ for a row of zeros."""
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.where(lengths, rows / np.where(lengths, lengths, 1), np.eye(1, rows.shape[1]))
