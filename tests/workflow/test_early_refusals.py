"""A refusal comes before the slow classical work, and the shortcuts agree with SciPy."""

import re

import numpy as np
import pytest
from scipy import linalg, sparse

import pl_penalty as pp
from pl_penalty.numerics.splitting import split
from tests.support.rods import WALLS, bump
from tests.support.routes import change_dense_route, limit_seconds

WALK = "pl_penalty.workflow.algorithms.walk"
GRID, HOLE = pp.Grid((30, 22), bounds=[(0, 1.3), (0, 1)]), pp.Ball((0.55, 0.4), 0.17)


def swirl(x, y):
    return -2 * (y - 0.5), 3 * (x - 0.6)


@pytest.fixture
def limit_to(monkeypatch):
    """Treat every problem as large, and give the function that sets the walk's limit."""
    change_dense_route(monkeypatch, forecast=lambda _: 1e9)
    for name in "_QUICK", "_QUICK_IN_A_PLANE":
        monkeypatch.setattr(f"{WALK}.forecast.{name}", 0)
    return lambda seconds: limit_seconds(monkeypatch, seconds)


STEADY = {
    "contrast": {"conductivity": pp.ByRegion({HOLE: 300.0}, 1.0)},
    "one held wall": {"boundary": [pp.Neumann("walls"), pp.Dirichlet("x-")]},
    "weak cooling": {"boundary": pp.Robin("walls", 0.01, 1.0)},
    "drift": {"velocity": (3.0, -1.0)},
    "circulating flow": {"velocity": swirl},
}


@pytest.mark.parametrize("name", STEADY)
def test_a_steady_walk_is_refused_from_a_bound_on_its_condition(name, limit_to, monkeypatch):
    problem = pp.poisson(GRID, 1.0, **{"boundary": WALLS} | STEADY[name])
    plan = pp.plan(problem, algorithm="walk")
    limit_to(1.001 * plan.run_time)
    assert pp.plan(problem).degree == plan.degree

    limit_to(0.45 * plan.run_time)
    monkeypatch.setattr(f"{WALK}.forecast.TimeLimit.check_before_arrays", lambda _: None)
    monkeypatch.delattr(f"{WALK}.steady.SteadyState")
    with pytest.raises(pp.TooLargeError, match="condition number is at least") as refusal:
        pp.plan(problem)
    bound = float(re.search(r"at least (\S+)\. ", str(refusal.value))[1])
    values = linalg.svdvals(problem.projector.restrict(problem.generator).toarray())
    stated = float(re.search(r"condition number (\S+),", str(plan))[1])
    assert 0.4 * values[0] / values[-1] <= bound <= stated


@pytest.mark.parametrize(
    "boundary", [WALLS, [*WALLS, pp.Dirichlet(HOLE)]], ids=["box", "box with a hole"]
)
def test_a_long_walk_is_refused_before_its_eigenvalues_are_found(boundary, limit_to, monkeypatch):
    problem = pp.heat(GRID, bump, 2.0, boundary=boundary)
    limit_to(0.5 * pp.plan(problem, algorithm="walk").run_time)
    monkeypatch.delattr(f"{WALK}.encoded_matrix.top_of_spectrum")
    with pytest.raises(pp.TooLargeError, match="to insist"):
        pp.plan(problem)


def test_a_walks_inputs_are_counted_before_its_classical_sum(limit_to, monkeypatch):
    problem = pp.heat(GRID, bump, 0.1, source=lambda x, y, t: np.sin(90 * t * x), boundary=WALLS)
    plan = pp.plan(problem, algorithm="walk")
    assert plan.num_times > 4
    limit_to(0.7 * plan.run_time)
    monkeypatch.delattr("pl_penalty.numerics.walk.chebyshev.summed")
    with pytest.raises(pp.TooLargeError, match="to insist"):
        pp.plan(problem)


@pytest.mark.parametrize(("share", "is_refused"), [(0.6, False), (0.4, True)])
def test_after_the_classical_sum_only_twice_the_limit_is_refused(share, is_refused, limit_to):
    """Only that sum tells how many passes amplification takes."""
    problem = pp.heat(GRID, bump, 0.05, boundary=WALLS)
    limit_to(share * pp.plan(problem, algorithm="walk", amplify=True).run_time)
    if is_refused:
        with pytest.raises(pp.TooLargeError, match="to insist"):
            pp.plan(problem, amplify=True)
    else:
        assert pp.plan(problem, amplify=True).algorithm == "walk"


@pytest.mark.parametrize("boundary", [pp.Neumann("walls"), pp.Robin("walls", -0.5, 1.0)], ids=str)
def test_a_large_generator_is_split_without_a_dense_eigensolver(boundary, monkeypatch):
    generator = pp.heat(GRID, 1, 1, conductivity=0.05, velocity=swirl, boundary=boundary).generator
    dense = sparse.csr_array(generator).toarray()
    rates, turns = linalg.eigvalsh((dense + dense.T) / 2), linalg.eigvalsh((dense - dense.T) / 2j)
    monkeypatch.setattr("pl_penalty.numerics.splitting._LARGEST_DENSE", 0)
    monkeypatch.delattr(np.linalg, "eigvalsh")
    parts = split(generator)
    assert parts.growth_rate == pytest.approx(rates[-1], abs=1e-11 * np.ptp(rates))
    assert parts.dissipation_norm == pytest.approx(np.ptp(rates), rel=1e-10)
    assert parts.hamiltonian_norm == pytest.approx(turns[-1], rel=1e-10)
