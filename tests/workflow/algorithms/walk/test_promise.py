"""Everything that a plan offers works on the walk, and its answer is the device's."""

import math
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

import pl_penalty as pp
from pl_penalty.numerics.walk import chebyshev
from tests.support.circuits import counted, flattened, operations_of, parts
from tests.support.independent import distance
from tests.support.rods import WALLS, bump, rod, rod_answer, scores, swing
from tests.support.walks import disk, steel_plate

HELD = [pp.Dirichlet("x-", lambda t: 1 + 20 * t), pp.Robin("x+", 2.0, 1.0)]
PROBLEMS = {
    "rod": rod(),
    "forced": pp.heat(pp.Grid(6), swing, 0.03, source=lambda x: 30 * x, boundary=HELD),
    "complex": pp.schrodinger(pp.Grid(6), swing, 0.02, boundary=WALLS),
    "wave": pp.wave(pp.Grid(7), swing, 0.3, initial_rate=lambda x: x, boundary=WALLS),
    "drift": pp.heat(pp.Grid(7), swing, 0.02, velocity=3.0, boundary=WALLS),
}
each_problem = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


def walk(problem, tol=1e-3, **options):
    return pp.plan(problem, tol, algorithm="walk", **options)


def gates_sent(plan, monkeypatch):
    device, sent = qml.device("lightning.qubit", wires=plan.num_wires), []
    execute = device.execute
    monkeypatch.setattr(device, "execute", lambda tape: sent.append(tape) or execute(tape))
    plan.run(device)
    return [gate for tape in sent for gate in tape.operations]


def test_every_member_has_a_meaning():
    plan = walk(PROBLEMS["forced"])
    assert (plan.algorithm, plan.penalty, plan.num_terms) == ("walk", math.inf, 1)
    assert plan.num_times == 3
    assert plan.system_wires == range(3)
    assert plan.resources().queries["walk step"] == plan.degree > 3
    shares = [name for name, share in plan.budget.items() if share.error]
    assert shares == ["polynomial", "inputs left out", "angles", "time", "rounding"]
    assert plan.budget["quadrature"].error == plan.resources().queries["HAM-T"] == 0
    assert 0 < plan.run_time < 1
    for words in "a quantum walk, as asked", f"{plan.degree}: the steps", "Time to simulate":
        assert words in str(plan)
    assert walk(pp.Problem([[-1.0]], [1], 1)).penalty == math.inf


def test_no_gate_is_a_function_of_the_generator(monkeypatch):
    """Only the signal's rotations depend on the time, and no block mixes two nodes."""
    early, late = (walk(steel_plate(8, time)) for time in (3.0, 9.0))
    assert {len(parts(gate)[0].wires) for gate in flattened(operations_of(early))} == {1}
    blocks = [
        {g.data[0].tobytes(): g.data[0] for g in gates_sent(p, monkeypatch) if "Unitary" in g.name}
        for p in (early, late)
    ]
    assert blocks[0].keys() == blocks[1].keys() != set()
    for block in blocks[0].values():
        assert not (block * (1 - np.kron(np.eye(8), np.ones((8, 8))))).any()


def test_only_the_norm_of_a_classical_solution_is_used(monkeypatch):
    honest, summed = walk(disk(12, 0.018)).run().values, chebyshev.summed
    monkeypatch.setattr(chebyshev, "summed", lambda *arguments: -summed(*arguments)[::-1])
    monkeypatch.setattr("pl_penalty.workflow.algorithms.walk.in_time.final_unknowns", None)
    assert walk(disk(12, 0.018)).run().values == pytest.approx(honest, abs=1e-14)


def test_norm_ratio_needs_no_classical_sum(monkeypatch):
    monkeypatch.setattr(chebyshev, "summed", None)
    assert walk(disk(12, 0.018), norm_ratio=0.3).run().error() <= 1e-3
    assert walk(disk(12, 2.0), norm_ratio=1e-25).run().error() <= 1e-3
    with pytest.raises(pp.ToleranceError, match="If you gave norm_ratio, lower it"):
        walk(disk(12, 0.1), norm_ratio=0.9).run()


def test_a_device_with_a_noise_transform_changes_the_values():
    plan = walk(rod())
    perturbed = qml.noise.insert(qml.device("lightning.qubit", plan.num_wires), qml.RY, 1e-3, "all")
    assert plan.run().error() < 1e-3 < 5e-3 < plan.run(perturbed).error()


def test_a_device_that_overrotates_changes_the_values(monkeypatch):
    plan = walk(disk(12, 0.018))
    device = qml.device("lightning.qubit", wires=plan.num_wires)
    execute = device.execute

    def overrotating(tape):
        gates = [
            qml.RY(1.03 * g.data[0], g.wires) if g.name == "RY" else g for g in tape.operations
        ]
        return execute(tape.copy(operations=gates))

    monkeypatch.setattr(device, "execute", overrotating)
    assert plan.run(device).error() > 1e-2


@each_problem
def test_amplification(problem):
    plan = walk(problem, amplify=True)
    solution = plan.run()
    assert solution.error() <= 1e-3
    assert solution.success_probability == pytest.approx(plan.success_probability, 0.01)
    assert plan.success_probability > 0.9


@each_problem
@pytest.mark.parametrize("amplify", [False, True])
def test_shots_with_signs(problem, amplify):
    plan = walk(problem, amplify=amplify)
    solution, expected = plan.run(shots=plan.shots_needed(0.05), seed=2), pp.reference(problem)
    assert scores(solution, expected).max() < 4
    assert np.linalg.norm(solution.stderr) == pytest.approx(0.05 * np.linalg.norm(expected), 0.35)


def test_magnitudes_and_observables():
    plan, expected = walk(rod()), rod_answer()
    assert plan.run(shots=200_000, seed=1, readout="magnitudes").error() < 0.02
    assert plan.expval(qml.Z(0)).value == pytest.approx(expected**2 @ np.repeat([1, -1], 4), 5e-3)
    value, stderr = plan.expval(np.arange(8), shots=50_000, seed=4)
    assert abs(value - np.arange(8) @ expected) < 4 * stderr < 0.3 * abs(value)


@each_problem
@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit"])
def test_your_own_qnode(problem, device):
    plan = walk(problem, 1e-2)

    @qml.qnode(qml.device(device, wires=plan.num_wires))
    def circuit():
        plan.circuit()
        return qml.state()

    assert plan.decode(circuit()).values == pytest.approx(plan.run().values, abs=1e-10)


def test_the_graph_decomposition_and_either_method(graph):
    plan = walk(rod(), amplify=True)
    device = qml.device("lightning.qubit", wires=plan.num_wires)
    state = qml.QNode(lambda: plan.circuit(method="prepselprep") or qml.state(), device)()
    assert plan.decode(state).values == pytest.approx(plan.run().values, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "wires"),
    [
        ("lightning.qubit", None),
        ("lightning.qubit", 9),
        ("lightning.qubit", [3, "a", 0, 7, "b", 1]),
        ("lightning.kokkos", 6),
        ("default.qubit", list("uvwxyz")),
    ],
)
def test_devices_and_their_wires(name, wires):
    plan = walk(rod())
    assert distance(plan.run(qml.device(name, wires=wires)).values, rod_answer()) <= 1e-3


def test_a_run_in_many_parts_is_the_same(monkeypatch):
    plan = walk(PROBLEMS["forced"])
    whole = plan.run().values
    monkeypatch.setattr("pl_penalty.workflow.devices.stepwise._PART_GATES", 1)
    assert sum(gate.name == "StatePrep" for gate in gates_sent(plan, monkeypatch)) > plan.degree
    assert plan.run().values == pytest.approx(whole, abs=1e-13)


@pytest.mark.parametrize("device", ["qiskit.aer", "braket.local.qubit"])
@pytest.mark.filterwarnings("ignore")
def test_plugins(device):
    plan = walk(rod(4, 0.05), 0.02)
    solution = plan.run(device, shots=plan.shots_needed(0.1), seed=1)
    assert scores(solution, rod_answer(4, 0.05)).max() < 4
    assert plan.hardware_cost().qubits == plan.num_wires + 1


def test_openqasm_gives_the_solution_in_another_simulator():
    plan = walk(rod(), 0.02)
    circuit = qasm2.loads(plan.to_openqasm()).remove_final_measurements(inplace=False)
    state = Statevector(circuit).reverse_qargs().data
    assert plan.decode(state).values == pytest.approx(plan.run().values, abs=1e-9)


@each_problem
def test_the_counted_gates_are_those_of_the_circuit(problem):
    plan = walk(problem, 0.05, amplify=problem is PROBLEMS["rod"])
    assert plan.resources().gates == dict(counted(operations_of(plan)))


def test_host_combination_and_workers_run_the_one_circuit():
    plan = walk(PROBLEMS["forced"])
    with ThreadPoolExecutor(2) as executor:
        found = plan.run(combine="host", executor=executor).values
    assert found == pytest.approx(plan.run().values, abs=1e-13)


@pytest.mark.parametrize("source", [None, lambda x: 40 * x])
def test_your_own_state_preparation(source):
    def uniform(wires):
        for wire in wires:
            qml.Hadamard(wire)

    problem = pp.heat(pp.Grid(8), 1.0, 0.02, source=source, boundary=WALLS)
    plan = walk(problem, state_preparation=uniform)
    assert plan.run().error() <= 1e-3
    assert plan.run(shots=plan.shots_needed(0.05), seed=3).error() < 0.1


@each_problem
def test_a_saved_solution_says_what_ran(problem, tmp_path):
    solution = walk(problem).run()
    solution.save(tmp_path / "run.npz")
    loaded = pp.load(tmp_path / "run.npz")
    assert (loaded.plan.algorithm, loaded.plan.degree) == ("walk", solution.plan.degree)
    assert (str(loaded), loaded.error()) == (str(solution), solution.error())


def test_a_pickled_wave_keeps_its_second_order_form():
    assert walk(pickle.loads(pickle.dumps(PROBLEMS["wave"]))).run().error() <= 1e-3


def test_the_reference_is_computed_once(monkeypatch, tmp_path):
    calls = []
    counting = lambda *arguments: calls.append(1) or pp.reference(*arguments)  # noqa: E731
    monkeypatch.setattr("pl_penalty.workflow.plans.reference", counting)
    solution = walk(disk(12, 0.018)).run()
    assert not calls
    solution.error(), solution.plot(tmp_path / "a.png"), solution.save(tmp_path / "a.npz")
    assert len(calls) == 1


@pytest.mark.parametrize(("time", "source"), [(0.02, None), (5.0, None), (1e7, 1.0)])
def test_planning_and_the_reference_stay_sparse(time, source):
    """One dense matrix of these 6,144 unknowns takes 302 MB."""
    problem = pp.heat(pp.Grid((96, 64)), bump, time, source=source, boundary=WALLS)
    tracemalloc.start()
    try:
        assert pp.plan(problem).algorithm == "walk"
        assert pp.reference(problem).min() >= 0
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
