"""Get shots from any device, repeatably where it can be seeded."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array
from pl_penalty.common.progress import progress
from pl_penalty.workflow.devices.execution import as_device, execute, is_native, name_of, prepared
from pl_penalty.workflow.devices.seeding import seeder

# A job's samples are held as one number a wire a shot, and hardware services limit a job's shots.
_NATIVE_BATCH, _PLUGIN_BATCH = 2**20, 100_000


class Sampler:
    def __init__(self, device: Any, num_wires: int, seed: int | None) -> None:
        self.device = as_device(device, num_wires)
        self.name, self.is_native = name_of(self.device), is_native(self.device)
        self._seeder = seeder(self.device)
        if seed is not None and not self._seeder:
            warn(f"{self.name} takes no seed, so this run will not repeat. Leave seed out.")
        # A named device would draw on NumPy's global state, which forked workers have in common.
        is_seeded = seed is not None or isinstance(device, str)
        self._entropy = np.random.SeedSequence(seed).entropy if is_seeded else None
        self._seeds: np.random.Generator | None = None

    def start_stream(self, position: int) -> None:
        """Start a circuit's own seeds, which do not depend on what ran before it, or where."""
        if self._entropy is not None:
            sequence = np.random.SeedSequence(self._entropy, spawn_key=(position,))
            self._seeds = np.random.default_rng(sequence)

    def batches(
        self, operations: Sequence[Operator], width: int, shots: int
    ) -> Iterator[tuple[Array, Array]]:
        """For each job, rows of the bits on the first `width` wires, and the count of each row."""
        most = _NATIVE_BATCH if self.is_native else _PLUGIN_BATCH
        gates = prepared(operations, self.device)
        starts = range(0, shots, most)
        with progress("Running the circuit", len(starts) if len(starts) > 1 else None) as advance:
            for count in (min(most, shots - start) for start in starts):
                with self._seeded():
                    bits, repeats = self._job(gates, width, count)
                if repeats.sum() != count:
                    raise ValueError(
                        f"{self.name} was asked for {count:,} shots, and returned "
                        f"{repeats.sum():,}. Create the device without shots of its own."
                    )
                yield bits.reshape(-1, width).astype(bool), repeats
                advance()

    def _job(self, gates: Sequence[Operator], width: int, shots: int) -> tuple[Array, Array]:
        # Braket has no samples of bare wires, and PennyLane's own devices count them slowly.
        if self.is_native:
            bits = execute(gates, self.device, qml.sample, range(width), shots)
            return bits, np.ones(bits.size // width, dtype=int)
        counts = execute(gates, self.device, qml.counts, range(width), shots)
        return np.array([list(key) for key in counts]) == "1", np.array(list(counts.values()))

    def _seeded(self) -> contextlib.AbstractContextManager[Any]:
        """A context that gives one job a fresh seed, so that the jobs' noises are independent."""
        if self._seeds and self._seeder:
            return self._seeder(int(self._seeds.integers(2**31 - 1)))
        return contextlib.nullcontext()
