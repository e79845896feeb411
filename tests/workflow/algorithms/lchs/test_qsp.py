"""``blocks="qsp"``: LCHS with every simulation a polynomial of one walk."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty.numerics.walk.exponential import exponential_degree, exponential_series
from tests.support.circuits import counted, operations_of
from tests.support.independent import normal
from tests.support.slow import quick, slow

WALLS = [pp.Dirichlet("walls")]
JORDAN = pp.Problem([[-1, 3, 0], [0, -1, 3], [0, 0, -1]], [0.2, -1, 2], 0.4)
PROBLEMS = {
    "Jordan block": JORDAN,
    "rotating flow": pp.heat(
        pp.Grid((5, 6)),
        lambda x, y: x - 3 * y**2,
        0.02,
        velocity=(lambda x, y: 9 * (0.5 - y), lambda x, y: 9 * (x - 0.5)),
        boundary=WALLS,
    ),
    "ties and values": pp.heat(
        pp.Grid(6),
        lambda x: x,
        0.02,
        velocity=2,
        source=lambda x, t: np.cos(40 * t),
        boundary=[pp.Dirichlet("x-", 2), pp.Robin("x+", 1, 1, 0.5)],
    ),
    "linear constraint": pp.Problem(
        [[-1, 2, 0], [0, 1j, 1], [1, 0, -2]],
        [1, 2, 3],
        0.5,
        constraints=pp.LinearConstraint([1, -2, 1j]),
    ),
    "Schrödinger": pp.schrodinger(pp.Grid(7), lambda x: x, 0.05, potential=3, boundary=WALLS),
    "wave": pp.wave(
        pp.Grid(4), lambda x: x, 0.3, boundary=[pp.Dirichlet("x-"), pp.Absorbing("x+")]
    ),
    "multiple of the identity": pp.Problem((2j - 1) * np.eye(2), [1, -2], 0.7, source=[1, 0]),
    "no time": pp.Problem([[-1, 3], [0, -1]], [1, -2], 0),
    "several times": pp.Problem([[-1, 3], [0, -1]], [1, -2], [0.1, 0.3]),
}


@pytest.mark.parametrize("name", slow(PROBLEMS, "ties and values"))
def test_it_runs_within_tol_with_no_dense_block(name):
    solution = pp.solve(PROBLEMS[name], 1e-2, blocks="qsp")
    assert solution.error() <= solution.plan.budget.total <= 1e-2
    assert solution.plan.penalty == np.inf
    assert solution.plan.algorithm == "lchs"
    widths = [kind.width for kind in solution.plan.resources().gates]
    assert max(widths) == (2 if name == "linear constraint" else 1)


@settings(max_examples=6)
@given(seed=st.integers(0, 10**6))
def test_random_non_normal_generators(seed):
    rng = np.random.default_rng(seed)
    size, tol = rng.integers(3, 5), 10 ** rng.uniform(-6, -2)
    generator, start = np.triu(normal(rng, (size, size)), -1), normal(rng, size)
    problem = pp.Problem(generator, start, 0.3, constraints=[pp.Pin(0)])
    exact = np.r_[0, linalg.expm(0.3 * generator[1:, 1:]) @ start[1:]]
    values = pp.solve(problem, tol, blocks="qsp").values
    assert linalg.norm(values - exact) <= tol * linalg.norm(exact)


OPTIONS = {
    "host": {"combine": "host"},
    "amplified": {"amplify": True},
    "default.qubit": {"device": "default.qubit"},
    "another quadrature": {"quadrature": "low-somma"},
    "own preparation": {
        "state_preparation": lambda w: qml.StatePrep([0.2, -1, 2, 0], w, normalize=True)
    },
}


@pytest.mark.parametrize("name", quick(OPTIONS, "host", "amplified"))
def test_it_works_with_the_other_options(name):
    assert pp.solve(JORDAN, 2e-2, blocks="qsp", **OPTIONS[name]).error() <= 2e-2


def test_equally_spaced_nodes_run_too(monkeypatch):
    monkeypatch.setattr("pl_penalty.workflow.algorithms.lchs.qsp.MOST_TABLED", 2)
    assert pp.solve(JORDAN, 1e-4, blocks="qsp").error() <= 1e-4


def test_shots_and_saving(tmp_path):
    plan = pp.plan(JORDAN, 2e-2, blocks="qsp")
    plan.run(shots=plan.shots_needed(0.1), seed=0).save(tmp_path / "run.npz")
    saved = pp.load(tmp_path / "run.npz")
    assert saved.error() < 0.25
    assert "serves every term" in str(saved)


@pytest.mark.parametrize("name", ["Jordan block", "multiple of the identity"])
def test_the_counts_are_those_of_the_circuit(name):
    plan = pp.plan(PROBLEMS[name], 0.1, blocks="qsp")
    resources = plan.resources()
    assert resources.gates == counted(operations_of(plan))
    assert resources.queries["walk step"] == plan.degree


@pytest.mark.parametrize("length", [0, 0.3, 40, 3000])
def test_the_series_is_within_its_error_at_every_shorter_time(length):
    degree, error = exponential_degree(length, 1e-7)
    lengths, x = length * np.array([1, 0.999, 0.5]), np.linspace(-1, 1, 201)
    values = np.polynomial.chebyshev.chebval(x, exponential_series(lengths, degree).T)
    assert abs(values - np.exp(-1j * np.outer(lengths, x))).max() <= error + 1e-11 <= 1.001e-7
    assert degree <= length + 4 + 6 * length ** (1 / 3)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (JORDAN, {"penalty": 10}, "penalty=10"),
        (JORDAN, {"block_encoding": pp.BlockEncoding(lambda *_: None, 1, 0)}, "blocks='dyson'"),
        (JORDAN, {"algorithm": "walk"}, "as the call gives blocks"),
        (pp.Problem(lambda t: [[t]], [1], 1), {}, "depends on time"),
    ],
)
def test_what_it_cannot_take_is_refused(problem, options, message):
    with pytest.raises(ValueError, match=message):
        pp.plan(problem, blocks="qsp", **options)
