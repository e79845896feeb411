"""Each point where the package departs from the paper as printed. docs/paper.md lists them."""

import numpy as np
import pennylane as qml
import pytest
from scipy import linalg
from scipy.optimize import brentq

import pl_penalty as pp
from pl_penalty import theory
from tests.support.independent import distance, projector_matrix

WALLS = pp.Dirichlet("walls")


def ring(size):
    return theory.periodic_laplacian(pp.Grid(size)).toarray()


def leakage(problem, penalty):
    return linalg.norm(problem.projector.matrix() @ pp.reference(problem, penalty)) ** 2


def test_walls_change_the_interior():
    problem = pp.heat(pp.Grid(16), lambda x: x * (1 - x) * (1 + x), 0.05, boundary=WALLS)
    unconstrained = linalg.expm(0.05 * ring(16)) @ problem.initial
    penalised = pp.reference(problem, 1e7)
    assert distance(penalised[1:-1], unconstrained[1:-1]) > 0.25
    assert distance(penalised, pp.reference(problem)) < 1e-4


def test_leakage_falls_as_the_square_and_understates_the_error():
    problem = pp.heat(pp.Grid(16), lambda x: x * (1 - x) * (1 + x), 0.2, boundary=WALLS)
    swept = theory.sweep(problem, [1e5, 1e6, 1e7])
    assert swept.slopes() == pytest.approx((-2, -1), abs=0.05)
    assert (swept.error * linalg.norm(pp.reference(problem)) > 2 * np.sqrt(swept.leakage)).all()


def test_the_time_dependent_rule_can_fail():
    problem = pp.Problem([[0, -100], [100, 0]], [1, 0], np.pi / 1e5, constraints=[pp.Pin(1)])
    for name, excess in ("time-dependent", 127), ("time-dependent-forced", 8.1e6):
        rule = theory.penalty_rule(problem, name)
        assert leakage(problem, 1e5) / rule.leakage(1e5) == pytest.approx(excess, rel=0.01)
        assert rule.kind == "estimate"


def test_the_unstable_rule_can_fail():
    """The penalty is in resonance with A, so everything leaks."""
    generator = 0.5 * np.eye(2) - 1j * np.array([[100, np.pi / 8], [np.pi / 8, -100]])
    problem = pp.Problem(generator, [1, 0], 4, constraints=[pp.Pin(1)])
    rule = theory.penalty_rule(problem)
    assert (rule.name, rule.kind) == ("unstable", "estimate")
    assert 1.9 < leakage(problem, 200) / rule.leakage(200) < 2


def test_the_corollary_needs_an_allowed_source():
    problem = pp.Problem(np.zeros((2, 2)), [0, 1], np.pi / 10, constraints=[pp.Pin(0, lambda t: t)])
    swept = theory.sweep(problem, [10])
    assert (swept.rule.name, swept.rule.kind) == ("nonzero-dirichlet", "estimate")
    assert swept.leakage_bound[0] == 0
    assert swept.leakage[0] == pytest.approx(0.04)


def test_the_kubo_formula_has_one_time_integral():
    """v = exp(ζt), so ⟨v, v⟩ has slope 2t. The printed formula gives t²."""
    response = theory.kubo_response(pp.Problem([[0]], [1], 3), [[1]], [[1]])
    assert response.slope == pytest.approx(6)


def test_discarding_the_flag_decoheres():
    projector = pp.Projector(2, [pp.Tie(0, 1)])

    @qml.qnode(qml.device("default.qubit"))
    def purity(uncompute):
        pp.ConstraintFilter(projector, [0], 1)
        qml.PhaseShift(-0.7, 1)
        if uncompute:
            pp.ConstraintFilter(projector, [0], 1)
        return qml.purity(0)

    assert (purity(False), purity(True)) == pytest.approx((0.5, 1))


def test_both_members_of_a_pair_must_be_flagged():
    pair, one_member = pp.Projector(2, [pp.Tie(0, 1)]), pp.Projector(2, [pp.Pin(0)])

    @qml.qnode(qml.device("default.qubit"))
    def flags(flagged):
        pp.BoundaryOracle(flagged, [0], [1, 2])
        pp.ProjectorEvolution(pair, np.pi, [0])
        pp.BoundaryOracle(flagged, [0], [1, 2])
        return qml.probs([1, 2])

    assert (flags(one_member)[0], flags(pair)[0]) == pytest.approx((0, 1))


@pytest.mark.parametrize("size", [32, 128])
def test_a_swap_alone_lets_heat_through(size):
    start = np.cos(np.linspace(0, np.pi, size))
    swapped = pp.Problem(ring(size), start, 0.05, constraints=[pp.Tie([0, -1], [1, -2])])
    closed = pp.heat(pp.Grid(size), start, 0.05, boundary=pp.Neumann("walls"))
    assert distance(pp.reference(swapped), 0.610498 * start) > 0.8
    assert distance(pp.reference(closed), 0.610498 * start) < 2e-3


def test_robin_needs_a_projector_and_a_wall_term():
    size, grid = 64, pp.Grid(64)
    wavenumber = brentq(lambda k: k * np.tan(k / 2) - 1, 1, 2)
    start = np.cos(wavenumber * (grid.axes[0] - 0.5))
    exact = np.exp(-0.2 * wavenumber**2) * start
    ends = [(0, 1, 1), (size - 1, size - 2, 1)]
    printed = projector_matrix(size, pins=[0, size - 1]) + projector_matrix(size, ties=ends)
    assert linalg.norm(printed @ printed - printed) > 1
    assert distance(linalg.expm(0.2 * (ring(size) - 1e9j * printed)) @ start, exact) > 0.6
    row = pp.Tie([0, -1], [1, -2], 1 / (1 + grid.spacing[0]))
    assert distance(pp.reference(pp.Problem(ring(size), start, 0.2, constraints=row)), exact) > 0.15
    whole = pp.heat(grid, start, 0.2, boundary=pp.Robin("walls", 1, 1))
    assert distance(pp.reference(whole), exact) < 2e-4


def test_a_plain_ghost_drifts():
    def held(mass):
        start, constraints = (
            np.r_[1, np.zeros(15), mass**0.5],
            [pp.Pin(15), pp.Tie(0, 16, mass**-0.5)],
        )
        problem = pp.Problem(linalg.block_diag(ring(16), 0), start, 0.05, constraints=constraints)
        return pp.reference(problem)[0]

    assert held(1) < 0.2
    assert held(1e5) > 0.999


def test_the_lifted_source_adds_a_g():
    lift, pins = np.r_[1.0, np.zeros(7)], pp.Pin([0, 7])
    for sign in 1, -1:
        shifted = pp.Problem(
            ring(8), np.zeros(8), 3, source=sign * ring(8) @ lift, constraints=pins
        )
        is_steady = distance(pp.reference(shifted) + lift, np.linspace(1, 0, 8)) < 1e-9
        assert is_steady == (sign == 1)


def test_the_printed_wave_matrix_is_not_stable():
    printed = np.block([[np.zeros((32, 32)), np.eye(32)], [ring(32), np.zeros((32, 32))]])
    assert theory.parameters(pp.Problem(printed, np.ones(64), 1)).growth_rate == pytest.approx(
        1921.5
    )
    stable = pp.wave(pp.Grid(32), 1, 1, boundary=WALLS)
    assert theory.parameters(stable).growth_rate == pytest.approx(0.5)


def test_the_filter_keeps_the_allowed_part():
    @qml.qnode(qml.device("default.qubit"))
    def filtered():
        qml.StatePrep([0.6, 0.8], [0])
        pp.ConstraintFilter(pp.Projector(2, [pp.Pin(0)]), [0], 1)
        return qml.state()

    np.testing.assert_allclose(filtered()[::2], [0, 0.8], atol=1e-15)


def test_the_lower_bound_on_the_norm_can_fail():
    """All the data is positive, as its proof assumes, but the source moves."""
    problem = pp.heat(
        pp.Grid(16, periodic=True),
        lambda x: 1e-3 + (x == 0),
        1.0,
        conductivity=1e-5,
        source=lambda x, t: np.exp(-((x - 0.2 - 0.7 * t) ** 2) / 0.003),
    )
    true = linalg.norm(pp.reference(problem))
    assert theory.norm_lower_bound(problem).value > 1.25 * true
    assert theory.norm_lower_bound(problem, "mean").value < true


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_the_laplacians_norm_grows_as_the_square_in_any_dimension(ndim):
    laplacian = theory.periodic_laplacian(pp.Grid((6,) * ndim, periodic=True))
    assert linalg.norm(laplacian.toarray(), 2) == pytest.approx(4 * ndim * 6**2)
