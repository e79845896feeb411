"""Problems that defeat plain double precision: the right answer, or a word on the cause."""

import math

import numpy as np
import pytest
from scipy import linalg

import pl_penalty as pp
from tests.support import ill_conditioned
from tests.support.independent import distance
from tests.support.slow import quick

A = np.array([[-1.0, 1, 0], [1, -2, 1], [0, 1, -1]])
MEAN, RAMP = pp.LinearConstraint(np.ones(3)), np.array([1.0, 2, 3])
ODD_MODE = np.array([-1, 0, 1]) / np.e
both = pytest.mark.parametrize("algorithm", ["lchs", "walk"])


def rows(matrix, value=0.0):
    return pp.LinearConstraint(matrix, value)


def check(problem, answer, tol, **options):
    assert distance(pp.reference(problem), answer) < 1e-11
    assert distance(pp.solve(problem, tol, **options).values, answer) < tol


@both
@pytest.mark.parametrize(
    ("generator", "initial", "constraints", "answer"),
    [
        (A, RAMP, rows([[1, 0, 0], [1, 1e-12, 0]]), [0, 0, 3 / np.e]),
        (A, RAMP, [pp.Pin(0), rows([1, 1e-12, 0])], [0, 0, 3 / np.e]),
        (A, RAMP, rows([[1, 1, 1], [1, 1 + 2**-30, 1]]), ODD_MODE),
        (A, 1e8 + RAMP, MEAN, ODD_MODE),
        (A, [1e8, 1, -1e8 + 2], pp.Tie(0, 2), [1, 1, 1]),
        (A - 1e12, RAMP, MEAN, ODD_MODE),
    ],
    ids=["rows", "row and pin", "conditioning", "data", "tied data", "generator"],
)
def test_known_answers(generator, initial, constraints, answer, algorithm):
    problem = pp.Problem(generator, initial, 1, constraints=constraints)
    penalty = math.inf if np.abs(generator).max() > 10 else None
    check(problem, answer, 1e-9, algorithm=algorithm, penalty=penalty)


def test_a_huge_forbidden_part_needs_no_option_and_keeps_its_times():
    problem = pp.Problem(A - 1e12, RAMP, [1, 0], constraints=MEAN)
    check(problem, [ODD_MODE, [-1, 0, 1]], 1e-9)
    assert (problem.generator == A - 1e12).all()


def test_huge_forbidden_parts_that_depend_on_time():
    def source(t):
        return 2.0**40 + np.array([-1.0, 0, 1]) * (t > 0.5)

    problem = pp.Problem(
        lambda t: A * (1 + (t > 0.5)) - 1e12, RAMP, 1, source=source, constraints=MEAN
    )
    size = np.exp(-1.5) + (1 - np.exp(-1)) / 2
    check(problem, size * np.array([-1, 0, 1]), 1e-8, penalty=math.inf)


@both
def test_rows_of_full_rank_are_never_contradictory(algorithm):
    matrix, start = np.array([[1, 1, 1], [1, 1 + 1e-9, 1 - 2e-9]]), np.array([1.0, 2, 4])
    problem = pp.Problem(A, start, 1, constraints=rows(matrix, matrix @ start))
    answer = ill_conditioned.precise_answer(A, 0 * start, matrix, matrix @ start, start, 1)
    check(problem, answer, 1e-9, algorithm=algorithm)


@pytest.mark.parametrize(
    ("matrix", "rank", "words"),
    [
        ([[1, 1, 1], [1, 1 + 1e-13, 1]], 2, "agree to within .* different conditions"),
        ([[1, 0, 0], [1, 1e-20, 0]], 1, "too small for double precision.* taken as repeats"),
    ],
)
def test_rows_whose_rank_is_in_doubt_are_warned_of(matrix, rank, words):
    with pytest.warns(UserWarning, match=f"nearly dependent.*{words}") as caught:
        assert pp.Problem(A, RAMP, 1, constraints=rows(matrix)).projector.rank == rank
    assert caught[0].filename == __file__


@pytest.mark.parametrize("seed", range(10))
def test_repeats_with_rounding_in_them_are_repeats(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(4, 200))
    base = rng.normal(size=(size // 3, size))
    for matrix in rng.normal(size=(size, size // 3)) @ base, linalg.pinv(base) @ base:
        assert pp.Projector(size, rows(matrix)).rank == size // 3


@both
@pytest.mark.parametrize("unit", [1e170, 1e-170])
def test_the_unit_of_time_changes_nothing(unit, algorithm):
    answer = np.r_[0, linalg.expm(A[1:, 1:]) @ RAMP[1:]]
    plain, scaled = (pp.Problem(A / u, RAMP, u, constraints=pp.Pin(0)) for u in (1, unit))
    check(scaled, answer, 1e-6, algorithm=algorithm)
    penalties = [pp.plan(each, algorithm=algorithm).penalty * each.time for each in (plain, scaled)]
    assert penalties[0] == pytest.approx(penalties[1])


@pytest.mark.parametrize("unit", [1e200, 1e-200])
def test_the_unit_of_the_values_changes_no_error_bar(unit):
    plans = [pp.plan(pp.Problem(A, each * RAMP, 1), 0.01) for each in (1, unit)]
    plain, scaled = (plan.run(shots=5000, seed=1).stderr for plan in plans)
    np.testing.assert_allclose(scaled / unit, plain)
    plain, scaled = (plan.expval([1, 0, 2], shots=5000, seed=1) for plan in plans)
    np.testing.assert_allclose(np.divide(scaled, unit), plain)


def rod(length=1.0, **options):
    return pp.heat(pp.Grid(4, [(0, length)]), 1.0, 1.0, boundary=pp.Dirichlet("walls"), **options)


@pytest.mark.parametrize(
    "build",
    [
        lambda: rod(1e-200),
        lambda: rod(1e200),
        lambda: rod(1e-140, conductivity=1e100),
        lambda: rod(1e-100, capacity=1e-200),
        lambda: rod(1e100, conductivity=1e-200),
        lambda: pp.wave(pp.Grid(4), 1.0, 1e170, speed=1e-170, boundary=pp.Dirichlet("walls")),
        lambda: pp.theory.error_bound(pp.Problem(A / 1e170, RAMP, 1e170, constraints=MEAN)),
        lambda: pp.theory.penalty_rule(pp.Problem(A, 1e-200 * RAMP, 1, constraints=MEAN)),
    ],
)
def test_units_beyond_double_precision_are_refused(build):
    with pytest.raises(ValueError, match=r"(another|other|the) units?"):
        build()


@pytest.mark.parametrize("seed", quick(range(24), 0, 1, 2, 5, 7))
@pytest.mark.parametrize("kind", ["general", "hermitian", "steady"])
@pytest.mark.parametrize("family", ["nearly_dependent", "mostly_forbidden", "extreme_units"])
def test_random_ones_agree_with_mpmath(family, kind, seed):
    problem, answer = getattr(ill_conditioned, family)(seed, kind)
    options = {"algorithm": "lchs" if kind == "general" else "walk"}
    if family == "mostly_forbidden" or seed % 2:
        options["penalty"] = math.inf
    check(problem, answer, 1e-9, **options)
