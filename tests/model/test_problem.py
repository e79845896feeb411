import dataclasses

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import pl_penalty as pp
from tests.support.independent import random_case


@given(st.integers(0, 10**6))
def test_the_projector_is_that_of_the_constraints_rows(seed):
    case = random_case(seed)
    problem = case.problem
    np.testing.assert_allclose(problem.projector.matrix(), case.forbidden, atol=1e-13)
    assert problem.projector.rank == len(case.pins) + len(case.ties)
    scale = np.linalg.norm(case.initial)
    np.testing.assert_allclose(
        problem.projected_initial, case.allowed @ case.initial, atol=1e-13 * scale
    )


@pytest.mark.parametrize("indices", [[1, 3], [-1, 1], {3, 1}, [False, True, False, True]])
def test_ways_to_give_indices(indices):
    assert pp.Projector(4, [pp.Pin(indices)]).pinned.tolist() == [1, 3]


@pytest.mark.parametrize("store", [np.array, sparse.csr_array])
def test_a_problem_keeps_its_own_arrays_and_cannot_change(store):
    generator, initial = store(np.array([[1.0, 2.0], [0.0, 3.0]])), np.array([1.0, 2.0])
    problem = pp.Problem(generator, initial, 1)
    generator[0, 0] = initial[0] = 9
    assert problem.generator[0, 0] == problem.initial[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        problem.generator[0, 0] = 5
    with pytest.raises(dataclasses.FrozenInstanceError):
        problem.time = 2


def test_an_operators_integer_wires_are_read_in_numerical_order():
    generator = pp.Problem(qml.Z(1) @ qml.X(0), np.ones(4), 1).generator
    assert (generator.toarray() == np.kron([[0, 1], [1, 0]], np.diag([1, -1]))).all()


def three(generator=None, initial=(1, 2, 3), time=1, **options):
    matrix = np.eye(3) if generator is None else generator
    return pp.Problem(matrix, initial, time, **options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: three(np.eye(2)), r"shape \(2, 2\), but initial has 3"),
        (lambda: three(np.ones((3, 2))), "must be square"),
        (lambda: three([[1, 2], [3]]), "rectangular"),
        (lambda: three(np.diag([1, np.inf, 1])), r"got inf at index \[1, 1\]"),
        (lambda: three(sparse.diags([1, np.nan, 1])), "generator must be finite"),
        (lambda: three(qml.X(0)), "needs 4 initial entries"),
        (lambda: three(initial=[1, np.nan, 3]), "initial must be finite"),
        (lambda: three(initial=np.ones((3, 3))), "initial must be a vector"),
        (lambda: three(time=-0.5), "must not be negative, got -0.5"),
        (lambda: three(time=np.inf), "time must be finite"),
        (lambda: three(time=[[1, 2], [3, 4]]), "time must be one real number, or a flat list"),
        (lambda: three(constraints=[pp.Pin(3)]), "Index 3 is out of range"),
        (lambda: three(constraints=[pp.Tie(0, -4)]), "Index -4 is out of range"),
        (lambda: three(constraints=[pp.Pin(2), pp.Tie(0, -1)]), "Index 2 is in two constraints"),
        (lambda: three(constraints=[pp.Tie(1, 1)]), "twice in one"),
        (lambda: three(constraints=[pp.Pin([True, False])]), "each of the 3 unknowns"),
        (lambda: three(constraints=[pp.Dirichlet("walls")]), "Pin, Tie and LinearConstraint"),
        (lambda: pp.Pin(0.5), "whole numbers"),
        (lambda: pp.Tie([0, 1], [2]), "2 first, 1 second"),
        (lambda: pp.Tie(0, 1, ratio=np.nan), "ratio must be finite"),
        (lambda: three(source=[1, 2]), r"source has shape \(2,\).*vector of 3"),
        (lambda: three(source=lambda: 1), "Give it one parameter, t"),
        (lambda: three(lambda t: np.eye(2)), r"generator function at t = 0 has shape \(2, 2\)"),
        (lambda: pp.Pin([0, 1], [1, 2, 3]), "Pin value has shape"),
        (lambda: pp.Tie(0, 1, offset=lambda t: np.nan), "Tie offset function at t = 0 must be fin"),
        (lambda: pp.LinearConstraint(np.zeros((2, 3))), "not all zero"),
        (lambda: three(constraints=[pp.LinearConstraint([1, 1])]), "each of the 3 unknowns"),
        (lambda: three(constraints=[pp.LinearConstraint([[1, 1, 0]] * 2, [1, 2])]), "contradict"),
        (lambda: three(constraints=[pp.Pin(0), pp.LinearConstraint([2, 0, 0], 1)]), "contradict"),
        (lambda: three(constraints=[pp.Pin(0, 1), pp.Pin(0, 2)]), "contradictory"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
