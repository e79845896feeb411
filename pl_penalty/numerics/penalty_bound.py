"""Bounds on ‖v(t) − z(t)‖, the whole distance from the penalised to the constrained solution.

They are stated for a generator with (A + A†)/2 ⪯ 0 and a unit initial vector. The derivation is
in docs/method.md. In it, r = P A z is the force that the constraint exerts.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from pl_penalty.model.inputs import Array, Matrix
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.linalg import gauss_rule, norm_bound

# On a step of length 2/‖A‖, a Taylor series of this degree is exact to rounding.
_STEP_NORM, _DEGREE = 2.0, 26
# Following the solution is worth about a second; past that, norms alone serve.
_MOST_WORK, _STEP_OVERHEAD = 2e7, 2e4


@dataclass(frozen=True)
class PenaltyBound:
    """The bound min(first / λ, leading / λ + second / λ²)."""

    first: float
    leading: float = math.inf
    second: float = 0.0

    def error(self, penalty: float) -> float:
        """The bound at this penalty."""
        if not self.first:
            return 0.0
        return min(self.first, self.leading + self.second / penalty) / penalty

    def penalty(self, error: float) -> float:
        """The least penalty whose bound is `error`."""
        root = math.hypot(self.leading, 2 * math.sqrt(self.second * error))
        return min(self.first, (self.leading + root) / 2) / error


def bound_from_norms(generator: Matrix, projector: Projector, time: float) -> PenaltyBound:
    """The looser bound that needs no classical solution: ‖z‖ ≤ 1 throughout."""
    forbidden = projector.forbidden_basis
    force = forbidden @ (forbidden.conj().T @ generator @ projector.allowed_basis)
    drive = generator @ force - force @ projector.restrict(generator)
    return PenaltyBound(2 * norm_bound(force) + time * norm_bound(drive))


def bound_from_solution(
    generator: Matrix, projector: Projector, start: Array, time: float
) -> PenaltyBound:
    """The sharp bound, which follows z and its first correction y in time, if that is cheap."""
    steps = max(1, math.ceil(norm_bound(generator) * time / _STEP_NORM))
    if steps * (generator.size + _STEP_OVERHEAD) > _MOST_WORK:
        return bound_from_norms(generator, projector, time)
    series = _TaylorStep(generator, projector, time / steps)
    solution, correction = start, np.zeros_like(start)
    no_source = np.zeros((_DEGREE + 1, start.size))
    first = second = 0.0
    for step in range(steps):
        solution, force, drive = series.advance(solution, no_source)
        correction, second_force, second_drive = series.advance(correction, drive)
        if step == 0:
            first = initial_force = float(norm(force[0]))
            second = float(norm(second_force[0]))
        first += series.integral_of_norm(drive)
        second += series.integral_of_norm(second_drive)
    final_force = force.sum(axis=0)
    return PenaltyBound(
        first=first + float(norm(final_force)),
        leading=initial_force + float(norm(final_force + correction)),
        second=second + float(norm(second_force.sum(axis=0))),
    )


class _TaylorStep:
    """One time step. On it, a vector function is its rows of Taylor coefficients in s / length."""

    def __init__(self, generator: Matrix, projector: Projector, length: float) -> None:
        self._generator, self._length = generator, length
        self._projector = projector.forbidden_basis @ projector.forbidden_basis.conj().T
        points, weights = gauss_rule(_DEGREE + 1)
        self._samples = np.sqrt(weights)[:, None] * np.vander(points, increasing=True)

    def advance(self, start: Array, source: Array) -> tuple[Array, Array, Array]:
        """For x' = Q(A x + source): x at the end, the force r = P(A x + source), and A r − r'."""
        term, end, forces = start, start, []
        for degree, source_term in enumerate(source, start=1):
            slope = self._generator @ term + source_term
            forces.append(self._projector @ slope)
            term = (slope - forces[-1]) * (self._length / degree)
            end = end + term
        force = np.array(forces)
        drive = (self._generator @ force.T).T
        drive[:-1] -= force[1:] * (np.arange(1, len(force))[:, None] / self._length)
        return end, force, drive

    def integral_of_norm(self, series: Array) -> float:
        """A bound on ∫‖f‖ by Cauchy–Schwarz, with ∫‖f‖² exact by Gauss's rule."""
        return self._length * float(norm(self._samples @ series))
