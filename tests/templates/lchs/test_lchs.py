import numpy as np
import pennylane as qml
import pytest

import pl_penalty as pp
from pl_penalty.templates.core.prepare import Prepare

FLIP = np.array([[0, 1], [1, 0]])


def lookalike_blocks():
    """Blocks whose abbreviated text is the same: they differ only in the middle."""
    phases = np.zeros((4, 64))
    phases[:, 30] = [0.3, 1.1, 2.0, -0.8]
    return np.array([np.diag(np.exp(1j * row)) for row in phases])


@pytest.mark.parametrize("method", ["select", "prepselprep"])
def test_blocks_that_print_alike_are_kept_apart(method, graph):
    weights, blocks = np.array([0.1, 0.2j, -0.3, 0.4]), lookalike_blocks()

    @qml.qnode(qml.device("lightning.qubit", wires=8))
    def circuit():
        qml.BasisState(30, range(6))
        pp.LCHS(weights, blocks, range(6), [6, 7], method=method)
        return qml.state()

    assert circuit()[4 * 30] == pytest.approx(weights @ blocks[:, 30, 30], abs=1e-12)


def test_blocks_that_print_alike_hash_apart():
    templates = [pp.LCHS([1], [block], range(6), []) for block in lookalike_blocks()]
    assert len({each.hash for each in templates}) == len({*map(hash, templates)}) == 4


def test_each_method_emits_its_pennylane_template():
    def emitted(method):
        return pp.LCHS([1, 2], [np.eye(2), FLIP], [0], [1], method=method).decomposition()

    assert [gate.name for gate in emitted("select")] == ["Prepare", "Select", "Adjoint(Prepare)"]
    assert [term.name for term in emitted("select")[1].ops] == ["QubitUnitary"] * 2
    assert [gate.name for gate in emitted("prepselprep")] == ["PrepSelPrep"]


def test_gradients_pass_through_on_default_qubit():
    @qml.qnode(qml.device("default.qubit"))
    def circuit(angle):
        qml.RY(angle, 0)
        pp.LCHS([1, 3], [np.eye(2), FLIP], [0], [1])
        return qml.expval(qml.Z(0))

    # Ignoring the index leaves a mixture: a quarter unchanged, three quarters flipped.
    assert qml.grad(circuit)(qml.numpy.array(0.4)) == pytest.approx(0.5 * np.sin(0.4))


@pytest.mark.parametrize("amplitudes", [[1, 5e-9, 0, 0], [5e-9, 0, 1, 3e-12j]])
def test_preparation_keeps_tiny_amplitudes_that_pennylanes_own_loses(amplitudes):
    def worst_error(template):
        tape = qml.tape.QuantumScript([template(np.array(amplitudes), [0, 1])], [qml.state()])
        (state,) = qml.execute([tape], qml.device("lightning.qubit", wires=2))
        return np.abs(state - amplitudes).max()

    assert worst_error(Prepare) < 1e-15
    own = qml.MultiplexerStatePreparation, qml.MottonenStatePreparation
    assert max(map(worst_error, own)) > 1e-9


def test_a_matrix_too_large_for_memory_is_refused():
    blocks = np.broadcast_to(np.eye(256, dtype=complex), (2048, 256, 256))
    with pytest.raises(pp.TooLargeError, match="19 wires"):
        pp.LCHS(np.ones(2048), blocks, range(8), range(8, 19)).matrix()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [FLIP], [0], [1]), r"shape \(2, 2ⁿ, 2ⁿ\)"),
        (([1], [np.eye(3)], [0, 1], []), r"got \(1, 3, 3\)"),
        (([1, 2], [FLIP, np.eye(4)], [0], [1]), "dense matrices of one size"),
        (([1, 2], [FLIP, 2 * FLIP], [0], [1]), r"blocks\[1\] must be a finite unitary"),
        (([1], [[[np.nan, 0], [0, 1]]], [0], []), "finite unitary"),
        (([0, 0], [FLIP, FLIP], [0], [1]), "not all zero"),
        (([1, np.inf], [FLIP, FLIP], [0], [1]), "weights must be finite"),
        (([1, 2], [FLIP, FLIP], [0, 2], [1]), "wires must be 1 wire"),
        (([1, 2, 3], [FLIP] * 3, [0], [1]), "index_wires must be 2 wire"),
        (([1, 2], [FLIP, FLIP], [0], [0]), "both wires and index_wires"),
        (([1], [[FLIP, FLIP]], [0], []), "time_wires must be 1 wire"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        pp.LCHS(*arguments)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.SourcePreparation([1, 2], [0], []), "one row for each time"),
        (lambda: pp.SourcePreparation([[1, 2, 3]], [0], []), "wires must be 2 wire"),
        (lambda: pp.SourcePreparation([[1, 2]] * 3, [0], [1]), "time_wires must be 2 wire"),
        (lambda: pp.ConstraintFilter(pp.Projector(2), [0], 0), "both wires and flag_wire"),
        (lambda: pp.ProjectorBlockEncoding(pp.Projector(2), [0], [1, 2]), "flag_wire must be 1"),
        (
            lambda: pp.BoundaryOracle(pp.Projector(2, pp.LinearConstraint([1, 2])), [0], [1, 2]),
            "has a LinearConstraint",
        ),
    ],
)
def test_bad_input_to_the_other_templates(make, message):
    with pytest.raises(ValueError, match=message):
        make()
