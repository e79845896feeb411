"""Problems with closed-form answers, through the circuit."""

import math

import numpy as np
import pennylane as qml
import pytest
from scipy import linalg

import pl_penalty as pp
from tests.pde.cases import CASES
from tests.support.independent import distance


def second_difference(size):
    return np.eye(size, k=1) + np.eye(size, k=-1) - 2 * np.eye(size)


def test_sign_and_norm_come_back():
    values = pp.solve(pp.Problem(np.diag([-1, -2]), [-3, 4], 1), 1e-7).values
    assert values.dtype == float
    np.testing.assert_allclose(values, [-1.103638, 0.541341], atol=1e-6)


def test_five_unknowns_need_no_padding_by_the_user():
    initial = np.sin(np.arange(1, 6) * np.pi / 6)
    values = pp.solve(pp.Problem(second_difference(5), initial, 1), 1e-7).values
    np.testing.assert_allclose(values, 0.764947 * initial, atol=1e-6)


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit"])
def test_the_first_wire_is_the_most_significant(device):
    unit = np.eye(8)[1]
    values = pp.solve(pp.Problem(-np.diag(range(8)), unit, 1), 1e-7, device=device).values
    np.testing.assert_allclose(values, 0.367879 * unit, atol=1e-6)


def test_a_common_decay_costs_nothing():
    solution = pp.solve(pp.Problem(-20 * np.eye(3), [1, -2, 3], 1))
    assert distance(solution.values, math.exp(-20) * np.array([1, -2, 3])) < 1e-13
    assert solution.plan.num_terms == 1
    assert solution.success_probability == pytest.approx(1)


def test_a_solution_that_decays_alone_is_still_resolved():
    values = pp.solve(pp.Problem(np.diag([0, -20]), [0, 1], 1)).values
    assert distance(values, [0, math.exp(-20)]) <= 1e-3


def test_heat_with_the_wrong_sign():
    generator, initial = -second_difference(8), np.sin(np.arange(1, 9) * np.pi / 9)
    values = pp.solve(pp.Problem(generator, initial, 4)).values
    assert distance(values, linalg.expm(4 * generator) @ initial) <= 1e-3
    with pytest.raises(pp.ToleranceError, match=r"growth rate, 3\.879"):
        pp.solve(pp.Problem(generator, initial, 9))


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_heat_cases(case):
    problem = case.problem(case.circuit_shape)
    solution = pp.solve(problem, 1e-3)
    assert solution.values.shape == case.circuit_shape
    assert distance(solution.values, pp.reference(problem)) <= 1e-3
    assert distance(solution.values, case.exact(problem)) <= case.circuit_grid_error


def test_one_unknown():
    assert pp.solve(pp.Problem([[0.5 + 2j]], [-3], 1)).values == pytest.approx(
        -3 * np.exp(0.5 + 2j)
    )


def test_time_zero_returns_the_projected_data():
    problem = pp.Problem(second_difference(3), [1, -2, 4], 0, constraints=[pp.Tie(1, 2)])
    np.testing.assert_allclose(pp.solve(problem).values, [1, 1, 1], atol=1e-14)


def test_a_pennylane_hamiltonian():
    solution = pp.solve(pp.Problem(-1j * qml.X(1), [1, 0, 0, 0], 0.3))
    np.testing.assert_allclose(solution.values, [np.cos(0.3), -1j * np.sin(0.3), 0, 0], atol=1e-14)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_size_of_the_data_does_not_matter(scale):
    solution = pp.solve(pp.Problem(np.diag([-1, -2]), [-3 * scale, 4 * scale], 1))
    assert distance(solution.values / scale, [-3 / np.e, 4 / np.e**2]) <= 1e-3
    assert solution.error() <= 1e-3


@pytest.mark.parametrize("rate", [1e-30, 1e30])
def test_the_unit_of_time_does_not_matter(rate):
    generator = rate * np.array([[-1, 3, 1], [0, -2, 1], [2, 0, -1]])
    problem = pp.Problem(generator, [1, 1, 1], 1 / rate, constraints=[pp.Pin(2)])
    expected = [4 / np.e - 3 / np.e**2, 1 / np.e**2, 0]
    assert distance(pp.solve(problem, 1e-6).values, expected) <= 1e-6
