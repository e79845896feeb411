"""The oracle and the projector's evolution: any projector, their cost, and bad input."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty.templates.core.patterns import cover
from tests.support.circuits import own_cnots
from tests.support.independent import constraints, projector_matrix, random_pins_and_ties

MIXED = pp.Projector(7, [pp.Pin([0, 6]), pp.Tie(1, 4), pp.Tie(5, 2, ratio=0.3j)])


@given(
    st.integers(1, 20),
    st.integers(0, 10**6),
    st.floats(-50, 50),
    st.sampled_from(["cnots", "rotations"]),
)
def test_evolution_of_any_projector(size, seed, angle, fewest):
    pins, ties = random_pins_and_ties(np.random.default_rng(seed), size)
    projector = pp.Projector(size, constraints(pins, ties))
    wires = range(projector.num_wires)
    gates = pp.ProjectorEvolution(projector, angle, wires, fewest=fewest).decomposition()
    matrix = qml.matrix(qml.tape.QuantumScript([qml.I(0), *gates]), wire_order=wires)
    expected = linalg.expm(-1j * angle * projector_matrix(len(matrix), pins, ties))
    np.testing.assert_allclose(matrix, expected, atol=1e-11)


@given(st.sets(st.integers(0, 31)))
def test_patterns_match_each_index_once(indices):
    patterns = cover(indices, range(5))
    for index in range(32):
        bits = [int(bit) for bit in f"{index:05b}"]
        matches = sum(all(bits[wire] == bit for wire, bit in p.items()) for p in patterns)
        assert matches == (index in indices)


def test_oracle_flags_the_nodes_outside_a_disk():
    grid, outside = pp.Grid((5, 7)), ~pp.Ball((0.45, 0.5), 0.42)
    projector = pp.heat(grid, 1.0, 0.1, boundary=[pp.Dirichlet(outside)]).projector

    @qml.qnode(qml.device("lightning.qubit", wires=8))
    def circuit():
        for wire in range(6):
            qml.H(wire)
        pp.BoundaryOracle(projector, range(6), [6, 7])
        return qml.probs()

    flags = circuit().reshape(64, 4).argmax(axis=1)
    x, y = grid.coordinates
    assert flags[:35].tolist() == (np.hypot(x - 0.45, y - 0.5) >= 0.42).ravel().tolist()
    assert not flags[35:].any()


def test_gate_count_does_not_depend_on_the_angle():
    names = [
        [gate.name for gate in pp.ProjectorEvolution(MIXED, angle, range(3)).decomposition()]
        for angle in (0.0, 0.1, np.pi, 1e15)
    ]
    assert names[0]
    assert all(listed == names[0] for listed in names)


def test_gates_hold_no_matrix_and_no_work_wire():
    for template in (
        pp.ProjectorEvolution(MIXED, 0.3, range(3), work_wires=[8, 9]),
        pp.BoundaryOracle(MIXED, range(3), [3, 4], work_wires=[8, 9]),
    ):
        gates = template.decomposition()
        assert template.num_work_wires(MIXED) == 0
        assert all(np.ndim(value) == 0 for gate in gates for value in gate.data)
        assert max(wire for gate in gates for wire in gate.wires) < 8


def test_a_wall_is_one_gate():
    wall = pp.Projector(32 * 16, [pp.Pin(range(31 * 16, 32 * 16))])
    assert len(pp.ProjectorEvolution(wall, 0.3, range(9), fewest="rotations").decomposition()) == 1


def test_the_walls_of_a_box_take_few_cnots_in_pennylanes_own_decomposition(graph):
    projector = pp.heat(pp.Grid((16, 16)), 1.0, 0.1, boundary=[pp.Dirichlet("walls")]).projector
    assert own_cnots([pp.ProjectorEvolution(projector, 0.3, range(8))]) <= 80


def test_one_pin_on_a_large_grid_stays_one_gate():
    evolution = pp.ProjectorEvolution(pp.Projector(2**20, [pp.Pin(5)]), 1, range(20), form="lookup")
    assert len(evolution.decomposition()) == 1


def test_the_angle_is_differentiable():
    @qml.qnode(qml.device("lightning.qubit", wires=1))
    def circuit(angle):
        qml.H(0)
        pp.ProjectorEvolution(pp.Projector(2, [pp.Pin(1)]), angle, [0])
        return qml.expval(qml.X(0))

    assert qml.grad(circuit)(qml.numpy.array(0.4)) == pytest.approx(-np.sin(0.4))


def test_large_projectors_that_differ_in_one_index_hash_apart():
    first, second = (
        pp.ProjectorEvolution(
            pp.Projector(8192, [pp.Pin([*range(2000), odd, *range(6000, 8000)])]), 0.3, range(13)
        )
        for odd in (4000, 4001)
    )
    assert first.hash != second.hash
    assert not qml.equal(first, second)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.ProjectorEvolution(MIXED, 0.1, [0, 1]), "3 wire.*7 unknowns, got 2"),
        (lambda: pp.ProjectorEvolution(MIXED, np.nan, range(3)), "angle must be finite"),
        (lambda: pp.ProjectorEvolution(MIXED, 1j, range(3)), "angle must be one real"),
        (lambda: pp.ProjectorEvolution(np.eye(8), 0.1, range(3)), "problem.projector"),
        (lambda: pp.ProjectorEvolution(MIXED, 0.1, range(3), [2]), "both wires and work_wires"),
        (lambda: pp.ProjectorEvolution(MIXED, 0.1, range(3), fewest="T"), "fewest.*'cnots'"),
        (lambda: pp.BoundaryOracle(MIXED, range(3), [3]), "flag_wires must be 2"),
        (lambda: pp.BoundaryOracle(MIXED, range(3), [2, 3]), "both wires and flag_wires"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
