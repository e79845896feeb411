"""Sources, values and functions of t, under the same promise."""

import math

import numpy as np
import pennylane as qml
import pytest
from scipy import integrate, linalg, sparse
from scipy.optimize import brentq

import pl_penalty as pp
from tests.support.forced import forced_case
from tests.support.independent import distance, order, random_tolerance
from tests.support.slow import quick, slow

DRIFT = np.array([[-1.0, 2.0, 0.0], [0.5, -3.0, 1.0], [0.0, -1.5, -0.5]])


@pytest.mark.parametrize("first", quick(range(0, 200, 5), 0))
def test_random_forced_problems_are_within_tol(first):
    for seed in range(first, first + 5):
        case, tol = forced_case(seed, sizes=(2, 12)), random_tolerance(seed)
        solution = pp.solve(case.problem, tol)
        error = distance(solution.values, case.constrained())
        assert error <= solution.plan.budget.total <= tol, f"seed {seed}"


@pytest.mark.parametrize(
    ("seed", "penalty"),
    quick(
        enumerate([0.0, 0.7, 40.0, 90.0, 1e3, 2e3, 5.0, 4e3], start=200),
        *[(200, 0.0), (202, 40.0), (204, 1e3), (206, 5.0)],
    ),
)
def test_a_given_penalty_is_within_tol_of_the_penalised_solution(seed, penalty):
    case = forced_case(seed, sizes=(3, 6))
    problem, expected = case.problem, case.penalised(penalty)
    assert distance(pp.reference(problem, penalty), expected) < 1e-8
    assert distance(pp.solve(problem, 1e-4, penalty=penalty).values, expected) <= 1e-4


@pytest.mark.parametrize("seed", slow(range(300, 305), 302, 303))
def test_an_infinite_penalty_is_within_tol(seed):
    case = forced_case(seed, sizes=(3, 8))
    solution = pp.solve(case.problem, 1e-6, penalty=math.inf)
    assert distance(solution.values, case.constrained()) <= 1e-6
    assert solution.leakage < 1e-20


def turning(**options):
    def generator(t):
        return DRIFT + np.sin(4 * t) * DRIFT.T

    constraints = [pp.Tie(0, 2, -0.5, offset=lambda t: np.cos(3 * t))]
    return pp.Problem(generator, [1, -2, 0.5], 0.8, constraints=constraints, **options)


def test_the_cost_of_time_dependence_does_not_grow_with_the_penalty():
    problem = turning(source=lambda t: [1, t, -2])
    plans = [pp.plan(problem, 1e-5, penalty=penalty) for penalty in (1e6, 1e9, 1e15)]
    assert len({(plan.num_terms, plan.num_times, plan.memory) for plan in plans}) == 1
    constrained = pp.reference(problem)
    for plan in plans:
        assert distance(plan.run().values, constrained) <= 1e-5 + 20 / plan.penalty


def test_the_penalised_reference_tends_to_the_constrained_one():
    problem = turning(source=lambda t: [1, t, -2])
    for penalty in 1e4, 1e7, 1e10:
        assert 0.1 < penalty * distance(pp.reference(problem, penalty), pp.reference(problem)) < 20


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit"])
@pytest.mark.parametrize("method", ["select", "prepselprep"])
def test_a_source_in_a_users_qnode(device, method, graph):
    source = np.array([1, -2j, 0.5])
    plan = pp.plan(pp.Problem(DRIFT, np.zeros(3), 0.6, source=source), 1e-3)

    @qml.qnode(qml.device(device, wires=plan.num_wires))
    def circuit():
        plan.circuit(method=method)
        return qml.state()

    expected = linalg.solve(DRIFT, (linalg.expm(0.6 * DRIFT) - np.eye(3)) @ source)
    assert distance(plan.decode(circuit()).values, expected) <= 1e-3


def test_the_circuit_has_a_time_register_and_the_summary_says_so():
    plan = pp.plan(turning(source=[1, 0, 0]))
    names = [op.name for op in qml.tape.make_qscript(plan.circuit)()]
    assert names == [
        "Prepare",
        "SourcePreparation",
        "LCHS",
        "ProjectorEvolution",
        "Adjoint(Prepare)",
    ]
    words = " ".join(str(plan).split())
    for expected in "to pick a time", f"enters at {plan.num_times - 1} times", "added classically":
        assert expected in words
    assert plan.run().success_probability == pytest.approx(plan.success_probability, rel=1e-2)


@pytest.mark.parametrize(("source", "kind"), [([1, 2, 3], "bound"), (lambda t: t, "estimate")])
def test_the_budget_calls_sampling_an_estimate(source, kind):
    assert pp.plan(pp.Problem(DRIFT, [1, 0, 0], 1, source=source)).budget["time"].kind == kind


@pytest.mark.parametrize(
    ("shape", "breaks"),
    [
        (lambda t: float(t > 0.61), [0.61]),
        (lambda t: float(t > 0.99999), [0.99999]),
        (lambda t: float(t == 0 or t < 1e-4), [1e-4]),
        (lambda t: float(0.4 < t < 0.403), [0.4, 0.403]),
        (lambda t: float(0.5 < t < 0.5001), [0.5, 0.5001]),
        pytest.param(
            lambda t: float(t % 0.1 < 0.03), np.r_[0.03:1:0.1, 0.1:0.95:0.1], marks=pytest.mark.slow
        ),
        pytest.param(lambda t: np.sin(300 * t), None, marks=pytest.mark.slow),
        (lambda t: np.sqrt(t), None),
    ],
    ids=["on", "on at the end", "off at once", "pulse", "blip", "square wave", "fast", "root"],
)
def test_abrupt_sources_are_within_tol(shape, breaks):
    push = np.array([1.0, -2.0, 0.5])
    expected, _ = integrate.quad_vec(
        lambda s: linalg.expm((1 - s) * DRIFT) @ push * shape(s), 0, 1, 1e-16, 1e-10, points=breaks
    )
    problem = pp.Problem(DRIFT, np.zeros(3), 1, source=lambda t: shape(t) * push)
    assert distance(pp.solve(problem, 1e-6).values, expected) <= 1e-6


def test_a_source_that_stops_early_pays_nothing_for_a_common_decay():
    solution = pp.solve(pp.Problem([[-20.0]], [0], 1, source=lambda t: t < 0.1), 1e-6)
    assert solution.values[0] == pytest.approx((np.exp(-18) - np.exp(-20)) / 20, rel=1e-6, abs=0)
    assert solution.success_probability > 0.9


def test_a_generator_that_switches():
    problem = pp.Problem(lambda t: DRIFT if t < 0.3 else 2 * DRIFT.T, [1, -2, 0.5], 1)
    expected = linalg.expm(1.4 * DRIFT.T) @ linalg.expm(0.3 * DRIFT) @ [1, -2, 0.5]
    assert distance(pp.solve(problem, 1e-8).values, expected) <= 1e-8


def test_a_wall_value_that_jumps():
    ends = [pp.Dirichlet("x-", lambda t: 3.0 * (t > 0.02)), pp.Dirichlet("x+", 0)]
    interior = 49 * (np.eye(6, k=1) + np.eye(6, k=-1) - 2 * np.eye(6))
    line = np.linspace(3, 0, 8)
    expected = line - np.pad(linalg.expm(0.03 * interior) @ line[1:-1], 1)
    values = pp.solve(pp.heat(pp.Grid(8), 0, 0.05, boundary=ends), 1e-6).values
    assert distance(values, expected) <= 1e-6


def test_a_pennylane_operator_that_depends_on_time():
    problem = pp.Problem(lambda t: -1j * np.cos(t) * qml.X(0), [1, 0], 1.2)
    angle = np.sin(1.2)
    assert distance(pp.solve(problem, 1e-6).values, [np.cos(angle), -1j * np.sin(angle)]) <= 1e-6


def test_a_varying_decay_is_followed_to_tiny_values():
    problem = pp.Problem(lambda t: [[-60 * t, 1], [0, -60 * t]], [1, 2], 1)
    assert distance(pp.solve(problem, 1e-6).values, np.exp(-30) * np.array([3, 2])) <= 1e-6


@pytest.mark.parametrize("phase", slow([1, 0.6 + 0.8j], 1))
def test_the_reference_of_a_very_stiff_problem(phase):
    rates = np.array([1.0, 1e7])
    problem = pp.Problem(-np.diag(rates), [0, 0], 1, source=lambda t: phase * rates * np.cos(t))
    expected = rates * (rates * (np.cos(1) - np.exp(-rates)) + np.sin(1)) / (1 + rates**2)
    assert distance(pp.reference(problem), phase * expected) < 1e-10


def test_a_steady_state_still_comes_from_the_circuit():
    ends = [pp.Dirichlet("x-", 2), pp.Dirichlet("x+", -1)]
    plan = pp.plan(pp.heat(pp.Grid(7), lambda x: 2 - 3 * x, 0.05, boundary=ends))
    line = np.linspace(2, -1, 7)
    assert distance(plan.run().values, line) <= 1e-3

    @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
    def flipped():
        plan.circuit()
        qml.RZ(2 * np.pi, 0)
        return qml.state()

    assert distance(plan.decode(flipped()).values, line * [1, -1, -1, -1, -1, -1, 1]) <= 1e-3


def test_values_that_are_the_whole_answer():
    problem = pp.Problem(-np.eye(2), [0, 0], 1, constraints=[pp.Pin(0, 4.0)])
    assert distance(pp.solve(problem, 1e-5).values, [4, 0]) <= 1e-5


def test_no_time_gives_the_projected_start():
    problem = pp.Problem(lambda t: DRIFT, [1, 2, 3], 0, source=1, constraints=[pp.Pin(1, np.cos)])
    assert distance(pp.solve(problem).values, [1, 1, 3]) < 1e-12


def test_a_smooth_lift_beats_the_least_one_on_a_fine_grid():
    ends = [pp.Dirichlet("x-", 1), pp.Dirichlet("x+", 2)]
    smooth = pp.heat(pp.Grid(32), lambda x: 1 + x + np.sin(3 * np.pi * x), 0.01, boundary=ends)
    least = pp.Problem(smooth.generator, smooth.initial, 0.01, constraints=smooth.constraints)
    assert pp.plan(smooth).success_probability > 2 * pp.plan(least).success_probability


def test_two_equations_on_two_subdomains_joined_by_a_tie():
    """u_t = u_xx on [0, 1] meets u_t = 4 u_xx − 5 u on [1, 2]. Its slowest mode is known."""

    def wavenumbers(rate):
        return np.sqrt(rate), np.sqrt((rate - 5) / 4)

    def flux_mismatch(rate):
        left, right = wavenumbers(rate)
        return left / np.tan(left) + 4 * right / np.tan(right)

    rate = brentq(flux_mismatch, 5.1, 9.8)
    left, right = wavenumbers(rate)

    def joined(count):
        # Each side has its own node at x = 1, in a half cell whose unknown is u / √2.
        x, weights = np.linspace(0, 1, count), np.r_[np.ones(count - 1), 0.5**0.5]
        second = (np.eye(count, k=1) + np.eye(count, k=-1) - 2 * np.eye(count)) / x[1] ** 2
        second[-1, -2] = second[-2, -1] = 2**0.5 / x[1] ** 2
        generator = sparse.block_diag([second, 4 * second - 5 * np.eye(count)])
        mode = np.concatenate([weights * np.sin(k * x) / np.sin(k) for k in (left, right)])
        constraints = [pp.Pin([0, count]), pp.Tie(count - 1, -1)]
        return pp.Problem(generator, mode, 0.05, constraints=constraints), mode

    def error(count, solver):
        problem, mode = joined(count)
        return distance(solver(problem), np.exp(-0.05 * rate) * mode)

    assert error(10, lambda problem: pp.solve(problem, 1e-4).values) < 3e-3
    assert order((20, 40, 80), [error(count, pp.reference) for count in (20, 40, 80)]) > 1.9


def test_a_zero_mean_and_a_mirror_symmetry_that_overlap():
    size = 6
    rng = np.random.default_rng(4)
    generator, initial = rng.normal(size=(size, size)), rng.normal(size=size)
    mirror = np.eye(size) - np.eye(size)[::-1]
    constraints = [
        pp.LinearConstraint(np.ones(size)),
        pp.LinearConstraint(sparse.csr_array(mirror)),
    ]
    values = pp.solve(pp.Problem(generator, initial, 0.7, constraints=constraints), 1e-6).values
    free = linalg.null_space(np.vstack([np.ones(size), mirror]))
    expected = free @ linalg.expm(0.7 * free.T @ generator @ free) @ free.T @ initial
    assert distance(values, expected) <= 1e-6


def test_zero_divergence_gives_stokes_flow():
    """On a periodic staggered grid, the pressure removes the gradient part of the force."""
    shifts = [np.roll(np.eye(count), 1, axis=1) - np.eye(count) for count in (4, 3)]
    along_x, along_y = np.kron(shifts[0], np.eye(3)), np.kron(np.eye(4), shifts[1])
    laplacian = np.kron(np.eye(2), -along_x.T @ along_x - along_y.T @ along_y)
    stream, pressure = np.random.default_rng(1).normal(size=(2, 12))
    swirl, divergence = np.r_[along_y @ stream, -along_x @ stream], np.c_[along_x, along_y]
    problem = pp.Problem(
        laplacian,
        swirl,
        0.4,
        source=pressure @ divergence,
        constraints=pp.LinearConstraint(divergence),
    )
    assert distance(pp.solve(problem, 1e-5).values, linalg.expm(0.4 * laplacian) @ swirl) <= 1e-5


@pytest.mark.parametrize("mass", [1e2, 1e4])
def test_a_ghost_node_holds_a_value_with_bounded_drift(mass):
    rod = 25 * (np.eye(6, k=1) + np.eye(6, k=-1) - 2 * np.eye(6))
    constraints = [pp.Pin(5), pp.Tie(0, 6, ratio=mass**-0.5)]
    start = np.r_[1, np.zeros(5), mass**0.5]
    problem = pp.Problem(linalg.block_diag(rod, 0), start, 0.1, constraints=constraints)
    values = pp.solve(problem, 1e-8).values[:6]
    line = np.linspace(1, 0, 6)
    held = line - np.pad(linalg.expm(0.1 * rod[1:5, 1:5]) @ line[1:5], 1)
    # All values stay between 0 and 1, so |(A v)[0]| ≤ 50.
    bound = 50 * 0.1 / (1 + mass)
    assert 0.5 * bound < 1 - values[0] <= bound
    assert np.abs(values - held).max() <= bound


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (pp.Problem(DRIFT, np.zeros(3), 1, source=lambda t: 0), "solution is zero"),
        (pp.Problem([[0]], [0], 1, source=lambda t: np.sin(2 * np.pi * t)), "cancelled"),
        (pp.Problem([[1]], [0], 1, constraints=[pp.Pin(0, 1)]), "nothing is left"),
        (pp.Problem([[900]], [0], 1, source=1), "grows past"),
        pytest.param(
            pp.Problem([[900]], [0], 1, source=np.cos), "grows past", marks=pytest.mark.slow
        ),
        (pp.Problem([[-1]], [1], 1, source=lambda t: hash(t) % 7), "too rough"),
        (pp.Problem(np.diag([0, -1e9]), [1, 1], 1, source=np.cos), "at least"),
        (
            pp.Problem(
                DRIFT,
                [1, 2, 3],
                1,
                constraints=[pp.Pin(0), pp.LinearConstraint([1, 0, 0], lambda t: t > 0.5)],
            ),
            r"contradictory at t = 0\.5",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:The source function gave the same value")
def test_refusals(problem, message):
    with pytest.raises(ValueError, match=message):
        pp.solve(problem, algorithm="lchs")
