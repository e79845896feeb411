"""The circuit gives the answer: a lift leaves it more than `tol`, or the summary says why not."""

import re

import numpy as np
import pennylane as qml
import pytest
from numpy.linalg import norm

import pl_penalty as pp

ENDS = [pp.Dirichlet("x-", 0.0), pp.Dirichlet("x+", 1.0)]
PLATE, HOLE = pp.Grid((7, 5), bounds=[(0, 1.4), (0, 1)]), pp.Ball((0.6, 0.45), 0.27)
CHAIN = np.eye(6, k=1) + np.eye(6, k=-1) - 2 * np.eye(6)
LITTLE = "the constraint values alone are"


def nearly(level):
    return lambda x, y: level + 1e-3 * x * (1 - y)


def held(level, *regions):
    return [pp.Dirichlet(where, level) for where in ("walls", *regions)]


# In each of these, the inverse-distance average of the held values is within tol of the answer.
STEADY = {
    "rod with a faint source": lambda: pp.poisson(pp.Grid(64), source=1e-3, boundary=ENDS),
    "rod with no source": lambda: pp.poisson(pp.Grid(20), boundary=ENDS),
    "plate": lambda: pp.poisson(PLATE, source=0.1, boundary=held(300.0)),
    "cut plate": lambda: pp.poisson(PLATE, source=0.1, boundary=held(300.0, HOLE), surfaces="cut"),
}
IN_TIME = {
    "rod at rest": lambda: pp.heat(pp.Grid(8), lambda x: x, 0.01, boundary=ENDS),
    "rod nearly at rest": lambda: pp.heat(
        pp.Grid(8), lambda x: x + 1e-3 * np.sin(np.pi * x), 0.02, boundary=ENDS
    ),
    "uniform plate": lambda: pp.heat(PLATE, 20.0, 0.01, boundary=held(20.0)),
    "cut plate": lambda: pp.heat(
        PLATE, nearly(20.0), 0.005, boundary=held(20.0, HOLE), surfaces="cut"
    ),
    "walls that warm slowly": lambda: pp.heat(
        pp.Grid(6), 5.0, 0.02, boundary=held(lambda x, t: 5 + 0.1 * t)
    ),
    "string": lambda: pp.wave(
        pp.Grid(6), lambda x: x + 1e-4 * np.sin(np.pi * x), 0.1, boundary=ENDS
    ),
}
MATRIX = {
    "matrix": lambda: pp.Problem(CHAIN, np.arange(6), 0.5, constraints=[pp.Pin([0, 5], [0, 5])])
}
CASES = [
    *(pytest.param(build, "walk", id=f"steady {name}") for name, build in STEADY.items()),
    *(
        pytest.param(build, algorithm, id=f"{name}, {algorithm}")
        for name, build in (IN_TIME | MATRIX).items()
        for algorithm in ("walk", "lchs")
    ),
]


def row(summary):
    return re.search(r"Circuit's share +(.*)", str(summary))[1]


def stated_shares(summary):
    return [float(each) / 100 for each in re.findall(r"([\d.e-]+)%", row(summary).split(";")[0])]


def true_state(plan):
    @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
    def circuit():
        plan.circuit()
        return qml.state()

    return circuit()


def with_output(plan, state, change):
    """The state with its successful branch changed, and what that frees moved to a failed one."""
    columns = state.reshape(2 ** len(plan.system_wires), -1).copy()
    columns[:, 0] = change(columns[:, 0])
    columns[:, 1:] *= np.sqrt(1 - norm(columns[:, 0]) ** 2) / norm(columns[:, 1:])
    return columns.ravel()


def without_overlap(output):
    other = np.random.default_rng(1).normal(size=output.size) * (abs(output) > 0)
    other = other - output * np.vdot(output, other) / norm(output) ** 2
    return other * norm(output) / norm(other)


def miss(plan, state):
    """The relative error of what a state decodes to, or infinity if it is refused."""
    try:
        return plan.decode(state).error()
    except pp.ToleranceError:
        return np.inf


@pytest.mark.parametrize(("build", "algorithm"), CASES)
def test_a_wrong_state_misses_tol(build, algorithm):
    plan = pp.plan(build(), 1e-2, algorithm=algorithm)
    state = true_state(plan)
    assert miss(plan, state) <= plan.tol
    noise = np.random.default_rng(0).normal(size=(state.size, 2)) @ [1, 1j]
    assert miss(plan, noise / norm(noise)) > plan.tol
    for change in without_overlap, np.negative, np.zeros_like, lambda output: 0.85 * output:
        assert miss(plan, with_output(plan, state, change)) > plan.tol

    # Negating the output moves the values by twice the circuit's part of them.
    opposite = miss(plan, with_output(plan, state, np.negative))
    assert opposite == np.inf or stated_shares(plan) == [pytest.approx(opposite / 2, abs=0.02)]
    assert LITTLE not in row(plan)


def test_the_share_on_a_rod_is_that_of_its_inner_nodes():
    x = np.linspace(0, 1, 64)
    exact = x + 1e-3 * x * (1 - x) / 2
    solution = pp.solve(STEADY["rod with a faint source"]())
    assert norm(solution.values - exact) <= 1e-3 * norm(exact)
    assert stated_shares(solution) == [pytest.approx(norm(exact[1:-1]) / norm(exact), abs=0.005)]


@pytest.mark.parametrize(("tol", "is_smooth"), [(1e-3, True), (1e-2, False)])
def test_the_smooth_lift_is_taken_if_it_leaves_ten_times_tol(tol, is_smooth):
    x = np.linspace(0, 1, 32)
    sag = 0.2 * x * (1 - x) / 2
    left = norm(sag if is_smooth else (x + sag)[1:-1]) / norm(x + sag)
    plan = pp.plan(pp.poisson(pp.Grid(32), source=0.2, boundary=ENDS), tol)
    assert stated_shares(plan) == [pytest.approx(left, rel=0.02)]


@pytest.mark.parametrize("algorithm", ["walk", "lchs"])
def test_several_times_give_the_range_of_their_shares(algorithm):
    times, x = [0.01, 0.4], np.linspace(0, 1, 6)
    problem = pp.heat(pp.Grid(6), lambda x: x + 0.3 * np.sin(np.pi * x), times, boundary=ENDS)
    solution = pp.solve(problem, 1e-2, algorithm=algorithm)
    early, late = pp.reference(problem)
    # By the later time the straight line is all but the answer, so it is no longer the lift.
    shares = norm(early - x) / norm(early), norm(late[1:-1]) / norm(late)
    assert stated_shares(solution) == pytest.approx(shares, abs=0.006)
    assert solution.error() <= 1e-2


@pytest.mark.parametrize("algorithm", ["walk", "lchs"])
def test_values_that_are_nearly_the_answer_are_owned_up_to(algorithm):
    generator, pins = np.diag([0, -1.0, -2]), [pp.Pin(0, 1e4)]
    plan = pp.plan(pp.Problem(generator, [0, 3, 4], 0.5, constraints=pins), algorithm=algorithm)
    free = np.exp([-0.5, -1]) * [3, 4]
    assert f"{LITTLE} within {norm(free) / 100:.2g}% of the answer" in row(plan)
    assert plan.run().values[1:] == pytest.approx(free, rel=1e-2)
    state = true_state(plan)
    with pytest.raises(pp.ToleranceError, match="check that the state is from this plan"):
        plan.decode(with_output(plan, state, lambda output: 0.1 * output))


def test_values_that_are_the_whole_answer_are_owned_up_to():
    plan = pp.plan(pp.heat(pp.Grid(6), 0.0, [0, 0.05], boundary=ENDS))
    assert f"at time 0 {LITTLE} all of the answer" in row(plan)
    steady = pp.Steady(np.diag([-1.0, -2, -3]), np.zeros(3), constraints=[pp.Pin(1, 7.0)])
    assert f"but {LITTLE} all of the answer" in row(pp.solve(steady))


def test_a_share_is_given_only_with_a_lift_and_arrays():
    assert "Circuit's share" not in str(pp.plan(pp.heat(PLATE, 1.0, 0.01, boundary=held(0.0))))
    huge = pp.heat(pp.Grid((4096, 2048)), 1.0, 1e-4, boundary=held(2.0))
    assert row(pp.plan(huge, blocks="dyson", norm_ratio=0.01)) == "not known without arrays"
