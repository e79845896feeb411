"""Build a plan's circuits and run them, here or on workers."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol, TypeVar

from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.common.progress import progress
from pl_penalty.common.workers import Workers
from pl_penalty.workflow.circuits.circuit import Circuit

Result = TypeVar("Result", covariant=True)

# PennyLane records operations on one stack for the whole process, so threads must take turns.
_pennylane = threading.Lock()


class Reader(Protocol[Result]):
    @property
    def device(self) -> Any: ...

    def connect(self) -> Any:
        """Check the device, and give what `read` takes."""

    def read(
        self, position: int, circuit: Circuit, operations: list[Operator], connection: Any
    ) -> Result: ...


def run_circuits(
    circuits: Sequence[Circuit],
    reader: Reader[Result],
    workers: Workers,
    take: Callable[[int, Result], object],
) -> None:
    """Workers open a named device for themselves. A device object stays here, and they feed it."""
    first = circuits[0]
    options = "Running terms", first.blocks.task_bytes
    if first.coefficient is None:
        connection = reader.connect()
        operations = first.operations(workers=workers)
        with progress("Running the circuit"):
            take(0, reader.read(0, first, operations, connection))
    elif workers.executor is not None and isinstance(reader.device, str):
        workers.each(partial(_run_term, circuits, reader), len(circuits), take, *options)
    else:
        connection = reader.connect()

        def run(position: int, matrices: Array | None) -> None:
            term = circuits[position]
            take(position, reader.read(position, term, term.assembled(matrices), connection))

        workers.each(partial(_matrices, circuits), len(circuits), run, *options)


def widest_of(circuits: Sequence[Circuit]) -> Circuit:
    """The one with the most wires. It is refused if it cannot be built."""
    widest = max(circuits, key=lambda circuit: circuit.size.num_wires)
    if not widest.is_built:
        widest.blocks.require_buildable(widest.size)
    return widest


def _matrices(circuits: Sequence[Circuit], position: int) -> Array | None:
    return circuits[position].blocks.matrices("select", None)


def _run_term(circuits: Sequence[Circuit], reader: Reader[Result], position: int) -> Result:
    term, matrices = circuits[position], _matrices(circuits, position)
    with _pennylane:
        return reader.read(position, term, term.assembled(matrices), reader.connect())
