"""The walk's templates, beyond the harness that all templates share."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval
from scipy import linalg

import pl_penalty as pp
from pl_penalty.templates.core.gate_counts import count_gates
from pl_penalty.templates.core.template import inverse_of
from pl_penalty.templates.walk.polynomial import polynomial_counts
from pl_penalty.templates.walk.step import fused_step, operator_of
from pl_penalty.workflow.devices.execution import final_state
from tests.support.circuits import follow_amplitudes
from tests.support.independent import constraints, normal, projector_matrix, random_pins_and_ties
from tests.support.walks import disk


def random_walk(seed):
    """An encoding of a sparse Hermitian matrix, Q X Q, and an allowed unit vector."""
    rng = np.random.default_rng(seed)
    size, is_complex = int(rng.integers(1, 12)), bool(seed % 2)
    links = normal(rng, (size, size), is_complex) * (rng.random((size, size)) < 1.5 / size)
    matrix, (pins, ties) = links + links.conj().T, random_pins_and_ties(rng, size, is_complex)
    matrix += np.diag(rng.normal(size=size))
    projector = pp.Projector(size, constraints(pins, ties))
    encoding = pp.WalkEncoding(matrix, projector, balance=rng.uniform(0.5, 2, size))
    allowed = np.eye(size) - projector_matrix(size, pins, ties)
    x = (matrix - encoding.centre * np.eye(size)) / encoding.scale
    start = allowed @ normal(rng, size)
    return encoding, allowed @ x @ allowed, start / linalg.norm(start), allowed


def applied(series, matrix, vector):
    values, vectors = linalg.eigh(matrix)
    return vectors @ (chebval(values, series) * (vectors.conj().T @ vector))


def run(operations, start, width, num_wires):
    """The amplitudes with every later wire in |0⟩, by PennyLane's own decomposition."""
    opening = qml.StatePrep(start, range(width), pad_with=0)
    tape = qml.tape.QuantumScript([opening, *operations], [qml.state()])
    [state] = qml.execute([tape], qml.device("lightning.qubit", wires=num_wires))
    return state.reshape(2**width, -1)[: start.size, 0]


@settings(max_examples=12)
@given(st.integers(0, 10_000))
def test_powers_of_the_step_are_chebyshev_polynomials(seed):
    encoding, x, start, allowed = random_walk(seed)
    width = encoding.projector.num_wires
    num_wires = width + encoding.num_coin_wires
    step = pp.WalkStep(encoding, range(width), range(width, num_wires))
    assert linalg.norm(x, 2) <= 1 + 1e-12
    for gates in [step], fused_step(step, is_inverted=False):
        found = allowed @ run(gates * 3, start, width, num_wires)
        assert found == pytest.approx(applied([0, 0, 0, 1], x, start), abs=1e-10)


def test_the_walk_strays_onto_what_is_forbidden_so_the_polynomial_filters_it():
    ring = np.roll(np.eye(4), 1, 0) + np.roll(np.eye(4), -1, 0)
    encoding, start = pp.WalkEncoding(ring, pp.Projector(4, [pp.Pin(1)])), np.eye(4)[0]
    assert abs(run([pp.WalkStep(encoding, [0, 1], [2])], start, 2, 3)[1]) == pytest.approx(0.5)
    first_degree = pp.WalkPolynomial(encoding, [0, 1], [0, 1], [2, 3, 4])
    found = pp.WalkPolynomial.scale([0, 1]) * run([first_degree], start, 2, 5)
    assert found == pytest.approx([0, 0, 0, 0.5])


def test_controlling_the_reflection_alone_gives_no_mixed_parity():
    """With C† S C always applied, two steps cannot give T₁: the result is even in X."""
    for x in 0.3, 0.8:
        results = []
        for sign in 1, -1:
            sine = np.sqrt(1 - x**2)
            move = np.kron(np.eye(2), [[sign * x, sine], [sine, -sign * x]])
            step = np.diag([1, 1, 1, -1]) @ move
            turns = [np.kron(qml.matrix(qml.Rot(k, 2 * k, 3, 0)), np.eye(2)) for k in (1, 2, 3)]
            results.append((turns[2] @ step @ turns[1] @ step @ turns[0])[0, 0])
        assert results[0] == pytest.approx(results[1])


@settings(max_examples=10)
@given(st.integers(0, 10_000))
def test_the_polynomial_its_fused_form_and_its_inverse(seed):
    encoding, x, start, _ = random_walk(seed)
    series = normal(np.random.default_rng(seed), seed % 4 + 1, seed % 3 == 0)
    width = encoding.projector.num_wires
    num_wires = width + pp.WalkPolynomial.num_ancillas(encoding)
    polynomial = pp.WalkPolynomial(encoding, series, range(width), range(width, num_wires))
    expected = applied(series, x, start) / pp.WalkPolynomial.scale(series)
    assert run([polynomial], start, width, num_wires) == pytest.approx(expected, abs=1e-10)
    opening = qml.StatePrep(start, range(width), pad_with=0)
    for operations, wanted in ([], expected), ([inverse_of(polynomial)], start):
        device = qml.device("lightning.qubit", wires=num_wires)
        state = final_state([opening, polynomial, *operations], device)
        assert state.reshape(2**width, -1)[: start.size, 0] == pytest.approx(wanted, abs=1e-10)
    assert polynomial_counts(polynomial) == count_gates([polynomial])


def test_the_arithmetic_form_finds_a_disk_and_returns_its_work_wires():
    problem = disk(8, 0.1)
    encoding = pp.WalkEncoding(problem.generator, problem.projector, shape=problem.shape)
    work = pp.WalkPolynomial.num_work_wires(encoding, "arithmetic")
    assert work > 10
    series, start = [0.3, -0.2, 0.6], problem.projected_initial
    registers = range(6), range(6, 10), range(10, 10 + work)
    polynomial = pp.WalkPolynomial(encoding, series, *registers, form="arithmetic")
    allowed = np.eye(64) - problem.projector.matrix()
    x = (problem.generator.toarray() - encoding.centre * np.eye(64)) / encoding.scale
    found = pp.WalkPolynomial.scale(series) * follow_amplitudes([polynomial], start, 6)
    assert found == pytest.approx(applied(series, allowed @ x @ allowed, start), abs=1e-10)


@pytest.mark.parametrize("shape", [(16, 32), (13, 22), (5, 6, 7)])
def test_uniform_coefficients_and_held_walls_need_no_table(shape):
    problem = pp.heat(pp.Grid(shape), 1.0, 0.1, boundary=[pp.Dirichlet("walls")])
    encoding = pp.WalkEncoding(problem.generator, problem.projector, shape=shape)
    assert encoding.num_coin_wires == len(shape)
    assert encoding.centre + encoding.scale == pytest.approx(0, abs=1e-9)
    width = problem.projector.num_wires
    step = pp.WalkStep(encoding, range(width), range(width, width + len(shape)))
    coin = [n for (part, _), n in count_gates([step]).gates.items() if part == "coin"]
    assert sum(coin) <= 12


def test_the_coins_along_a_cut_surface_share_gates_and_need_no_further_wire():
    rim = pp.Dirichlet(~pp.Ball((0.48, 0.53), 0.45))
    problem = pp.heat(
        pp.Grid((64, 64), [(0, 1), (0, 1.1)]), lambda x, y: x, 0.001, boundary=rim, surfaces="cut"
    )
    solution = pp.solve(problem, 1e-8, algorithm="walk")
    assert solution.error() <= 1e-8
    encoding = solution.plan.internal.last.algorithm.polynomials.operator.encoder.encoding
    gates = fused_step(pp.WalkStep(encoding, range(12), [12, 13], control_wires=[14]), False)
    assert operator_of(encoding).fused_counts.total() == pytest.approx(len(gates), 0.05)
    assert sum("Unitary" in gate.name for gate in gates) < len(encoding.internal.kinds)


@pytest.mark.parametrize("conductivity", [1.0, lambda x, y: 1 + x + y**2])
def test_the_gates_that_time_is_predicted_from_are_those_that_run(conductivity):
    walls = [pp.Neumann("walls"), pp.Dirichlet("x-")]
    problem = pp.heat(pp.Grid((64, 32)), 1.0, 0.1, conductivity=conductivity, boundary=walls)
    encoding = pp.plan(
        problem, algorithm="walk"
    ).internal.last.algorithm.polynomials.operator.encoder.encoding
    step = pp.WalkStep(encoding, range(11), range(11, 14), control_wires=[14])
    assert operator_of(encoding).fused_counts.total() == pytest.approx(
        len(fused_step(step, False)), 0.02
    )


def test_encodings_are_equal_by_what_they_hold():
    matrix = np.array([[0, 1.0], [1, -1]])
    assert len({pp.WalkEncoding(matrix), pp.WalkEncoding(matrix.tolist())}) == 1
    assert pp.WalkEncoding(matrix) != pp.WalkEncoding(matrix[::-1, ::-1])


TWO = pp.WalkEncoding([[0, 1], [1, 0]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.WalkEncoding([[0, 1], [2, 0]]), "must be Hermitian"),
        (lambda: pp.WalkEncoding([1, 2]), r"square, got shape \(2,\)"),
        (lambda: pp.WalkEncoding(np.eye(2), pp.Projector(3)), "2 rows.*3 unknowns"),
        (lambda: pp.WalkEncoding(np.eye(2), "walls"), "pp.Projector"),
        (lambda: pp.WalkEncoding(np.eye(6), shape=(2, 2)), "4 nodes.*6 rows"),
        (lambda: pp.WalkEncoding(np.eye(2), balance=[1, 0]), "2 positive numbers"),
        (lambda: pp.WalkStep(np.eye(2), [0], [1]), "must be a pp.WalkEncoding"),
        (lambda: pp.WalkStep(TWO, [0], [1, 2]), "coin_wires must be 1"),
        (lambda: pp.WalkStep(TWO, [0], [1], control_wires=[1]), "in both"),
        (lambda: pp.WalkPolynomial(TWO, [0, 0], [0], [1, 2]), "not all zero"),
        (lambda: pp.WalkPolynomial(TWO, [1, 2], [0], [1]), "ancilla_wires must be 2"),
        (lambda: pp.WalkPolynomial(TWO, np.eye(2), [0], [1, 2]), "input_wires must be 1"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
