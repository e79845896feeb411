"""Run a long circuit on Lightning in parts, each from the state that the last one left.

That skips PennyLane's checks of gates that it has seen already, and lets a progress bar move.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.common.progress import progress
from pl_penalty.templates.core.simulated import rounds_of
from pl_penalty.workflow.devices.adapters import adapter_for

# A part has about this many gates, or this many rounds times amplitudes: a second or two.
_PART_GATES, _PART_WORK = 2**16, 2**27
# Handing the state on costs about half a round.
_FEWEST_ROUNDS = 12


def runs_stepwise(operations: Sequence[Operator], device: Any) -> bool:
    """Whether the circuit has rounds, and the device can run them in parts."""
    return adapter_for(device).runs_stepwise and any(map(rounds_of, operations))


def stepwise_state(operations: Sequence[Operator], device: Any) -> Array:
    """The state that the operations leave. Wires 0, 1, … stand for the device's own, in order."""
    width = 1 + max(max(operation.wires, default=0) for operation in operations)
    wires = range(width) if device.wires is None else device.wires
    most = max(_FEWEST_ROUNDS, _PART_WORK >> len(wires))
    repeated = [rounds for rounds in map(rounds_of, operations) if rounds]
    # A gate whose controls are the leading bits touches one stretch of memory, and so is faster.
    order = [*dict.fromkeys([*repeated[0].controls, *range(len(wires))])]
    labels, total = dict(zip(order, wires, strict=True)), sum(each.total for each in repeated)
    opening: list[Operator] = []
    with qml.QueuingManager.stop_recording(), progress("Running the circuit", total) as advance:
        for gates, rounds in _parts(_native(operations, labels, device), most):
            state = _executed([*opening, *gates], wires, device)
            opening = [qml.StatePrep(state, wires)]
            advance(rounds)
    return state.reshape((2,) * len(wires)).transpose(np.argsort(order)).ravel()


def repeated_states(start: Array, step: Operator, device: Any) -> Iterator[Array]:
    """The state with `start` on its first wires, and then after each `step`, without end."""
    wires = step.wires if device.wires is None else device.wires
    with qml.QueuingManager.stop_recording():
        lists = _native([step], dict(enumerate(wires)), device)
        gates = [gate for own, _ in lists for gate in own]
        loading = qml.StatePrep(start, wires[: start.size.bit_length() - 1])
        state = _executed([loading], wires, device)
    while True:
        yield state
        with qml.QueuingManager.stop_recording():
            state = _executed([qml.StatePrep(state, wires), *gates], wires, device)


def _executed(gates: list[Operator], wires: Any, device: Any) -> Array:
    # Without wires of its own, a device orders them as the circuit first names them.
    steps = [*gates, qml.Identity(wires)]
    return device.execute(qml.tape.QuantumScript(steps, [qml.state()], trainable_params=[]))


def _parts(
    lists: Iterator[tuple[list[Operator], int]], most: int
) -> Iterator[tuple[list[Operator], int]]:
    """The lists joined into parts of at most `most` rounds, each with its number of rounds."""
    part: list[Operator] = []
    total = 0
    for gates, rounds in lists:
        if total >= most or len(part) >= _PART_GATES:
            yield part, total
            part, total = [], 0
        part += gates
        total += rounds
    yield part, total


def _native(
    operations: Sequence[Operator], labels: dict[int, Any], device: Any
) -> Iterator[tuple[list[Operator], int]]:
    """Lists of gates that the device takes, on its own wires, and the rounds in each."""
    rewrite = device.preprocess_transforms()
    # Amplification repeats its operations, and each is rewritten once.
    rewritten: dict[int, list[Operator]] = {}
    for operation in operations:
        if rounds := rounds_of(operation) and rounds_of(operation.map_wires(labels)):
            yield from ((gates, 1) for gates in rounds.gates)
            continue
        if id(operation) not in rewritten:
            tape = qml.tape.QuantumScript([operation.map_wires(labels)], [qml.state()])
            rewritten[id(operation)] = rewrite([tape])[0][0].operations
        yield rewritten[id(operation)], 0
