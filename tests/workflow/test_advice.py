"""A refusal comes soon, names the true cause, and advises only what can be followed."""

import re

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


def test_a_small_grid_without_arrays_is_not_called_too_large():
    problem = pp.heat(pp.Grid((8, 8)), 1.0, 0.01, boundary=pp.Dirichlet("walls", 2.0))
    with pytest.raises(ValueError, match=r"values are zero.*leave form out") as caught:
        pp.plan(problem, form="arithmetic", blocks="qsp")
    assert "too large" not in str(caught.value)


def test_a_steady_problem_warns_that_it_has_no_use_for_norm_ratio():
    problem = pp.Steady([[-2, 1], [1, -3]], [1, 2])
    with pytest.warns(UserWarning, match="norm_ratio has no effect on a steady problem"):
        solution = pp.solve(problem, 1e-6, norm_ratio=0.5)
    assert solution.values == pytest.approx([1, 1], rel=1e-5)


@pytest.mark.parametrize("algorithm", ["lchs", "walk"])
@pytest.mark.parametrize(("source", "words"), [(None, "from norm_ratio"), (1, "is not used")])
def test_the_summary_says_whether_norm_ratio_was_used(algorithm, source, words):
    problem = pp.Problem([[-2, 1], [1, -3]], [1, 2], 0.1, source=source)
    assert words in str(pp.plan(problem, algorithm=algorithm, norm_ratio=0.5))


def test_the_summary_names_no_file():
    assert ".md" not in str(pp.solve(rod()))


@pytest.mark.parametrize("algorithm", ["lchs", "walk"])
def test_the_summary_says_that_sampling_can_miss_a_pulse(algorithm):
    start, end = 0.6, 0.6 + 1e-7

    def source(t):
        return t + 1e7 * (start <= t < end)

    missed, found = (
        pp.solve(pp.Problem([[-1]], [0], 2, source=source, events=events), algorithm=algorithm)
        for events in (None, [start, end])
    )
    assert re.search(r"Sampling in time .*every 0\.002.*missed.*events", str(missed))
    assert missed.values == pytest.approx(1 + np.exp(-2), rel=1e-3)
    assert found.values == pytest.approx(1 + np.exp(-2) + np.exp(start - 2), rel=1e-3)


@pytest.mark.parametrize(
    ("fields", "is_sampled"),
    [
        ({}, False),
        ({"conductivity": lambda x, t: 1 + x * t}, True),
        ({"boundary": pp.Dirichlet("walls", lambda x, t: x + t)}, True),
        ({"boundary": pp.Neumann("walls", lambda t: t)}, True),
    ],
)
def test_every_function_of_time_brings_the_word_on_sampling(fields, is_sampled):
    problem = pp.heat(pp.Grid(5), 1.0, [0.01, 0.02], **{"boundary": pp.Dirichlet("walls")} | fields)
    assert ("Sampling in time" in str(pp.plan(problem, 1e-2))) == is_sampled
