"""The whole-error bounds for the equation itself, with its source and A(t) left continuous.

`numerics.penalty_bound` states them for the intervals that a circuit solves. Here z is the
constrained solution, y its first correction in 1/λ, and f the lifted source. As f may have a
forbidden part, the force is r = P(A z + f). Each term is weighted by exp(growth rate · time left).
"""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np
from numpy.linalg import norm

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.duhamel.lifting import LiftedProblem
from pl_penalty.numerics.linalg import norm_bound
from pl_penalty.numerics.penalty_bound import ForceTracker, PenaltyBound, tracked_bound
from pl_penalty.theory.collocation import (
    AT_START,
    DERIVATIVE,
    INTEGRAL,
    NODES,
    CollocationStep,
    StepSolution,
)

# z and y are followed this closely, and the bounds are raised by far more to allow for it.
_ACCURACY, _MARGIN = 1e-9, 1.001
_MOST_STEPS = 50_000
# Relative to the whole time. Across a narrower panel, the data just jumps.
_INSTANT = 1e-9


class ContinuousBounds:
    """The bounds for a problem lifted by its least lift, with (A + A†)/2 below `growth_rate`."""

    def __init__(self, problem: Problem, lifted: LiftedProblem, growth_rate: float) -> None:
        self._problem, self._lifted = problem, lifted
        # Any larger rate is valid too, and a very fast decay would only force short steps.
        self._growth = max(growth_rate, -50 / problem.time)
        panels = problem.internal.panels
        self._edges, self._is_rough = panels.edges, panels.is_rough
        self._is_instant = np.diff(self._edges) < _INSTANT * problem.time

    def floor(self) -> float:
        """The error that no penalty removes, as a penalised solution cannot follow a jump."""
        if (forcing := self._lifted.forcing) is None:
            return 0.0
        across = norm(forcing.smooth.series[:, 0], axis=1) * np.diff(self._edges) * self._is_instant
        sizes = norm(forcing.jumps, axis=1) + np.r_[across, 0]
        return float(_MARGIN * sizes @ self._weights(self._edges))

    def from_solution(self) -> PenaltyBound:
        """The sharp bounds, which follow z and its first correction y."""
        solution, correction = ForceTracker(self._problem.size), ForceTracker(self._problem.size)
        for times, length, steps in self._steps():
            weights = self._weights(np.r_[times[-1] - length, times])
            for tracker, step in zip((solution, correction), steps, strict=True):
                _add(tracker, step, weights, length)
        return tracked_bound(solution, correction, _MARGIN)

    def from_norms(self) -> PenaltyBound:
        """The first-order bound from norms alone, where ‖z‖ is replaced by its ceiling."""
        projector = self._problem.projector
        allowed, forbidden = projector.allowed_basis, projector.forbidden_basis
        total, last_coupling, last_push = 0.0, 0.0, 0.0
        for panel, start, end in self._panels():
            generators, source = self._sampled(panel, start + (end - start) * NODES)
            generators = generators * (len(NODES) // len(generators))
            couplings = [forbidden @ (forbidden.conj().T @ each @ allowed) for each in generators]
            pushes, width = (source @ forbidden.conj()) @ forbidden.T, end - start
            coupling = norm_bound(_combined(AT_START, couplings) - last_coupling)
            push = norm(AT_START @ pushes - last_push)
            drifts = np.zeros(2)
            for node, (generator, force) in enumerate(zip(generators, couplings, strict=True)):
                turning = generator @ force - force @ projector.restrict(generator)
                turning = turning - _combined(DERIVATIVE[node], couplings) / width
                pull = generator @ pushes[node] - force @ (source[node] @ allowed.conj())
                pull = pull - DERIVATIVE[node] @ pushes / width
                drifts = np.maximum(drifts, [norm_bound(turning), float(norm(pull))])
            total += (
                (coupling + width * drifts[0]) * self._lifted.total_norm + push + width * drifts[1]
            )
            last_coupling, last_push = couplings[-1], pushes[-1]
        total += norm_bound(last_coupling) * self._lifted.total_norm + norm(last_push)
        return PenaltyBound(float(_MARGIN * total * max(1.0, self._weights(np.zeros(1))[0])))

    def _steps(self) -> Iterator[tuple[Array, float, tuple[StepSolution, StepSolution]]]:
        """Steps whose lengths halve and double, so that a constant generator reuses its solvers."""
        projector = self._problem.projector
        steady = functools.lru_cache(maxsize=4)(
            lambda length: CollocationStep([self._problem.generator], projector, length)
        )
        state, correction, attempts = self._lifted.start, np.zeros(projector.size), 0
        least = 1e-6 * self._lifted.total_norm if self._lifted.forcing else 0.0
        for panel, start, end in self._panels():
            count, done = 2 ** math.ceil(math.log2(1 + abs(self._growth) * (end - start) / 2)), 0
            fewest = count
            while done < count:
                if (attempts := attempts + 1) > _MOST_STEPS:
                    raise TooLargeError(
                        f"Following the solution takes more than {_MOST_STEPS:,} steps. "
                        "Use method='norms', or shorten the time."
                    )
                length = (end - start) / count
                times = start + length * (done + NODES)
                generators, source = self._sampled(panel, times)
                if callable(self._problem.generator):
                    step = CollocationStep(generators, projector, length)
                else:
                    step = steady(length)
                first = step.advance(state, source)
                second = step.advance(correction, first.drive)
                size = np.abs(first.values).max() + least
                force = np.abs(second.values).max() + 1e-4 * norm_bound(generators[0]) * size
                misfit = max(first.misfit / (size or 1.0), second.misfit / (force or 1.0))
                if not misfit <= _ACCURACY and length > 1e-13 * self._problem.time:
                    count, done = 2 * count, 2 * done
                    continue
                yield times, length, (first, second)
                state, correction, done = first.values[-1], second.values[-1], done + 1
                if misfit < _ACCURACY / 100 and done % 2 == 0 and count > fewest:
                    count, done = count // 2, done // 2

    def _panels(self) -> Iterator[tuple[int, float, float]]:
        for panel, (start, end) in enumerate(itertools.pairwise(self._edges.tolist())):
            if not self._is_instant[panel]:
                yield panel, start, end

    def _sampled(self, panel: int, times: Array) -> tuple[list[Matrix], Array]:
        """A and f at these times. Around a kink they are frozen, so that r jumps instead."""
        generator, forcing = self._problem.generator, self._lifted.forcing
        start, end = self._edges[panel : panel + 2]
        if self._is_rough[panel] or not callable(generator):
            generators = [at(generator, (start + end) / 2)]
        else:
            generators = [generator(min(t, end)) for t in times.tolist()]
        if forcing is None:
            return generators, np.zeros((times.size, self._problem.size))
        if self._is_rough[panel]:
            return generators, np.tile(forcing.smooth.series[panel, 0], (times.size, 1))
        return generators, forcing.smooth.within(2 * (times - start) / (end - start) - 1, panel)

    def _weights(self, times: Array) -> Array:
        return np.exp(self._growth * (self._problem.time - times))


def _add(tracker: ForceTracker, step: StepSolution, weights: Array, length: float) -> None:
    """Add a step to a tracker. `weights` are those at the step's start, then at its nodes."""
    tracker.jumps += float(weights[0] * norm(AT_START @ step.force - tracker.force))
    # By Cauchy–Schwarz, since the norm has kinks and its square does not.
    sizes = weights[1:] * norm(step.drive, axis=1)
    tracker.drift += length * float(np.hypot.reduce(np.sqrt(INTEGRAL[-1]) * sizes))
    tracker.state, tracker.force = step.values[-1], step.force[-1]


def _combined(weights: Array, matrices: list[Matrix]) -> Matrix:
    return sum(weight * matrix for weight, matrix in zip(weights.tolist(), matrices, strict=True))
