"""Read the solution from exact state vectors."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.running import widest_of
from pl_penalty.workflow.devices.execution import (
    as_exact_device,
    final_state,
)
from pl_penalty.workflow.reading.outcome import Outcome


class StateCollector:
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

    @property
    def may_move(self) -> bool:
        return isinstance(self.device, str)

    def connect(self) -> AbstractContextManager[Any]:
        return nullcontext(as_exact_device(self.device, self.num_wires))

    def read(
        self, position: int, circuit: Circuit, operations: list[Operator], connection: Any
    ) -> tuple[float, Outcome]:
        share = decoded(circuit, final_state(operations, connection))
        return abs(circuit.weight), replace(share, device=connection.name)


def decoded(circuit: Circuit, state: Array) -> Outcome:
    """One circuit's part of the scaled solution, from its final state vector."""
    # There is a row for each value of the system. Column 0 has every later wire in |0⟩.
    columns = state.reshape(2 ** len(circuit.layout.system_wires), -1)
    positions = circuit.algorithm.positions
    success = min(1.0, float(np.linalg.norm(columns[positions, 0])) ** 2)
    amplitudes = circuit.amplification.original(columns, circuit.layout)[positions]
    return Outcome(circuit.weight * amplitudes, success, None)
