"""Sample one circuit, and count the shots that pass the post-selection."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.devices.sampler import Sampler
from pl_penalty.workflow.reading.outcome import Reading
from pl_penalty.workflow.reading.sampled_circuits import SampledCircuit


class CircuitShots(NamedTuple):
    """What one sampled circuit read, its surviving shots, and its measured chance of success."""

    reading: Reading
    survivors: int
    success: float
    device: str


@dataclass(frozen=True)
class ShotReader:
    """Samples each kind of read-out of a circuit. `shots` is indexed [circuit, kind]."""

    device: Any
    num_wires: int
    seed: int | None
    kinds: Sequence[Callable[[Circuit], SampledCircuit]]
    shots: Array

    def connect(self) -> Sampler:
        return Sampler(self.device, self.num_wires, self.seed)

    def read(
        self, position: int, circuit: Circuit, operations: list[Operator], connection: Sampler
    ) -> list[CircuitShots]:
        connection.start_stream(position)
        found = []
        for kind, shots in zip(self.kinds, self.shots[position].tolist(), strict=True):
            sampled = kind(circuit)
            counts = _counted(connection, sampled, operations, shots)
            figures = int(counts.sum()), sampled.success(counts, shots)
            found.append(CircuitShots(sampled.read(counts, shots), *figures, connection.name))
        return found


def _counted(
    sampler: Sampler, sampled: SampledCircuit, operations: list[Operator], shots: int
) -> Array:
    layout = sampled.circuit.layout
    kept = [*layout.system_wires, *range(layout.num_wires, sampled.num_wires)]
    counts = np.zeros(2 ** len(kept), dtype=int)
    for bits, repeats in sampler.batches(sampled.around(operations), sampled.num_wires, shots):
        passed = ~bits[:, layout.system_wires.stop : layout.num_wires].any(axis=1)
        np.add.at(counts, bits[passed][:, kept] @ 2 ** np.arange(len(kept))[::-1], repeats[passed])
    return counts.reshape(2 ** len(layout.system_wires), -1)
