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


class Job(Protocol):
    """The circuits for one time: one whole circuit, or its terms."""

    @property
    def circuits(self) -> Sequence[Circuit]: ...

    @property
    def reader(self) -> Reader[Any]: ...

    def take(self, result: Any) -> None:
        """Keep what the reader read from the next circuit."""


def run_jobs(jobs: Sequence[Job], workers: Workers) -> None:
    """Run every circuit of every job, and hand each result to its job in order.

    Workers open a named device for themselves. A device object stays here, and they only compute
    its circuits' classical data.
    """
    first, has_times = jobs[0].circuits[0], len(jobs) > 1
    label = "Running times" if has_times else "Running terms"
    may_move = jobs[0].reader.may_move
    if workers.executor is not None and may_move and (has_times or first.term_weight is not None):
        places = [
            (job, each) for job in range(len(jobs)) for each in range(len(jobs[job].circuits))
        ]
        task = partial(_run_at, [(job.circuits, job.reader) for job in jobs], places)

        def take(position: int, result: Any) -> None:
            jobs[places[position][0]].take(result)

        workers.each(task, len(places), take, label, first.algorithm.task_bytes)
    elif has_times:
        with progress(label, len(jobs)) as advance:
            for job in jobs:
                _run_here(job, workers, keeps_gates=False)
                advance()
    else:
        _run_here(jobs[0], workers, keeps_gates=True)


def _run_here(job: Job, workers: Workers, keeps_gates: bool) -> None:
    with job.reader.connect() as connection:
        _run_on(connection, job, workers, keeps_gates)


def _run_on(connection: Any, job: Job, workers: Workers, keeps_gates: bool) -> None:
    circuits, reader, first = job.circuits, job.reader, job.circuits[0]
    if first.term_weight is None:
        whole = first if keeps_gates else replace(first)
        operations = whole.operations(workers=workers)
        with progress("Running the circuit"):
            job.take(reader.read(0, whole, operations, connection))
        return

    def run(position: int, precomputed: Any) -> None:
        term = circuits[position]
        job.take(reader.read(position, term, term.assembled(precomputed), connection))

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
    """What one circuit gives on a worker. A place is a job, and a position among its circuits."""
    job, position = places[which]
    circuits, reader = work[job]
    circuit, precomputed = circuits[position], _precomputed(circuits, position)
    with pennylane_turn, reader.connect() as connection:
        return reader.read(position, circuit, circuit.assembled(precomputed), connection)
