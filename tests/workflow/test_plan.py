"""Plans in a user's own QNode, on other devices, and their refusals."""

import dataclasses
import gc
import math
import pickle
import tracemalloc
import weakref

import numpy as np
import pennylane as qml
import pytest

import pl_penalty as pp
from tests.support.independent import distance, random_case
from tests.support.rods import disk

CASE = dataclasses.replace(
    random_case(21, sizes=(7, 7)), pins=[2], ties=[(5, 6, 1.0), (4, 1, 0.4 - 2j)]
)
WALLS = [pp.Dirichlet("walls")]


@pytest.fixture(scope="module")
def plan():
    return pp.plan(CASE.problem, 1e-4)


def state_of(circuit, device):
    @qml.qnode(device)
    def qnode():
        circuit()
        return qml.state()

    return qnode()


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit"])
@pytest.mark.parametrize("method", ["select", "prepselprep"])
@pytest.mark.parametrize("spare", [None, 0, 2])
def test_devices_and_methods_agree_in_a_users_qnode(plan, device, method, spare, graph):
    wires = None if spare is None else plan.num_wires + spare
    state = state_of(lambda: plan.circuit(method=method), qml.device(device, wires=wires))
    values = plan.decode(state).values
    assert distance(values, CASE.constrained()) <= 1e-4
    assert distance(values, plan.run().values) < 1e-11


@pytest.mark.parametrize("name", ["lightning.qubit", "default.qubit"])
@pytest.mark.parametrize("wires", [None, list("zyxwvutsrq"), list(range(10))[::-1]])
def test_device_objects_with_any_labels(plan, name, wires):
    solution = plan.run(qml.device(name, wires=wires))
    assert solution.device == name
    assert distance(solution.values, plan.run().values) < 1e-11


def test_devices_agree_on_a_grid():
    problem = pp.heat(pp.Grid((16, 8)), lambda x, y: x + y * y, 0.01, boundary=WALLS)
    plan = pp.plan(problem)
    assert distance(plan.run("default.qubit").values, plan.run("lightning.qubit").values) < 1e-11


def test_an_unfamiliar_exact_device_is_accepted():
    plan = pp.plan(pp.Problem([[-1, 2], [0, -1]], [1, -2], 0.2), 1e-2)
    assert distance(plan.run("reference.qubit").values, plan.run().values) < 1e-8


def test_the_circuit_returns_from_the_interaction_picture_and_draws(plan):
    tape = qml.tape.make_qscript(plan.circuit)()
    assert [op.name for op in tape] == ["Prepare", "LCHS", "ProjectorEvolution"]
    assert set(tape.wires) == set(range(plan.num_wires))
    drawing = qml.draw(plan.circuit)()
    assert "ProjectorEvolution" in drawing
    assert len(drawing.splitlines()) == plan.num_wires


def test_the_circuit_can_be_undone(plan, graph):
    def there_and_back():
        plan.circuit()
        qml.adjoint(plan.circuit)()

    state = state_of(there_and_back, qml.device("lightning.qubit", wires=plan.num_wires))
    assert state[0] == pytest.approx(1, abs=1e-10)


def test_values_come_from_the_state_alone(plan):
    state = state_of(plan.circuit, qml.device("lightning.qubit", wires=plan.num_wires))
    np.testing.assert_allclose(plan.decode(1j * state).values, 1j * plan.decode(state).values)


def test_solution_figures_match_their_definitions(plan):
    state = state_of(plan.circuit, qml.device("lightning.qubit", wires=plan.num_wires))
    solution, kept = plan.decode(state), state.reshape(8, -1)[:7, 0]
    assert solution.success_probability == pytest.approx(np.linalg.norm(kept) ** 2)
    assert solution.success_probability == pytest.approx(plan.success_probability, rel=1e-3)
    np.testing.assert_allclose(solution.state, kept / np.linalg.norm(kept))
    leakage = np.linalg.norm(CASE.forbidden @ solution.state) ** 2
    assert solution.leakage == pytest.approx(leakage, rel=1e-6, abs=0)
    assert solution.error() == pytest.approx(distance(solution.values, CASE.constrained()))
    assert solution.error(5.0) == pytest.approx(distance(solution.values, CASE.penalised(5.0)))


def test_the_budget_says_what_is_proved(plan):
    kinds = {source: share.kind for source, share in plan.budget.items()}
    assert kinds == {"penalty": "bound", "quadrature": "bound", "rounding": "estimate"}


def test_the_summary_gives_the_figures():
    problem = pp.Problem(-np.diag([1, 2, 3]), [3, 0, 4], 1, constraints=[pp.Pin(0)])
    solution = pp.solve(problem, penalty=50)
    words = " ".join(str(solution).split())
    for expected in (
        f"Qubits {solution.plan.num_wires}",
        f"Terms {solution.plan.num_terms}",
        "Penalty 50, as given",
        f"Success probability {solution.success_probability:.3g}",
        "replaced at 1 pinned unknown, and as given everywhere else",
        "relative to the penalised solution",
    ):
        assert expected in words


def test_the_summary_measures_a_change_of_the_initial_data_away_from_the_pins():
    constraints = [pp.Pin(0), pp.Tie(1, 2)]
    plan = pp.plan(pp.Problem(-np.eye(3), [100, 3, 4], 1, constraints=constraints))
    # (3, 4) becomes (3.5, 3.5), which is 0.707 away.
    assert "1 pinned unknown, and moved by 14.1% to meet the other constraints" in repr(plan)


def test_a_solution_does_not_keep_the_blocks_and_survives_pickling():
    plan = pp.plan(CASE.problem)
    solution = plan.run()
    blocks = weakref.ref(qml.tape.make_qscript(plan.circuit)()[1].data[1])
    del plan
    gc.collect()
    assert blocks() is None
    assert str(pickle.loads(pickle.dumps(solution))) == str(solution)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tol": 0}, "strictly between 0 and 1, got 0"),
        ({"tol": 1}, "strictly between 0 and 1, got 1"),
        ({"tol": np.nan}, "tol must be finite"),
        ({"tol": "1e-3"}, "tol must hold numbers"),
        ({"tol": 1e-16}, "too tight for double precision"),
        ({"penalty": -1}, "penalty must be zero or more"),
        ({"penalty": np.nan}, "penalty must be finite"),
        ({"blocks": "sparse"}, "blocks must be one of 'dense'"),
        ({"quadrature": "gauss"}, "'fitted', 'low-somma', 'an-childs-lin', 'cauchy'"),
        ({"quadrature": "cauchy", "tol": 1e-6}, "quadrature='fitted'"),
        ({"norm_ratio": 0}, "norm_ratio must be greater than zero"),
        ({"problem": np.eye(2)}, "pp.Problem"),
        ({"device": "lightning.qbit"}, "'lightning.qbit' could not be loaded"),
        ({"device": 3}, "device must be a name"),
        ({"device": qml.device("lightning.qubit", wires=3)}, "too few wires: 3, and the plan"),
        ({"device": qml.device("lightning.qubit", c_dtype=np.complex64)}, "single precision"),
        ({"device": qml.device("default.qubit", wires=50)}, "device with 50 wires"),
        ({"device": "default.mixed"}, "density matrix"),
        ({"device": "null.qubit"}, "exact state vector"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pp.solve(**{"problem": CASE.problem} | options)


def test_a_device_with_shots_is_refused(plan):
    with pytest.warns(qml.exceptions.PennyLaneDeprecationWarning):
        device = qml.device("lightning.qubit", wires=plan.num_wires, shots=100)
    with pytest.raises(ValueError, match="has shots set"):
        plan.run(device)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (pp.Problem(np.eye(2), [0, 0], 1), "zero everywhere"),
        (pp.Problem(np.eye(2), [1, 0], 1, constraints=[pp.Pin(0)]), "removed entirely"),
        (pp.Problem(np.eye(2), [1, -3], 1, constraints=[pp.Tie(0, 1, 3)]), "removed entirely"),
        (pp.Problem(np.diag([0, -60]), [0, 1], 1), "decayed past what tol=0.001 can resolve"),
        (pp.Problem(np.diag([0, -6000]), [0, 1], 1), "decayed past"),
        (pp.Problem([[-900]], [1], 1), "decayed below 1e-391"),
        (pp.Problem([[900]], [1], 1), "growth rate of 900"),
        (pp.heat(pp.Grid(8), 1.0, 4, boundary=WALLS), "penalty=math.inf"),
    ],
)
def test_solutions_that_cannot_be_resolved(problem, message):
    with pytest.raises(ValueError, match=message):
        pp.plan(problem, algorithm="lchs")


def test_an_infinite_penalty_resolves_the_decay_as_the_refusal_says():
    problem = pp.heat(pp.Grid(8), 1.0, 4, boundary=WALLS)
    assert pp.solve(problem, penalty=math.inf).error() <= 1e-3


def test_a_plan_too_large_is_refused_before_it_allocates(monkeypatch):
    monkeypatch.setattr("pl_penalty.common.memory.available_memory", lambda: 8e9)
    problem = pp.heat(pp.Grid((64, 64)), 1.0, 0.02, boundary=WALLS)
    tracemalloc.start()
    try:
        with pytest.raises(pp.TooLargeError, match=r"needs \d+ GB.*8 GB is available.*'host'"):
            pp.solve(problem, algorithm="lchs")
        with pytest.raises(pp.TooLargeError, match="coarser"):
            pp.plan(pp.heat(pp.Grid((200, 200)), 1.0, 0.02, boundary=WALLS), algorithm="lchs")
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_memory_is_checked_again_before_the_blocks_are_built(monkeypatch):
    plan = pp.plan(CASE.problem)
    monkeypatch.setattr("pl_penalty.common.memory.available_memory", lambda: plan.memory - 1)
    with pytest.raises(pp.TooLargeError, match=f"{plan.num_terms} term"):
        plan.run()


def test_bad_states(plan):
    size = 2**plan.num_wires
    for state, message in (
        (np.ones(4) / 2, f"vector of {size} amplitudes"),
        (np.eye(size), "vector of"),
        (np.ones(size) / size, "norm 1"),
        (np.full(size, np.nan), "finite"),
        (np.eye(size, dtype=np.complex64)[0], "single precision"),
        (np.eye(size)[1], "from this plan"),
    ):
        with pytest.raises(ValueError, match=message):
            plan.decode(state)


def test_the_circuit_outside_a_qnode_says_so(plan):
    with pytest.raises(RuntimeError, match="inside a QNode"):
        plan.circuit()


@pytest.mark.parametrize(
    ("count", "tau", "remedy"),
    [(4096, 1e6, r"coarser grid.*blocks='dyson'"), (16, 1e12, "horten"), (64, 1e12, "horten")],
)
def test_hopeless_runs_are_refused_in_little_memory(count, tau, remedy):
    tracemalloc.start()
    try:
        with pytest.raises((pp.TooLargeError, pp.ToleranceError), match=remedy):
            pp.solve(disk(count, tau), algorithm="lchs")
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()
