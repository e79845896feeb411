"""An algorithm that the package has never seen needs only a row in the table of routes."""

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
from pl_penalty.workflow.algorithms.lchs.scaling import scaled_from_arrays
from pl_penalty.workflow.algorithms.routes import ROUTES
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.route import Route
from tests.support.routes import set_routes

GENERATOR = np.array([[-1.0, 2.0, 0.3], [0.0, -3.0, 1.0], [0.5, 0.1, -2.0]])
INITIAL, SOURCE, TIME = np.array([1.0, 4.0, -2.0]), np.array([0.7, 0.0, -1.5]), 0.4
FREE = [0, 2]


class Dilation(Algorithm):
    """Each impulse's propagator, computed classically, as the corner of one unitary."""

    description, penalty = "a dilation of the propagator", math.inf

    def __init__(self, request):
        self.scaled = scaled_from_arrays(request).with_loading()

    @property
    def layout(self):
        return Layout(self.scaled.problem.size, ancillas=1)

    def errors(self):
        return {"exponential": Share(1e-14, "estimate")}

    def precompute(self, method, workers):
        [interval], problem = self.scaled.intervals, self.scaled.problem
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


ROUTE = Route(
    title="the dilation",
    algorithm="dilation",
    design=Dilation,
    forecast=lambda request: request.problem.size,
    preferred_seconds=3.0,
    merit="it is tiny",
)


@pytest.fixture(autouse=True)
def _with_one_more_route(monkeypatch):
    set_routes(monkeypatch, [ROUTE, *ROUTES])


def problem_with(source=None, time=TIME):
    return pp.Problem(GENERATOR, INITIAL, time, source=source, constraints=[pp.Pin(1)])


def plan_for(source=None, **options):
    return pp.plan(problem_with(source), 1e-6, algorithm="dilation", **options)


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
        ({"loading": "tensor-train"}, {}),
    ],
)
def test_exact_read_out(options, run):
    assert plan_for(**options).run(**run).values == pytest.approx(exact(), abs=1e-12)


def test_it_is_chosen_where_its_forecast_is_short():
    plan = pp.plan(problem_with())
    assert plan.algorithm == "dilation"
    assert "a dilation of the propagator, as it is tiny" in str(plan)
    assert "as the dilation would be slow" in str(pp.plan(pp.Problem(-np.eye(4), np.ones(4), 1)))


def test_what_it_does_not_declare_is_refused_or_left_to_others():
    varying = pp.Problem(lambda t: t * GENERATOR, INITIAL, TIME)
    with pytest.raises(ValueError, match=r"'dilation' does not apply, as the generator depends"):
        pp.plan(varying, algorithm="dilation")
    assert pp.plan(varying).algorithm == "lchs"
    with pytest.raises(ValueError, match=r"Use algorithm='dilation'.* in place of"):
        pp.plan(problem_with(), blocks="trotter")


def test_several_times():
    values = pp.solve(problem_with(time=[TIME, 0]), 1e-6, algorithm="dilation").values
    assert values == pytest.approx(np.array([exact(), [1, 0, -2]]), abs=1e-12)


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
        assert all(
            words in summary for words in ("propagator, as asked", "Propagator", "exponential")
        )
        assert "Hamiltonian" not in summary
