"""Build a plan's circuits and run them, here or on workers."""

import threading
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, TypeVar

from pennylane.operation import Operator

from pl_penalty.common.progress import progress
from pl_penalty.common.workers import Workers
from pl_penalty.workflow.circuits.circuit import Circuit

Result = TypeVar("Result", covariant=True)

# PennyLane records operations on one stack for the whole process, so threads must take turns.
pennylane_turn = threading.Lock()


class Reader(Protocol[Result]):
    """A way to run a circuit on a device: for its state vector, or for shots."""

    @property
    def may_move(self) -> bool:
        """Whether a worker may open the device for itself."""

    def connect(self) -> AbstractContextManager[Any]:
        """The checked device, for `read`. What that returns is complete when the context ends."""

    def read(
        self, position: int, circuit: Circuit, operations: list[Operator], connection: Any
    ) -> Result: ...


class Collector(Protocol):
    """Adds up the results for one time: those of one whole circuit, or of its terms."""

    @property
    def circuits(self) -> Sequence[Circuit]: ...

    @property
    def reader(self) -> Reader[Any]: ...

    def take(self, result: Any) -> None:
        """Keep what the reader read from the next circuit."""


def run_circuits(collectors: Sequence[Collector], workers: Workers) -> None:
    """Run the circuits of every time, and hand each result to its collector in order.

    Workers open a named device for themselves. A device object stays here, and they only compute
    its circuits' classical data.
    """
    first, has_times = collectors[0].circuits[0], len(collectors) > 1
    label = "Running times" if has_times else "Running terms"
    may_move = collectors[0].reader.may_move
    if workers.executor is not None and may_move and (has_times or first.term_weight is not None):
        work = [(each.circuits, each.reader) for each in collectors]
        places = [(time, each) for time, (own, _) in enumerate(work) for each in range(len(own))]
        task = partial(_run_at, work, places)

        def take(position: int, result: Any) -> None:
            collectors[places[position][0]].take(result)

        workers.each(task, len(places), take, label, first.algorithm.task_bytes)
    elif has_times:
        with progress(label, len(collectors)) as advance:
            for collector in collectors:
                _run_here(collector, workers, keeps_gates=False)
                advance()
    else:
        _run_here(collectors[0], workers, keeps_gates=True)


def _run_here(collector: Collector, workers: Workers, keeps_gates: bool) -> None:
    circuits, reader, first = collector.circuits, collector.reader, collector.circuits[0]

    def run(position: int, precomputed: Any) -> None:
        term = circuits[position]
        collector.take(reader.read(position, term, term.assembled(precomputed), connection))

    with reader.connect() as connection:
        if first.term_weight is None:
            whole = first if keeps_gates else replace(first)
            operations = whole.operations(workers=workers)
            with progress("Running the circuit"):
                collector.take(reader.read(0, whole, operations, connection))
        else:
            options = "Running terms", first.algorithm.task_bytes
            workers.each(partial(_precomputed, circuits), len(circuits), run, *options)


def widest_of(circuits: Sequence[Circuit]) -> Circuit:
    """The circuit with the most wires, which is refused if it cannot be run."""
    widest = max(circuits, key=lambda circuit: circuit.layout.num_wires)
    widest.require_runnable()
    return widest


def _precomputed(circuits: Sequence[Circuit], position: int) -> Any:
    return circuits[position].algorithm.precompute("select", None)


def _run_at(
    work: Sequence[tuple[Sequence[Circuit], Reader[Any]]],
    places: Sequence[tuple[int, int]],
    which: int,
) -> Any:
    """What one circuit gives on a worker. A place is a time, and a position among its circuits."""
    time, position = places[which]
    circuits, reader = work[time]
    circuit, precomputed = circuits[position], _precomputed(circuits, position)
    with pennylane_turn, reader.connect() as connection:
        return reader.read(position, circuit, circuit.assembled(precomputed), connection)
