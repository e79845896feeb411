"""Read the solution from exact state vectors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array, as_numbers
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.running import widest_of
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.devices.execution import (
    as_exact_device,
    final_state,
    require_double_precision,
)
from pl_penalty.workflow.reading.outcome import Outcome


class StateJob:
    """Adds up what some circuits leave in a simulator's state vector, with their weights."""

    def __init__(self, circuits: Sequence[Circuit], device: Any) -> None:
        widest = widest_of(circuits)
        widest.require_simulable()
        self.circuits, self.reader = circuits, _StateReader(device, widest.layout.num_wires)
        self._state = np.zeros(widest.algorithm.positions.size, dtype=complex)
        self._weight = self._weighted_success = 0.0
        self._device: str | None = None

    def take(self, result: tuple[float, Outcome]) -> None:
        weight, share = result
        self._state += share.scaled_state
        self._weight += weight
        self._weighted_success += weight * share.success_probability
        self._device = share.device

    def outcome(self) -> Outcome:
        return Outcome(self._state, self._weighted_success / self._weight, self._device)


@dataclass(frozen=True)
class _StateReader:
    device: Any
    num_wires: int

    def connect(self) -> Any:
        return as_exact_device(self.device, self.num_wires)

    def read(
        self, position: int, circuit: Circuit, operations: list[Operator], connection: Any
    ) -> tuple[float, Outcome]:
        share = decoded(circuit, final_state(operations, connection))
        return abs(circuit.weight), replace(share, device=connection.name)


def decoded(circuit: Circuit, state: Any) -> Outcome:
    """One circuit's part of the scaled solution, from its final state vector."""
    columns, positions = _by_system_value(state, circuit.layout), circuit.algorithm.positions
    success = min(1.0, float(np.linalg.norm(columns[positions, 0])) ** 2)
    amplitudes = circuit.amplification.original(columns, circuit.layout)[positions]
    return Outcome(circuit.weight * amplitudes, success, None)


def _by_system_value(state: Any, layout: Layout) -> Array:
    """The state with a row for each value of the system. Column 0 has every later wire in |0⟩."""
    vector, num_wires = as_numbers(state, "state"), layout.num_wires
    require_double_precision(np.asarray(state).dtype, "state")
    if vector.ndim != 1 or vector.size < 2**num_wires or vector.size.bit_count() != 1:
        raise ValueError(
            f"state must be a vector of {2**num_wires} amplitudes, for {num_wires} wires; got "
            f"shape {vector.shape}. Return qml.state() from a QNode that calls plan.circuit()."
        )
    length = np.linalg.norm(vector)
    if abs(length - 1) > 1e-6:
        raise ValueError(
            f"state must have norm 1, got {length:.6g}. "
            "Pass the result of qml.state() unchanged, not probabilities."
        )
    return vector.reshape(2 ** len(layout.system_wires), -1)
