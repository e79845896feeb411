"""Each refusal about a device or its shots is followed by what it advises, which then works."""

import re
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pennylane as qml
import pytest
from braket.aws import AwsDevice, AwsDeviceType
from braket.device_schema import DeviceActionType
from braket.devices import LocalSimulator
from qiskit_aer import AerSimulator

import pl_penalty as pp
from pl_penalty.workflow.devices import lowering
from tests.support.devices import Service
from tests.support.independent import distance
from tests.support.rods import rod, rod_answer, scores
from tests.support.slow import quick


@pytest.fixture(scope="module")
def plan():
    return pp.plan(rod(4), 0.05, blocks="trotter")


def advice(pattern, call, *arguments, **options):
    """The number or text that `pattern` captures from the call's refusal."""
    with pytest.raises(ValueError, match=pattern) as caught:
        call(*arguments, **options)
    found = re.search(pattern, str(caught.value))[1]
    return int(digits) if (digits := found.replace(",", "")).isdigit() else found


def assert_right(solution):
    assert scores(solution, rod_answer(4)).max() < 5


@pytest.fixture
def qpu(monkeypatch):
    """The real AWS plugin on a stand-in for a QPU, which runs its program sets locally."""
    local, totals = LocalSimulator(), []
    properties = local.properties
    properties.service.shotsRange = (10, 5000)
    sets = properties.action[DeviceActionType.OPENQASM_PROGRAM_SET]
    sets.maximumTotalShots, sets.minimumTotalShots = 1000, 100

    def run(program_set, shots, **_):
        assert 100 <= shots <= 1000, f"A program set of {shots} shots breaks the limits."
        totals.append(shots)
        return local.run(program_set, shots=shots)

    backend = SimpleNamespace(
        name="QPU", type=AwsDeviceType.QPU, properties=properties, run=run, aws_session=mock.Mock()
    )
    stand_in = mock.Mock(return_value=backend, DEFAULT_SHOTS_QPU=AwsDevice.DEFAULT_SHOTS_QPU)
    monkeypatch.setattr("braket.pennylane_plugin.braket_device.AwsDevice", stand_in)
    return lambda **more: qml.device("braket.aws.qubit", wires=5, device_arn="qpu", **more), totals


@pytest.mark.parametrize("most", quick([None, 400], 400))
def test_a_program_set_keeps_to_its_total_shots(plan, qpu, most):
    device, sent = qpu
    assert_right(plan.run(device(parallel=True), shots=2400, limits=pp.JobLimits(max_shots=most)))
    assert sent == [800] * 3


def test_a_qpu_is_told_to_take_shots_and_not_to_drop_them(plan, qpu):
    device, sent = qpu
    remedies = advice(r"gives no state vector\. (.*)", plan.run, device())
    assert "without shots" not in remedies
    assert not sent
    assert "shots=plan.shots_needed(0.05)" in remedies
    assert_right(plan.run(device(), shots=plan.shots_needed(0.05)))
    assert "device='lightning.qubit'" in remedies
    assert distance(plan.run("lightning.qubit").values, rod_answer(4)) < 0.05


def test_a_limit_that_clashes_with_the_devices_own(plan, qpu):
    device, _ = qpu
    clash = {"shots": 1000, "limits": pp.JobLimits(max_shots=50)}
    least = advice(r"min_shots is (\d+).*raise the max_shots", plan.run, device(), **clash)
    assert_right(plan.run(device(), shots=300, limits=pp.JobLimits(max_shots=least)))


@pytest.mark.filterwarnings("ignore:Setting shots on device")
@pytest.mark.parametrize("name", ["default.qubit", "default.mixed", "qiskit.aer"])
def test_a_device_with_shots_of_its_own(plan, name):
    device = qml.device(name, wires=5, shots=100)
    remedies = advice(r"(Give shots.*)", plan.run, device)
    assert_right(plan.run(device, shots=plan.shots_needed(0.05), seed=1))
    assert ("without shots" in remedies) == (name == "default.qubit")
    if "without shots" in remedies:
        assert distance(plan.run(qml.device(name, wires=5)).values, rod_answer(4)) < 0.05


@pytest.mark.parametrize("options", [{}, {"shots": 2000, "seed": 1}, {"precision": 0.1, "seed": 1}])
@pytest.mark.parametrize("wires", [2, 60])
def test_a_device_with_too_few_or_too_many_wires(plan, wires, options):
    weights = np.array([0.1, 0.5, -0.2, 0.3])

    def mean(wires):
        return plan.expval(weights, qml.device("default.qubit", wires=wires), **options).value

    advised = advice(r"with wires=(\d+)", mean, wires)
    assert mean(advised) == pytest.approx(weights @ rod_answer(4), abs=0.1)


def test_a_name_that_needs_a_backend(plan):
    wires = advice(r"wires=(\d+), \.\.\.", plan.run, "qiskit.remote", shots=2000)
    device = qml.device("qiskit.remote", wires=wires, backend=AerSimulator())
    assert_right(plan.run(device, shots=2000, seed=1))


@pytest.mark.parametrize("mitigate", quick([False, True], False))
@pytest.mark.parametrize("combine", ["device", "host"])
def test_too_few_shots_for_the_smallest_job(combine, mitigate):
    plan, device = pp.plan(rod(4, 0.02), 0.01, blocks="trotter"), Service(8, shots=(9000, 10**6))
    options = {"combine": combine, "mitigate": mitigate, "limits": pp.JobLimits(min_shots=9000)}
    remedies = advice("(Give at least .*)", plan.run, device, shots=8000, **options)
    assert ("combine='device'" in remedies) == (combine == "host")
    shots = int(re.sub(r"\D", "", remedies))
    assert plan.run(device, shots=shots, **options).shots == shots


@pytest.mark.filterwarnings("ignore:The output's norm")
def test_too_few_shots_to_tell_from_noise(plan):
    shots = advice(r"at least ([\d,]+) shots", plan.run, shots=3)
    assert plan.run(shots=shots, seed=1).shots == shots
    solution = plan.run(shots=advice(r"and ([\d,]+) for an accuracy", plan.run, shots=3), seed=1)
    assert np.linalg.norm(solution.stderr) < 0.11 * np.linalg.norm(solution.values)


@pytest.mark.parametrize(("least", "most"), [(1, 700), (3000, 10**6)])
def test_a_device_that_changes_the_shots_without_a_word(plan, least, most):
    class Clamping(Service):
        def execute(self, circuits, execution_config=None):
            totals = (min(max(each.shots.total_shots, least), most) for each in circuits)
            return super().execute(
                [each.copy(shots=n) for each, n in zip(circuits, totals, strict=True)]
            )

    given = advice(r"JobLimits\((m.._shots=\d+)\)", plan.run, Clamping(5), shots=2000)
    name, number = given.split("=")
    assert int(number) in (least, most)
    assert_right(plan.run(Clamping(5), shots=3000, limits=pp.JobLimits(**{name: int(number)})))


def test_a_circuit_with_too_many_elementary_gates(monkeypatch):
    dense, options = pp.plan(rod(8), 0.05, blocks="dense"), {"shots": 4000, "seed": 1}
    monkeypatch.setattr(lowering, "_MOST_GATES", 600)
    with pytest.raises(pp.TooLargeError, match=r"fewer unknowns.*lightning.*host.*trotter"):
        dense.run(Service(9), **options)
    for solution in (
        dense.run("lightning.qubit", **options),
        dense.run(Service(9), combine="host", **options),
        pp.plan(rod(8), 0.05, blocks="trotter").run(Service(9), **options),
    ):
        assert scores(solution, rod_answer(8)).max() < 5
