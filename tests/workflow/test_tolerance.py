"""The promise: `tol` bounds the whole error."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from tests.support.independent import distance, random_case, random_tolerance
from tests.support.slow import quick


@pytest.mark.parametrize("count", quick([50, 200], 50))
def test_random_problems_are_within_tol(count):
    refused = 0
    for seed in range(count):
        case, tol = random_case(seed), random_tolerance(seed)
        try:
            solution = pp.solve(case.problem, tol)
        except pp.ToleranceError:
            refused += 1
            continue
        error = distance(solution.values, case.constrained())
        assert error <= solution.plan.budget.total <= tol, f"seed {seed}"
        assert solution.plan.penalty < math.inf
    assert refused <= count // 50


@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.7, 40.0, 3e4]))
def test_a_given_penalty_is_within_tol_of_the_penalised_solution(seed, penalty):
    case = random_case(seed, sizes=(2, 9))
    solution = pp.solve(case.problem, 1e-5, penalty=penalty)
    assert solution.plan.penalty == penalty
    assert np.iscomplexobj(solution.values)
    assert distance(solution.values, case.penalised(penalty)) <= 1e-5


@given(st.integers(0, 10**6))
def test_an_infinite_penalty_is_within_tol_and_does_not_leak(seed):
    case = random_case(seed, sizes=(2, 9))
    solution = pp.solve(case.problem, 1e-5, penalty=math.inf)
    assert distance(solution.values, case.constrained()) <= 1e-5
    assert solution.leakage < 1e-20


@pytest.mark.parametrize(
    ("quadrature", "tol"),
    [("fitted", 1e-4), ("low-somma", 1e-4), ("an-childs-lin", 1e-3), ("cauchy", 5e-2)],
)
def test_every_quadrature(quadrature, tol):
    case = random_case(35, sizes=(6, 6))
    solution = pp.solve(case.problem, tol, quadrature=quadrature)
    assert distance(solution.values, case.constrained()) <= tol


@pytest.mark.parametrize("seed", quick(range(10), 0, 1, 2))
def test_tolerances_near_rounding_are_met_or_refused(seed):
    case = random_case(seed, sizes=(3, 12))
    met = []
    for tol in 10.0 ** -np.arange(8, 17):
        try:
            values = pp.solve(case.problem, tol).values
        except pp.ToleranceError:
            continue
        assert distance(values, case.constrained()) <= tol
        met.append(tol)
    assert 1e-16 < min(met) <= 1e-9


@pytest.mark.parametrize("tol", [0.5, 0.999])
def test_loose_tolerances(tol):
    case = random_case(7)
    assert distance(pp.solve(case.problem, tol).values, case.constrained()) <= tol


def test_distance_from_the_constrained_solution_falls_as_one_over_the_penalty():
    problem = pp.heat(
        pp.Grid(8), lambda x: x * (1 - x) * (1 + 3 * x), 0.05, boundary=[pp.Dirichlet("walls")]
    )
    interior = 49 * (np.eye(6, k=1) + np.eye(6, k=-1) - 2 * np.eye(6))
    constrained = np.pad(linalg.expm(0.05 * interior) @ problem.initial[1:-1], 1)
    penalties = np.logspace(3, 6, 7)
    solutions = [pp.solve(problem, 1e-8, penalty=penalty) for penalty in penalties]
    errors = np.array([distance(solution.values, constrained) for solution in solutions])
    leakages = [solution.leakage for solution in solutions]
    assert np.polyfit(np.log(penalties), np.log(errors), 1)[0] == pytest.approx(-1, abs=0.02)
    assert np.polyfit(np.log(penalties), np.log(leakages), 1)[0] == pytest.approx(-2, abs=0.05)
    assert errors[-1] < 1e-4


def test_norm_ratio_replaces_every_classical_solve(monkeypatch):
    case = random_case(12, sizes=(8, 8))
    expected = case.constrained()
    monkeypatch.delattr("pl_penalty.workflow.algorithms.lchs.scaling.evolve_classically")
    monkeypatch.delattr("pl_penalty.workflow.algorithms.lchs.blocks.bound_from_solution")
    ratio = linalg.norm(expected) / linalg.norm(case.initial)
    assert distance(pp.solve(case.problem, 1e-4, norm_ratio=ratio).values, expected) <= 1e-4


def test_an_optimistic_norm_ratio_is_caught_by_the_output():
    problem = pp.Problem(np.diag([0.0, -6.0]), [0.01, 1], 1.0)
    with pytest.raises(pp.ToleranceError, match="norm_ratio, lower it"):
        pp.solve(problem, 1e-3, norm_ratio=0.9)
