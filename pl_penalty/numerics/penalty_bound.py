"""Bounds on ‖v(t) − z(t)‖, the whole distance from the penalised to the constrained solution.

They are stated for intervals with (A + A†)/2 ⪯ 0 and allowed impulses whose norms add up to 1. The
derivation is in docs/method.md. In it, r = P A z is the force that the constraint exerts.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.duhamel.intervals import Interval
from pl_penalty.numerics.linalg import gauss_rule, norm_bound

# On a step of length 2/‖A‖, a Taylor series of this degree is exact to rounding.
_STEP_NORM, _DEGREE = 2.0, 26
_POINTS, _WEIGHTS = gauss_rule(_DEGREE + 1)
_SAMPLES = np.sqrt(_WEIGHTS)[:, None] * np.vander(_POINTS, increasing=True)
# Following the solution is worth about a second; past that, norms alone serve.
_MOST_WORK, _STEP_OVERHEAD = 2e7, 2e4


@dataclass(frozen=True)
class PenaltyBound:
    """The bound min(first / λ, leading / λ + second / λ²), for λ in units of 1 / `time`."""

    first: float
    leading: float = math.inf
    second: float = 0.0
    time: float = 1.0

    def error(self, penalty: float) -> float:
        """The bound at this penalty."""
        if not self.first:
            return 0.0
        phase = penalty * self.time
        return min(self.first, self.leading + self.second / phase) / phase

    def penalty(self, error: float) -> float:
        """The least penalty whose bound is `error`."""
        root = math.hypot(self.leading, 2 * math.sqrt(self.second * error))
        return min(self.first, (self.leading + root) / 2) / error / self.time


def bound_from_norms(intervals: Sequence[Interval], projector: Projector) -> PenaltyBound:
    """The looser bound, which needs no classical solution. It takes ‖z‖ ≤ 1 throughout."""
    forbidden, forces, drift = projector.forbidden_basis, [], 0.0
    for interval in _in_unit_time(intervals):
        force = forbidden @ (forbidden.conj().T @ interval.generator @ projector.allowed_basis)
        drive = interval.generator @ force - force @ projector.restrict(interval.generator)
        forces.append(force)
        drift += interval.duration * norm_bound(drive)
    jumps = sum(norm_bound(after - before) for before, after in itertools.pairwise(forces))
    return PenaltyBound(2 * max(map(norm_bound, forces)) + jumps + drift, time=intervals[-1].end)


def bound_from_solution(intervals: Sequence[Interval], projector: Projector) -> PenaltyBound:
    """The sharp bound, which follows z and its first correction y in time, if that is cheap."""
    scaled = _in_unit_time(intervals)
    rates = [norm_bound(interval.generator) / _STEP_NORM for interval in scaled]
    total = sum(rate * each.duration + 1 for rate, each in zip(rates, scaled, strict=True))
    if total * (intervals[0].generator.size + _STEP_OVERHEAD) > _MOST_WORK:
        return bound_from_norms(intervals, projector)
    forbidden = projector.forbidden_basis @ projector.forbidden_basis.conj().T
    solution, correction = ForceTracker(projector.size), ForceTracker(projector.size)
    no_source = np.zeros((_DEGREE + 1, projector.size))
    for interval, rate in zip(scaled, rates, strict=True):
        for impulse, gap in interval.gaps():
            solution.state = solution.state + impulse
            steps = max(math.ceil(rate * gap), int(gap > 0))
            for _ in range(steps):
                drive = _advance(solution, interval.generator, forbidden, gap / steps, no_source)
                _advance(correction, interval.generator, forbidden, gap / steps, drive)
    return replace(tracked_bound(solution, correction), time=intervals[-1].end)


def _in_unit_time(intervals: Sequence[Interval]) -> list[Interval]:
    """The same evolution over a time of 1, so that no power of a rate underflows or overflows."""
    time = intervals[-1].end
    return [
        Interval(time * i.generator, i.start / time, i.end / time, i.times / time, i.impulses)
        for i in intervals
    ]


class ForceTracker:
    """A state, its force r, and the running sums of r's jumps and of ∫‖A r − r'‖, its drift."""

    def __init__(self, size: int) -> None:
        self.state = self.force = np.zeros(size)
        self.jumps = self.drift = 0.0

    @property
    def numerator(self) -> float:
        """‖r(t)‖ + Σ‖jumps of r‖ + ∫‖A r − r'‖, where starting is a jump from zero."""
        return float(norm(self.force)) + self.jumps + self.drift


def tracked_bound(
    solution: ForceTracker, correction: ForceTracker, margin: float = 1.0
) -> PenaltyBound:
    """The bound, from trackers that have followed z and its first correction y to the end."""
    leading = solution.jumps + float(norm(solution.force + correction.state))
    return PenaltyBound(
        margin * solution.numerator, margin * leading, margin * correction.numerator
    )


def _advance(
    tracker: ForceTracker, generator: Matrix, projector: Matrix, length: float, source: Array
) -> Array:
    """Take a step of x' = Q(A x + source), whose force is r = P(A x + source). Return A r − r'.

    On the step, a vector function of s is its rows of Taylor coefficients in s / length.
    """
    term, forces = tracker.state, []
    for degree, source_term in enumerate(source, start=1):
        slope = generator @ term + source_term
        forces.append(projector @ slope)
        term = (slope - forces[-1]) * (length / degree)
        tracker.state = tracker.state + term
    force = np.array(forces)
    drive = (generator @ force.T).T
    drive[:-1] -= force[1:] * (np.arange(1, len(force))[:, None] / length)
    tracker.jumps += float(norm(force[0] - tracker.force))
    # A bound on ∫‖drive‖ by Cauchy–Schwarz, with ∫‖drive‖² exact by Gauss's rule.
    tracker.drift += length * float(norm(_SAMPLES @ drive))
    tracker.force = force.sum(axis=0)
    return drive
