"""A refusal comes soon, names the true cause, and advises only what can be followed."""

import numpy as np
import pytest

import pl_penalty as pp
from tests.support.rods import rod


def refusal(kind, problem, **options):
    with pytest.raises(kind) as caught:
        pp.solve(problem, **options)
    return str(caught.value)


@pytest.mark.parametrize("time", [0.1, 1.0])
def test_a_damped_wave_is_sent_to_pp_wave(time):
    unit = np.eye(32)
    laplacian = 32**2 * (np.eye(32, k=1) + np.eye(32, k=-1) - 2 * unit)
    generator = np.block([[0 * unit, unit], [laplacian, -unit]])
    message = refusal(pp.ToleranceError, pp.Problem(generator, np.arange(64), time))
    assert "eigenvalues do not grow" in message
    assert "pp.wave" in message
    assert "sign" not in message


def test_true_growth_is_still_told_to_check_its_sign():
    problem = pp.Problem([[900, 1], [0, -1]], [1, 1], 1)
    assert "Check the generator's sign" in refusal(pp.ToleranceError, problem, algorithm="lchs")


def test_too_much_amplification_is_blamed_on_amplify():
    problem = pp.Problem([[0, 0], [0, -20]], [1e-6, 1], 1)
    message = refusal(pp.TooLargeError, problem, amplify=True)
    assert "amplify=True repeats the circuit" in message
    assert "host" not in message
    assert pp.solve(problem).error() < 1e-3


@pytest.mark.parametrize("quadrature", ["fitted", "cauchy"])
def test_the_fitted_quadrature_is_advised_only_in_place_of_another(quadrature):
    message = refusal(
        pp.TooLargeError, pp.Problem(np.diag([0, -1e6]), [1, 1], 1), quadrature=quadrature
    )
    assert "the limit is 131,072 terms" in message
    assert ("fitted" in message) == (quadrature != "fitted")


@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
def test_costing_is_advised_only_where_it_is_quick(surfaces, monkeypatch):
    monkeypatch.setattr("pl_penalty.common.memory.available_memory", lambda: 8e9)
    boundary = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.4, 0.5), 0.2))]
    plate = pp.heat(pp.Grid((101, 101)), 1.0, 0.01, boundary=boundary, surfaces=surfaces)
    message = refusal(pp.TooLargeError, plate, algorithm="lchs")
    assert "algorithm='walk'" in message
    assert ("blocks='dyson'" in message) == (surfaces == "staircase")
    if surfaces == "staircase":
        assert pp.plan(plate, blocks="dyson").resources().queries["HAM-T"] > 0


def test_endless_shots_are_refused():
    assert "shots is 1e+13, and the limit is" in refusal(pp.TooLargeError, rod(), shots=10**13)


def test_an_endless_oscillation_is_refused_after_a_few_steps():
    calls = []

    def generator(t):
        calls.append(t)
        return (1 + t / 1e5) * np.array([[0, 1], [-1, 0]])

    assert "time steps" in refusal(pp.ToleranceError, pp.Problem(generator, [1, 0], 1e5))
    assert len(calls) < 10_000
