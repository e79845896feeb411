"""Run all of a plan's circuits, for state vectors or for a number of shots that they share."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import as_count, require_type
from pl_penalty.common.workers import Workers
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.circuits.running import run_circuits
from pl_penalty.workflow.devices.jobs.checkpoint import Checkpoint
from pl_penalty.workflow.devices.jobs.sampler import Sampling
from pl_penalty.workflow.devices.limits import JobLimits
from pl_penalty.workflow.reading.outcome import Outcome
from pl_penalty.workflow.reading.shared_terms import shared_outcomes
from pl_penalty.workflow.reading.shots import ShotPlan, as_shots, is_signed
from pl_penalty.workflow.reading.states import StateCollector

# Shots beyond the fewest are shared out as they would be for this accuracy.
_TYPICAL_ACCURACY = 0.01


@dataclass(frozen=True)
class RunOptions:
    """The arguments of `Plan.run`, unchecked."""

    device: Any
    shots: Any
    seed: Any
    combine: str
    readout: str
    executor: Any
    mitigate: Any
    limits: Any
    checkpoint: Any

    def sampling(self) -> Sampling:
        """How shots are taken. It opens any checkpoint."""
        seed = None if self.seed is None else as_count(self.seed, "seed")
        remedy = "For example: limits=pp.JobLimits(min_shots=100, max_shots=8192)."
        require_type(self.limits, JobLimits | None, "limits must be a pp.JobLimits", remedy)
        return Sampling(self.device, seed, self.limits or JobLimits(), Checkpoint(self.checkpoint))


RUN_OPTIONS = [each.name for each in fields(RunOptions)]


def outcomes_of(frames: Frames, options: RunOptions, worst_accuracy: float) -> list[Outcome]:
    """What each circuit gave. Too few shots for `worst_accuracy` are refused at the start."""
    workers = Workers(options.executor)
    if options.shots is None:
        return _exact_outcomes(frames, options, workers)
    plans = shot_plans(frames, options.combine, options.readout, options.mitigate)
    shots, sampling = as_shots(options.shots), options.sampling()
    shares = _shares(plans, shots, sampling, worst_accuracy)
    collectors = [
        plan.collector(replace(sampling, seed=seed), share, worst_accuracy)
        for plan, share, seed in zip(plans, shares, _seeds(sampling.seed, len(plans)), strict=True)
    ]
    with sampling.checkpoint.guarding():
        run_circuits(collectors, workers)
        return [each.outcome() for each in collectors]


def shot_plans(frames: Frames, combine: str, readout: str, mitigate: Any) -> list[ShotPlan]:
    return [ShotPlan(circuit, combine, readout, mitigate) for circuit in frames.circuits]


def _exact_outcomes(frames: Frames, options: RunOptions, workers: Workers) -> list[Outcome]:
    for name in "mitigate", "limits", "checkpoint":
        if (value := getattr(options, name)) is not None and value is not False:
            raise ValueError(
                f"{name} is for a run with shots, and this one reads an exact state vector. Give "
                f"shots, such as shots=plan.shots_needed(0.05), or leave {name} out."
            )
    for circuit in frames.circuits:
        is_signed(options.readout, circuit, options.combine)
    collectors = [
        StateCollector(each.combined_by(options.combine), options.device)
        for each in frames.circuits
    ]
    if options.combine == "host" and (shared := shared_outcomes(frames, options.device, workers)):
        return shared
    run_circuits(collectors, workers)
    return [each.outcome() for each in collectors]


def _shares(
    plans: list[ShotPlan], shots: int, sampling: Sampling, worst_accuracy: float
) -> list[int]:
    """The shots for each time, which leave about the same relative noise in all."""
    if len(plans) == 1:
        return [shots]
    fewest, typical = (
        [plan.shots_needed(accuracy) for plan in plans]
        for accuracy in (worst_accuracy, _TYPICAL_ACCURACY)
    )
    if shots < sum(fewest):
        enough = sum(plan.shots_needed(0.1) for plan in plans)
        raise ToleranceError(
            f"{shots:,} shots are too few to tell the solution from noise at each of its times. "
            f"Together they need at least {sum(fewest):,} shots, and {enough:,} for an accuracy of "
            "10%: see plan.shots_needed."
        )
    fewest = [
        max(own, plan.fewest_shots(sampling)) for own, plan in zip(fewest, plans, strict=True)
    ]
    if (spare := shots - sum(fewest)) < 0:
        raise ValueError(
            f"{shots:,} shots are too few to give every circuit the smallest job that the device "
            f"takes. Give at least {sum(fewest):,}, or use fewer times."
        )
    shares = [
        own + spare * weight // sum(typical) for own, weight in zip(fewest, typical, strict=True)
    ]
    return [*shares[:-1], shots - sum(shares[:-1])]


def _seeds(seed: int | None, count: int) -> list[int | None]:
    """A seed for each time, so that their noises are independent."""
    if seed is None:
        return [None] * count
    return [seed, *np.random.SeedSequence(seed).generate_state(count - 1).tolist()]
