import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty.numerics.penalty_bound import PenaltyBound, bound_from_norms, bound_from_solution
from tests.independent import random_case


@given(st.integers(0, 10**6), st.floats(-1, 6))
def test_both_bounds_are_above_the_true_error(seed, log_penalty):
    case, penalty = random_case(seed, sizes=(2, 12)), 10**log_penalty
    growth = linalg.eigvalsh(case.generator + case.generator.conj().T)[-1] / 2
    case.generator = case.generator - growth * np.eye(len(case.initial))
    case.initial = case.allowed @ case.initial / linalg.norm(case.allowed @ case.initial)
    problem = case.problem
    error = linalg.norm(case.penalised(penalty) - case.constrained())
    sharp = bound_from_solution(problem.generator, problem.projector, case.initial, case.time)
    loose = bound_from_norms(problem.generator, problem.projector, case.time)
    # SciPy's own exponential loses about λt · 1e-16.
    assert error <= min(sharp.error(penalty), loose.error(penalty)) + 1e-15 * (100 + penalty)


def test_the_second_order_bound_is_sharp_on_a_stiff_problem():
    problem = pp.heat(
        pp.Grid((12, 9)),
        lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.01),
        0.05,
        boundary=[pp.Dirichlet("walls")],
    )
    start = problem.projected_initial
    bound = bound_from_solution(problem.generator, problem.projector, start, problem.time)
    error = linalg.norm(pp.reference(problem, 1e8) - pp.reference(problem))
    assert error <= bound.error(1e8) <= 1.5 * error
    assert bound.first / 1e8 > 5 * error


@given(*[st.floats(1e-3, 1e6)] * 3, st.floats(1e-12, 1))
def test_the_chosen_penalty_just_meets_the_error(first, leading, second, error):
    bound = PenaltyBound(first, leading, second)
    assert bound.error(bound.penalty(error)) == pytest.approx(error, rel=1e-9, abs=0)
