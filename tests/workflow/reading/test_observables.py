"""One number from a plan, in the user's units."""

import numpy as np
import pennylane as qml
import pytest

import pl_penalty as pp
from tests.support.forced import forced_case
from tests.support.independent import normal
from tests.support.rods import rod
from tests.support.slow import quick

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
OBSERVABLE = 0.7 * qml.X(0) @ qml.Y(2) + qml.Z(1) - 0.4 * qml.X(2)
MATRIX = (
    0.7 * np.kron(X, np.kron(np.eye(2), Y))
    + np.kron(np.eye(2), np.kron(Z, np.eye(2)))
    - 0.4 * np.kron(np.eye(4), X)
)[:6, :6]


def lifted(seed):
    """Six unknowns with a source and non-zero values, real for an even seed."""
    case = forced_case(seed, sizes=(6, 6))
    assert case.values.steady.any()
    return pp.plan(case.problem, 1e-3), case.constrained()


@pytest.mark.parametrize("combine", ["device", "host"])
@pytest.mark.parametrize("seed", quick([1, 2], 1))
def test_exact_values_include_the_lift(seed, combine):
    plan, truth = lifted(seed)
    weights, length = normal(np.random.default_rng(0), 6), np.linalg.norm(truth)
    linear = plan.expval(weights, combine=combine)
    assert abs(linear.value - weights @ truth) <= 1e-3 * length * np.linalg.norm(weights)
    quadratic = plan.expval(OBSERVABLE, combine=combine)
    assert abs(quadratic.value - np.vdot(truth, MATRIX @ truth)) <= 5e-3 * length**2
    assert linear.stderr == quadratic.stderr == 0


def test_the_mean_over_a_region_of_a_grid():
    grid, hot = pp.Grid((5, 4)), [pp.Dirichlet("walls", lambda x, y: 2 + x - 3 * y)]
    problem = pp.heat(grid, 0.0, 0.02, boundary=hot)
    mask = pp.Box((0.2, 0.0), (0.8, 0.5)).mask(grid)
    mean, stderr = pp.plan(problem, 1e-3).expval(mask / mask.sum(), shots=50_000, seed=1)
    assert abs(mean - pp.reference(problem)[mask].mean()) < 4 * stderr < 0.1 * mean


@pytest.mark.parametrize("is_complex", quick([False, True], False))
@pytest.mark.parametrize("kind", ["weights", "observable"])
def test_standard_errors_match_the_scatter(kind, is_complex):
    rng = np.random.default_rng(3)
    generator, start = 0.4 * normal(rng, (6, 6), is_complex), normal(rng, 6, is_complex)
    plan = pp.plan(pp.Problem(generator, start, 0.3), 1e-3)
    truth, weights = pp.reference(plan.problem), normal(rng, 6, is_complex)
    asked = weights if kind == "weights" else OBSERVABLE
    expected = weights @ truth if kind == "weights" else np.vdot(truth, MATRIX @ truth).real
    values, errors = np.array([plan.expval(asked, shots=1000, seed=s) for s in range(120)]).T
    misses = (values - expected) / errors.real
    assert np.sqrt(np.mean(abs(misses) ** 2)) == pytest.approx(1, abs=0.2)
    assert abs(np.mean(values - expected)) < 3 * errors.real.mean() / np.sqrt(120)


def test_the_noise_is_taken_out_of_a_squared_norm():
    plan = pp.plan(rod(16, 0.002), 1e-3)
    truth = np.sum(pp.reference(plan.problem) ** 2)
    values = [plan.expval(qml.Identity(0), shots=300, seed=seed).value for seed in range(60)]
    naive = [np.sum(plan.run(shots=300, seed=seed).values ** 2) for seed in range(60)]
    assert abs(np.mean(values) - truth) < 0.4 * (np.mean(naive) - truth)


@pytest.mark.parametrize(
    ("observable", "error", "message"),
    [
        (np.ones(7), ValueError, r"shape, \(8,\); got shape \(7,\)"),
        (np.eye(8), ValueError, "qml.Hermitian"),
        ("walls", TypeError, "must be a region"),
        (qml.Z(3), ValueError, "wires 0 to 2"),
        (qml.S(0), ValueError, "must be Hermitian"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_bad_observable_is_refused_before_any_shot(observable, error, message):
    with pytest.raises(error, match=message):
        pp.plan(rod(), 0.05).expval(observable, "no.such.device", shots=1000)
