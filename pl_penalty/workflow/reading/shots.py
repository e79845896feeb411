"""Share shots among the circuits, refuse too few, and add up what they read."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pl_penalty.model.errors import ToleranceError
from pl_penalty.model.inputs import Array, as_choice, describe
from pl_penalty.workflow.circuit import Circuit
from pl_penalty.workflow.lowering import lowered
from pl_penalty.workflow.reading.outcome import Outcome
from pl_penalty.workflow.reading.probes import Interference, Magnitudes, Probe
from pl_penalty.workflow.sampler import Sampler
from pl_penalty.workflow.scaling import Scaling

# A run that expects the first number of surviving shots almost never falls below the second.
_LEAST_EXPECTED, _LEAST_FOUND = 20, 5
# A variance takes two shots.
_LEAST_EACH = 2


class HardwareCost(NamedTuple):
    """How many circuits are sampled, and the most that one takes if any two qubits can meet."""

    circuits: int
    qubits: int
    cnots: int
    depth: int


def as_shots(shots: Any) -> int:
    is_number = isinstance(shots, int | float | np.integer | np.floating)
    if not is_number or isinstance(shots, bool) or not 1 <= shots < 2**63 or shots % 1:
        raise ValueError(
            f"shots must be one positive whole number, got {describe(shots)}. "
            "Leave it out to read an exact state vector."
        )
    return int(shots)


def is_signed(readout: Any, whole: Circuit, combine: str) -> bool:
    """Whether the read-out has signs. Magnitudes are refused where they say too little."""
    if as_choice(readout, "readout", {"signed": True, "magnitudes": False}):
        return True
    setting = whole.blocks.setting
    if combine == "host" or (isinstance(setting, Scaling) and setting.final_lift.any()):
        cause = "the terms of combine='host'" if combine == "host" else "non-zero constraint values"
        raise ValueError(
            f"readout='magnitudes' gives no signs, and without them {cause} cannot be added to "
            "the output. Use readout='signed'."
        )
    return False


class Survey:
    """The sampled circuits of one plan, by one route."""

    def __init__(self, whole: Circuit, combine: str, readout: str, is_complex: bool) -> None:
        self._whole, circuits = whole, whole.combined_by(combine)
        parts = (1, 1j) if is_complex else (1,)
        self._probes: Sequence[Probe] = (
            [Interference(circuit, part) for circuit in circuits for part in parts]
            if is_signed(readout, whole, combine)
            else [Magnitudes(whole)]
        )

    def shots_needed(self, accuracy: float) -> int:
        """For a noise whose root mean square is this share of the solution's norm."""
        noise = self._deviations.sum() / self._whole.blocks.setting.norms.promised
        survivors = sum(
            share * probe.running_share * probe.circuit.success_probability
            for share, probe in zip(self._shares, self._probes, strict=True)
        )
        # The shots that every circuit gets first may be of no use.
        spare = _LEAST_EACH * len(self._probes)
        return spare + math.ceil(max((noise / accuracy) ** 2, _LEAST_EXPECTED / survivors))

    def cost(self) -> HardwareCost:
        figures = []
        for probe in self._probes:
            gates = lowered(probe.operations())
            figures.append((probe.num_wires, gates.num_cnots, gates.depth))
        return HardwareCost(len(self._probes), *map(max, zip(*figures, strict=True)))

    def run(self, device: Any, shots: int, seed: Any, worst_accuracy: float) -> Outcome:
        """Too few shots for `worst_accuracy` are refused before any is spent."""
        whole, widest = self._whole, max(self._probes, key=lambda probe: probe.num_wires)
        widest.circuit.blocks.require_buildable(widest.circuit.size)
        if whole.size.passes > 1 and whole.blocks.scaling.is_norm_assumed:
            raise ValueError(
                "With amplify=True and norm_ratio the amplification may overshoot, and shots "
                "cannot tell that from falling short. Leave one of them out."
            )
        if shots < self.shots_needed(worst_accuracy):
            raise self._too_few(f"{shots:,} shots are too few to tell the solution from noise")
        sampler = Sampler(device, widest.num_wires, seed)
        if sampler.is_native:
            widest.circuit.require_simulable()
        readings, survivors, success = [], 0, 0.0
        for probe, own in zip(self._probes, self._allotted(shots), strict=True):
            counts = _counted(sampler, probe, own)
            readings.append(probe.read(counts, own))
            survivors += counts.sum()
            success += probe.success(counts, own) * own / shots
        rescaled = np.sum([reading.factor * reading.means for reading in readings], axis=0)
        if survivors < _LEAST_FOUND or not rescaled.any():
            raise self._too_few(
                f"Only {survivors} of {shots:,} shots survived, which is far fewer than predicted "
                "(check the device's noise, and any norm_ratio)"
            )
        return Outcome(rescaled + 0j, min(1.0, success), sampler.name, readings)

    @cached_property
    def _deviations(self) -> Array:
        setting = self._whole.blocks.setting
        gain = 1.0
        if isinstance(setting, Scaling):
            gain = float(np.mean((setting.gains / setting.gains.max()) ** 2))
        count = math.prod(setting.problem.shape)
        return np.sqrt([probe.variance(gain, count) for probe in self._probes])

    @property
    def _shares(self) -> Array:
        """For the terms of a sum, these are as their weights."""
        return self._deviations / self._deviations.sum()

    def _allotted(self, shots: int) -> list[int]:
        free = shots - _LEAST_EACH * len(self._probes)
        ends = np.r_[0, np.rint(free * np.cumsum(self._shares))[:-1], free]
        return (_LEAST_EACH + np.diff(ends)).astype(int).tolist()

    def _too_few(self, cause: str) -> ToleranceError:
        return ToleranceError(
            f"{cause}. The plan's success probability is {self._whole.success_probability:.3g}. "
            f"It needs at least {self.shots_needed(1):,} shots, and {self.shots_needed(0.1):,} for "
            "an accuracy of 10%: see plan.shots_needed."
        )


def _counted(sampler: Sampler, probe: Probe, shots: int) -> Array:
    size = probe.circuit.size
    kept = [*size.system_wires, *range(size.num_wires, probe.num_wires)]
    counts = np.zeros(2 ** len(kept), dtype=int)
    for bits, repeats in sampler.batches(probe.operations(), probe.num_wires, shots):
        passed = ~bits[:, size.system_wires.stop : size.num_wires].any(axis=1)
        np.add.at(counts, bits[passed][:, kept] @ 2 ** np.arange(len(kept))[::-1], repeats[passed])
    return counts.reshape(2 ** len(size.system_wires), -1)
