"""HAM-T, a Dyson segment and the amplified filter, against matrices built without the package."""

import math

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty.numerics.lchs.dyson import IntervalNorms, schedule
from tests.support.circuits import follow_amplitudes
from tests.support.independent import distance, normal, order, projector_matrix
from tests.support.interaction import Interaction

RNG = np.random.default_rng(11)
DENSE = normal(RNG, (4, 4))
FLOW = pp.heat(
    pp.Grid((4, 2), periodic=(False, True)),
    1.0,
    0.1,
    velocity=(3, 0),
    reaction=2 - 1j,
    boundary=[pp.Dirichlet("walls")],
)
EVEN = [-1.5, -0.5, 0.5, 1.5]
CASES = {
    "dilation": Interaction(DENSE, [-2, 0.3], 7.0, pins=[1], ties=[(0, 3, 2 - 1j)]),
    "stencil": Interaction.on_grid(FLOW, EVEN, 90.0),
    "Hermitian": Interaction(DENSE + DENSE.conj().T, [1.0, -3], 1e3, pins=[2]),
    "one node at zero": Interaction(DENSE, [0.0], 3.0, pins=[0]),
    "projected": Interaction(DENSE, [-2, 0.3], math.inf, ties=[(0, 3, 2.0)]),
    "no constraint": Interaction(DENSE, [-2, 0.3], 5.0),
}
SPIN = Interaction(np.array([[-0.2, 1], [1, -1.1]]), [1.0], 3.0, pins=[1])


def acting(make, vector, ancillas):
    """The output on the first wires where the ancillas, which follow them, are |0⟩."""
    width = int(np.log2(vector.size))

    @qml.qnode(qml.device("lightning.qubit", wires=width + ancillas))
    def circuit():
        qml.StatePrep(vector, range(width), normalize=True)
        make(range(width, width + ancillas))
        return qml.state()

    return circuit()[:: 2**ancillas] * linalg.norm(vector)


def through_segment(case, vector, duration, control=False, **series):
    hamiltonian = case.hamiltonian()
    first, width = int(control), int(np.log2(len(case.generator)))
    system = range(first, first + width)
    index = range(system.stop, system.stop + hamiltonian.num_index_wires)
    options = {"control_wire": 0 if control else None, **series}
    return acting(
        lambda rest: pp.DysonSegment(hamiltonian, duration, system, index, rest, **options),
        vector,
        pp.DysonSegment.num_ancillas(hamiltonian, **series),
    )


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_ham_t_with_its_control_off_and_on(case):
    hamiltonian, width = case.hamiltonian(), int(np.log2(len(case.generator)))
    matrix = case.ham_t(hamiltonian, step=0.013, time_bits=2)
    vector, end = normal(RNG, 2 * len(matrix)), 1 + width + hamiltonian.num_index_wires
    wires = range(1, 1 + width), range(1 + width, end), [end, end + 1]
    found = acting(
        lambda rest: pp.HamT(hamiltonian, 0.013, *wires, rest, control_wire=0),
        vector,
        hamiltonian.num_ancillas,
    )
    expected = linalg.block_diag(np.eye(len(matrix)), matrix) @ vector
    np.testing.assert_allclose(found, expected, atol=1e-11)


def test_ham_t_in_arithmetic():
    case = CASES["stencil"]
    hamiltonian = case.hamiltonian("arithmetic")
    ancillas = range(6, 6 + hamiltonian.num_ancillas)
    oracle = pp.HamT(hamiltonian, 0.013, range(3), [3, 4], [5], ancillas, range(ancillas.stop, 99))
    vector = normal(RNG, 64)
    expected = case.ham_t(hamiltonian, step=0.013, time_bits=1) @ vector
    assert hamiltonian.num_work_wires > 0
    np.testing.assert_allclose(follow_amplitudes([oracle], vector, 6), expected, atol=1e-11)


@pytest.mark.parametrize("name", CASES)
def test_a_segment_is_the_amplified_series_with_its_control_off_and_on(name):
    case, is_steady = CASES[name], name in ("projected", "no constraint")
    hamiltonian = case.hamiltonian()
    series = {"order": 2 if name == "stencil" else 3, "time_bits": 0 if is_steady else 2}
    duration = (0.69 if is_steady else 0.5) / hamiltonian.scale
    matrix = case.truncated(hamiltonian, duration, **series)
    vector = normal(RNG, 2 * len(matrix))
    found = through_segment(case, vector, duration, control=True, **series)
    expected = linalg.block_diag(np.eye(len(matrix)), matrix) @ vector
    np.testing.assert_allclose(found, expected, atol=1e-10)


def segment_error(case, duration, **series):
    columns = [through_segment(case, column, duration, **series) for column in np.eye(2)]
    return linalg.norm(np.transpose(columns) - case.exact(duration), 2)


def test_the_error_falls_with_the_order_as_the_first_term_left_out():
    steady = Interaction(SPIN.generator, SPIN.nodes, 0.0)
    duration = 0.6 / steady.hamiltonian().scale
    for kept in 2, 4, 6, 8:
        left_out = 0.6 ** (kept + 1) / math.factorial(kept + 1)
        assert 0.7 < segment_error(steady, duration, order=kept, time_bits=0) / left_out < 1.1


def test_the_error_falls_fourfold_with_each_time_bit():
    fast = Interaction(SPIN.generator, SPIN.nodes, 12.0, pins=[1])
    errors = [segment_error(fast, 0.15, order=4, time_bits=bits) for bits in (1, 2, 3, 4)]
    assert order([2, 4, 8, 16], errors) == pytest.approx(2, abs=0.05)


def test_the_constraint_disappears_if_the_clock_aliases_the_penalty():
    aliased = Interaction(SPIN.generator, SPIN.nodes, 4 * np.pi * 4 / 0.3, pins=[1])
    found = through_segment(aliased, np.array([1.0, 0]), 0.3, order=4, time_bits=2)
    assert distance(found, Interaction(SPIN.generator, SPIN.nodes, 0.0).exact(0.3)[:, 0]) < 1e-3
    assert distance(found, aliased.exact(0.3)[:, 0]) > 0.2


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_schedules_bounds_hold(seed):
    rng = np.random.default_rng(seed)
    case = Interaction(normal(rng, (2, 2)), [rng.normal()], rng.uniform(0.5, 12), pins=[1])
    hamiltonian = case.hamiltonian()
    duration = rng.uniform(0.1, 0.5) / hamiltonian.scale
    stage = IntervalNorms(np.array([duration]), hamiltonian.scale, np.array([hamiltonian.scale]))
    allowed = 10 ** rng.uniform(-2.5, -1, 2)
    found = schedule([stage], np.ones(1), case.penalty, *allowed)
    assert found.series_error <= allowed[0]
    assert found.clock_error <= allowed[1]
    matrix = case.truncated(hamiltonian, duration, found.order, found.time_bits)
    assert linalg.norm(matrix - case.exact(duration), 2) <= found.series_error + found.clock_error


@pytest.mark.parametrize("overlap", [0.2, 0.21, 0.35, 0.6, 0.9, 1.0])
@pytest.mark.parametrize("error", [0.1, 1e-4])
def test_the_amplified_filter_never_overshoots(overlap, error):
    forbidden = projector_matrix(8, pins=[0, 6], ties=[(2, 5, -1j)])
    bad = forbidden @ normal(RNG, 8)
    good = (np.eye(8) - forbidden) @ normal(RNG, 8)
    good, bad = good / linalg.norm(good), bad / linalg.norm(bad)
    start = overlap * good + math.sqrt(1 - overlap**2) * bad
    projector = pp.Projector(8, [pp.Pin([0, 6]), pp.Tie(2, 5, -1j)])
    options = {"least_overlap": 0.2, "error": error}
    found = acting(
        lambda _: pp.AmplifiedFilter(
            projector, lambda w: qml.StatePrep(start, w), range(3), **options
        ),
        np.eye(8)[0],
        0,
    )
    assert linalg.norm(forbidden @ found) <= error
    amplitude = pp.AmplifiedFilter.amplitude(overlap, **options)
    np.testing.assert_allclose(found - forbidden @ found, amplitude * good, atol=1e-10)


def spin_segment(**changes):
    arguments = {"duration": 0.1, "wires": [0], "index_wires": [], "ancilla_wires": [1, 2, 3]}
    return pp.DysonSegment(SPIN.hamiltonian(), **arguments | {"order": 1, "time_bits": 0} | changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: spin_segment(duration=9), "from 0 to 0.693 / scale.*got 9"),
        (lambda: spin_segment(order=0), "order must be a whole number, 1 or more"),
        (lambda: spin_segment(time_bits=1), "ancilla_wires must be 4 wire"),
        (lambda: spin_segment(control_wire=2), "both ancilla_wires and control_wire"),
        (lambda: pp.HamT(FLOW, 0.1, [0], [], [], []), "must be a pp.InteractionHamiltonian"),
        (lambda: pp.InteractionHamiltonian(FLOW, [1j], 1), "list of real numbers"),
        (
            lambda: pp.InteractionHamiltonian(pp.Problem(lambda t: [[t]], [1], 1), [0], 1),
            "constant",
        ),
        (lambda: pp.StencilEncoding({1: 2}, (4, 4), range(4), []), "offsets of 2 whole"),
        (lambda: pp.StencilEncoding({1: 2, -1: -2}, 2, [0], []), "zero matrix"),
        (
            lambda: pp.AmplifiedFilter(FLOW.projector, print, range(3), least_overlap=0, error=0.1),
            "above 0",
        ),
        (
            lambda: pp.AmplifiedFilter(
                FLOW.projector, qml.X(0), range(3), least_overlap=1, error=0.1
            ),
            "quantum function",
        ),
    ],
)
def test_bad_input(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()
