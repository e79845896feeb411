"""Templates that differ never share an entry of PennyLane's cache."""

import copy

import numpy as np
import pennylane as qml
import pytest
from pennylane.operation import Operator

import pl_penalty as pp


def cached_states(templates, start):
    """The state that each template leaves from a basis state, in one batch with a cache."""
    wires = templates[0].wires
    tapes = [
        qml.tape.QuantumScript([qml.BasisState(start, wires), each], [qml.state()])
        for each in templates
    ]
    return np.array(qml.execute(tapes, qml.device("default.qubit", wires=wires), cache=True))


def test_two_sums_that_print_alike_give_two_results():
    phases = np.ones((2, 64), dtype=complex)
    phases[:, 30] = 1j, -1
    sums = [pp.LCHS([1], [np.diag(each)], range(6), []) for each in phases]
    np.testing.assert_allclose(cached_states(sums, 30)[:, 30], [1j, -1], atol=1e-12)


def test_projectors_that_print_alike_hash_apart():
    projectors = [pp.Projector(4, [pp.Pin(node)]) for node in (1, 2, 1)]
    first, other, same = (hash(pp.ProjectorEvolution(each, 1.0, range(2))) for each in projectors)
    assert first == same != other


def test_a_sum_keeps_weights_of_minus_one_and_minus_two_apart():
    """Python gives these two numbers one hash."""
    stencils = [pp.StencilEncoding({0: centre, 1: 3}, 4, [1, 2], [0]) for centre in (-1, -2)]
    terms = qml.simplify(qml.sum(*stencils))
    corners = [qml.matrix(term, wire_order=range(3))[0, 0] for term in terms]
    assert corners == pytest.approx([-1 / 4, -2 / 5])


def test_the_hash_does_not_go_through_the_property_that_pennylane_is_dropping(monkeypatch):
    monkeypatch.setattr(Operator, "__hash__", lambda _: pytest.fail("PennyLane's hash was used."))
    first, second = (pp.LCHS([1, weight], [np.eye(2)] * 2, [0], [1]) for weight in (2, 3))
    assert hash(first) == hash(copy.deepcopy(first)) == first.hash != hash(second)
