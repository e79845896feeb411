"""Amplitude estimation of an observable's Hadamard tests: what it costs, and running it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array, as_positive
from pl_penalty.common.memory import require_memory
from pl_penalty.common.progress import progress
from pl_penalty.common.workers import Workers
from pl_penalty.numerics.amplitude_estimation import SHOTS, Schedule
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.patterns import holding, negate
from pl_penalty.templates.core.template import inverse_of
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.circuits.resources import SYNTHESIS_SHARE, Resources, summed
from pl_penalty.workflow.devices.adapters import adapter_for
from pl_penalty.workflow.devices.execution import as_device, final_state
from pl_penalty.workflow.devices.jobs.sampler import Sampler, Sampling
from pl_penalty.workflow.devices.lowering import lowered, require_few_gates
from pl_penalty.workflow.estimation.hadamard_tests import READ_OUT, HadamardTest, hadamard_tests_for
from pl_penalty.workflow.reading.observables import Expectation
from pl_penalty.workflow.reading.runs import RunOptions

# 95% of a normal error is within this many standard errors.
_NORMAL_WIDTH = 1.96
_MOST_PASSES = 10**5
# The schedule for a far smaller error would overflow a float.
_LEAST_ERROR = 1e-100


@dataclass(frozen=True, eq=False)
class _Estimate:
    """A Hadamard test with its schedule."""

    test: HadamardTest
    schedule: Schedule

    def reflections(self) -> tuple[list[Operator], list[Operator]]:
        """The gates that negate the flag's |1⟩, and those that negate the start."""
        return [qml.Z(self.test.flag)], negate(holding(0, self.test.reflected))

    def cost(self) -> GateCounts:
        """The gates of every run."""
        once, (on_flag, on_start) = self.test.cost(), self.reflections()
        shots = self.schedule.runs
        rounds = (self.schedule.total_passes - shots) // 2
        reflecting = count_gates(on_flag + on_start).as_part(READ_OUT)
        total = once * (shots + rounds) + (once.inverted() + reflecting) * rounds
        return total.listing_first(once.queries)

    def circuits(self, sampler: Sampler, workers: Workers) -> Iterator[list[Operator]]:
        """The operations for each length of run. A simulator resumes from the previous state."""
        test, done = self.test, 1
        operations = test.circuit.operations(workers=workers)
        with qml.QueuingManager.stop_recording():
            forward, (on_flag, on_start) = test.around(operations), self.reflections()
            backward = [inverse_of(each) for each in reversed(forward)]
        gates, one_round = forward, on_flag + backward + on_start + forward
        for passes in self.schedule.passes:
            gates, done = gates + one_round * ((passes - done) // 2), passes
            if not sampler.keeps_jobs:
                state = final_state(gates, sampler.device)
                with qml.QueuingManager.stop_recording():
                    gates = [qml.StatePrep(state, range(state.size.bit_length() - 1))]
            yield gates


def estimated(
    frames: Frames, observable: Any, precision: Any, options: RunOptions
) -> list[Expectation]:
    """The observable for each circuit, within `precision` at least 95 times in 100."""
    _require_own_shots(options)
    sampling, workers = options.sampling(), Workers(options.executor)
    for circuit in frames.circuits:
        circuit.require_runnable()
    planned = _planned(frames, observable, precision)
    for each in (each for _, estimates in planned for each in estimates):
        _require_runnable(each, options.device)
    found, position = [], 0
    with sampling.checkpoint.guarding():
        for value, estimates in planned:
            error = 0.0
            for each in estimates:
                position += 1
                value += each.test.factor * _mean(each, sampling, position, workers)
                error = math.hypot(error, abs(each.test.factor) * each.schedule.error)
            found.append(Expectation(value, error / _NORMAL_WIDTH))
    return found


def estimation_resources(frames: Frames, observable: Any, precision: Any) -> Resources:
    """The total cost of the circuits that `estimated` would run."""
    estimates = [each for _, own in _planned(frames, observable, precision) for each in own]
    if not estimates:
        raise ValueError("observable is zero, so nothing need be run. Give one that is not.")
    with qml.QueuingManager.stop_recording():
        counts = [each.cost() for each in estimates]
    schedules = [each.schedule for each in estimates]
    circuits = [each.test.circuit for each in estimates]
    # An error in a pass moves the estimate by as much, however many passes a run has.
    error = min(
        *(each.error for each in schedules),
        *(each.scaled.request.tol * each.promised_amplitude for each in circuits),
    )
    return Resources(
        summed(counts),
        max(each.test.num_wires for each in estimates),
        SYNTHESIS_SHARE * error * sum(each.total_passes for each in schedules),
        runs=sum(each.runs for each in schedules),
        passes=sum(each.total_passes for each in schedules),
        most_passes=max(each.passes[-1] for each in schedules),
    )


def _planned(
    frames: Frames, observable: Any, precision: Any
) -> list[tuple[complex, list[_Estimate]]]:
    """For each circuit, the known part of the value, and the estimates that share the precision."""
    wanted, planned = as_positive(precision, "precision"), []
    for circuit in frames.circuits:
        tests, known = hadamard_tests_for(observable, circuit)
        # The tests' errors are independent. This sharing takes the fewest passes.
        sizes = np.array([abs(test.factor) for test in tests])
        errors = wanted / np.cbrt(sizes) ** 2 / math.sqrt(np.sum(np.cbrt(sizes) ** 2) or 1)
        if (errors < _LEAST_ERROR).any():
            raise ValueError(
                f"precision={wanted:g} is absolute, and this observable can be as large as "
                f"{sizes.max():.1e}. Give one in the observable's own units."
            )
        schedules = map(Schedule.of, errors.tolist())
        planned.append((known, list(map(_Estimate, tests, schedules))))
    return planned


def _require_runnable(estimate: _Estimate, device: Any) -> None:
    if (passes := estimate.schedule.passes[-1]) > _MOST_PASSES:
        raise TooLargeError(
            f"This precision takes a run of {passes:,} passes of the circuit, and the limit is "
            f"{_MOST_PASSES:,}. It is absolute, and the observable can be as large as "
            f"{abs(estimate.test.factor):.2g}. Raise precision, leave it out to read an exact "
            "state vector, or count the cost with plan.resources(observable, precision=...)."
        )
    circuit, layout = estimate.test.circuit, estimate.test.circuit.layout
    if adapter_for(as_device(device, estimate.test.num_wires)).is_native:
        # The data and the observable are loaded by gates, both ways and under the flag.
        needed = replace(layout, passes=8).memory(circuit.algorithm.memory(layout))
        remedy = f"Use {circuit.scaled.problem.internal.smaller}, or leave precision out."
        require_memory(needed, "Amplitude estimation", remedy)
        return
    with qml.QueuingManager.stop_recording():
        require_few_gates(passes * len(lowered(estimate.test.around(circuit.operations())).gates))


def _require_own_shots(options: RunOptions) -> None:
    if options.shots is not None or options.combine != "device":
        shots, combine = options.shots, options.combine
        given = f"combine={combine!r}" if shots is None else f"shots={shots!r}"
        raise ValueError(
            f"precision picks its own shots, and estimates the whole circuit's amplitude, but the "
            f"call gives {given} too. Leave one of them out."
        )
    if options.mitigate:
        raise ValueError(
            "mitigate=True calibrates one pass of the circuit, but precision takes runs of many. "
            "Give shots in place of precision, or leave mitigate out."
        )


def _mean(estimate: _Estimate, sampling: Sampling, position: int, workers: Workers) -> float:
    """The estimate of ⟨Z⟩ after one pass. `position` picks its seeds."""
    schedule, test = estimate.schedule, estimate.test
    ones, shots = np.zeros((2, len(schedule.passes)))

    def count(length: int, bits: Array, repeats: Array) -> None:
        ones[length] += repeats @ bits[:, test.flag]
        shots[length] += repeats.sum()

    with (
        Sampler(sampling, test.num_wires) as sampler,
        progress("Estimating the amplitude", len(schedule.passes)) as advance,
    ):
        sampler.start_stream(position)
        for length, gates in enumerate(estimate.circuits(sampler, workers)):
            sampler.submit(gates, test.num_wires, SHOTS, partial(count, length))
            advance()
    # A device's smallest job may have more shots than the schedule asks for.
    return schedule.likeliest(SHOTS * ones / shots)
