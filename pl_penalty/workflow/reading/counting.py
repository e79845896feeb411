"""Sample one circuit, and count the shots that pass the post-selection."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.devices.elementary import ElementaryCircuit
from pl_penalty.workflow.devices.jobs.sampler import Sampler, Sampling, Take
from pl_penalty.workflow.devices.lowering import lowered
from pl_penalty.workflow.reading.mitigation import Calibration
from pl_penalty.workflow.reading.sampled_circuits import SampledCircuit


@dataclass
class Tally:
    """The counts of one sampled circuit, as `SampledCircuit` reads them. Jobs add to it."""

    counts: Array
    device: str
    calibration: Calibration | None = None
    shots: int = 0


@dataclass(frozen=True)
class ShotReader:
    """Samples each kind of read-out of a circuit.

    `shots` is indexed [circuit, kind], and so is `calibration_shots`, which is all zero without
    mitigation. With it, each number of shots is taken twice: see `_submit_both_ways`.
    """

    sampling: Sampling
    num_wires: int
    kinds: Sequence[Callable[[Circuit], SampledCircuit]]
    shots: Array
    calibration_shots: Array

    @property
    def may_move(self) -> bool:
        return isinstance(self.sampling.device, str) and self.sampling.checkpoint.path is None

    def connect(self) -> Sampler:
        return Sampler(self.sampling, self.num_wires)

    def read(
        self, position: int, circuit: Circuit, operations: list[Operator], connection: Sampler
    ) -> list[Tally]:
        connection.start_stream(position)
        shots = self.shots[position].tolist(), self.calibration_shots[position].tolist()
        return [
            _submitted(connection, kind(circuit), operations, own, for_calibration)
            for kind, own, for_calibration in zip(self.kinds, *shots, strict=True)
        ]


def _submitted(
    sampler: Sampler,
    sampled: SampledCircuit,
    operations: list[Operator],
    shots: int,
    calibration_shots: int,
) -> Tally:
    shape = 2 ** len(sampled.circuit.layout.system_wires), 2**sampled.num_flags
    tally, width = Tally(np.zeros(shape, dtype=int), sampler.name), sampled.num_wires
    gates, count = sampled.around(operations), partial(_count, tally, sampled)
    if not calibration_shots:
        sampler.submit(gates, width, shots, count)
        return tally
    elementary, tally.calibration = lowered(gates), Calibration(width)
    _submit_both_ways(sampler, elementary, width, shots, count)
    mirror, count_returns = elementary.mirrored(), tally.calibration.count
    _submit_both_ways(sampler, mirror, width, calibration_shots, count_returns)
    return tally


def _submit_both_ways(
    sampler: Sampler, circuit: ElementaryCircuit, width: int, shots: int, take: Take
) -> None:
    """Take the shots as they are, and as many with every bit inverted.

    A device misreads a 1 more often than a 0. Over both, that bias is one more damping.
    """
    sampler.submit(circuit, width, shots, take)
    sampler.submit(circuit.flipped(width), width, shots, lambda bits, count: take(~bits, count))


def _count(tally: Tally, sampled: SampledCircuit, bits: Array, repeats: Array) -> None:
    layout = sampled.circuit.layout
    kept = [*layout.system_wires, *range(layout.num_wires, sampled.num_wires)]
    passed = ~bits[:, layout.system_wires.stop : layout.num_wires].any(axis=1)
    places = bits[passed][:, kept] @ 2 ** np.arange(len(kept))[::-1]
    np.add.at(tally.counts.reshape(-1), places, repeats[passed])
    tally.shots += int(repeats.sum())
