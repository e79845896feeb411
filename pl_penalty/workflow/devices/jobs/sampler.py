"""Get shots from any device, within its limits, and repeatably where it can be seeded."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array, set_frozen
from pl_penalty.common.progress import progress
from pl_penalty.workflow.devices.adapters import adapter_for
from pl_penalty.workflow.devices.elementary import ElementaryCircuit
from pl_penalty.workflow.devices.execution import as_device, execute, prepared
from pl_penalty.workflow.devices.jobs.checkpoint import Checkpoint, Counts
from pl_penalty.workflow.devices.limits import JobLimits, job_sizes, tighter
from pl_penalty.workflow.devices.lowering import lowered

# A job's samples are held as one number a wire a shot, so its size is limited on any device.
_NATIVE_SHOTS, _PLUGIN_SHOTS = 2**20, 100_000
# A batch that fails is lost whole, and one that waits is held in memory.
_USUAL_BATCH, _MOST_WAITING_GATES = 20, 200_000

# A job is compared with this many earlier ones, and is a copy if chance is this unlikely.
_COMPARED_JOBS, _BY_CHANCE = 4, 1e-9

Take = Callable[[Array, Array], None]
"""It is given rows of bits, and the number of shots that gave each row."""


@dataclass(frozen=True)
class Sampling:
    """Where and how a run takes its shots. `limits` are those that the user gave.

    Without a `seed`, it takes any that the device was created with. The run then still repeats,
    but each job gets a seed of its own.
    """

    device: Any
    seed: int | None
    limits: JobLimits
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    has_device_seed: bool = False

    def __post_init__(self) -> None:
        if self.seed is None and (own := adapter_for(self.device).own_seed) is not None:
            set_frozen(self, seed=own, has_device_seed=True)

    def limits_for(self, num_wires: int) -> JobLimits:
        """The limits that the jobs keep: the user's and the device's own."""
        if adapter_for(self.device).is_native:
            usual = JobLimits(max_shots=max(_NATIVE_SHOTS, self.limits.min_shots or 1))
            return replace(tighter(self.limits, usual), max_circuits=1)
        stated = tighter(self.limits, adapter_for(as_device(self.device, num_wires)).limits())
        usual = JobLimits(
            max_shots=self.limits.max_shots or max(_PLUGIN_SHOTS, stated.min_shots or 1),
            max_circuits=self.limits.max_circuits or _USUAL_BATCH,
        )
        return tighter(stated, usual)


class _Job(NamedTuple):
    gates: Sequence[Operator]
    width: int
    shots: int
    seed: int | None
    key: str | None
    take: Take


class Sampler:
    """Sends jobs in batches. Use it in a ``with`` block, whose end sends the last batch."""

    def __init__(self, sampling: Sampling, num_wires: int) -> None:
        device, seed = sampling.device, sampling.seed
        self.device = adapter_for(as_device(device, num_wires)).for_sampling()
        self._adapter = adapter = adapter_for(self.device)
        self.name, self._checkpoint = adapter.name, sampling.checkpoint
        self._limits = replace(sampling, device=self.device).limits_for(num_wires)
        is_asked = seed is not None and not sampling.has_device_seed
        if is_asked and not adapter.obeys_seed:
            warn(
                f"{adapter.machine} takes no seed that is known to work, so this "
                "run may not repeat. Leave seed out."
            )
        # A named device would draw on NumPy's global state, which forked workers have in common.
        is_seeded = adapter.takes_seed and (seed is not None or isinstance(device, str))
        self._entropy = np.random.SeedSequence(seed).entropy if is_seeded else None
        self._seeds: np.random.Generator | None = None
        self._waiting: list[_Job] = []
        self._batch_shots = adapter.most_batch_shots or math.inf
        self._has_copies = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure is None:
            self._send()

    def start_stream(self, position: int) -> None:
        """Start a circuit's own seeds, which do not depend on what ran before it, or where."""
        if self._entropy is not None:
            sequence = np.random.SeedSequence(self._entropy, spawn_key=(position,))
            self._seeds = np.random.default_rng(sequence)

    @property
    def keeps_jobs(self) -> bool:
        """Whether finished jobs are kept. A simulator's cost nothing, so it must be asked."""
        return not self._adapter.is_native or self._checkpoint.path is not None

    def submit(
        self, circuit: Sequence[Operator] | ElementaryCircuit, width: int, shots: int, take: Take
    ) -> None:
        """Sample the first `width` wires. `take` gets each job's bits, by the block's end.

        It gets more than `shots` if the least job or the checkpoint has more.
        """
        key = None
        if self.keeps_jobs:
            circuit = circuit if isinstance(circuit, ElementaryCircuit) else lowered(circuit)
            key = self._checkpoint.key(circuit, self._adapter.machine)
            for counts in self._checkpoint.jobs(key):
                self._next_seed()
                take(*_rows(counts))
                shots -= sum(counts.values())
        if not (sizes := job_sizes(shots, self._limits)):
            return
        if isinstance(circuit, ElementaryCircuit):
            gates: Sequence[Operator] = circuit.operations()
        else:
            gates = prepared(circuit, self.device)
        with progress("Running the circuit", len(sizes) if len(sizes) > 1 else None) as advance:
            for size in sizes:
                self._add(_Job(gates, width, size, self._next_seed(), key, take))
                advance()

    def _next_seed(self) -> int | None:
        """A fresh seed for one job, so that the jobs' noises are independent."""
        return int(self._seeds.integers(2**31 - 1)) if self._seeds else None

    def _add(self, job: _Job) -> None:
        differs = self._waiting and self._waiting[0].shots != job.shots
        is_full = sum(each.shots for each in self._waiting) + job.shots > self._batch_shots
        if is_full or (differs and self._adapter.has_equal_batches):
            self._send()
        self._waiting.append(job)
        is_long = sum(len(each.gates) for each in self._waiting) > _MOST_WAITING_GATES
        # A seed is set on the device, so a seeded job goes alone.
        if len(self._waiting) == self._limits.max_circuits or is_long or job.seed is not None:
            self._send()

    def _send(self) -> None:
        batch, self._waiting = self._waiting, []
        if not batch:
            return
        # Braket has no samples of bare wires, and PennyLane's own devices count them slowly.
        measure = qml.counts if self.keeps_jobs else qml.sample
        with qml.QueuingManager.stop_recording():
            runs = [(job.gates, measure(wires=range(job.width)), job.shots) for job in batch]
        seed = batch[0].seed
        with contextlib.nullcontext() if seed is None else self._adapter.seeded(seed):
            results = execute(runs, self.device)
        found = [self._kept(job, result) for job, result in zip(batch, results, strict=True)]
        for job, (bits, repeats) in zip(batch, found, strict=True):
            if repeats.sum() != job.shots:
                raise ValueError(
                    f"{self.name} was asked for {job.shots:,} shots, and returned "
                    f"{repeats.sum():,}. Give that as its limit on a job, with limits=pp.JobLimits("
                    f"{'min' if repeats.sum() > job.shots else 'max'}_shots={repeats.sum()})."
                )
            job.take(bits, repeats)

    def _kept(self, job: _Job, result: Any) -> tuple[Array, Array]:
        """A job's rows of bits and their counts, after handing them to the checkpoint."""
        if job.key is None:
            bits = result.reshape(-1, job.width).astype(bool)
            return bits, np.ones(len(bits), dtype=int)
        counts = {str(bits): int(count) for bits, count in result.items()}
        earlier = self._checkpoint.jobs(job.key)[-_COMPARED_JOBS:]
        self._checkpoint.keep(job.key, counts)
        if not self._has_copies and any(_are_copies(counts, each) for each in earlier):
            self._has_copies = True
            warn(
                f"Two jobs on {self.name} gave the same counts, as if it starts each from one "
                "seed. The noise is then larger than stderr. Create the device without a seed."
            )
        return _rows(counts)


def _rows(counts: Counts) -> tuple[Array, Array]:
    return np.array([list(bits) for bits in counts]) == "1", np.array(list(counts.values()))


def _are_copies(one: Counts, other: Counts) -> bool:
    """Whether one job has all the other's shots and at most one more, beyond any likely chance."""
    if sum(abs(one.get(bits, 0) - other.get(bits, 0)) for bits in one | other) > 1:
        return False
    # Two draws agree on a count n with a chance below 1 / √(1 + 2πn). The largest count follows
    # from the others, and the odd shot can fall anywhere.
    chance = math.prod((1 + 2 * math.pi * count) ** -0.5 for count in sorted(one.values())[:-1])
    return len(one) * chance < _BY_CHANCE
