"""Our whole-error bounds and the Kubo response, against SciPy."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty import theory
from tests.support.forced import forced_case
from tests.support.independent import normal, random_case
from tests.support.slow import quick


@given(st.integers(0, 10**6))
def test_never_below_the_true_error_on_constant_problems(seed):
    case = random_case(seed, sizes=(2, 16))
    bounds = [theory.error_bound(case.problem, method) for method in ("solution", "norms")]
    constrained = case.constrained()
    for penalty in np.logspace(-1, 6, 8):
        error = linalg.norm(case.penalised(penalty) - constrained)
        rounding = 1e-15 * (1e3 + penalty) * linalg.norm(constrained)
        assert error <= min(bound.error(penalty) for bound in bounds) + rounding


@pytest.mark.parametrize("seed", quick(range(12), 0, 1, 2, 3))
def test_never_below_the_true_error_on_forced_problems(seed):
    case = forced_case(seed, sizes=(3, 6))
    problem, constrained = case.problem, case.constrained()
    bounds = [theory.error_bound(problem, method) for method in ("solution", "norms")]
    # SciPy cannot afford a large penalty. There the reference stands in, which is tested with it.
    for penalty, penalised in (30, case.penalised(30)), (1e6, pp.reference(problem, 1e6)):
        rounding = 1e-11 * linalg.norm(constrained)
        error = linalg.norm(penalised - constrained)
        assert error <= min(bound.error(penalty) for bound in bounds) + rounding


@pytest.mark.slow
def test_within_twice_the_true_error_on_the_papers_heat_problem():
    problem = theory.experiment("zero-walls")
    error = linalg.norm(pp.reference(problem, 1e7) - pp.reference(problem))
    bound = theory.error_bound(problem)
    assert error <= bound.error(1e7) <= 2 * error
    assert bound.first / 1e7 > 1000 * error
    assert bound.error(bound.penalty(1e-6)) == pytest.approx(1e-6)


def test_the_bound_is_in_the_units_of_the_values():
    boundary = [pp.Robin("x-", 2, 1, 3), pp.Neumann("x+", lambda t: t)]
    problem = pp.heat(pp.Grid(9), np.cos, 0.1, capacity=lambda x: 0.02 + x, boundary=boundary)
    error = linalg.norm(pp.reference(problem, 1e7) - pp.reference(problem))
    bound = theory.error_bound(problem)
    assert error <= bound.error(1e7) <= 100 * error
    assert bound.kind == "estimate"


def test_no_penalty_follows_a_value_that_jumps():
    problem = pp.Problem([[0]], [0], 1, constraints=[pp.Pin(0, lambda t: 2.0 * (t > 0.3))])
    assert abs(pp.reference(problem, 1e5) - pp.reference(problem)) == pytest.approx([2])
    bound = theory.error_bound(problem)
    assert 2 <= bound.error(math.inf) <= 8
    with pytest.raises(pp.ToleranceError, match="No penalty"):
        bound.penalty(0.1)


def test_norms_bound_a_grid_too_large_for_dense_matrices():
    bound = theory.error_bound(theory.experiment("circle", (300, 200)), "norms")
    assert 0 < bound.penalty(1e-3) < math.inf


@pytest.mark.parametrize(
    ("seed", "normalised"), quick([(7, False), (13, True), (2, False), (4, True)], (13, True))
)
def test_the_kubo_response_leaves_a_second_order_remainder(seed, normalised):
    case, rng = forced_case(seed, sizes=(4, 6)), np.random.default_rng(seed)
    size = len(case.base.initial)
    steady, turning, observable = normal(rng, (3, size, size)) / size

    def perturbation(t):
        return steady + np.cos(3 * t) * turning

    def measured(strength):
        def generator(t):
            return case.generator(t) + strength * perturbation(t)

        final = dataclasses.replace(case, generator=generator).constrained()
        return np.vdot(final, observable @ final) / (linalg.norm(final) ** 2 if normalised else 1)

    response = theory.kubo_response(case.problem, perturbation, observable, normalised=normalised)
    assert response.expectation == pytest.approx(measured(0), rel=1e-9, abs=0)
    assert response.slope == pytest.approx((measured(1e-4) - measured(-1e-4)) / 2e-4, 1e-6, 0)
    coarse, fine = (
        abs(measured(z) - response.expectation - z * response.slope) for z in (1e-2, 1e-3)
    )
    assert math.log10(coarse / fine) == pytest.approx(2, abs=0.05)
