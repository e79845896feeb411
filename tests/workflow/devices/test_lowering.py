"""Circuits in CNOTs and rotations leave the state that the templates do, phase included."""

import numpy as np
import pennylane as qml
import pytest
from scipy import linalg
from scipy.stats import unitary_group

import pl_penalty as pp
from pl_penalty.workflow.devices.lowering import lowered
from tests.support.circuits import operations_of
from tests.support.forced import forced_case
from tests.support.independent import normal, random_case
from tests.support.rods import rod
from tests.support.slow import slow


def state_of(operations, width):
    tape = qml.tape.QuantumScript(operations, [qml.state()])
    return qml.execute([tape], qml.device("lightning.qubit", wires=width))[0]


def own(wires):
    qml.StatePrep(random_case(3, (4, 4)).initial, wires, normalize=True)


PLANS = {
    "ties": lambda: pp.plan(random_case(1, (6, 6)).problem, 0.05),
    "source": lambda: pp.plan(forced_case(0, (3, 3)).problem, 0.1),
    "amplified": lambda: pp.plan(rod(4), 0.05, amplify=True),
    "own": lambda: pp.plan(random_case(3, (4, 4)).problem, 0.1, state_preparation=own),
    "dyson": lambda: pp.plan(rod(4, 0.004), 0.2, penalty=30, blocks="dyson"),
    "trotter": lambda: pp.plan(rod(6), 0.02, blocks="trotter"),
}


@pytest.mark.parametrize("name", slow(PLANS, "source"))
def test_a_plan_in_elementary_gates(name, graph):
    plan = PLANS[name]()
    gates = qml.tape.make_qscript(plan.circuit)(elementary=True).operations
    assert {gate.name for gate in gates} == {"CNOT", "RY", "RZ"}
    expected = state_of(operations_of(plan), plan.num_wires)
    np.testing.assert_allclose(state_of(gates, plan.num_wires), expected, atol=1e-11)


@pytest.mark.parametrize("angle", [1e-4, 1e-9, 0.0, 2.0])
@pytest.mark.parametrize("width", [1, 2, 3])
@pytest.mark.parametrize("controls", [[], [1, 0]], ids=str)
def test_a_unitary_is_exact_near_the_identity_too(angle, width, controls):
    rng, total = np.random.default_rng(width), width + len(controls)
    noise = normal(rng, (2**width, 2**width))
    matrix, start = linalg.expm(angle * (noise - noise.conj().T)), unitary_group.rvs(2**total, 1, 0)
    gate, expected = qml.QubitUnitary(matrix, range(len(controls), total)), start[:, 0].copy()
    if controls:
        gate = qml.ctrl(gate, [0, 1], control_values=controls)
    rows = expected.reshape(-1, 2**width)
    rows[2 * bool(controls)] = matrix @ rows[2 * bool(controls)]
    gates = lowered([qml.QubitUnitary(start, range(total)), gate]).operations()
    np.testing.assert_allclose(state_of(gates, total), expected, atol=1e-12)


def test_many_controls(graph):
    spread = [qml.RY(2.4 + 0.1 * wire, wire) for wire in range(11)]
    gates = [*spread, qml.MultiControlledX(range(11), control_values=[1] * 9 + [0])]
    gates.append(qml.ctrl(qml.PhaseShift(0.7, 0), range(1, 10)))
    found = state_of(lowered(gates).operations(), 11)
    np.testing.assert_allclose(found, state_of(gates, 11), atol=1e-11)


def test_the_stated_cost_is_that_of_the_gates():
    plan = pp.plan(rod(), 0.05, blocks="trotter")
    tape = qml.tape.make_qscript(plan.circuit)(elementary=True)
    cnots = sum(gate.name == "CNOT" for gate in tape.operations)
    cost = plan.hardware_cost(readout="magnitudes")
    assert cost == (1, plan.num_wires, cnots, tape.graph.get_depth())


def test_a_circuit_of_too_many_gates_is_refused():
    problem = pp.heat(pp.Grid((16, 16)), lambda x, y: x, 0.01, boundary=[pp.Dirichlet("walls")])
    with pytest.raises(pp.TooLargeError, match="blocks='trotter'"):
        pp.plan(problem, 0.01).to_openqasm()


def test_a_run_of_flips_on_one_target_is_one_diagonal():
    flips = [
        qml.MultiControlledX([*controls, 2], control_values=values)
        for controls, values in [
            ([0, 1, 3, 4], [1, 0, 0, 1]),
            ([4, 3, 1], [1, 0, 0]),
            ([0, 1, 3, 4], [0, 1, 1, 1]),
        ]
    ]
    gates = [*(qml.RY(0.3 + wire, wire) for wire in range(5)), *flips]
    circuit = lowered(gates)
    found, expected = (
        qml.matrix(qml.tape.QuantumScript(each), range(5))[:, 0]
        for each in (circuit.operations(), gates)
    )
    assert found == pytest.approx(expected, abs=1e-12)
    assert circuit.num_cnots <= 2**5
