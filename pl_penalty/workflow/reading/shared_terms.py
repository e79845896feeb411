"""Add up the terms that several times share, from the state that Lightning holds after each."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.progress import progress
from pl_penalty.common.workers import Workers
from pl_penalty.model.projector import Projector
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.circuits.running import pennylane_turn
from pl_penalty.workflow.design.algorithm import SharedTerms
from pl_penalty.workflow.devices.adapters import adapter_for
from pl_penalty.workflow.devices.execution import as_exact_device
from pl_penalty.workflow.devices.stepwise import repeated_states
from pl_penalty.workflow.reading.outcome import Outcome


def shared_outcomes(frames: Frames, device: Any, workers: Workers) -> list[Outcome] | None:
    """Each time's outcome, or None unless its algorithm and the device can share their terms."""
    algorithms = [circuit.algorithm for circuit in frames.circuits]
    if len(algorithms) < 2 or (terms := frames.last.algorithm.shared_terms(algorithms)) is None:
        return None
    connection = as_exact_device(device, len(terms.step.wires))
    if not adapter_for(connection).runs_stepwise:
        return None
    count, powers, times = terms.weights.shape
    projector = frames.last.scaled.projector
    totals = [np.zeros((times, projector.size), dtype=complex), np.zeros(times)]

    def take(_: int, parts: tuple[Array, Array]) -> None:
        for total, part in zip(totals, parts, strict=True):
            total += part

    if workers.executor is not None and isinstance(device, str):
        workers.each(partial(_sums, terms, projector, device), count, take, "Running terms", 0)
    else:
        with progress("Running terms", count * powers) as advance:
            for start in range(count):
                take(start, _sums(terms, projector, connection, start, advance))
    chances = np.minimum(1.0, totals[1] / np.abs(terms.weights).sum(axis=(0, 1))).tolist()
    return [Outcome(*pair, connection.name) for pair in zip(totals[0], chances, strict=True)]


def _sums(
    terms: SharedTerms,
    projector: Projector,
    device: Any,
    start: int,
    advance: Callable[[], object] = lambda: None,
) -> tuple[Array, Array]:
    """For each time, what one start adds to the state, and to the weighted chance of success."""
    weights, size = terms.weights[start], 2**projector.num_wires
    sums = np.zeros((weights.shape[1], projector.size), dtype=complex)
    chances, loaded = np.zeros(len(sums)), np.pad(terms.starts[start], (0, size - projector.size))
    with pennylane_turn:
        connection = as_exact_device(device, len(terms.step.wires))
        states = repeated_states(loaded, terms.step, connection)
        for own, state in zip(weights, states, strict=False):
            # Post-selection keeps what is allowed, with every later wire in |0⟩.
            kept = projector.allowed_part(state.reshape(size, -1)[: projector.size, 0])
            sums += own[:, None] * kept
            chances += np.abs(own) * np.sum(np.abs(kept) ** 2)
            advance()
    return sums, chances
