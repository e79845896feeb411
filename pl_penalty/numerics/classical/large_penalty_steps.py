"""Classical time steps for a penalty that dwarfs the generator. Their number ignores the penalty.

On a step, v = p + exp(−iλs) q with p and q both smooth. The allowed part of p and the forbidden
part of q are integrated, and the other two parts follow by dividing their equations by λ. Picard
sweeps on Chebyshev points find all four.
"""

import itertools
import math

import numpy as np
from numpy.polynomial import chebyshev

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import at
from pl_penalty.model.panels import inner_span
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.decoupling import SEPARATION

_DEGREE, _SWEEPS = 20, 36
# A step is at most this long, in units of 1/‖A‖.
_REACH = 4
# Differentiating magnifies rounding, so λ must turn this many radians in a step.
_LEAST_PHASE = 128
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_DERIVATIVE = chebyshev.chebvander(_POINTS, _DEGREE - 1) @ chebyshev.chebder(_TO_SERIES)
_INTEGRAL = chebyshev.chebvander(_POINTS, _DEGREE + 1) @ chebyshev.chebint(_TO_SERIES, lbnd=-1)


def num_large_penalty_steps(penalty: float, rate: float, width: float) -> int:
    """The steps for a panel on which ‖A‖ is at most `rate`, or zero if the penalty is too small."""
    steps = math.ceil(max(2, rate * width / _REACH))
    return steps if penalty >= max(SEPARATION * rate, _LEAST_PHASE * steps / width) else 0


def large_penalty_steps(problem: Problem, penalty: float, state: Array, edges: Array) -> Array:
    """The state at the last edge, under v' = A v + b − iλ(P v − g) from the first."""
    for start, end in itertools.pairwise(edges):
        state = _step(problem, penalty, state, start, end)
    return state


def _step(problem: Problem, penalty: float, state: Array, start: float, end: float) -> Array:
    """The state after one step. Arrays in here are indexed [point, entry]."""
    times, half = np.interp(_POINTS, [-1, 1], inner_span(start, end)), (end - start) / 2
    generators, basis = [at(problem.generator, t) for t in times], problem.projector.forbidden_basis
    source = np.array([at(problem.internal.source, t) for t in times])
    lift = np.array([at(problem.internal.lift, t) for t in times])

    def parts(rows: Array) -> tuple[Array, Array]:
        forbidden = (basis @ (basis.conj().T @ rows.T)).T
        return rows - forbidden, forbidden

    allowed_start, forbidden_start = parts(state)
    slow = fast = slow_forbidden = fast_allowed = np.zeros(source.shape, dtype=complex)
    for _ in range(_SWEEPS):
        moved = np.array([a @ np.c_[p, q] for a, p, q in zip(generators, slow, fast, strict=True)])
        slow_slope, slow_force = parts(moved[..., 0] + source)
        fast_force, fast_slope = parts(moved[..., 1])
        slow_forbidden = lift + (slow_force - _DERIVATIVE @ slow_forbidden / half) / (1j * penalty)
        fast_allowed = (_DERIVATIVE @ fast_allowed / half - fast_force) / (1j * penalty)
        slow = allowed_start - fast_allowed[0] + half * _INTEGRAL @ slow_slope + slow_forbidden
        fast = forbidden_start - slow_forbidden[0] + half * _INTEGRAL @ fast_slope + fast_allowed
    return slow[-1] + np.exp(-2j * penalty * half) * fast[-1]
