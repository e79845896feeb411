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
from pl_penalty.workflow.devices.adapters import adapter_for
from pl_penalty.workflow.devices.jobs.sampler import Sampling
from pl_penalty.workflow.devices.limits import JobLimits, rounded_down
from pl_penalty.workflow.devices.lowering import lowered
from pl_penalty.workflow.reading.counting import ShotReader, Tally
from pl_penalty.workflow.reading.mitigation import (
    CALIBRATION_SHARE,
    LEAST_CALIBRATION_SHOTS,
    allowed_indices,
    is_mitigated,
    signals_of,
)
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
    """The circuits that are sampled to read a plan, for one choice of read-out."""

    def __init__(self, whole: Circuit, combine: str, readout: str, mitigate: Any = False) -> None:
        self._whole, self._circuits = whole, whole.combined_by(combine)
        self._is_mitigated = is_mitigated(mitigate, whole)
        # Mitigation reads each circuit both as it is and with its bits inverted.
        self._ways = 2 if self._is_mitigated else 1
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
        useful = max((noise / accuracy) ** 2, _LEAST_EXPECTED / survivors)
        # The shots that every circuit gets first may be of no use.
        return self._least_shots(JobLimits()) + math.ceil(useful / self._shares[0])

    def fewest_shots(self, sampling: Sampling) -> int:
        """The shots that give every circuit the smallest job that the device takes."""
        return self._least_shots(sampling.limits_for(self._num_wires))

    def cost(self) -> HardwareCost:
        self._whole.scaled.required_vectors()
        figures = []
        for circuit in self._circuits:
            operations = replace(circuit).operations()
            for sampled in (kind(circuit) for kind in self._kinds):
                gates = lowered(sampled.around(operations))
                forms = [gates]
                if self._is_mitigated:
                    forms.append(gates.mirrored())
                    forms += [each.flipped(sampled.num_wires) for each in forms]
                figures += [(sampled.num_wires, each.num_cnots, each.depth) for each in forms]
        return HardwareCost(len(figures), *map(max, zip(*figures, strict=True)))

    def collector(self, sampling: Sampling, shots: int, worst_accuracy: float) -> "ShotCollector":
        """The collector that runs these shots. It refuses too few for `worst_accuracy`."""
        whole, widest = self._whole, self._widest
        if whole.layout.passes > 1 and whole.scaled.is_norm_assumed:
            raise ValueError(
                "With amplify=True and norm_ratio the amplification may overshoot, and shots "
                "cannot tell that from falling short. Leave one of them out."
            )
        if shots < self.shots_needed(worst_accuracy):
            raise self._too_few(f"{shots:,} shots are too few to tell the solution from noise")
        if adapter_for(sampling.device).is_native:
            widest.require_simulable()
        allotted = self._allotted(shots, sampling.limits_for(self._num_wires))
        reader = ShotReader(sampling, self._num_wires, self._kinds, *allotted)
        return ShotCollector(whole, self._circuits, reader, self._too_few)

    @cached_property
    def _widest(self) -> Circuit:
        return widest_of(self._circuits)

    @property
    def _num_wires(self) -> int:
        return self._kinds[0](self._widest).num_wires

    @property
    def _shares(self) -> tuple[float, float]:
        """The shares of the shots for a circuit itself, and for its calibration."""
        return (1 - CALIBRATION_SHARE, CALIBRATION_SHARE) if self._is_mitigated else (1, 0)

    def _least_each(self, limits: JobLimits) -> tuple[int, int]:
        """The fewest shots for a circuit itself, and for its calibration."""
        least = limits.min_shots or 1
        return max(least, _LEAST_EACH), max(least, LEAST_CALIBRATION_SHOTS) * self._is_mitigated

    def _least_shots(self, limits: JobLimits) -> int:
        return self._ways * sum(self._least_each(limits)) * self._forecast[0].size

    @cached_property
    def _forecast(self) -> Array:
        """Two rows over the sampled circuits: one shot's deviation, and its chance to survive."""
        scaled = self._whole.scaled
        gains = scaled.gains if scaled.vectors else np.ones(1)
        count = math.prod(scaled.problem.shape)
        gain = float(np.mean((gains / gains.max()) ** 2))
        sampled = (kind(circuit) for circuit in self._circuits for kind in self._kinds)
        return np.transpose([(math.sqrt(s.variance(gain, count)), s.survival) for s in sampled])

    def _allotted(self, shots: int, limits: JobLimits) -> tuple[Array, Array]:
        """The shots of the circuits and of their calibrations, as `ShotReader` takes them.

        Beyond the fewest, they are in proportion to each circuit's noise.
        """
        weights = np.outer(self._shares, self._forecast[0]).ravel()
        least = np.repeat(self._least_each(limits), weights.size // 2)
        if (free := shots // self._ways - int(least.sum())) < 0:
            fewer = " combine='device' has fewer circuits." * (len(self._circuits) > 1)
            raise ValueError(
                f"shots is {shots:,}, but the run has {self._ways * np.count_nonzero(least):,} "
                f"circuits, and the device takes no job under {limits.min_shots:,} shots. Give at "
                f"least {self._least_shots(limits):,}.{fewer}"
            )
        totals = np.cumsum(weights)
        wanted = least + np.diff(np.r_[0, np.rint(free * (totals / totals[-1]))]).astype(int)
        allowed = [each and rounded_down(each, limits) for each in wanted.tolist()]
        own, for_calibration = np.reshape(allowed, (2, -1, len(self._kinds)))
        return own, for_calibration

    def _too_few(self, cause: str) -> ToleranceError:
        return ToleranceError(
            f"{cause}. The plan's success probability is {self._whole.success_probability:.3g}. "
            f"It needs at least {self.shots_needed(1):,} shots, and {self.shots_needed(0.1):,} for "
            "an accuracy of 10%: see plan.shots_needed."
        )


@dataclass(frozen=True, eq=False)
class ShotCollector:
    """Adds up what the sampled circuits read. `too_few` words a refusal, given its cause."""

    whole: Circuit
    circuits: Sequence[Circuit]
    reader: ShotReader
    too_few: Callable[[str], ToleranceError]
    _tallies: list[Tally] = field(default_factory=list)

    def take(self, result: list[Tally]) -> None:
        self._tallies.extend(result)

    def outcome(self) -> Outcome:
        tallies, readings, successes = self._tallies, [], 0.0
        all_sampled = (kind(circuit) for circuit in self.circuits for kind in self.reader.kinds)
        calibrations = [each.calibration for each in tallies if each.calibration]
        signals = signals_of(calibrations)
        for place, (sampled, tally) in enumerate(zip(all_sampled, tallies, strict=True)):
            successes += sampled.success(tally.counts, tally.shots) * tally.shots
            if signals:
                reading = sampled.mitigated(tally.counts, tally.shots, signals[place])
                readings.append(reading.within(allowed_indices(self.whole)))
            else:
                readings.append(sampled.read(tally.counts, tally.shots))
        shots, survivors = sum(t.shots for t in tallies), sum(t.counts.sum() for t in tallies)
        scaled_state = sum((r.factor * r.means for r in readings), np.zeros(1, dtype=complex))
        if survivors < LEAST_FOUND or not scaled_state.any():
            raise self.too_few(
                f"Only {survivors} of {shots:,} shots survived, which is far fewer than predicted "
                "(check the device's noise, and any norm_ratio)"
            )
        success, device = min(1.0, successes / shots), tallies[0].device
        shares, calibrating = [s.share for s in signals], sum(c.shots for c in calibrations)
        return Outcome(scaled_state, success, device, readings, shares, calibrating)
