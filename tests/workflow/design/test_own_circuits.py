"""A user's own block encoding and state preparation."""

import numpy as np
import pennylane as qml
import pytest
from scipy import linalg

import pl_penalty as pp
from tests.support.independent import Case, distance, stencil_matrix

WEIGHTS = {-1: 0.7, 0: -1.0, 1: 0.2 + 0.1j}
START = np.array([1, -2j, 0.5, 3])
CASE = Case(stencil_matrix(WEIGHTS, (4,)), START, 0.2, pins=[3], ties=[])


def stencil_circuit(wires, ancilla_wires):
    pp.StencilEncoding(WEIGHTS, 4, wires, ancilla_wires)


STENCIL = pp.BlockEncoding(stencil_circuit, pp.StencilEncoding.scale(WEIGHTS, 4), 2)


def preparing(vector):
    return lambda wires: qml.StatePrep(vector, wires, normalize=True)


def test_an_encoding_of_a_non_normal_generator():
    solution = pp.solve(CASE.problem, 0.05, penalty=6, blocks="dyson", block_encoding=STENCIL)
    assert distance(solution.values, CASE.penalised(6)) <= 0.05
    assert "your own circuit" in str(solution)
    assert "block encoding" in solution.plan.budget


@pytest.mark.parametrize("template", ["PrepSelPrep", "BlockEncode"])
def test_pennylanes_own_encodings_of_a_hermitian_generator(template):
    def circuit(wires, ancilla_wires):
        if template == "BlockEncode":
            return qml.BlockEncode(matrix / 0.8, [*ancilla_wires, *wires])
        terms = [qml.X(wires[0]) @ qml.Y(wires[1]), qml.Z(wires[1])]
        return qml.PrepSelPrep(qml.dot([0.5, -0.3], terms), ancilla_wires)

    matrix = 0.5 * np.kron([[0, 1], [1, 0]], [[0, -1j], [1j, 0]]) - 0.3 * np.diag([1, -1, 1, -1])
    options = {"blocks": "dyson", "block_encoding": pp.BlockEncoding(circuit, 0.8, 1)}
    solution = pp.solve(pp.Problem(matrix, START, 0.4), 0.03, **options)
    assert distance(solution.values, linalg.expm(0.4 * matrix) @ START) <= 0.03
    assert solution.plan.resources().rotations > 0


@pytest.mark.parametrize("amplify", [False, True])
@pytest.mark.parametrize(
    "vector", [START, 1j * START * [1, 1, 1, 0], START * [-1, -1, -1, 4]], ids=str
)
def test_a_preparation_may_have_any_phase_and_forbidden_part(vector, amplify):
    solution = pp.solve(CASE.problem, 1e-5, state_preparation=preparing(vector), amplify=amplify)
    assert distance(solution.values, CASE.constrained()) <= 1e-5
    assert solution.success_probability == pytest.approx(solution.plan.success_probability, 1e-3)
    assert ("then a filter" in str(solution)) == bool(vector[3])


def test_the_amplified_filter_saves_queries_to_the_evolution():
    options = {"penalty": 6, "blocks": "dyson", "amplify": True}
    mostly_forbidden = preparing(START * [1, 1, 1, 30])
    plain = pp.plan(CASE.problem, 0.05, **options).resources().queries
    own = pp.plan(CASE.problem, 0.05, state_preparation=mostly_forbidden, **options)
    assert own.resources().queries["HAM-T"] == plain["HAM-T"]
    assert own.resources().queries["initial state"] > 50 * plain["initial state"]


@pytest.mark.parametrize("amplify", [False, True])
@pytest.mark.parametrize("blocks", ["dense", "dyson"])
def test_a_preparation_beside_a_source(blocks, amplify):
    source = np.array([2, 0, -3j, 1])
    problem = pp.Problem(CASE.generator, START, 0.15, source=source, constraints=[pp.Pin(3)])
    options = {"penalty": 4, "blocks": blocks, "amplify": amplify}
    tol = 1e-5 if blocks == "dense" else 0.1
    solution = pp.solve(problem, tol, state_preparation=preparing(-1j * START), **options)
    generator = CASE.generator - 4j * CASE.forbidden
    rest = linalg.solve(generator, -source)
    expected = rest + linalg.expm(0.15 * generator) @ (CASE.allowed @ START - rest)
    assert distance(solution.values, expected) <= tol


def test_circuits_too_large_to_check_are_said_to_be_taken_on_trust():
    def uniform(wires):
        for wire in wires:
            qml.Hadamard(wire)

    weights = {-1: 1, 0: -2, 1: 1}
    problem = pp.heat(pp.Grid(2**24, [(0, 2**24 - 1)]), 1.0, 3.0, boundary=[pp.Dirichlet("walls")])
    own = pp.BlockEncoding(lambda *wires: pp.StencilEncoding(weights, 2**24, *wires), 4, 2)
    plan = pp.plan(problem, blocks="dyson", block_encoding=own, state_preparation=uniform)
    assert "block_encoding and state_preparation: too large to check" in str(plan)
    assert plan.resources().parts["state preparation"].rotations == 0


def measuring(wires):
    qml.measure(wires[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"block_encoding": stencil_circuit}, "must be a pp.BlockEncoding"),
        ({"block_encoding": STENCIL, "blocks": "dense"}, "or use blocks='dyson'"),
        ({"block_encoding": pp.BlockEncoding(stencil_circuit, 2.5, 2)}, "does not match"),
        ({"block_encoding": pp.BlockEncoding(lambda *_: qml.X(9), 1, 0)}, "wire 9"),
        ({"state_preparation": START}, "must be a quantum function"),
        ({"state_preparation": preparing(START[::-1])}, "does not match"),
        ({"state_preparation": preparing([0, 0, 0, 1])}, "has amplitude 0"),
        ({"state_preparation": measuring}, "must be unitary"),
        (
            {"problem": pp.Problem(lambda t: t * np.eye(4), START, 1), "block_encoding": STENCIL},
            "depends on time",
        ),
        (
            {
                "problem": pp.Problem(np.eye(4), START, 1, constraints=[pp.Pin(0, 2)]),
                "state_preparation": preparing(START),
            },
            "non-zero constraint values",
        ),
    ],
)
def test_circuits_that_do_not_fit_are_refused(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pp.plan(**{"problem": CASE.problem, "blocks": "dyson"} | options)
