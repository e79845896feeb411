"""Apply gates to a default.qubit state without building the matrix of a controlled block.

Left alone, default.qubit expands each term of a Select over the index wires too: 4 GB for every
term on 14 wires. A term touches only its own slice of the state, so it is applied there.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.templates.core.template import Template


class DenseSelection(Template):
    """A template that picks among dense blocks. It needs a matrix, or default.qubit opens it up."""


@apply_operation.register
def _kernel(op: DenseSelection, state: Any, is_state_batched: bool = False, **_: Any) -> Any:
    with qml.QueuingManager.stop_recording():
        return apply_gates(op.decomposition(), state, batched=is_state_batched)


def matrix_of(gates: Callable[[Wires], list[Operator]], count: int) -> Array:
    require_memory(
        6 * COMPLEX_BYTES * 4**count,
        f"The matrix of an LCHS on {count} wires",
        "Use lightning.qubit, which does not build it.",
    )
    with qml.QueuingManager.stop_recording():
        basis = np.eye(2**count, dtype=complex).reshape(-1, *(2,) * count)
        return apply_gates(gates(Wires(range(count))), basis, True).reshape(2**count, -1).T


def apply_gates(gates: Iterable[Operator], state: Any, batched: bool) -> Any:
    """The state after the gates. It has one axis for each wire, after a batch axis if `batched`."""
    for gate in gates:
        if isinstance(gate, qml.Select):
            state = _apply_select(gate, state, batched)
        elif gate.has_matrix and not isinstance(gate, qml.ops.Prod):
            state = apply_operation(gate, state, is_state_batched=batched)
        else:
            state = apply_gates(gate.decomposition(), state, batched)
    return state


def _apply_select(select: Any, state: Any, batched: bool) -> Any:
    """The state after a Select, with term j applied only where the index holds j.

    A partial Select acts that way only if it has a term for every index.
    """
    moved = [wire + batched for wire in (*select.control, *select.target_wires)]
    order = moved + [axis for axis in range(qml.math.ndim(state)) if axis not in moved]
    arranged = qml.math.transpose(state, order)
    shape = 2 ** len(select.control), 2 ** len(select.target_wires), -1
    slices = list(qml.math.reshape(arranged, shape))
    for index, term in enumerate(select.ops):
        slices[index] = _apply_term(term, select.target_wires, slices[index])
    restored = qml.math.reshape(qml.math.stack(slices), qml.math.shape(arranged))
    return qml.math.transpose(restored, [order.index(axis) for axis in range(len(order))])


def _apply_term(term: Operator, wires: Wires, columns: Any) -> Any:
    """The columns, vectors on `wires`, after a term that may hold a Select of its own."""
    if isinstance(term, qml.QubitUnitary):
        return qml.math.dot(term.matrix(wires), columns)
    numbered = term.map_wires({wire: position for position, wire in enumerate(wires)})
    batch = qml.math.reshape(qml.math.transpose(columns), (-1, *(2,) * len(wires)))
    rows = qml.math.reshape(apply_gates([numbered], batch, True), (-1, 2 ** len(wires)))
    return qml.math.transpose(rows)
