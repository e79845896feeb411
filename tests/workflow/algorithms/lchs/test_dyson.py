"""The route in gates, from the problem to the values."""

import dataclasses
import math

import numpy as np
import pennylane as qml
import pytest
from scipy import linalg

import pl_penalty as pp
from tests.support.circuits import counted, follow_amplitudes, operations_of
from tests.support.forced import forced_case
from tests.support.independent import distance, projector_matrix, random_case, stencil_matrix
from tests.support.plate import PENALTY, penalised_plate, plate_plan
from tests.support.slow import quick, slow

WALLS = [pp.Dirichlet("walls")]
SPIRAL = np.array([[-0.2, 1.0], [-0.7, -0.5]])


def rod(count, time):
    return pp.heat(pp.Grid(count), lambda x: 1 + x, time, boundary=WALLS)


def penalised_rod(count, time, penalty):
    generator = (count - 1) ** 2 * stencil_matrix({-1: 1, 0: -2, 1: 1}, (count,))
    forbidden = projector_matrix(count, [0, count - 1])
    start = np.r_[0, 1 + np.linspace(0, 1, count)[1:-1], 0]
    return linalg.expm(time * (generator - 1j * penalty * forbidden)) @ start


@pytest.mark.parametrize(
    ("count", "time", "tol", "penalty"),
    [(4, 0.05, 0.1, 40), pytest.param(8, 0.02, 0.05, 200, marks=pytest.mark.slow)],
)
def test_a_constrained_rod_runs_in_elementary_gates(count, time, tol, penalty):
    plan = pp.plan(rod(count, time), tol, penalty=penalty, blocks="dyson")
    expected = penalised_rod(count, time, penalty)
    assert distance(plan.run().values, expected) <= plan.budget.total <= tol
    assert distance(penalised_rod(count, time, 0), expected) > 3 * tol
    assert "QubitUnitary" not in {name for name, _, _ in counted(operations_of(plan))}
    assert "a periodic stencil, from 2 shifts" in str(plan)


@pytest.mark.slow
def test_the_largest_plate_that_fits_in_24_qubits():
    plan, expected = plate_plan(), penalised_plate(PENALTY)
    assert plan.num_wires <= 24
    assert "QubitUnitary" not in {name for name, _, _ in counted(operations_of(plan))}
    assert distance(plan.run("lightning.qubit").values, expected) <= plan.tol
    assert distance(penalised_plate(0), expected) > 8 * plan.tol


def test_a_moving_field_on_an_uneven_periodic_grid():
    grid, velocity = pp.Grid((3, 5), periodic=True), (1, -2)
    problem = pp.heat(grid, lambda x, y: x - 2 * y * y + 0.1, 0.004, velocity=velocity)
    solution = pp.solve(problem, 0.02, blocks="dyson")
    expected = linalg.expm(problem.time * problem.generator.toarray()) @ problem.initial
    assert distance(solution.values, expected) <= 0.02 < distance(problem.initial, expected) / 5
    assert "from 4 shifts" in str(solution)


def shortened(case, time):
    """So that a circuit has few segments."""
    return dataclasses.replace(case, time=time / linalg.norm(case.generator, 2))


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_are_within_their_budget(seed):
    case = shortened(random_case(seed, sizes=(2, 6)), 0.5)
    penalty = [math.inf, 0.0, 2 / case.time][seed % 3]
    solution = pp.solve(case.problem, 0.05, penalty=penalty, blocks="dyson")
    expected = case.constrained() if penalty == math.inf else case.penalised(penalty)
    assert distance(solution.values, expected) <= solution.plan.budget.total <= 0.05


def test_the_fallback_is_named_in_the_summary():
    plan = pp.plan(pp.Problem(SPIRAL, [1, -2], 0.5), 0.01, blocks="dyson")
    assert "dense qml.QubitUnitary dilation" in str(plan)
    assert "QubitUnitary" in {name for name, _, _ in counted(operations_of(plan))}


@pytest.mark.parametrize("seed", quick([400, 401, 403, 405, 406, 408], 400, 401, 403))
def test_random_sources_values_and_generators_that_vary(seed):
    case = forced_case(seed, sizes=(2, 4))
    case.base = shortened(case.base, 0.3)
    for data in case.generator, case.source, case.values:
        data.time = case.base.time
    penalty = math.inf if seed % 2 else 1.5 / case.base.time
    solution = pp.solve(case.problem, 0.05, penalty=penalty, blocks="dyson")
    expected = case.constrained() if seed % 2 else case.penalised(penalty)
    assert distance(solution.values, expected) <= 0.05


def test_a_source_that_enters_at_several_times():
    source, time = np.array([1, 3]), 1.2
    solution = pp.solve(pp.Problem(SPIRAL, [1, -2], time, source=source), 5e-3, blocks="dyson")
    rest = linalg.solve(SPIRAL, -source)
    assert solution.plan.num_times > 2
    assert distance(solution.values, rest + linalg.expm(time * SPIRAL) @ ([1, -2] - rest)) <= 5e-3


def test_a_generator_that_changes_midway():
    problem = pp.Problem(lambda t: SPIRAL if t < 0.3 else -2 * SPIRAL.T, [1, -2], 0.5)
    expected = linalg.expm(-0.4 * SPIRAL.T) @ linalg.expm(0.3 * SPIRAL) @ [1, -2]
    assert distance(pp.solve(problem, 0.01, blocks="dyson").values, expected) <= 0.01


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (pp.Problem([[0, 1], [-1, 0]], [1, 2], 0.2, constraints=[pp.Pin(0)]), {"tol": 0.1}),
        (rod(4, 0), {}),
        (pp.Problem([[-1 + 2j]], [3], 1, source=[1]), {}),
        (pp.Problem(np.diag([-1 + 2j, -0.3 + 2j]), [3, 1], 1), {}),
        (pp.Problem(SPIRAL, [0, 0], 0.6, source=lambda t: [t > 0.3, 0]), {"tol": 0.05}),
        (pp.wave(pp.Grid(4), 1.0, 0.1, boundary=WALLS), {"tol": 0.1, "penalty": math.inf}),
    ],
    ids=["penalty chosen", "no time", "scalar", "diagonal", "late source", "wave"],
)
def test_edge_cases_are_within_tol(problem, options):
    solution = pp.solve(problem, blocks="dyson", **options)
    assert solution.error() <= solution.plan.tol


@pytest.mark.parametrize("device", slow(["lightning.qubit", "default.qubit"], "default.qubit"))
def test_devices_agree_in_a_users_qnode(device, graph):
    problem = pp.schrodinger(pp.Grid(4), lambda x: np.exp(2j * x), 0.04, boundary=WALLS)
    plan = pp.plan(problem, 0.05, penalty=50, blocks="dyson")

    @qml.qnode(qml.device(device, wires=plan.num_wires))
    def state():
        plan.circuit()
        return qml.state()

    solution = plan.decode(state())
    assert solution.error(50) <= 0.05
    assert distance(solution.values, plan.run().values) < 1e-11


def test_the_arithmetic_form_that_large_plans_count_gives_the_same_values(monkeypatch):
    boundary = [pp.Dirichlet(pp.Ball((0.9,), 0.25)), pp.Dirichlet("x-")]
    problem = pp.heat(pp.Grid(8), lambda x: 1 + x, 0.004, boundary=boundary)
    listed = pp.solve(problem, 0.05, penalty=300, blocks="dyson")
    monkeypatch.setattr("pl_penalty.workflow.algorithms.lchs.dyson._MOST_SIMULATED_WIRES", 0)
    plan = pp.plan(problem, 0.05, penalty=300, blocks="dyson")
    assert "work wires" in str(plan)
    kept = follow_amplitudes(operations_of(plan), [1], len(plan.system_wires))
    expected = listed.state * np.sqrt(listed.success_probability)
    assert distance(kept, expected) < 1e-3 < distance(listed.values, problem.projected_initial) / 50


def test_prepselprep_is_refused():
    plan = pp.plan(rod(4, 0.01), 0.1, blocks="dyson")
    with pytest.raises(ValueError, match="is for blocks='dense'"):
        qml.tape.make_qscript(plan.circuit)(method="prepselprep")


def test_a_plan_too_wide_to_run_is_costed_and_then_refused():
    plan = pp.plan(rod(16, 0.02), 1e-6, blocks="dyson")
    assert plan.resources().qubits >= plan.num_wires > 50
    with pytest.raises(pp.TooLargeError, match=rf"{plan.num_wires} qubits.* needs .*resources"):
        plan.run()
