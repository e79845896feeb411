"""A classical estimate of the grid's own error, by Richardson's extrapolation from finer grids."""

import math
import warnings
from typing import Any

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.inputs import Array
from pl_penalty.common.progress import progress
from pl_penalty.geometry.grid import reshaped
from pl_penalty.model.placement import Placement
from pl_penalty.model.problem import Problem, problem_of, require_problem, times_of
from pl_penalty.numerics.classical.reference import reference

# The second finer grid is left out if it would have more values than this.
_MOST_VALUES = 70_000
# The most values, and the largest factor, of the finest grid for a surface on one axis.
_MOST_ON_A_LINE, _FINEST_ON_A_LINE = 4096, 64
# What halving the spacing divides the error by, at first order and at second.
_FIRST_ORDER, _SECOND_ORDER = 2.0, 4.0
_ROUNDING = 1e-9


def grid_error(problem: Problem) -> float:
    """Estimate the relative distance of the solution on the grid from that of the PDE.

    The estimate is classical, and no bound. It solves the problem again at half the spacing, and if
    that is quick at a quarter too, and compares at the domain's nodes. Of several times, it is the
    largest. This error comes on top of `tol`.

    Raises:
        ValueError: If there is no grid, or a field or mask is an array, which cannot be refined.

    >>> walls = pp.Dirichlet("walls")
    >>> rod = pp.heat(pp.Grid(9), lambda x: np.sin(np.pi * x), 0.1, boundary=walls)
    >>> round(pp.grid_error(rod), 4)
    0.0127
    """
    require_problem(problem)
    if problem.grid is None:
        raise ValueError(
            f"grid_error needs an equation on a grid, such as pp.heat, and got {problem!r}. A "
            "problem from matrices has no grid to refine."
        )
    factors, solved = _refinements(problem), []
    with progress("Solving on finer grids", len(factors)) as advance:
        for factor in factors:
            solved.append(_at_own_nodes(problem, factor))
            advance()
    placement, own = Placement.of(problem), reference(problem)
    if norm((own - solved[0][0]).ravel()) > _ROUNDING * norm(own.ravel()):
        raise ValueError(
            "A function of this problem no longer gives the values that it gave when the problem "
            "was stated, so it cannot be refined. A variable that it reads has changed: bind it, "
            "as in lambda x, k=k: ..., or call grid_error before it changes."
        )
    is_compared = np.all([inside for _, inside in solved], axis=0)
    series = zip(*(placement.frames(values)[:, is_compared] for values, _ in solved), strict=True)
    usual = _FIRST_ORDER if problem.internal.system.has_staircase else _SECOND_ORDER
    return max(_distance_from_limit(each, usual) for each in series)


def _refinements(problem: Problem) -> tuple[int, ...]:
    """The factors that divide the spacing, from 1 upwards. The finest grids differ by 2."""
    assert problem.grid is not None
    size, ndim = math.prod(problem.shape), problem.grid.ndim
    # Stepping through functions of t is slow on a fine grid.
    if problem.internal.varies or size * 4**ndim > _MOST_VALUES:
        return 1, 2
    # On one axis a surface is one point. Its error depends on where it falls between two nodes,
    # and nothing averages that out, so the limit must come from grids that are far finer.
    domain, generator = problem.internal.arrays.domain, problem.internal.arrays.generator
    has_points = ndim == 1 and domain and (any(domain.surfaces) or not domain.inside.all())
    # Oscillations, unlike decay, take far longer to follow on such grids.
    decays = problem.size == size and not np.iscomplexobj(generator)
    least = min(_MOST_ON_A_LINE // size, _FINEST_ON_A_LINE) // 4 if has_points and decays else 1
    return tuple(sorted({1, *(max(least, 1) * each for each in (1, 2, 4))}))


def _at_own_nodes(problem: Problem, factor: int) -> tuple[Array, Array]:
    """At the problem's nodes, the solution of a finer grid, and whether they are in its domain."""
    grid = problem.grid
    assert grid is not None
    ends = np.logical_not(grid.periodic)
    with warnings.catch_warnings():
        # They were given when the problem was stated.
        warnings.simplefilter("ignore", UserWarning)
        system = problem.internal.system.moved_to(
            reshaped(grid, (grid.shape - ends) * factor + ends)
        )
        finer = problem_of(system, times_of(problem), type(problem))
        values, domain = reference(finer), Placement.of(finer).domain
    assert domain is not None
    kept: Any = (..., *[slice(None, None, factor)] * grid.ndim)
    return values[kept], (domain.inside & (domain.clearance > -_ROUNDING))[kept]


def _distance_from_limit(values: tuple[Array, ...], usual_gain: float) -> float:
    """How far the first of some ever finer solutions is from their limit, relative to that."""
    steps, gain, trust = np.diff(values[-3:], axis=0), usual_gain, 1.0
    if len(steps) > 1 and (first := norm(steps[0])) and (last := norm(steps[-1])):
        gain = float(np.clip(first / last, _FIRST_ORDER, _SECOND_ORDER))
        # A surface falls anywhere between the nodes, so the steps need not point the same way.
        trust = max(np.vdot(steps[0] / first, steps[-1] / last).real, 0.0)
    limit = values[-1] + trust * steps[-1] / (gain - 1)
    distance = norm(values[0] - limit)
    return float(distance / (norm(limit) or distance or 1.0))
