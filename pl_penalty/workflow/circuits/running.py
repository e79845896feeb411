"""Build a plan's circuits and run them, here or on workers."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, Protocol, TypeVar

from pennylane.operation import Operator

from pl_penalty.common.progress import progress
from pl_penalty.common.workers import Workers
from pl_penalty.workflow.circuits.circuit import Circuit

Result = TypeVar("Result", covariant=True)

# PennyLane records operations on one stack for the whole process, so threads must take turns.
_pennylane = threading.Lock()


class Reader(Protocol[Result]):
    """A way to run a circuit on a device: for its state vector, or for shots."""

    @property
    def device(self) -> Any: ...

    def connect(self) -> Any:
        """The checked device, in the form that `read` takes as `connection`."""

    def read(
        self, position: int, circuit: Circuit, operations: list[Operator], connection: Any
    ) -> Result: ...


def run_circuits(
    circuits: Sequence[Circuit],
    reader: Reader[Result],
    workers: Workers,
    take: Callable[[int, Result], object],
) -> None:
    """Call `take` with each circuit's position and what `reader` read from it.

    Workers open a named device for themselves. A device object stays here, and they only compute
    its circuits' classical data.
    """
    first = circuits[0]
    options = "Running terms", first.algorithm.task_bytes
    if first.term_weight is None:
        connection = reader.connect()
        operations = first.operations(workers=workers)
        with progress("Running the circuit"):
            take(0, reader.read(0, first, operations, connection))
    elif workers.executor is not None and isinstance(reader.device, str):
        workers.each(partial(_run_term, circuits, reader), len(circuits), take, *options)
    else:
        connection = reader.connect()

        def run(position: int, precomputed: Any) -> None:
            term = circuits[position]
            take(position, reader.read(position, term, term.assembled(precomputed), connection))

        workers.each(partial(_precomputed, circuits), len(circuits), run, *options)


def widest_of(circuits: Sequence[Circuit]) -> Circuit:
    """The circuit with the most wires, which is refused if it cannot be built."""
    widest = max(circuits, key=lambda circuit: circuit.layout.num_wires)
    widest.require_buildable()
    return widest


def _precomputed(circuits: Sequence[Circuit], position: int) -> Any:
    return circuits[position].algorithm.precompute("select", None)


def _run_term(circuits: Sequence[Circuit], reader: Reader[Result], position: int) -> Result:
    term, precomputed = circuits[position], _precomputed(circuits, position)
    with _pennylane:
        return reader.read(position, term, term.assembled(precomputed), reader.connect())
