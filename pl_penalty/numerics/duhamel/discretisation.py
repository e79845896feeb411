"""Choose the fewest impulses and steps that keep the error of discretising time in budget."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import ToleranceError, ZeroSolutionError
from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.model.problem import Problem
from pl_penalty.model.system import ValueMap
from pl_penalty.numerics.bisection import least_passing
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.numerics.classical.stepping import stepping_accuracy
from pl_penalty.numerics.duhamel.interval_building import build_intervals
from pl_penalty.numerics.duhamel.intervals import Interval, evolve_classically
from pl_penalty.numerics.duhamel.lifting import LiftedProblem, lift_problem

SizeCheck: TypeAlias = Callable[[Sequence[Interval]], None]
"""It raises `TooLargeError` if a circuit with these intervals, or any more, could not be used."""

_MOST_ORDER, _MOST_DENSITY = 1024, 2048
# The errors of the classical solution's steps add up to about this many of one step's.
_STEPPING_MARGIN = 10


@dataclass(frozen=True, eq=False)
class Discretisation:
    """Intervals whose final state, plus `final_lift`, is the solution to within `error`."""

    intervals: list[Interval]
    final_lift: Array
    error: float | None = None
    """None if time needed no discretising."""


def target_norm(value_map: ValueMap, remainder: Array, lift: Array) -> float:
    """The norm that `tol` multiplies to give the error allowed in the circuit's `remainder`.

    It is the smaller of the values' norm and the remainder's, so that a large lift does not loosen
    the demand on the circuit. A remainder counts as at least a thousandth of the values.
    """
    promised = value_map.promised_norm(remainder + lift)
    return float(min(promised, max(norm(remainder, check_finite=False), 1e-3 * promised)))


def discretise(
    problem: Problem,
    penalty: float,
    relative_error: float,
    tol: float,
    check_size: SizeCheck | None = None,
) -> Discretisation:
    """The fewest impulses and steps within `relative_error` of the classical penalised solution.

    `tol` is the whole plan's, and rules out a lift that would leave the circuit too little.
    `check_size` sees each trial that proves too coarse.
    """
    if problem.internal.is_one_exponential:
        lifted = LiftedProblem(problem.projected_initial, None, problem.internal.lift)
        return Discretisation(build_intervals(problem, lifted, penalty, 0, 0), lifted.final_lift)
    final = final_unknowns(problem, penalty)
    lifted = lift_problem(problem, final, penalty, tol)
    remainder = final - lifted.final_lift
    target = target_norm(problem.internal.value_map, remainder, lifted.final_lift)
    floor = _STEPPING_MARGIN * stepping_accuracy(problem) * norm(final) * problem.internal.varies
    _require_resolvable(problem, lifted, relative_error * target, floor)

    @functools.cache
    def error(order: int, density: int) -> float:
        intervals = build_intervals(problem, lifted, penalty, order, density)
        with np.errstate(over="ignore", invalid="ignore"):
            miss = evolve_classically(intervals, problem.projector, penalty) - remainder
        found = floor + float(norm(miss, check_finite=False))
        if check_size and found > relative_error * target:
            check_size(intervals)
        return found

    def passes(order: int, density: int) -> bool:
        return error(order, density) <= relative_error * target

    order, density = int(lifted.forcing is not None), 1
    while not passes(order, density):
        more_order = min(2 * order, _MOST_ORDER)
        more_density = min(2 * density, _MOST_DENSITY) if callable(problem.generator) else 1
        if (more_order, more_density) == (order, density):
            raise ToleranceError(
                f"Even with {order:,} source times and {density:,} step(s), following the problem "
                f"through time leaves a relative error of {error(order, density) / target:.1e}, "
                f"and its share of tol is {relative_error:.1e}. Raise tol, shorten the time, or "
                "smooth the functions of t."
            )
        order, density = more_order, more_density
    order = least_passing(lambda fewer: passes(fewer, density), int(not lifted.start.any()), order)
    density = least_passing(lambda fewer: passes(order, fewer), 1, density)
    intervals = build_intervals(problem, lifted, penalty, order, density)
    return Discretisation(intervals, lifted.final_lift, error(order, density))


def require_not_zero(problem: Problem, size: float) -> None:
    if not size:
        when = f" at time {problem.time:g}" * bool(problem.internal.order)
        raise ZeroSolutionError(
            f"The solution is zero{when}, and a quantum state cannot hold a "
            "zero vector. Give initial data, a source or boundary values that are not zero."
        )


def _require_resolvable(
    problem: Problem, lifted: LiftedProblem, allowed: float, floor: float
) -> None:
    require_not_zero(problem, allowed)
    if floor > allowed / 2:
        raise ToleranceError(
            f"tol is too tight: the functions of t can be followed to a relative error of about "
            f"{stepping_accuracy(problem):.0e} a step, and time's share of tol is less than that "
            "adds up to. Raise tol, or compute those functions in double precision."
        )
    if lifted.forcing is not None and allowed < EPSILON * lifted.forcing.total_norm:
        raise ToleranceError(
            f"The solution has decayed or cancelled past what tol can resolve: the sources add up "
            f"to {lifted.forcing.total_norm:.1e}, and the error may be only {allowed:.1e}. "
            "Raise tol or change the time."
        )
