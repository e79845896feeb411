"""The paper's rules and scalings, against their formulas worked by hand."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty import theory
from tests.support.independent import distance, normal, random_case

# Re A has eigenvalues −1 ± 1, ‖A‖ = 1 + √2, ‖A‖_F = √6, and P A + A† P = [[−2, 2], [2, 0]].
SHEAR = np.array([[-1.0, 2.0], [0.0, -1.0]])
NORM, BRACKET = 1 + math.sqrt(2), 1 + math.sqrt(5)


def sheared(generator=SHEAR, value=0.0, source=None):
    return pp.Problem(generator, [7, 3], 0.5, source=source, constraints=[pp.Pin(0, value)])


def quickening(t):
    return (1 + 2 * t) * SHEAR


@pytest.mark.parametrize(
    ("problem", "name", "constant", "kind"),
    [
        (sheared(), "stable", 2 * NORM * 9, "bound"),
        (sheared(source=lambda t: [0, 8 * t]), "stable-forced", 2 * NORM * (3 + 2) ** 2, "bound"),
        (sheared(np.diag([-4, 3])), "unstable", (1 + math.e**3) * 4 * 9, "estimate"),
        (sheared(quickening), "time-dependent", 0.5 * 2 * BRACKET * 9, "estimate"),
        (
            sheared(quickening, source=lambda t: [0, 8 * t]),
            "time-dependent-forced",
            0.125 * 2 * BRACKET * (3 + 1) ** 2,
            "estimate",
        ),
        # b' = A g − ġ + b is (0, 4) here, and (−2, 0) below, all of it forbidden.
        (sheared(value=2, source=[2, 4]), "nonzero-dirichlet", 2 * NORM * (3 + 2) ** 2, "bound"),
        (sheared(value=lambda t: 2 * t), "nonzero-dirichlet", 2 * NORM * 4.5**2, "estimate"),
        (sheared(quickening, value=2), "nonzero-dirichlet", 0.25 * BRACKET * 4.5**2, "estimate"),
    ],
)
def test_each_rule_is_chosen_and_gives_its_formula(problem, name, constant, kind):
    rule = theory.penalty_rule(problem)
    assert (rule.name, rule.kind) == (name, kind)
    assert rule.constant == pytest.approx(constant, rel=1e-4)
    assert rule.penalty(1e-3) == pytest.approx(1e3 * rule.constant)
    assert rule.leakage(rule.penalty(1e-3)) == pytest.approx(1e-3)
    assert theory.penalty_rule(theory.parameters(problem), name) == rule


def test_a_rule_outside_its_assumptions_says_which():
    rule = theory.penalty_rule(sheared(lambda t: t * np.eye(2), source=[0, 1]), "stable")
    assert rule.kind == "estimate"
    assert rule.caveats == (
        "Re A has a positive eigenvalue",
        "A depends on time",
        "there is a source",
    )


@given(st.integers(0, 10**6), st.floats(-1, 4), st.booleans())
def test_the_stable_rules_bound_the_leakage(seed, log_penalty, is_forced):
    case, penalty = random_case(seed, sizes=(2, 10)), 10**log_penalty
    size = len(case.initial)
    growth = linalg.eigvalsh(case.generator + case.generator.conj().T)[-1] / 2
    generator = case.generator - (growth + 1e-9) * np.eye(size)
    source = (
        is_forced
        * linalg.norm(case.initial)
        * case.allowed
        @ normal(np.random.default_rng(seed), size)
    )
    whole = np.block(
        [[generator - 1j * penalty * case.forbidden, source[:, None]], [np.zeros(size + 1)]]
    )
    final = (linalg.expm(case.time * whole) @ np.r_[case.allowed @ case.initial, 1])[:-1]
    constraints = case.problem.constraints
    problem = pp.Problem(generator, case.initial, case.time, source=source, constraints=constraints)
    rule = theory.penalty_rule(problem)
    assert rule.kind == "bound"
    assert linalg.norm(case.forbidden @ final) ** 2 <= rule.leakage(penalty)


def test_smoothness_factors_follow_the_table():
    steady = theory.smoothness(sheared(source=[0, 4]), 0.1)
    assert [float(factor) for factor in steady] == pytest.approx([90 * NORM, 490 * NORM])
    assert theory.smoothness(sheared(), 0.1).source.value == 0
    varying = theory.smoothness(sheared(quickening, source=lambda t: [0, np.sin(40 * t)]), 0.1)
    assert varying.generator.value == pytest.approx(2 * math.sqrt(6) * (45 + 2 / 4))
    assert varying.source.value == pytest.approx(2 * NORM * 160 + 40, rel=1e-3)
    assert {factor.kind for factor in varying} == {"scaling"}


def test_the_theorems_counts():
    problem = sheared(source=[0, 4])
    final = 4 - math.exp(-0.5)
    counts = theory.scalings(problem, 0.01, beta=0.5)
    assert counts.preparation_queries.value == pytest.approx(5 / final)
    assert counts.terms.value == pytest.approx(NORM / 2 * math.log(500 / final) ** 3)
    assert counts.times.value == pytest.approx(2900 * NORM * math.log(300 / final) ** 3)
    assert counts.ham_t_queries.value == pytest.approx(2.5 / final * NORM * math.log(100) ** 3)
    assert "without constants" in str(counts)
    assert theory.scalings(sheared(), 0.01).times.value == 0
    longer = dataclasses.replace(theory.parameters(problem), time=5.0)
    assert theory.scalings(longer, 0.01, beta=0.5, final_norm=final).terms.value == pytest.approx(
        10 * counts.terms.value
    )


def test_the_heat_overhead():
    overhead = theory.heat_overhead(16, 2, 3.0, initial_norm=4, beta=0.5)
    assert overhead.times.value == pytest.approx((27 * 16**7 + 81 * 16**6) * math.log(64**2) ** 3)
    assert overhead.gates.value == pytest.approx(math.log(256 * 3))


@given(st.integers(0, 10**6))
def test_the_conserved_sum_bounds_the_norm_for_data_of_any_sign(seed):
    rng, grid = np.random.default_rng(seed), pp.Grid((5, 3), periodic=True)
    initial, source = rng.normal(0.5, size=(2, 5, 3))
    problem = pp.heat(grid, initial, rng.uniform(0, 1), source=source)
    floor, final = theory.norm_lower_bound(problem, "mean"), pp.reference(problem)
    assert floor.value == pytest.approx(abs(final.sum()) / math.sqrt(15))
    assert floor.value <= linalg.norm(final) * (1 + 1e-12)


@pytest.mark.parametrize(("order", "finest_error"), [(2, 7e-3), (4, 8e-5)])
def test_the_laplacian_has_its_order(order, finest_error):
    errors = []
    for size in 24, 48:
        grid = pp.Grid((size, 2 * size + size // 2), [(0, 2), (-1, 0)], periodic=True)
        x, y = grid.coordinates
        field = np.sin(2 * np.pi * x + 0.3) * np.cos(4 * np.pi * y - 1)
        result = theory.periodic_laplacian(grid, order) @ field.ravel() / (-20 * np.pi**2)
        errors.append(distance(result, field))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.05)
    assert errors[1] < finest_error


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.penalty_rule(sheared(), "lemma 2"), "'stable', 'stable-forced'"),
        (lambda: theory.penalty_rule(SHEAR), "pp.Problem"),
        (lambda: theory.penalty_rule(sheared()).penalty(0), "leakage must be greater than zero"),
        (lambda: theory.smoothness(sheared(), -1), "epsilon must be greater"),
        (lambda: theory.scalings(sheared(), 0.1, beta=1), "beta must lie strictly"),
        (lambda: theory.scalings(theory.parameters(sheared()), 0.1), "Give final_norm"),
        (lambda: theory.norm_lower_bound(sheared()), "has constraints"),
        (lambda: theory.norm_lower_bound(pp.Problem(SHEAR, [1, 1], 1), "mean"), "add up to zero"),
        (lambda: theory.periodic_laplacian(pp.Grid(8), 3), "order must be 2 or 4"),
        (lambda: theory.periodic_laplacian((8, 8)), "must be a pp.Grid"),
        (lambda: theory.parameters(theory.experiment("circle", 600)), "spectrum of 360,000"),
        (lambda: theory.experiment("disk"), "'zero-walls'"),
        (lambda: theory.experiment("swap", 4), "at least 5"),
        (lambda: theory.experiment("stable-wave", order=4), "second order"),
        (lambda: theory.error_bound(sheared(), "exact"), "'solution', 'norms'"),
        (lambda: theory.sweep(sheared(), [0, 10]), "must be positive"),
        (lambda: theory.sweep(pp.Problem(SHEAR, [1, 1], 1)), "no constraints"),
        (lambda: theory.kubo_response(sheared(), np.eye(3), SHEAR), r"perturbation has shape"),
        (lambda: theory.kubo_response(sheared(), SHEAR, [1, 2]), r"observable has shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_sweep_of_an_equation_with_no_ties_warns_and_finds_no_error(tmp_path):
    heated = pp.heat(pp.Grid(6), 1.0, 0.01, boundary=pp.Neumann("walls", 2.0))
    with pytest.warns(UserWarning, match="a penalty does nothing"):
        swept = theory.sweep(heated, [1e2, 1e3])
    swept.plot(tmp_path / "sweep.png")
    assert "Penalty sweep" in str(swept)
    assert swept.error.max() < 1e-12
