"""Run a long circuit on Lightning in parts, each from the state that the last one left.

That skips PennyLane's checks of gates that it has seen already, and lets a progress bar move.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.common.progress import progress
from pl_penalty.templates.core.rounds import rounds_of

# A part has about this many gates, or this many gates times amplitudes: a second or two.
_PART_GATES, _PART_WORK = 2**16, 2**35
# Handing the state on costs about as much as a few gates.
_FEWEST_GATES = 256


def runs_stepwise(operations: Sequence[Operator], device: Any) -> bool:
    return device.name.startswith("lightning.") and any(map(rounds_of, operations))


def stepwise_state(operations: Sequence[Operator], device: Any) -> Array:
    """The state that the operations leave. Wires 0, 1, … stand for the device's own, in order."""
    width = 1 + max(max(operation.wires, default=0) for operation in operations)
    wires = range(width) if device.wires is None else device.wires
    most = max(_FEWEST_GATES, min(_PART_GATES, _PART_WORK >> len(wires)))
    total = sum(rounds.total for rounds in map(rounds_of, operations) if rounds)
    opening: list[Operator] = []
    with qml.QueuingManager.stop_recording(), progress("Running the circuit", total) as advance:
        for gates, rounds in _parts(_native(operations, wires, device), most):
            steps = [*opening, *gates, qml.Identity(wires)]
            state = device.execute(
                qml.tape.QuantumScript(steps, [qml.state()], trainable_params=[])
            )
            opening = [qml.StatePrep(state, wires)]
            advance(rounds)
    return state


def _parts(
    lists: Iterator[tuple[list[Operator], int]], most: int
) -> Iterator[tuple[list[Operator], int]]:
    """The lists joined into parts of about `most` gates, each with its number of rounds."""
    part: list[Operator] = []
    total = 0
    for gates, rounds in lists:
        if len(part) >= most:
            yield part, total
            part, total = [], 0
        part += gates
        total += rounds
    yield part, total


def _native(
    operations: Sequence[Operator], wires: Sequence[Any], device: Any
) -> Iterator[tuple[list[Operator], int]]:
    """Lists of gates that the device takes, on its own wires, and the rounds in each."""
    labels, rewrite = dict(enumerate(wires)), device.preprocess_transforms()
    is_relabelled = list(wires) != list(labels)
    for position, own in enumerate(operations):
        operation = own.map_wires(labels) if is_relabelled else own
        if rounds := rounds_of(operation):
            yield from ((gates, 1) for gates in rounds.gates)
        elif isinstance(operation, qml.StatePrep) and not position:
            yield [operation], 0
        else:
            [tape], _ = rewrite([qml.tape.QuantumScript([operation], [qml.state()])])
            yield tape.operations, 0
