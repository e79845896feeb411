"""An algorithm that the package has never seen runs, is costed, exported and saved unchanged."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane as qml
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector
from scipy.linalg import expm, svd

import pl_penalty as pp
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.patterns import controlled, holding
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_from_arrays import ScaledFromArrays, discretised_for
from pl_penalty.workflow.planning import plan_of

GENERATOR = np.array([[-1.0, 2.0, 0.3], [0.0, -3.0, 1.0], [0.5, 0.1, -2.0]])
INITIAL, SOURCE, TIME = np.array([1.0, 4.0, -2.0]), np.array([0.7, 0.0, -1.5]), 0.4
FREE = [0, 2]


class Dilation(Algorithm):
    """Each impulse's propagator, computed classically, as the corner of one unitary."""

    name, description = "dilation", "a dilation of the propagator"
    term_name, remedy = "dilation", "Use fewer unknowns."
    penalty, scale, num_ancillas = math.inf, 1.0, 1

    def __init__(self, request):
        self.scaled = ScaledFromArrays(request, discretised_for(request))

    def errors(self):
        return {"exponential": Share(1e-14, "estimate")}

    def precompute(self, method, workers):
        [interval], problem = self.scaled.arrays.intervals, self.scaled.problem
        allowed = np.eye(problem.size) - problem.projector.matrix()
        generator = allowed @ interval.generator @ allowed
        generator = np.pad(generator, (0, 2**problem.projector.num_wires - problem.size))
        return [dilated(expm(generator * (interval.end - time))) for time in interval.times]

    def operations(self, layout, method, precomputed):
        wires = [*layout.ancilla_wires, *layout.system_wires]
        return [
            controlled(qml.QubitUnitary(matrix, wires), holding(impulse, layout.time_wires))
            for impulse, matrix in enumerate(precomputed)
        ]

    def cost(self, layout, flag=None):
        stand_ins = [np.eye(2 * 2 ** len(layout.system_wires))] * layout.times
        gates = count_gates(self.operations(layout, "select", stand_ins)).as_part("dilations")
        return gates + GateCounts.of({}, *["propagator"] * layout.times)

    def memory(self, layout):
        return 64 * layout.times * 4 ** len(layout.system_wires)

    def summary_rows(self):
        return {"Propagator": "computed classically"}


def dilated(contraction):
    left, values, right = svd(contraction)
    rest = np.sqrt(np.maximum(1 - values**2, 0))
    return np.block([[contraction, left * rest], [rest[:, None] * right, -np.diag(values)]])


def plan_for(source=None, **options):
    problem = pp.Problem(GENERATOR, INITIAL, TIME, source=source, constraints=[pp.Pin(1)])
    return plan_of(Frames(problem, [Circuit(Dilation(Request(problem, 1e-6, **options)))]))


def exact(source=(0, 0, 0)):
    """The pinned unknown is struck out, and the source rides on one more unknown."""
    augmented = np.zeros((3, 3))
    augmented[:2] = np.c_[GENERATOR[np.ix_(FREE, FREE)], np.take(source, FREE)]
    first, last, _ = expm(TIME * augmented) @ np.r_[INITIAL[FREE], 1]
    return np.array([first, 0, last])


@pytest.mark.parametrize(
    ("options", "run"),
    [
        ({}, {}),
        ({}, {"device": "default.qubit"}),
        ({}, {"combine": "host"}),
        ({"amplify": True}, {}),
    ],
)
def test_exact_read_out(options, run):
    assert plan_for(**options).run(**run).values == pytest.approx(exact(), abs=1e-12)


def test_a_source_enters_and_its_error_is_in_the_budget():
    plan = plan_for(SOURCE)
    assert list(plan.budget) == ["exponential", "time"]
    with ThreadPoolExecutor(2) as executor:
        values = plan.run(combine="host", executor=executor).values
    assert np.linalg.norm(values - exact(SOURCE)) <= 1e-6 * np.linalg.norm(exact(SOURCE))


@pytest.mark.parametrize("readout", ["signed", "magnitudes"])
def test_shots(readout):
    plan = plan_for()
    solution = plan.run(shots=plan.shots_needed(0.02, readout=readout), seed=3, readout=readout)
    expected = exact() if readout == "signed" else np.abs(exact())
    assert (np.abs(solution.values - expected) <= 4 * solution.stderr).all()
    assert np.linalg.norm(solution.stderr) == pytest.approx(0.02 * np.linalg.norm(expected), 0.2)


def test_a_new_kind_of_query_appears_in_the_resources():
    resources = plan_for().resources()
    usual = {"boundary oracle": 0, "initial state": 1, "source": 0}
    assert resources.queries == usual | {"propagator": 1}
    assert resources.parts["dilations"].rotations > 0
    assert "propagator" in str(resources)


def test_openqasm_gives_the_solution_in_another_simulator():
    plan = plan_for()
    circuit = qasm2.loads(plan.to_openqasm()).remove_final_measurements(inplace=False)
    state = Statevector(circuit).reverse_qargs().data
    assert plan.decode(state).values == pytest.approx(exact(), abs=1e-10)


def test_the_summary_and_the_file_say_what_ran(tmp_path):
    solution = plan_for().run()
    solution.save(tmp_path / "run.npz")
    loaded = pp.load(tmp_path / "run.npz")
    assert loaded.values == pytest.approx(exact(), abs=1e-12)
    assert str(loaded) == str(solution)
    for summary in str(loaded), str(solution.plan):
        assert all(words in summary for words in ("1 dilation", "Propagator", "exponential"))
        assert "Hamiltonian" not in summary
