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
from pl_penalty.workflow.reading.probes import Probe


class Finding(NamedTuple):
    reading: Reading
    survivors: int
    success: float
    device: str


@dataclass(frozen=True)
class ShotReader:
    device: Any
    num_wires: int
    seed: int | None
    kinds: Sequence[Callable[[Circuit], Probe]]
    shots: Array

    def connect(self) -> Sampler:
        return Sampler(self.device, self.num_wires, self.seed)

    def read(
        self, position: int, circuit: Circuit, operations: list[Operator], connection: Sampler
    ) -> list[Finding]:
        connection.start_stream(position)
        found = []
        for kind, shots in zip(self.kinds, self.shots[position].tolist(), strict=True):
            probe = kind(circuit)
            counts = _counted(connection, probe, operations, shots)
            figures = int(counts.sum()), probe.success(counts, shots)
            found.append(Finding(probe.read(counts, shots), *figures, connection.name))
        return found


def _counted(sampler: Sampler, probe: Probe, operations: list[Operator], shots: int) -> Array:
    size = probe.circuit.size
    kept = [*size.system_wires, *range(size.num_wires, probe.num_wires)]
    counts = np.zeros(2 ** len(kept), dtype=int)
    for bits, repeats in sampler.batches(probe.around(operations), probe.num_wires, shots):
        passed = ~bits[:, size.system_wires.stop : size.num_wires].any(axis=1)
        np.add.at(counts, bits[passed][:, kept] @ 2 ** np.arange(len(kept))[::-1], repeats[passed])
    return counts.reshape(2 ** len(size.system_wires), -1)
