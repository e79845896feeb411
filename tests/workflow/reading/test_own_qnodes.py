"""A plan's circuit among a user's own wires, gates and measurements."""

import numpy as np
import pennylane as qml
import pytest
from pennylane import numpy as pnp
from scipy import linalg

import pl_penalty as pp
from tests.support.independent import distance
from tests.support.slow import quick

GENERATOR = np.array([[-1, 2, 0, 0.3], [0, -3, 1, 0], [0.5, 0, -2, 0], [0, 1, 0, -1]])
START = np.array([1, -4, 2, 0.5])
EXACT = linalg.expm(0.4 * GENERATOR) @ START
ODE = pp.Problem(GENERATOR, START, 0.4)
ROD = pp.heat(pp.Grid(4), lambda x: x - 0.45, 0.03, boundary=[pp.Dirichlet("walls")])
PLANS = {
    "dense": lambda: pp.plan(ODE, 1e-2),
    "forced": lambda: pp.plan(pp.Problem(GENERATOR, START, 0.2, source=[1, 0, 2, -1]), 0.1),
    "amplified": lambda: pp.plan(ROD, 0.1, amplify=True),
    "walk": lambda: pp.plan(ROD, 1e-2, algorithm="walk"),
    "trotter": lambda: pp.plan(ROD, 0.05, blocks="trotter"),
    "qsp": lambda: pp.plan(pp.Problem([[-1, 2], [0, -3]], [1, 4], 0.1), 0.3, blocks="qsp"),
    "dilated": lambda: pp.plan(pp.Steady([[-2, 1], [-0.5, -1]], [1, 3]), 0.05),
}


@pytest.fixture(scope="module")
def plan():
    return PLANS["dense"]()


def scrambled(count):
    return ["spare", *(f"q{each}" for each in np.random.default_rng(count).permutation(count))]


def result_of(plan, measure, device, shots=None, **options):
    @qml.qnode(device, shots=shots)
    def circuit():
        plan.circuit(**options)
        return measure()

    return circuit()


@pytest.mark.parametrize("name", PLANS)
@pytest.mark.parametrize("elementary", quick([False, True], False))
def test_the_circuit_runs_on_any_labels(name, elementary):
    plan = PLANS[name]()
    device = qml.device("lightning.qubit", wires=scrambled(plan.num_wires))
    wires = [f"q{each}" for each in range(plan.num_wires)]
    state = result_of(plan, qml.state, device, wires=wires, elementary=elementary)
    solution = plan.decode(state, wires=wires, wire_order=device.wires)
    assert distance(solution.values, plan.run().values) < 1e-9


def test_numbered_wires_need_no_order(plan, graph):
    wires = list(range(plan.num_wires, 0, -1))
    device = qml.device("default.qubit", wires=plan.num_wires + 1)
    state = result_of(plan, qml.state, device, wires=wires)
    assert distance(plan.decode(state, wires=wires).values, EXACT) <= 1e-2
    with pytest.raises(ValueError, match="not all in"):
        plan.decode(state)


def test_two_plans_run_side_by_side():
    plans = PLANS["walk"](), pp.plan(pp.Problem(-np.diag([1, 3]), [3, -4], 0.3), 1e-2)
    wires = [[(name, each) for each in range(plan.num_wires)] for name, plan in enumerate(plans)]

    @qml.qnode(qml.device("lightning.qubit", wires=wires[0] + wires[1], seed=1), shots=40_000)
    def circuit():
        for plan, own in zip(plans, wires, strict=True):
            plan.circuit(wires=own)
        return qml.counts()

    counts = circuit()
    for plan, own in zip(plans, wires, strict=True):
        solution = plan.decode(counts, wires=own, wire_order=wires[0] + wires[1])
        assert distance(solution.values, abs(pp.reference(plan.problem))) < 0.04


@pytest.mark.parametrize("name", PLANS)
def test_counts_give_the_magnitudes_within_their_error_bars(name, tmp_path):
    plan = PLANS[name]()
    labels = scrambled(plan.num_wires)
    device, wires = qml.device("lightning.qubit", wires=labels, seed=2), sorted(labels[1:])
    counts = result_of(plan, lambda: qml.counts(wires=wires), device, 50_000, wires=wires)
    solution, exact = plan.decode(counts), abs(plan.run().values)
    assert (solution.shots, solution.readout) == (50_000, "magnitudes")
    assert (abs(solution.values - exact) <= 4 * solution.stderr).all()
    assert linalg.norm(solution.stderr) < 0.1 * linalg.norm(exact)
    assert "from your counts" in str(solution)
    solution.save(tmp_path / "counted.npz")
    np.testing.assert_array_equal(pp.load(tmp_path / "counted.npz").values, solution.values)


def test_bad_counts_and_wires_are_refused(plan):
    zeros = "0" * plan.num_wires
    for counts, message in (
        ({}, "strings of"),
        ({1.0: 5, -1.0: 7}, "no observable"),
        ({"01": 9}, "or more bits"),
        ({zeros: 9, zeros + "0": 9}, "strings of"),
        ({zeros: 0.5}, "whole number"),
        ({zeros: 2, "1" * plan.num_wires: 50}, "Only 2 of 52 shots"),
    ):
        with pytest.raises(ValueError, match=message):
            plan.decode(counts)
    with pytest.raises(ValueError, match="wire_order"):
        plan.decode({zeros: 9}, wires=scrambled(plan.num_wires)[1:])
    with pytest.raises(ValueError, match=f"wires must be {plan.num_wires} wire"):
        qml.draw(plan.circuit)(wires=[0, 1])


def test_counts_cannot_take_a_lift():
    rod = pp.heat(pp.Grid(4), 0.0, 0.02, boundary=[pp.Dirichlet("walls", 1.0)])
    plan = pp.plan(rod, 0.1, algorithm="walk")
    with pytest.raises(ValueError, match=r"no signs.*plan.run\(shots"):
        plan.decode({"0" * plan.num_wires: 100})


@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit"])
def test_postselection_measures_the_solution_and_is_differentiable(plan, device):
    wires = scrambled(plan.num_wires)[1:]
    first, second = wires[:2]
    block = np.array([[1, 2j], [-2j, 0.5]])
    observable = (
        0.5 * qml.X(first) @ qml.Z(second) - 2 * qml.Hermitian(block, second) + qml.I(first)
    )

    @qml.qnode(qml.device(device, wires=sorted(wires)))
    def circuit(angle):
        plan.circuit(wires=wires)
        qml.RY(angle, first)
        return qml.expval(observable)

    def exact(angle):
        state = qml.matrix(qml.RY(angle, first), [first, second]) @ EXACT / linalg.norm(EXACT)
        return (state @ qml.matrix(observable, [first, second]) @ state).real

    kept, angle = plan.postselect(circuit, wires=wires), pnp.array(0.7)
    assert kept(angle) == pytest.approx(exact(0.7), abs=0.02)
    assert abs(circuit(angle) - exact(0.7)) > 0.1
    slope = (kept(angle + 1e-4) - kept(angle - 1e-4)) / 2e-4
    assert qml.grad(kept)(angle) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize("name", PLANS)
def test_postselected_probabilities_are_those_of_the_solutions_state(name):
    plan = PLANS[name]()

    @plan.postselect
    @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
    def circuit():
        plan.circuit()
        return qml.probs(plan.system_wires), qml.expval(qml.Z(plan.system_wires[-1]))

    (chances, mean), exact = circuit(), abs(plan.run().state) ** 2
    np.testing.assert_allclose(chances[: exact.size], exact, atol=1e-9)
    assert mean == pytest.approx(exact[::2].sum() - exact[1::2].sum())


def test_postselection_takes_shots(plan):
    @plan.postselect
    @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires, seed=3), shots=100_000)
    def circuit():
        plan.circuit()
        return qml.expval(qml.X(0))

    assert circuit() == pytest.approx(2 * EXACT[:2] @ EXACT[2:] / (EXACT @ EXACT), abs=0.04)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (qml.state, "plan.decode"),
        (lambda: qml.var(qml.Z(0)), "takes qml.expval"),
        (qml.probs, "takes qml.expval"),
        (lambda: qml.expval(qml.Z(2)), "whether a run succeeds"),
    ],
)
def test_postselection_refuses_what_it_cannot_condition(plan, measure, message):
    def circuit():
        plan.circuit()
        return measure()

    with pytest.raises(ValueError, match=message):
        plan.postselect(qml.QNode(circuit, qml.device("default.qubit")))()


def test_postselection_on_the_wrong_wires_is_refused(plan):
    def circuit():
        plan.circuit(wires=scrambled(plan.num_wires)[1:])
        return qml.expval(qml.Z("q0"))

    with pytest.raises(ValueError, match="the same wires"):
        plan.postselect(qml.QNode(circuit, qml.device("default.qubit")))()


@pytest.mark.parametrize(
    ("name", "method"), [*((name, "select") for name in PLANS), ("dense", "prepselprep")]
)
def test_lightning_differentiates_gates_after_the_circuit(name, method):
    plan = PLANS[name]()

    @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires), diff_method="adjoint")
    def circuit(angle):
        plan.circuit(method=method)
        qml.RY(angle, 0)
        return qml.expval(qml.Z(0))

    shifted = (circuit(0.3 + np.pi / 2) - circuit(0.3 - np.pi / 2)) / 2
    assert qml.grad(circuit)(pnp.array(0.3)) == pytest.approx(shifted)


def test_lightning_differentiates_past_read_only_blocks():
    blocks = np.broadcast_to(qml.matrix(qml.RX(0.4, 0)), (2, 2, 2))

    @qml.qnode(qml.device("lightning.qubit", wires=2), diff_method="adjoint")
    def circuit(angle):
        pp.LCHS([1, 2], blocks, wires=[0], index_wires=[1])
        qml.RX(angle, 0)
        return qml.expval(qml.Z(0))

    assert qml.grad(circuit)(pnp.array(0.3)) == pytest.approx(-np.sin(0.7))
