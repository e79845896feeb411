"""Run all of a plan's circuits, for state vectors or for a number of shots that they share."""

from typing import Any

import numpy as np

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import as_count
from pl_penalty.common.workers import Workers
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.circuits.running import run_jobs
from pl_penalty.workflow.reading.outcome import Outcome
from pl_penalty.workflow.reading.shared_terms import shared_outcomes
from pl_penalty.workflow.reading.shots import ShotJob, ShotPlan, as_shots, is_signed
from pl_penalty.workflow.reading.states import StateJob

# Shots beyond the fewest are shared out as they would be for this accuracy.
_TYPICAL_ACCURACY = 0.01


def outcomes_of(
    frames: Frames,
    device: Any,
    shots: Any,
    seed: Any,
    combine: str,
    readout: str,
    executor: Any,
    worst_accuracy: float,
) -> list[Outcome]:
    """What each circuit gave. Too few shots for `worst_accuracy` are refused at the start."""
    workers = Workers(executor)
    jobs: list[StateJob] | list[ShotJob]
    if shots is None:
        for circuit in frames.circuits:
            is_signed(readout, circuit, combine)
        jobs = [StateJob(circuit.combined_by(combine), device) for circuit in frames.circuits]
        if combine == "host" and (shared := shared_outcomes(frames, device, workers)):
            return shared
    else:
        plans = shot_plans(frames, combine, readout)
        shares, seeds = _shares(plans, as_shots(shots), worst_accuracy), _seeds(seed, len(plans))
        jobs = [
            plan.job(device, share, own_seed, worst_accuracy)
            for plan, share, own_seed in zip(plans, shares, seeds, strict=True)
        ]
    run_jobs(jobs, workers)
    return [job.outcome() for job in jobs]


def shot_plans(frames: Frames, combine: str, readout: str) -> list[ShotPlan]:
    return [ShotPlan(circuit, combine, readout) for circuit in frames.circuits]


def shots_needed(frames: Frames, accuracy: float, combine: str, readout: str) -> int:
    """The shots that give every time this accuracy."""
    return sum(plan.shots_needed(accuracy) for plan in shot_plans(frames, combine, readout))


def _shares(plans: list[ShotPlan], shots: int, worst_accuracy: float) -> list[int]:
    """The shots for each time, which leave about the same relative noise in all."""
    if len(plans) == 1:
        return [shots]
    fewest, typical = (
        [plan.shots_needed(accuracy) for plan in plans]
        for accuracy in (worst_accuracy, _TYPICAL_ACCURACY)
    )
    if (spare := shots - sum(fewest)) < 0:
        enough = sum(plan.shots_needed(0.1) for plan in plans)
        raise ToleranceError(
            f"{shots:,} shots are too few to tell the solution from noise at each of its times. "
            f"Together they need at least {sum(fewest):,} shots, and {enough:,} for an accuracy of "
            "10%: see plan.shots_needed."
        )
    shares = [
        own + spare * weight // sum(typical) for own, weight in zip(fewest, typical, strict=True)
    ]
    return [*shares[:-1], shots - sum(shares[:-1])]


def _seeds(seed: Any, count: int) -> list[int | None]:
    """A seed for each time, so that their noises are independent."""
    if seed is None:
        return [None] * count
    first = as_count(seed, "seed")
    return [first, *np.random.SeedSequence(first).generate_state(count - 1).tolist()]
