"""The real Qiskit and Braket plugins, on their local simulators."""

import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2, transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeKolkataV2, FakeLimaV2

import pl_penalty as pp
from pl_penalty.workflow.devices.lowering import lowered
from tests.support.circuits import operations_of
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


LABELS = {"permuted": [1, 0, 3, 2], "offset": [1, 2, 3, 4], "text and idle": list("zyxwvu")}
SIMULATORS = ["default.qubit", "default.mixed", "lightning.kokkos", "qiskit.basicsim"]


@pytest.mark.parametrize("name", NAMES + SIMULATORS)
@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_any_labels_give_the_same_answer(name, labels):
    rates, start = np.array([1, 2, 1, 3]), np.array([1, -2, 3, 0.5])
    plan, exact = (
        pp.plan(pp.Problem(-np.diag(rates), start, 0.1), 0.05),
        np.exp(-0.1 * rates) * start,
    )
    backend = {"backend": AerSimulator()} if name == "qiskit.remote" else {}
    device = qml.device(name, wires=labels, **backend)
    solution = plan.run(device, shots=3000, seed=0)
    assert (abs(solution.values - exact) < 0.05 * abs(exact) + 5 * solution.stderr).all()
    assert solution.stderr.max() < 0.15
    assert device.wires.tolist() == labels


def test_a_backends_own_limit_on_shots_is_kept():
    device = qml.device("qiskit.remote", wires=3, backend=FakeLimaV2())
    with qml.Tracker(device) as tracker:
        solution = pp.solve(
            rod(4), 0.05, blocks="trotter", combine="host", device=device, shots=17_000, seed=1
        )
    assert max(tracker.history["shots"]) <= 8192
    assert sum(tracker.history["shots"]) == solution.shots == 17_000


def test_brakets_range_of_shots_is_read_and_equal_jobs_go_together(monkeypatch):
    device = qml.device("braket.local.qubit", wires=4, parallel=True, max_parallel=1)
    simulator = device._device._delegate  # noqa: SLF001
    properties = simulator.properties
    properties.service.shotsRange = (100, 500)
    monkeypatch.setattr(type(simulator), "properties", properties)
    batches, execute = [], device.execute

    def logged(tapes, execution_config):
        batches.append([tape.shots.total_shots for tape in tapes])
        return execute(tapes, execution_config)

    monkeypatch.setattr(device, "execute", logged)
    solution = pp.solve(rod(4), 0.05, blocks="trotter", device=device, shots=1501)
    assert batches == [[376], [375] * 3]
    assert distance(solution.values, rod_answer(4)) < 0.5


@pytest.mark.parametrize("name", ["qiskit.aer", "qiskit.remote"])
def test_a_device_without_a_state_vector_asks_for_shots(name):
    with pytest.raises(ValueError, match=f"{name} gives no state vector.*Give shots"):
        pp.solve(rod(), 0.05, device=device_called(name, 8))


def test_brakets_state_vector_keeps_its_sign():
    solution = pp.solve(rod(4), 1e-3, device="braket.local.qubit")
    assert distance(solution.values, rod_answer(4)) <= 1e-3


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


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The output's norm")
def test_mitigation_under_a_fake_backends_noise():
    plan, truth = pp.plan(rod(4), 0.05, blocks="trotter"), rod_answer(4)
    device = qml.device("qiskit.remote", wires=3, backend=FakeKolkataV2())
    options = {"shots": 14_000, "seed": 1, "combine": "host"}
    assert 0.12 < distance(plan.run(device, **options).values, truth) < 0.4
    assert distance(plan.run(device, mitigate=True, **options).values, truth) < 0.07


def test_a_compiler_cannot_cancel_the_calibration_circuit():
    circuit = lowered(operations_of(pp.plan(rod(), 0.05, blocks="trotter")))

    def compiled_cnots(elementary):
        text = qml.to_openqasm(qml.tape.QuantumScript(elementary.operations()))
        options = {"basis_gates": ["cx", "rz", "sx"], "optimization_level": 3, "seed_transpiler": 0}
        return transpile(qasm2.loads(text), **options).count_ops()["cx"]

    assert compiled_cnots(circuit.mirrored()) > 1.8 * compiled_cnots(circuit)


@pytest.mark.parametrize("name", NAMES[1:3])
@pytest.mark.parametrize("case", quick(["rod", "source", "flow"], "rod"))
def test_a_users_own_qnode_takes_the_product_formula(name, case, graph):
    extra = {
        "rod": {},
        "source": {"source": lambda x, t: 900 * x * np.cos(2e4 * t)},
        "flow": {"velocity": 20.0},
    }[case]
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
