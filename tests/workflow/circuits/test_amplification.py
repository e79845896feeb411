"""Amplified circuits succeed nearly always, and still give the norm and the phase."""

import math

import numpy as np
import pennylane as qml
import pytest

import pl_penalty as pp
from tests.support.forced import forced_case
from tests.support.independent import distance, random_case, random_tolerance
from tests.support.slow import slow

DRIFT = pp.Problem([[-1, 2j, 0], [0.5, -3, 1], [0, -1.5, -0.5]], [1j, -2, 0.5], 0.4)


@pytest.mark.parametrize("seed", slow(range(11), 6, 7))
def test_random_problems_succeed_within_tol(seed):
    case, tol = random_case(seed, sizes=(2, 8)), random_tolerance(seed)
    solution = pp.solve(case.problem, tol, amplify=True)
    assert distance(solution.values, case.constrained()) <= tol
    assert solution.success_probability > 0.89
    assert solution.success_probability == pytest.approx(solution.plan.success_probability, 0.01)


@pytest.mark.parametrize("seed", slow([0, 1, 5], 5))
def test_forced_problems(seed):
    case = forced_case(seed, sizes=(2, 4))
    solution = pp.solve(case.problem, 1e-3, amplify=True)
    assert distance(solution.values, case.constrained()) <= 1e-3
    assert solution.success_probability > 0.89


def test_dyson_blocks():
    problem = pp.heat(pp.Grid(4), lambda x: -1 - x, 0.05, boundary=[pp.Dirichlet("walls")])
    plain, amplified = (
        pp.solve(problem, 0.1, penalty=40, blocks="dyson", amplify=each) for each in (False, True)
    )
    assert plain.success_probability < 0.2 < 0.9 < amplified.success_probability
    assert distance(amplified.values, plain.values) < 1e-10


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit"])
@pytest.mark.parametrize("method", ["select", "prepselprep"])
def test_devices_and_methods_with_spare_wires(device, method, graph):
    plan = pp.plan(DRIFT, 1e-2, amplify=True)

    @qml.qnode(qml.device(device, wires=plan.num_wires + 1))
    def state():
        plan.circuit(method=method)
        return qml.state()

    assert distance(plan.decode(state()).values, pp.solve(DRIFT, 1e-2).values) < 1e-10


@pytest.mark.parametrize("understated", [1.3, 2.0, 3.1, 9.0])
def test_the_norm_comes_from_the_output_when_the_prediction_is_wrong(understated):
    expected = pp.reference(DRIFT)
    ratio = np.linalg.norm(expected) / np.linalg.norm(DRIFT.initial) / understated
    solution = pp.solve(DRIFT, 1e-4, amplify=True, norm_ratio=ratio)
    assert distance(solution.values, expected) <= 1e-4


def test_passes_grow_as_the_inverse_of_the_amplitude():
    for time in (1.0, 3.0, 5.0):
        problem = pp.Problem(np.diag([0, -1]), [0, 1], time)
        amplitude = math.sqrt(pp.plan(problem).success_probability)
        passes = pp.plan(problem, amplify=True).resources().queries["initial state"]
        assert 1.2 / amplitude < passes < 1.3 / amplitude + 2


def test_a_likely_success_is_left_alone():
    problem = pp.Problem([[0, 1], [-1, 0]], [1, 2], 0.7)
    plan = pp.plan(problem, amplify=True)
    assert plan.resources() == pp.plan(problem).resources()
    assert "none needed" in str(plan)


def test_amplify_must_be_a_flag():
    with pytest.raises(TypeError, match="amplify must be True or False"):
        pp.plan(DRIFT, amplify=3)
