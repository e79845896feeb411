"""The classical solution of a problem that depends on time, one smooth panel after another."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import DOP853, Radau
from scipy.linalg import norm

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.varying import at
from pl_penalty.model.panels import inner_span
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.classical.large_penalty_steps import (
    large_penalty_steps,
    num_large_penalty_steps,
)
from pl_penalty.numerics.factors import factorised
from pl_penalty.numerics.linalg import norm_bound

_FINEST, _COARSEST = 1e-13, 1e-4
# Past this ‖A‖ · time, an implicit method is cheaper if the fast modes decay.
_STIFF = 2e4
_MOST_STEPS = 200_000
# An oscillation keeps its pace, so this many steps foretell the rest. None takes more for a radian.
_TRIAL_STEPS, _MOST_STEPS_PER_RADIAN = 300, 12


def stepping_accuracy(problem: Problem) -> float:
    """The relative error of one step. Noise in the user's functions sets its floor."""
    panels = problem.internal.panels
    if panels.error > _COARSEST:
        raise ToleranceError(
            f"A function of t is too rough to follow: with {len(panels.edges) - 1:,} "
            f"polynomial pieces it is still {panels.error:.0e} away. It may be random, or turn or "
            "jump thousands of times. Smooth it, shorten the time, or give its jumps as events."
        )
    return max(_FINEST, panels.error)


def step_through(problem: Problem, penalty: float, times: Sequence[float]) -> list[Array]:
    """v at each of some rising times, in one pass of SciPy's adaptive Runge–Kutta methods."""
    equation = _Equation(problem, penalty)
    edges, scale = np.union1d(problem.internal.panels.edges, times), equation.typical_size()
    # An absolute tolerance must be set before the solution's size is known, so decay repeats this.
    for _ in range(24):
        state, states = equation.start, [equation.start] * (not times[0])
        for start, end in itertools.pairwise(edges):
            state = equation.advance(state, start, end, 1e-3 * scale)
            states += [state] * (end in times)
        size = min(float(norm(each, check_finite=False)) for each in states)
        if not 0 < size < 1e-3 * scale or problem.internal.is_forced:
            break
        scale = max(1e-3 * size, 1e-280)
    return list(map(equation.unknowns, states, times))


class _Equation:
    """The ODE that is stepped. For λ = ∞ its state is (I − P) v, so no lift is differentiated."""

    def __init__(self, problem: Problem, penalty: float) -> None:
        self._problem, self._penalty = problem, penalty
        self._accuracy = stepping_accuracy(problem)
        self._forbidden = problem.projector.forbidden_basis
        self._forbidden_adjoint = self._forbidden.conj().T
        self._is_limit = penalty == math.inf
        # Where only the data depends on time, the generator's norm is found once.
        self._norm = functools.cache(lambda t: norm_bound(at(problem.generator, t)))
        start = problem.internal.allowed_initial if self._is_limit else problem.projected_initial
        spans = itertools.pairwise(problem.internal.panels.edges)
        self._radians = sum(self._largest_rate(*span) * (span[1] - span[0]) for span in spans)
        self.start = start.astype(float if problem.is_real and self._is_limit else complex)

    def unknowns(self, state: Array, t: float) -> Array:
        if not self._is_limit:
            return state
        return state - self._forbidden_part(state) + self._lift(t)

    def typical_size(self) -> float:
        """A rough norm of the state, which sets the absolute tolerance."""
        edges, time = self._problem.internal.panels.edges, self._problem.time
        sizes = [norm(self.start)]
        for start, end in itertools.pairwise(edges):
            for t in start + (end - start) * np.array([0.13, 0.59, 0.91]):
                response = min(end - start, time / (1 + time * self._rate(t)))
                # In the limit, the state holds only what the lift has had time to drive.
                reach = min(1.0, (end - start) * self._rate(t)) if self._is_limit else 1.0
                sizes += [reach * norm(self._lift(t)), response * norm(self._source(t))]
        return float(max(sizes)) or 1.0

    def _largest_rate(self, start: float, end: float) -> float:
        """About the largest norm of the generator on a panel."""
        return max(map(self._rate, np.linspace(*inner_span(start, end), 5)))

    def advance(self, state: Array, start: float, end: float, floor: float) -> Array:
        if not np.isfinite(state).all():
            return state
        width, (first, last) = end - start, inner_span(start, end)
        rate = self._largest_rate(start, end)
        if not self._is_limit and (steps := num_large_penalty_steps(self._penalty, rate, width)):
            self._require_affordable(steps)
            edges = np.linspace(start, end, steps + 1)
            return large_penalty_steps(self._problem, self._penalty, state, edges)

        # Time runs from 0 to 1 on each panel, so that a sliver is not lost to rounding.
        def slope(fraction: float, vector: Array) -> Array:
            return width * self._slope(min(max(first, start + fraction * width), last), vector)

        options: dict[str, Any] = {"rtol": self._accuracy, "atol": self._accuracy * floor}
        if rate * width < _STIFF or not self._is_limit or not self._is_damped(first):
            self._require_affordable(rate * width / 6)
            solver = DOP853(slope, 0.0, state, 1.0, **options)
            if not self._is_damped(first):
                self._require_affordable_pace(solver, rate * width)
            return self._finish(solver)
        # Radau takes real vectors only.
        flat = state.view(float)
        solver = Radau(
            lambda fraction, vector: slope(fraction, vector.copy().view(state.dtype)).view(float),
            0.0,
            flat,
            1.0,
            jac=lambda fraction, _: width * self._jacobian(start + fraction * width, state.dtype),
            **options,
        )
        solver.lu = factorised  # its own would not check the memory
        return self._finish(solver).copy().view(state.dtype)

    def _require_affordable_pace(self, solver: Any, radians: float) -> None:
        """Take a few steps on a panel where ‖A‖t is `radians`, and forecast the total from them."""
        for _ in range(_TRIAL_STEPS):
            if solver.status != "running":
                return
            solver.step()
        pace = _TRIAL_STEPS / max(solver.t * radians, _TRIAL_STEPS / _MOST_STEPS_PER_RADIAN)
        # Half, so that a forecast refuses nothing that might have finished.
        self._require_affordable(pace * self._radians / 2)

    def _slope(self, t: float, state: Array) -> Array:
        generator, lift = at(self._problem.generator, t), self._lift(t)
        if self._is_limit:
            slope = generator @ (state - self._forbidden_part(state) + lift) + self._source(t)
            return slope - self._forbidden_part(slope)
        push = 1j * self._penalty * (self._forbidden_part(state) - lift)
        return generator @ state + self._source(t) - push

    def _jacobian(self, t: float, dtype: np.dtype[Any]) -> Matrix:
        basis = self._problem.projector.allowed_basis
        matrix = basis @ self._problem.projector.restrict(at(self._problem.generator, t))
        matrix = sparse.csc_array(matrix @ basis.conj().T)
        if dtype.kind != "c":
            return matrix
        turn = np.array([[0, -1], [1, 0]])
        return (sparse.kron(matrix.real, np.eye(2)) + sparse.kron(matrix.imag, turn)).tocsc()

    def _is_damped(self, t: float) -> bool:
        generator = at(self._problem.generator, t)
        return norm_bound(generator + generator.conj().T) > norm_bound(generator)

    def _rate(self, t: float) -> float:
        return self._norm(t if callable(self._problem.generator) else 0.0)

    def _forbidden_part(self, vector: Array) -> Array:
        return self._forbidden @ (self._forbidden_adjoint @ vector)

    def _lift(self, t: float) -> Array:
        return at(self._problem.internal.lift, t)

    def _source(self, t: float) -> Array:
        return at(self._problem.internal.source, t)

    def _finish(self, solver: Any) -> Array:
        for taken in itertools.count():
            if solver.status != "running":
                break
            self._require_affordable(taken)
            solver.step()
        # The functions are known to be finite and smooth, so a solver gives up only on overflow.
        return solver.y if solver.status == "finished" else np.full_like(solver.y, np.inf)

    def _require_affordable(self, steps: float) -> None:
        if steps > _MOST_STEPS:
            coarser = ", or use a coarser grid" * bool(self._problem.grid)
            raise ToleranceError(
                f"The classical solution needs more than {_MOST_STEPS:,} time steps, because the "
                "generator is too large for so long a time, and the plan needs that solution to "
                f"follow the functions of t. Shorten the time or solve in stages{coarser}."
            )
