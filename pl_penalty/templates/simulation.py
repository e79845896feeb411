"""Apply gates to a default.qubit state without building the matrix of a controlled block.

Left alone, default.qubit expands each term of a Select over the index wires too: 4 GB for every
term on 14 wires. A term touches only its own slice of the state, so it is applied there.
"""

from collections.abc import Iterable
from typing import Any

import pennylane as qml
from pennylane.devices.qubit import apply_operation
from pennylane.operation import Operator


def apply_gates(gates: Iterable[Operator], state: Any, batched: bool) -> Any:
    """Evolve a state that has one axis for each wire, after a batch axis if `batched`."""
    for gate in gates:
        if isinstance(gate, qml.Select):
            state = _apply_select(gate, state, batched)
        elif gate.has_matrix:
            state = apply_operation(gate, state, is_state_batched=batched)
        else:
            state = apply_gates(gate.decomposition(), state, batched)
    return state


def _apply_select(select: Any, state: Any, batched: bool) -> Any:
    moved = [wire + batched for wire in (*select.control, *select.target_wires)]
    order = moved + [axis for axis in range(qml.math.ndim(state)) if axis not in moved]
    arranged = qml.math.transpose(state, order)
    slices = qml.math.reshape(
        arranged, (2 ** len(select.control), 2 ** len(select.target_wires), -1)
    )
    evolved = [
        part if term is None else qml.math.dot(term.matrix(select.target_wires), part)
        for term, part in zip(_terms_by_index(select), slices, strict=True)
    ]
    restored = qml.math.reshape(qml.math.stack(evolved), qml.math.shape(arranged))
    return qml.math.transpose(restored, [order.index(axis) for axis in range(len(order))])


def _terms_by_index(select: Any) -> list[Operator | None]:
    """Past the last term nothing acts, unless a partial Select has dropped those controls."""
    terms = list(select.ops)
    for index in range(len(terms), 2 ** len(select.control)):
        chosen = 0
        for place in reversed(range(len(select.control))):
            if chosen + (index & 1 << place) < len(select.ops):
                chosen += index & 1 << place
        terms.append(terms[chosen] if select.partial else None)
    return terms
