"""Share shots among the circuits, refuse too few, and add up what they read."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from pl_penalty.common.errors import ToleranceError, TooLargeError
from pl_penalty.common.inputs import Array, as_choice, as_scalar, describe
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.running import widest_of
from pl_penalty.workflow.devices.execution import is_native
from pl_penalty.workflow.devices.lowering import lowered
from pl_penalty.workflow.reading.counting import CircuitShots, ShotReader
from pl_penalty.workflow.reading.outcome import Outcome
from pl_penalty.workflow.reading.sampled_circuits import Interference, Magnitudes, SampledCircuit

# The fewest surviving shots that a run may be predicted to get, and the fewest that it may get.
# The gap makes it rare for a run to be refused after its shots are spent.
_LEAST_EXPECTED, LEAST_FOUND = 20, 5
# Each circuit needs two shots, for its variance to be estimated.
_LEAST_EACH = 2
_MOST_SHOTS = 10**10


class HardwareCost(NamedTuple):
    """How many circuits are sampled, and the most that one takes if any two qubits can meet."""

    circuits: int
    qubits: int
    cnots: int
    depth: int


def as_shots(shots: Any) -> int:
    shots = as_scalar(shots)
    is_number = isinstance(shots, int | float | np.integer | np.floating)
    if not is_number or isinstance(shots, bool) or not 1 <= shots < 2**63 or shots % 1:
        raise ValueError(
            f"shots must be one positive whole number, got {describe(shots)}. "
            "Leave it out to read an exact state vector."
        )
    if shots > _MOST_SHOTS:
        raise TooLargeError(
            f"shots is {shots:.3g}, and the limit is {_MOST_SHOTS:.0e}, which takes a simulator "
            "hours. Take fewer, raise the chance of success with amplify=True, or leave shots out "
            "to read an exact state vector. plan.shots_needed counts shots without taking them."
        )
    return int(shots)


def is_signed(readout: Any, whole: Circuit, combine: str) -> bool:
    """Whether the read-out has signs. It refuses magnitudes where outputs must be added up."""
    if as_choice(readout, "readout", {"signed": True, "magnitudes": False}):
        return True
    if combine == "host" or whole.scaled.adds_lift:
        cause = "the terms of combine='host'" if combine == "host" else "non-zero constraint values"
        raise ValueError(
            f"readout='magnitudes' gives no signs, and without them {cause} cannot be added to "
            "the output. Use readout='signed'."
        )
    return False


class ShotPlan:
    """The circuits that are sampled to read a plan, for one choice of `combine` and `readout`."""

    def __init__(self, whole: Circuit, combine: str, readout: str) -> None:
        self._whole, self._circuits = whole, whole.combined_by(combine)
        parts = (1, 1j) if whole.scaled.is_complex else (1,)
        self._kinds: Sequence[Callable[[Circuit], SampledCircuit]] = (
            [partial(Interference, part=part) for part in parts]
            if is_signed(readout, whole, combine)
            else [Magnitudes]
        )

    def shots_needed(self, accuracy: float) -> int:
        """The shots that bring the noise's norm down to `accuracy` times the solution's."""
        deviations, survivals = self._forecast
        noise = deviations.sum() / self._whole.scaled.norms.promised
        survivors = deviations @ survivals / deviations.sum()
        # The shots that every circuit gets first may be of no use.
        spare = _LEAST_EACH * deviations.size
        return spare + math.ceil(max((noise / accuracy) ** 2, _LEAST_EXPECTED / survivors))

    def cost(self) -> HardwareCost:
        self._whole.scaled.require_arrays()
        figures = []
        for circuit in self._circuits:
            operations = replace(circuit).operations()
            for sampled in (kind(circuit) for kind in self._kinds):
                gates = lowered(sampled.around(operations))
                figures.append((sampled.num_wires, gates.num_cnots, gates.depth))
        return HardwareCost(len(figures), *map(max, zip(*figures, strict=True)))

    def job(self, device: Any, shots: int, seed: int | None, worst_accuracy: float) -> "ShotJob":
        """The job that takes the shots. Too few for `worst_accuracy` are refused."""
        whole, widest = self._whole, widest_of(self._circuits)
        if whole.layout.passes > 1 and whole.scaled.is_norm_assumed:
            raise ValueError(
                "With amplify=True and norm_ratio the amplification may overshoot, and shots "
                "cannot tell that from falling short. Leave one of them out."
            )
        if shots < self.shots_needed(worst_accuracy):
            raise self._too_few(f"{shots:,} shots are too few to tell the solution from noise")
        if is_native(device):
            widest.require_simulable()
        num_wires = self._kinds[0](widest).num_wires
        reader = ShotReader(device, num_wires, seed, self._kinds, self._allotted(shots))
        return ShotJob(self._circuits, reader, self._too_few)

    @cached_property
    def _forecast(self) -> Array:
        """Two rows over the sampled circuits: one shot's deviation, and its chance to survive."""
        scaled = self._whole.scaled
        gain, count = scaled.mean_square_gain(), math.prod(scaled.problem.shape)
        sampled = (kind(circuit) for circuit in self._circuits for kind in self._kinds)
        return np.transpose([(math.sqrt(s.variance(gain, count)), s.survival) for s in sampled])

    def _allotted(self, shots: int) -> Array:
        """The shots, indexed [circuit, kind of read-out], in proportion to each one's noise."""
        deviations = self._forecast[0]
        free = shots - _LEAST_EACH * deviations.size
        ends = np.r_[0, np.rint(free * np.cumsum(deviations / deviations.sum()))[:-1], free]
        return (_LEAST_EACH + np.diff(ends)).astype(int).reshape(-1, len(self._kinds))

    def _too_few(self, cause: str) -> ToleranceError:
        return ToleranceError(
            f"{cause}. The plan's success probability is {self._whole.success_probability:.3g}. "
            f"It needs at least {self.shots_needed(1):,} shots, and {self.shots_needed(0.1):,} for "
            "an accuracy of 10%: see plan.shots_needed."
        )


@dataclass(frozen=True, eq=False)
class ShotJob:
    """Adds up what the sampled circuits read. `too_few` words a refusal, given its cause."""

    circuits: Sequence[Circuit]
    reader: ShotReader
    too_few: Callable[[str], ToleranceError]
    _found: list[CircuitShots] = field(default_factory=list)

    def take(self, result: list[CircuitShots]) -> None:
        self._found.extend(result)

    def outcome(self) -> Outcome:
        found, shots = self._found, int(self.reader.shots.sum())
        readings, survivors = [each.reading for each in found], sum(f.survivors for f in found)
        scaled_state = sum((r.factor * r.means for r in readings), np.zeros(1, dtype=complex))
        if survivors < LEAST_FOUND or not scaled_state.any():
            raise self.too_few(
                f"Only {survivors} of {shots:,} shots survived, which is far fewer than predicted "
                "(check the device's noise, and any norm_ratio)"
            )
        success = sum(each.success * each.reading.shots for each in found) / shots
        return Outcome(scaled_state, min(1.0, success), found[0].device, readings)
