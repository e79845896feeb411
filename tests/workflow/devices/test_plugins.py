"""The real Qiskit and Braket plugins, on their local simulators."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeKolkataV2

import pl_penalty as pp
from tests.support.independent import distance, random_case
from tests.support.rods import WALLS, rod, rod_answer, scores, swing
from tests.support.slow import quick, slow

pytestmark = pytest.mark.filterwarnings("ignore:.*has no QubitProperties")


def perfect_backend(wires):
    """A line of qubits, so that the circuit has to be routed."""
    line = [[a + step, a + 1 - step] for a in range(wires - 1) for step in (0, 1)]
    backend = GenericBackendV2(wires, coupling_map=line, noise_info=False, seed=1)
    return qml.device("qiskit.remote", wires=wires, backend=backend)


def device_called(name, wires):
    return perfect_backend(wires) if name == "qiskit.remote" else name


NAMES = ["lightning.qubit", "qiskit.aer", "qiskit.remote", "braket.local.qubit"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("blocks", "combine"), slow([("trotter", "device"), ("dense", "host")], ("dense", "host"))
)
def test_a_sign_change_is_within_its_error_bars(name, blocks, combine):
    device = device_called(name, 8)
    options = {"blocks": blocks, "combine": combine, "shots": 12_000, "seed": 5}
    solution = pp.solve(rod(), 0.02, device=device, **options)
    assert solution.device == name
    assert scores(solution, rod_answer()).max() < 3.5
    assert (solution.values[1:3] > 5 * solution.stderr[1:3]).all()
    assert (solution.values[5:7] < -5 * solution.stderr[5:7]).all()


@pytest.mark.parametrize("name", NAMES[1:])
def test_phases_and_seeds_on_a_plugin(name, graph):
    generator, start = np.array([[-0.3, 1j], [0.2, -0.5 + 1j]]), np.array([1, -0.5j])
    plan = pp.plan(pp.Problem(generator, start, 0.3), 0.03)
    device = device_called(name, plan.num_wires + 1)
    first, again, other = (plan.run(device, shots=2000, seed=seed) for seed in (0, 0, 1))
    assert scores(first, pp.reference(plan.problem)).max() < 3
    assert np.array_equal(first.values, again.values)
    assert not np.array_equal(first.values, other.values)


@pytest.mark.parametrize("name", NAMES[1:])
def test_wire_order_and_idle_wires(name):
    problem = pp.Problem(-np.diag(np.arange(8.0)), np.eye(8)[1], 0.2)
    plan = pp.plan(problem, 0.05)
    device = perfect_backend(8) if name == "qiskit.remote" else qml.device(name, list("zyxwvuts"))
    solution = plan.run(device, shots=4000, seed=0, readout="magnitudes")
    assert scores(solution, np.exp(-0.2) * np.eye(8)[1]).max() < 3.5


@pytest.mark.parametrize("name", ["qiskit.aer", "qiskit.remote"])
def test_a_device_without_a_state_vector_asks_for_shots(name):
    with pytest.raises(ValueError, match=f"{name} gives no state vector.*Give shots"):
        pp.solve(rod(), 0.05, device=device_called(name, 8))


def test_brakets_state_vector_keeps_its_sign():
    solution = pp.solve(rod(4), 1e-3, device="braket.local.qubit")
    assert distance(solution.values, rod_answer(4)) <= 1e-3


def test_a_device_that_takes_no_seed_says_so():
    with pytest.warns(UserWarning, match="takes no seed"):
        pp.solve(rod(4), 0.1, device="qiskit.basicsim", shots=2000, seed=1)


def test_a_backend_needs_more_than_a_name():
    with pytest.raises(ValueError, match="needs more than a name"):
        pp.solve(rod(), 0.05, device="qiskit.remote", shots=5000)
    with pytest.raises(TypeError, match="Wrap a Qiskit backend"):
        pp.solve(rod(), 0.05, device=GenericBackendV2(8), shots=5000)


@pytest.mark.parametrize(
    ("problem", "blocks"), [(rod(), "trotter"), (random_case(1, (5, 5)).problem, "dense")]
)
def test_openqasm_gives_qiskit_the_same_probabilities(problem, blocks, graph):
    plan = pp.plan(problem, 0.05, blocks=blocks)

    @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
    def probabilities():
        plan.circuit()
        return qml.probs()

    loaded = qasm2.loads(plan.to_openqasm())
    assert loaded.count_ops()["measure"] == loaded.num_qubits == plan.num_wires
    loaded.remove_final_measurements()
    found = Statevector(loaded).reverse_qargs().probabilities()
    np.testing.assert_allclose(found, probabilities(), atol=1e-11)


def test_four_nodes_under_a_fake_backends_noise():
    plan = pp.plan(rod(4, 0.02), 0.05, blocks="trotter")
    assert plan.hardware_cost(combine="host").cnots <= 100
    device = qml.device("qiskit.remote", wires=3, backend=FakeKolkataV2())
    solution = plan.run(device, shots=8000, seed=1, combine="host")
    assert 0.02 < distance(solution.values, rod_answer(4, 0.02)) < 0.4
    assert solution.values[1] > 0 > solution.values[2]


@pytest.mark.parametrize("name", NAMES[1:3])
@pytest.mark.parametrize("case", quick(["rod", "source", "flow"], "rod"))
def test_a_users_own_qnode_takes_the_product_formula(name, case, graph):
    extra = {"rod": {}, "source": {"source": lambda x: 200 * x}, "flow": {"velocity": 20.0}}[case]
    problem = pp.heat(pp.Grid(32), swing, 3e-4, boundary=WALLS, **extra)
    plan = pp.plan(problem, 0.05, blocks="trotter")
    device = (
        perfect_backend(plan.num_wires)
        if name == "qiskit.remote"
        else qml.device(name, wires=plan.num_wires)
    )

    @qml.qnode(device, shots=20_000)
    def counts():
        plan.circuit()
        return qml.counts()

    found = counts()
    solution = plan.decode(found[0] if isinstance(found, tuple) else found)
    assert scores(solution, abs(plan.run().values)).max() < 6
