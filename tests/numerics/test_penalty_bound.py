import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty.numerics.duhamel.discretisation import discretise
from pl_penalty.numerics.duhamel.intervals import Interval
from pl_penalty.numerics.penalty_bound import PenaltyBound, bound_from_norms, bound_from_solution
from tests.support.independent import normal, random_case


@given(st.integers(0, 10**6), st.floats(-1, 6))
def test_both_bounds_are_above_the_true_error(seed, log_penalty):
    case, penalty = random_case(seed, sizes=(2, 12)), 10**log_penalty
    growth = linalg.eigvalsh(case.generator + case.generator.conj().T)[-1] / 2
    case.generator = case.generator - growth * np.eye(len(case.initial))
    case.initial = case.allowed @ case.initial / linalg.norm(case.allowed @ case.initial)
    problem = case.problem
    error = linalg.norm(case.penalised(penalty) - case.constrained())
    intervals = discretise(problem, penalty, 1e-4, 1e-3).intervals
    sharp = bound_from_solution(intervals, problem.projector)
    loose = bound_from_norms(intervals, problem.projector)
    # SciPy's own exponential loses about λt · 1e-16.
    assert error <= min(sharp.error(penalty), loose.error(penalty)) + 1e-15 * (100 + penalty)


@given(st.integers(0, 10**6), st.floats(0, 6))
def test_both_bounds_hold_across_impulses_and_changes_of_generator(seed, log_penalty):
    case, penalty, rng = (
        random_case(seed, sizes=(2, 8)),
        10**log_penalty,
        np.random.default_rng(seed),
    )
    size, allowed = len(case.initial), case.allowed
    intervals, penalised, constrained = [], np.zeros(size), np.zeros(size)
    for start in range(3):
        generator = normal(rng, (size, size))
        generator -= linalg.eigvalsh(generator + generator.conj().T)[-1] / 2 * np.eye(size)
        impulse = allowed @ normal(rng, size)
        impulse /= 3 * linalg.norm(impulse)
        intervals.append(
            Interval(generator, start, start + 1, np.array([start + 0.5]), impulse[None])
        )
        half = linalg.expm((generator - 1j * penalty * case.forbidden) / 2)
        penalised = half @ (half @ penalised + impulse)
        half = linalg.expm(allowed @ generator @ allowed / 2)
        constrained = half @ (half @ constrained + impulse)
    for find in bound_from_solution, bound_from_norms:
        bound = find(intervals, case.problem.projector).error(penalty)
        assert linalg.norm(penalised - constrained) <= bound + 1e-15 * (100 + penalty)


def test_the_second_order_bound_is_sharp_on_a_stiff_problem():
    problem = pp.heat(
        pp.Grid((12, 9)),
        lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.01),
        0.05,
        boundary=[pp.Dirichlet("walls")],
    )
    bound = bound_from_solution(discretise(problem, 1e8, 1e-4, 1e-3).intervals, problem.projector)
    error = linalg.norm(pp.reference(problem, 1e8) - pp.reference(problem))
    assert error <= bound.error(1e8) <= 1.5 * error
    assert bound.first / (1e8 * problem.time) > 5 * error


@given(*[st.floats(1e-3, 1e6)] * 3, st.floats(1e-12, 1))
def test_the_chosen_penalty_just_meets_the_error(first, leading, second, error):
    bound = PenaltyBound(first, leading, second)
    assert bound.error(bound.penalty(error)) == pytest.approx(error, rel=1e-9, abs=0)
