"""Steady problems: within tol of SciPy and of closed forms, at the stated degree, or refused."""

import math
import pickle

import cloudpickle
import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector
from scipy import linalg

import pl_penalty as pp
from tests.support.coarse import loses_regions
from tests.support.independent import distance, order
from tests.support.rods import WALLS, scores
from tests.support.slow import quick
from tests.support.steady import box_case, disk, grid_problem, matrix_case, nafems_t4

INSULATED = [pp.Neumann("walls", tie=False)]
CHAIN = np.array([[-3, 1, 0, 0], [1, -2, 0.5, 0], [0, 0.5, -2, 1], [0, 0, 1, -4.0]])
MATRICES = {"hermitian": CHAIN, "dilated": CHAIN + np.triu(np.ones((4, 4)), 2) * 0.7}
SOURCE = np.array([1, -4, 0.5, 2.0])


def small(kind):
    """A problem with its last unknown held at 0.5, and its answer."""
    matrix = MATRICES[kind]
    answer = np.append(linalg.solve(matrix[:3, :3], -SOURCE[:3] - 0.5 * matrix[:3, 3]), 0.5)
    return pp.Steady(matrix, SOURCE, constraints=[pp.Pin(3, 0.5)]), answer


def cosine(x, y):
    return np.cos(np.pi * x)


@pytest.mark.parametrize("seed", quick(range(84), *range(21)))
def test_random_matrices_are_within_tol_of_scipy(seed):
    (problem, answer), tol = matrix_case(seed), 10.0 ** -(2 + seed % 6)
    solution = pp.solve(problem, tol)
    assert distance(solution.values, answer) <= solution.plan.budget.total <= tol
    assert distance(pp.reference(problem), answer) <= 1e-11


@pytest.mark.filterwarnings("ignore:The steady problem may be resonant")
@pytest.mark.parametrize("seed", quick(range(40), 0, 1, 2, 4, 5, 6))
@loses_regions
def test_random_equations_are_within_tol(seed):
    tol = 10.0 ** -(2 + seed % 5)
    assert pp.solve(grid_problem(seed), tol).error() <= tol


@pytest.mark.parametrize("tol", [1e-2, 1e-5, 1e-9])
def test_a_box_matches_sine_transforms(tol):
    problem, answer = box_case(9)
    solution = pp.solve(problem, tol)
    assert tol / 100 < distance(solution.values, answer) <= tol
    assert (solution.times, solution.plan.algorithm, problem.time) == (None, "walk", math.inf)
    assert solution.values.dtype == float


@pytest.mark.parametrize("tie", [True, False])
def test_mixed_walls_match_their_closed_form(tie):
    def source(x, y):
        return np.sin(np.pi * x) * (1 + np.cos(np.pi * y))

    boundary = [pp.Dirichlet(["x-", "x+"]), pp.Neumann(["y-", "y+"], tie=tie)]
    solution = pp.solve(pp.poisson(pp.Grid((17, 23)), source, boundary=boundary), 1e-4)
    assert solution.at((0.5, 0)) == pytest.approx(1.5 / np.pi**2, rel=0.01)


def test_a_disk_approaches_its_closed_form():
    def error(count):
        x, y = (problem := disk(count)).grid.coordinates
        return distance(pp.solve(problem).values, np.maximum(1 - x**2 - y**2, 0) / 4)

    assert error(48) < min(0.04, error(12) / 3)


@pytest.mark.parametrize("tie", quick([False, True], False))
def test_nafems_t4(tie):
    assert pp.solve(nafems_t4((31, 51), tie)).at((0.6, 0.2)) == pytest.approx(18.3, rel=0.01)


def test_an_indefinite_rod_matches_its_closed_form():
    grid = pp.Grid(65)
    problem = pp.poisson(grid, lambda x: np.sin(np.pi * x), reaction=20.0, boundary=WALLS)
    expected = np.sin(np.pi * grid.axes[0]) / (np.pi**2 - 20)
    assert distance((solution := pp.solve(problem, 1e-5)).values, expected) <= 3e-4
    assert "indefinite" in str(solution)


def test_a_boundary_layer_matches_its_closed_form():
    grid, ends = pp.Grid(65), [pp.Dirichlet("x-"), pp.Dirichlet("x+", 1)]
    solution = pp.solve(pp.poisson(grid, velocity=[10.0], boundary=ends), 1e-5)
    assert distance(solution.values, np.expm1(10 * grid.axes[0]) / np.expm1(10)) <= 2e-3
    assert "diagonal scaling" in str(solution)


def test_a_circulating_flow_is_dilated():
    def swirl(x, y):
        return 6 * (0.5 - y), 9 * (x - 0.4)

    def stated(equation, *arguments, **options):
        boundary = [pp.Dirichlet("walls", lambda x, y: x + 2 * y)]
        return equation(pp.Grid((6, 5)), *arguments, velocity=swirl, boundary=boundary, **options)

    solution = pp.solve(stated(pp.poisson, 3.0), 1e-4)
    assert distance(solution.values, pp.reference(stated(pp.heat, 0.0, 5.0, source=3.0))) <= 1e-4
    assert "its dilation is inverted" in str(solution)


def test_every_condition_gives_what_heat_settles_to():
    grid = pp.Grid((9, 7), [(0, 1.3), (0, 1)])
    options = {"source": lambda x, y: 4 * x - y, "conductivity": lambda x, y: 1 + x * y}
    options["boundary"] = [
        pp.Dirichlet("x-", lambda x, y: 1 + y),
        pp.Neumann(["y-", "x+"], 0.4),
        pp.Robin("y+", 3.0, 1.0, 2.0),
        pp.Neumann(pp.Ball((0.35, 0.5), 0.15), -1.0),
        pp.Interface(pp.HalfSpace((1, 0), 0.9), 1.7),
    ]
    settled = pp.reference(pp.heat(grid, 0.0, 60.0, **options))
    assert distance(pp.solve(pp.poisson(grid, **options), 1e-6).values, settled) <= 1e-6


def test_a_definite_degree_grows_as_the_root_of_the_condition_number():
    counts = np.array([14, 30, 62, 126])
    conditions = np.tan(np.pi / (2 * counts + 2)) ** -2.0
    degrees = [pp.plan(box_case(count).problem).degree for count in counts]
    assert abs(order(conditions, degrees)) == pytest.approx(0.5, abs=0.03)
    assert (degrees < 4.5 * np.sqrt(conditions)).all()


def test_a_matrix_scaled_by_unknown_masses_keeps_that_degree():
    roots = np.sqrt(1 + 3 * np.random.default_rng(1).random(40))
    matrix = linalg.toeplitz(np.r_[-2, 1, np.zeros(38)]) / np.outer(roots, roots)
    plan = pp.plan(pp.Steady(matrix, roots))
    assert plan.degree < 5 * np.sqrt(np.linalg.cond(matrix))
    assert "raises the degree" not in str(plan)


@pytest.mark.parametrize("tie", [True, False])
def test_an_insulated_box_has_zero_mean(tie):
    grid = pp.Grid((25, 5))
    solution = pp.solve(pp.poisson(grid, cosine, boundary=pp.Neumann("walls", tie=tie)), 1e-5)
    assert distance(solution.values, cosine(*grid.coordinates) / np.pi**2) <= 0.01
    assert abs(solution.mean()) <= 1e-6
    assert "set by a zero mean" in str(solution)


def test_a_flux_can_balance_the_source():
    grid, ends = pp.Grid(12), [pp.Neumann("x-", 1.0, tie=False), pp.Neumann("x+", -3.0, tie=False)]
    [x] = grid.axes
    expected = -x - x**2 + np.trapezoid(x + x**2, x)
    assert distance(pp.solve(pp.poisson(grid, 2.0, boundary=ends), 1e-7).values, expected) <= 1e-7


def test_a_periodic_grid_with_a_drift_has_zero_mean():
    grid, step = pp.Grid(8, periodic=True), 1 / 8
    wave = np.exp(2j * np.pi * grid.axes[0])
    symbol = (2 * np.sin(np.pi * step) / step) ** 2 + 3j * np.sin(2 * np.pi * step) / step
    solution = pp.solve(pp.poisson(grid, wave.real, velocity=[3.0]), 1e-5)
    assert distance(solution.values, (wave / symbol).real) <= 1e-5


def test_each_floating_part_has_its_own_zero_mean():
    grid, gap = pp.Grid(21), pp.Box([0.42], [0.58])
    boundary = [*INSULATED, pp.Neumann(gap, tie=False)]
    source = np.zeros(21)
    source[[1, 6, 14, 18]] = 1, -1, -3, 3
    solution = pp.solve(pp.poisson(grid, source, boundary=boundary), 1e-6)
    assert solution.error() <= 1e-6
    assert np.abs([solution.mean(lambda x: x < 0.5), solution.mean(lambda x: x > 0.5)]).max() < 1e-7
    source[18] = 4
    with pytest.raises(ValueError, match=r"does not balance.*holds the point \(0.6\)"):
        pp.solve(pp.poisson(grid, source, boundary=boundary))


def test_an_unbalanced_source_is_refused_with_the_constant_that_balances_it():
    problem = pp.poisson(pp.Grid((9, 6)), lambda x, y: 1.5 + cosine(x, y), boundary=INSULATED)
    for solve in pp.solve, pp.reference:
        with pytest.raises(ValueError, match=r"does not balance.*Subtract 1.5 from the source"):
            solve(problem)


def test_an_imbalance_from_the_grid_alone_is_taken_out_and_reported():
    grid = pp.Grid(33)
    solution = pp.solve(pp.poisson(grid, lambda x: 3 * x**2 - 1, boundary=INSULATED), 1e-5)
    [x] = grid.axes
    assert distance(solution.values, x**2 / 2 - x**4 / 4 - 7 / 60) <= 2e-3
    assert "a constant was taken from the source" in str(solution)


def test_singular_and_resonant_problems_are_refused_with_the_cause():
    def rod(reaction):
        return pp.poisson(pp.Grid(33), lambda x: x, reaction=reaction, boundary=WALLS)

    with pytest.raises(pp.ToleranceError, match=r"singular.*reaction is resonant"):
        pp.solve(rod((64 * np.sin(np.pi / 32)) ** 2))
    with pytest.raises(pp.ToleranceError, match=r"is resonant.*grid's own error"):
        pp.solve(rod(4 * np.pi**2))
    with pytest.warns(UserWarning, match="may be resonant"):
        assert pp.solve(rod(9 * np.pi**2)).error() <= 1e-3
    with pytest.raises(pp.ToleranceError, match=r"singular.*pp\.Pin\(0\)"):
        pp.solve(pp.Steady([[-1, 1], [1, -1]], [1, -1]))


def test_the_constraint_that_the_refusal_suggests_works():
    ring = np.array([[-3, 1, 2], [1, -5, 4], [2, 4, -6.0]])
    problem = pp.Steady(ring, [1, 2, -3], constraints=[pp.LinearConstraint(np.ones(3))])
    assert distance(pp.solve(problem, 1e-6).values, -linalg.pinv(ring) @ [1, 2, -3]) <= 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pp.heat(pp.Grid(5), 1, math.inf, boundary=WALLS), r"pp\.poisson.*pp\.Steady"),
        (lambda: pp.Problem(CHAIN, SOURCE, [1, np.inf]), r"pp\.poisson.*pp\.Steady"),
        (lambda: pp.poisson(pp.Grid(5), lambda x, t: t, boundary=WALLS), "source.*has no time"),
        (lambda: pp.poisson(pp.Grid(5), boundary=pp.Dirichlet("walls", lambda t: t)), "no time"),
        (lambda: pp.poisson(pp.Grid(5), 1.0), "x-"),
        (lambda: pp.Steady(lambda t: CHAIN, SOURCE), "generator is a function of t"),
        (lambda: pp.Steady(CHAIN, lambda t: SOURCE), "source is a function of t"),
        (lambda: pp.Steady(CHAIN, SOURCE, constraints=[pp.Pin(0, lambda t: t)]), "value is a"),
        (lambda: pp.Steady(CHAIN, [1, 2]), "source has 2"),
        (lambda: pp.solve(pp.Steady(CHAIN, np.zeros(4))), "zero"),
        (
            lambda: pp.solve(disk(8), algorithm="lchs"),
            "'lchs' does not apply.*is steady.*algorithm='walk'",
        ),
        (
            lambda: pp.solve(disk(8), blocks="dyson"),
            "'dyson' does not apply.*is steady.*algorithm='walk'",
        ),
        (lambda: pp.solve(disk(8), penalty=10), "steady.*penalty is 10"),
        (lambda: pp.solve(disk(8), state_preparation=qml.H), "a steady problem has none"),
        (lambda: pp.solve(disk(30_000)), "coarser grid"),
        (lambda: pp.theory.error_bound(disk(8)), "one finite time.*steady"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("kind", MATRICES)
@pytest.mark.parametrize(
    "options", [{"amplify": True}, {"combine": "host"}, {"device": "default.qubit"}], ids=str
)
def test_the_options_of_a_run(kind, options):
    problem, answer = small(kind)
    solution = pp.solve(problem, 0.01, **options)
    assert distance(solution.values, answer) <= 0.01
    assert solution.success_probability >= 0.9 * ("amplify" in options)


@pytest.mark.parametrize("kind", MATRICES)
def test_shots_and_observables(kind):
    problem, answer = small(kind)
    plan = pp.plan(problem, 1e-3)
    solution = plan.run(shots=plan.shots_needed(0.03), seed=2)
    assert distance(solution.values, answer) <= 0.08
    assert scores(solution, answer)[:3].max() <= 4
    assert plan.expval([1, 2, 0, 3]).value == pytest.approx(answer @ [1, 2, 0, 3], rel=3e-3)


@pytest.mark.parametrize("kind", quick(MATRICES, "hermitian"))
def test_your_own_qnode_and_another_simulator(kind):
    problem, answer = small(kind)
    plan = pp.plan(problem, 0.05)

    @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
    def circuit():
        plan.circuit()
        return qml.state()

    exported = qasm2.loads(plan.to_openqasm()).remove_final_measurements(inplace=False)
    assert distance(plan.decode(circuit()).values, answer) <= 0.05
    assert abs(np.vdot(Statevector(exported.reverse_bits()).data, circuit())) == pytest.approx(1)
    assert plan.resources().queries["walk step"] == plan.degree


def test_a_plan_can_be_sent_to_another_process():
    problem, answer = box_case(4)
    sent = pickle.loads(cloudpickle.dumps(pp.plan(problem, 1e-4)))
    assert isinstance(sent.problem, pp.Steady)
    assert distance(sent.run().values, answer) <= 1e-4
