"""The walk's answers, against closed forms, SciPy and the classical solver."""

import numpy as np
import pytest
from scipy import linalg, sparse

import pl_penalty as pp
from tests.support.coarse import loses_regions
from tests.support.independent import distance, order
from tests.support.rods import WALLS, bump
from tests.support.slow import quick
from tests.support.walks import (
    disk,
    finite_elements,
    grid_problem,
    hermitian_case,
    outside_a_ball,
    steel_plate,
    wave_round_an_obstacle,
)


def check(problem, expected=None, tol=1e-6):
    """The solution, once its error is within its budget and its chance is as predicted."""
    solution = pp.solve(problem, tol, algorithm="walk")
    error = solution.error() if expected is None else distance(solution.values, expected)
    assert error <= solution.plan.budget.total + 1e-11 * (expected is not None)
    assert solution.plan.budget.total <= tol
    assert solution.success_probability == pytest.approx(solution.plan.success_probability, 0.05)
    return solution


def sine_modes(shape):
    """A matrix whose columns are the modes of a box with zero walls, and their decay rates."""
    modes, rates = np.ones((1, 1)), np.zeros(1)
    for count in shape:
        angles = np.pi * np.arange(1, count - 1) / (count - 1)
        modes = np.kron(
            modes, np.sin(np.outer(np.arange(count), angles)) * (2 / (count - 1)) ** 0.5
        )
        rates = np.add.outer(rates, (2 * (count - 1) * np.sin(angles / 2)) ** 2).ravel()
    return modes, rates


def in_modes(shape, *terms):
    """Σ f(rate) · field over the pairs (f, field)."""
    (modes, rates), points = sine_modes(shape), pp.Grid(shape).coordinates
    return sum(modes @ (f(rates) * (modes.T @ field(*points).ravel())) for f, field in terms)


def ramp(x, y):
    return x + 2 * y**2


@pytest.mark.parametrize("seed", quick(range(120), *range(18)))
def test_random_matrices(seed):
    case = hermitian_case(seed, sizes=(2, 10))
    check(case.problem, case.constrained(), tol=10.0 ** -(2 + seed % 7))


@pytest.mark.parametrize("seed", quick(range(28), 0, 1, 2, 3, 4, 6, 7, 10))
@loses_regions
def test_random_equations(seed):
    check(grid_problem(seed), tol=10.0 ** -(2 + seed % 5))


@pytest.mark.parametrize("time", [0.0, 1e-9, 0.02, 0.6])
@pytest.mark.filterwarnings("ignore:.*same value at every time sampled from 0 to 1e-09")
def test_heat_with_a_source_that_oscillates(time):
    def driven(rates):
        turning = rates * np.cos(9 * time) + 9 * np.sin(9 * time)
        return (turning - rates * np.exp(-rates * time)) / (rates**2 + 81)

    def source(x, y, t):
        return np.cos(9 * t) * ramp(x, y)

    problem = pp.heat(pp.Grid((11, 14)), bump, time, source=source, boundary=WALLS)
    check(problem, in_modes((11, 14), (lambda s: np.exp(-s * time), bump), (driven, ramp)))


def test_a_wave_with_a_rate_and_a_source():
    options = {"initial_rate": ramp, "source": lambda x, y: 5 * x, "boundary": WALLS}
    expected = in_modes(
        (12, 9),
        (lambda s: np.cos(0.8 * s**0.5), bump),
        (lambda s: np.sin(0.8 * s**0.5) / s**0.5, ramp),
        (lambda s: (1 - np.cos(0.8 * s**0.5)) / s, options["source"]),
    )
    solution = check(pp.wave(pp.Grid((12, 9)), bump, 0.8, **options), expected)
    assert solution.state.shape == (12 * 9,)
    assert solution.leakage < 1e-20


def test_a_waves_degree_is_half_of_t_root_two_rate():
    plan = pp.plan(pp.wave(pp.Grid(200), np.sin, 3.0, boundary=WALLS), algorithm="walk")
    assert plan.degree == pytest.approx(3.0 * np.sqrt(2 * 2 * 199**2) / 2, 0.05)


def test_schrodinger_with_uniform_absorption():
    problem = pp.schrodinger(pp.Grid((9, 12)), bump, 0.05, potential=7 - 3j, boundary=WALLS)
    check(problem, in_modes((9, 12), (lambda s: np.exp(-0.05j * (s / 2 + 7 - 3j)), bump)))


def test_four_axes():
    def start(x, y, z, w):
        return x + y * z - w**2

    problem = pp.heat(pp.Grid((4, 5, 6, 4)), start, 0.02, boundary=WALLS)
    check(problem, in_modes((4, 5, 6, 4), (lambda s: np.exp(-0.02 * s), start)))


def test_pure_advection_from_a_matrix():
    generator = 16 * (np.roll(np.eye(24), 1, 0) - np.roll(np.eye(24), -1, 0))
    start = np.exp(-(np.linspace(-2, 4, 24) ** 2))
    solution = check(pp.Problem(generator, start, 0.7), linalg.expm(0.7 * generator) @ start)
    assert solution.values.dtype == float


@pytest.mark.parametrize(
    ("velocity", "boundary"),
    [
        ((9.0, -4.0), WALLS),
        (lambda x, y: (4 - 8 * x, 5 * y**2), [pp.Dirichlet("walls", ramp)]),
        ((4.0, -3.0), [pp.Neumann("walls", tie=False)]),
        ((6.0, 0.0), [pp.Neumann(["y-", "y+"]), pp.Dirichlet("x-", 1.0), pp.Dirichlet("x+")]),
    ],
)
def test_drift_along_a_gradient_is_scaled_away(velocity, boundary):
    problem = pp.heat(pp.Grid((14, 11)), bump, 0.03, velocity=velocity, boundary=boundary)
    assert "asymmetry" not in check(problem, tol=1e-8).plan.budget


def test_a_drift_that_is_a_gradient_only_to_the_grids_accuracy_takes_a_share():
    problem = pp.heat(pp.Grid((20, 13)), bump, 0.02, velocity=lambda x, y: (y, x), boundary=WALLS)
    assert 1e-7 < check(problem, tol=1e-3).plan.budget["asymmetry"].error < 1e-3


def test_finite_elements():
    problem = finite_elements(2, 0.3)
    free = np.setdiff1d(range(problem.size), problem.projector.pinned)
    expected = np.zeros(problem.size)
    inner = problem.generator.toarray()[np.ix_(free, free)]
    expected[free] = linalg.expm(0.3 * inner) @ problem.initial[free]
    check(problem, expected)


def test_unknown_masses_do_not_cost_the_square_root():
    roots = np.random.default_rng(0).uniform(1, 2, 64)
    line = 4e3 * sparse.diags_array([1.0, -2, 1], offsets=[-1, 0, 1], shape=(64, 64))
    generator = line / roots / roots[:, None]
    plan = pp.plan(pp.Problem(generator, np.hanning(64), 0.1), algorithm="walk")
    assert plan.degree < 2 * np.sqrt(2 * 0.1 * abs(generator.diagonal()).max() * np.log(1e3))


def test_the_degree_grows_as_the_root_of_tau():
    counts = np.array([24, 48, 96])
    degrees = [pp.plan(disk(int(count), 0.018), algorithm="walk").degree for count in counts]
    assert -order((counts - 1) ** 2, degrees) == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("time", "size"), [(4.8, 1e-40), (28.0, 1e-235)])
def test_a_solution_that_has_decayed_far_below_rounding(time, size):
    expected = in_modes((12, 17), (lambda s: np.exp(-s * time), bump))
    assert expected.max() < size
    problem = pp.heat(pp.Grid((12, 17)), bump, time, boundary=WALLS)
    plan = check(problem, expected, tol=1e-4).plan
    assert plan.degree < 500
    assert plan.success_probability > 1e-3
    assert plan.budget["long time"].kind == "estimate"


def test_two_equal_rooms_decay_together():
    divider = np.arange(17) == 8
    problem = pp.heat(pp.Grid(17), lambda x: 1 + x, 3.0, boundary=[*WALLS, pp.Dirichlet(divider)])
    assert check(problem).plan.degree < 300


@pytest.mark.parametrize("time", [30.0, 1e9])
def test_a_forced_solution_that_settled_long_ago(time):
    problem = pp.heat(pp.Grid((19, 12)), bump, time, source=ramp, boundary=WALLS)
    assert check(problem, in_modes((19, 12), (lambda s: 1 / s, ramp))).plan.degree < 120


def test_held_walls_that_settled_long_ago():
    walls = [pp.Dirichlet("walls", lambda x, y: 1 + x - 3 * x * y)]
    x, y = pp.Grid((13, 10)).coordinates
    check(pp.heat(pp.Grid((13, 10)), bump, 1e6, boundary=walls), 1 + x - 3 * x * y)


def test_an_insulated_rod_gains_heat_for_ever():
    walls = [pp.Neumann("walls", tie=False)]
    problem = pp.heat(pp.Grid(12), 0.0, 1e4, source=lambda x: 2 + np.cos(np.pi * x), boundary=walls)
    ripple = np.cos(np.linspace(0, np.pi, 12)) / (22 * np.sin(np.pi / 22)) ** 2
    assert check(problem, 2e4 + ripple, tol=1e-7).plan.degree < 300


def test_values_that_are_the_whole_answer_still_come_through_the_circuit():
    problem = pp.heat(pp.Grid((7, 9)), 2.0, 1.0, boundary=[pp.Dirichlet("walls", 2.0)])
    assert check(problem, np.full(63, 2.0)).success_probability > 1e-4


def test_growth_where_gershgorins_bound_would_overflow():
    def reaction(x):
        return 3000 * (abs(x - 0.4) < 0.02)

    check(pp.heat(pp.Grid(30), 1.0, 0.3, reaction=reaction, boundary=WALLS))


@pytest.mark.parametrize("order", [2, 4])
def test_the_papers_own_form_of_the_wave(order):
    check(pp.theory.experiment("wave", (9, 8), order=order))


def test_extreme_units():
    chain = np.array([[-1.0, 1, 0], [1, -2, 1], [0, 1, -1]])
    problem = pp.Problem(chain / 1e170, [1e100, 2e100, 3e100], 1e170, constraints=[pp.Pin(0)])
    check(problem, 1e100 * np.r_[0, linalg.expm(chain[1:, 1:]) @ [2, 3]])


REAL_SIZES = {
    "disk": lambda: disk(32, 0.1),
    "long disk": lambda: disk(32, 4.0),
    "large disk": lambda: disk(256, 0.018),
    "ball": lambda: outside_a_ball(40),
    "steel": lambda: steel_plate(64),
    "wave": lambda: wave_round_an_obstacle(128),
    "plate": lambda: pp.heat(pp.Grid((101, 101)), bump, 0.02, boundary=pp.Dirichlet("walls", ramp)),
    "mesh": lambda: finite_elements(4, 0.08),
}


@pytest.mark.parametrize("name", quick(REAL_SIZES, "disk"))
def test_real_sizes_need_no_option(name):
    solution = pp.solve(REAL_SIZES[name]())
    assert solution.plan.algorithm == "walk"
    assert solution.error() <= 1e-3


def test_a_lift_from_a_sample_of_the_rim(monkeypatch):
    monkeypatch.setattr("pl_penalty.pde.volumes.smooth_lift._MOST_SHARES", 0)
    problem = pp.heat(pp.Grid((14, 11)), 2.7, 0.005, boundary=pp.Dirichlet("walls", 3.0))
    assert check(problem).plan.internal.last.scaled.vectors.lift == pytest.approx(3.0)
