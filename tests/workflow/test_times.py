"""Several output times: each within tol and in the order given, with shared work done once."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pennylane as qml
import pytest
from scipy import linalg

import pl_penalty as pp
from pl_penalty.workflow.algorithms.walk import encoded_matrix
from tests.support.clusters import local_client
from tests.support.independent import distance
from tests.support.rods import WALLS, rod, rod_answer
from tests.support.slow import quick
from tests.support.walks import disk

TIMES = [0.02, 0.0, 0.005, 0.02, 0.011]
ROD_ANSWERS = np.array([rod_answer(time=time) for time in TIMES])
GRID = pp.Grid((5, 4), [(0, 1.3), (0, 1)])
MIXED = [pp.Dirichlet("x-"), pp.Neumann(["x+", "y-"]), pp.Robin("y+", 2.0, 1.0)]
RAMPED = [*MIXED[1:], pp.Dirichlet("x-", lambda x, y, t: 1 + 30 * t * y)]
EQUATIONS = {
    "heat": lambda time: pp.heat(GRID, lambda x, y: x + y * y, time, boundary=MIXED),
    "ramp": lambda time: pp.heat(GRID, 1.0, time, source=lambda x, y: x, boundary=RAMPED),
    "wave": lambda time: pp.wave(GRID, lambda x, y: x * y, time, speed=9.0, boundary=WALLS),
    "schrodinger": lambda time: pp.schrodinger(GRID, lambda x, y: x + 1j * y, time, boundary=MIXED),
}
ROUTES = {
    "lchs": {"algorithm": "lchs"},
    "walk": {"algorithm": "walk"},
    "shared walk": {"algorithm": "walk", "combine": "host"},
}


def worst(values, expected):
    return max(distance(own, theirs) for own, theirs in zip(values, expected, strict=True))


@pytest.mark.parametrize(
    "options",
    [
        *ROUTES.values(),
        {"algorithm": "lchs", "combine": "host"},
        {"algorithm": "walk", "combine": "host", "device": "default.qubit"},
        {"algorithm": "walk", "amplify": True},
        {"blocks": "trotter"},
    ],
    ids=str,
)
def test_unsorted_repeated_and_zero_times_match_scipy(options):
    solution = pp.solve(rod(time=TIMES), 1e-3, **options)
    assert solution.times.tolist() == TIMES
    assert solution.values.shape == solution.stderr.shape == solution.state.shape == (5, 8)
    assert solution.error() == pytest.approx(worst(solution.values, ROD_ANSWERS), rel=1e-6)
    assert solution.error() <= solution.plan.budget.total <= 1e-3
    np.testing.assert_array_equal(solution.values[0], solution.values[3])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", EQUATIONS)
def test_every_equation_gives_what_each_time_gives_alone(name, route):
    times = [0.03, 0.0, 0.012]
    problem, alone = EQUATIONS[name](times), [pp.reference(EQUATIONS[name](t)) for t in times]
    assert worst(pp.reference(problem), alone) <= 1e-9
    assert worst(pp.solve(problem, 1e-4, **ROUTES[route]).values, alone) <= 1e-4


def test_a_generator_that_varies_matches_its_closed_form():
    times = np.array([0.6, 0.2])
    problem = pp.Problem(lambda t: np.diag([-2 * t, 3j]), [1, 2], times)
    expected = np.transpose([np.exp(-(times**2)), 2 * np.exp(3j * times)])
    assert worst(pp.solve(problem, 1e-3).values, expected) <= 1e-3


def test_a_finite_penalty_is_that_of_every_time():
    matrix, times = np.array([[-1, 2], [0.5, -3.0]]), [0.4, 0.1]
    problem = pp.Problem(matrix, [1, 0], times, constraints=[pp.Pin(1)])
    expected = [linalg.expm(t * (matrix - np.diag([0, 20j])))[:, 0] for t in times]
    assert worst(pp.solve(problem, 1e-5, penalty=20).values, expected) <= 1e-5
    assert worst(pp.reference(problem, 20), expected) <= 1e-10


@pytest.mark.parametrize("route", ROUTES)
def test_tol_holds_at_each_time_however_far_it_has_decayed(route):
    times = [0.001, 0.4 if route == "lchs" else 5.0]
    solution = pp.solve(rod(time=times), 1e-4, **ROUTES[route])
    assert worst(solution.values, [rod_answer(time=time) for time in times]) <= 1e-4


@pytest.mark.parametrize("route", ROUTES)
def test_a_solution_that_starts_from_zero(route):
    times = np.array([0.0, 0.5, 1.0])
    problem = pp.Problem(np.diag([-1.0, -2]), [0, 0], times, source=[1, 3])
    solution = pp.solve(problem, 1e-4, **ROUTES[route])
    expected = -np.expm1(np.outer(times, [-1, -2])) * [1, 1.5]
    assert not solution.values[0].any()
    assert worst(solution.values[1:], expected[1:]) == pytest.approx(solution.error(), rel=1e-4)
    assert solution.error() <= 1e-4


def test_a_list_of_one_time_keeps_its_axis_and_a_number_has_none():
    listed, single = pp.solve(rod(time=[0.01])), pp.solve(rod(time=0.01))
    np.testing.assert_array_equal(listed.values, [single.values], strict=True)
    assert (listed.times.tolist(), single.times) == ([0.01], None)


def test_the_times_are_copied_and_cannot_be_changed():
    times = np.array([0.01, 0.02])
    problem = rod(time=times)
    times[0] = 5
    assert (problem.times.tolist(), problem.time) == ([0.01, 0.02], 0.02)
    with pytest.raises(ValueError, match="read-only"):
        problem.times[0] = 5


def test_a_plan_adds_up_its_circuits():
    whole, *parts = (pp.plan(rod(time=t), algorithm="walk") for t in ([0.05, 0.01], 0.05, 0.01))
    assert whole.degree == parts[0].degree > parts[1].degree
    assert whole.run_time == pytest.approx(sum(part.run_time for part in parts))
    assert whole.success_probability == pytest.approx(min(p.success_probability for p in parts))
    assert whole.resources().rotations == sum(part.resources().rotations for part in parts) > 0
    assert whole.shots_needed(0.1) == sum(part.shots_needed(0.1) for part in parts)
    assert whole.hardware_cost().circuits == sum(p.hardware_cost().circuits for p in parts)


@pytest.mark.parametrize("algorithm", ["lchs", "walk"])
def test_shots_are_shared_out_to_give_each_time_the_same_noise(algorithm):
    plan = pp.plan(rod(time=TIMES), 1e-3, algorithm=algorithm)
    shots = plan.shots_needed(0.03)
    solution = plan.run(shots=shots, seed=4)
    noises = linalg.norm(solution.stderr, axis=1) / linalg.norm(ROD_ANSWERS, axis=1)
    assert solution.shots == shots
    np.testing.assert_allclose(noises, 0.03, rtol=0.25)
    assert 0.01 < worst(solution.values, ROD_ANSWERS) <= 0.07
    np.testing.assert_array_equal(plan.run(shots=shots, seed=4).values, solution.values)
    with pytest.raises(pp.ToleranceError, match=r"too few.*each of its times"):
        plan.run(shots=8)


def test_an_observable_has_a_value_at_each_time():
    plan, weights = pp.plan(rod(time=TIMES), 1e-6), np.arange(8.0)
    np.testing.assert_allclose(plan.expval(weights).value, ROD_ANSWERS @ weights, rtol=1e-4)
    squares = plan.expval(qml.Identity(0), shots=200_000, seed=1)
    assert (np.abs(squares.value - (ROD_ANSWERS**2).sum(axis=1)) <= 4 * squares.stderr + 1e-5).all()


def test_the_walk_is_encoded_once_and_ten_times_share_most_samples(monkeypatch):
    encodings, samples, encode = [], [], encoded_matrix.WalkEncoding
    monkeypatch.setattr(
        encoded_matrix, "WalkEncoding", lambda *a, **k: encodings.append(a) or encode(*a, **k)
    )

    def counts(time):
        encodings.clear(), samples.clear()
        wall = pp.Dirichlet("walls", lambda t: samples.append(t) or np.sin(40 * t))
        pp.plan(pp.heat(pp.Grid(8), 1.0, time, boundary=wall), algorithm="walk")
        return len(encodings), len(samples)

    alone, together = counts(0.1), counts(np.linspace(0.01, 0.1, 10))
    assert together[0] == alone[0] == 1
    assert together[1] < 3 * alone[1]


def test_on_the_host_one_walk_serves_every_time():
    plan, gates = pp.plan(disk(12, np.linspace(0, 0.05, 12)), algorithm="walk"), {}
    for combine in "device", "host":
        device, tapes = qml.device("lightning.qubit"), []
        device.execute = lambda tape, t=tapes, run=device.execute: t.append(tape) or run(tape)
        assert plan.run(device, combine=combine).error() <= 1e-3
        gates[combine] = sum(len(tape.operations) for tape in tapes)
    assert 0 < gates["host"] < gates["device"] / 6


@pytest.mark.parametrize("kind", quick(["threads", "processes", "dask"], "threads"))
def test_an_executor_runs_the_times_and_changes_no_answer(kind):
    executors = {
        "threads": lambda: ThreadPoolExecutor(2),
        "processes": lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn")),
        "dask": lambda: local_client(2),
    }
    problem = EQUATIONS["ramp"]([0.02, 0.0, 0.01])
    with executors[kind]() as executor:
        for options in *ROUTES.values(), {"algorithm": "walk", "shots": 10**5, "seed": 1}:
            alone = pp.solve(problem, 0.01, **options)
            spread = pp.solve(problem, 0.01, executor=executor, **options)
            assert worst(spread.values, alone.values) <= 1e-12, options


def test_each_different_time_is_one_task():
    with ThreadPoolExecutor(2) as pool:
        tasks, submit = [], pool.submit
        pool.submit = lambda *task: tasks.append(task) or submit(*task)
        pp.solve(rod(time=TIMES), algorithm="walk", executor=pool)
    assert len(tasks) == len(set(TIMES))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rod(time=[]), "at least one"),
        (lambda: rod(time=[0.1, -0.2]), "must not be negative, got -0.2"),
        (lambda: rod(time=[0.1, np.nan]), "must be finite"),
        (lambda: rod(time=[0.1, 1j]), "one real number"),
        (lambda: pp.plan(rod(time=TIMES)).to_openqasm(), r"one circuit.*time=0.02"),
        (lambda: pp.plan(rod(time=TIMES)).decode(np.ones(8)), r"one circuit.*time=0.02"),
        (lambda: qml.draw(pp.plan(rod(time=TIMES)).circuit)(), r"one circuit.*time=0.02"),
        (lambda: pp.theory.error_bound(rod(time=TIMES)), "one finite time"),
        (lambda: pp.solve(pp.Problem([[-1.0]], [1], [1, 2000])), "For time 2000"),
        (lambda: pp.solve(pp.Problem([[-1.0]], [0], [1, 2])), "zero"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
