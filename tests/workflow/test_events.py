"""Pulses too short for the samples, and functions whose parameters are misread."""

import pickle

import cloudpickle
import numpy as np
import pytest

import pl_penalty as pp
from tests.support.ill_conditioned import pulsed
from tests.support.independent import distance
from tests.support.slow import quick

both = pytest.mark.parametrize("algorithm", ["lchs", "walk"])
FLASH, WALLS = [1e-9, 3.1e-8], pp.Dirichlet("walls")
HEATED = 293 + 1e4 / (7850 * 490 * 2e-4)


def flashed(time=1e-3, **options):
    """A steel foil that takes in 1e4 joules on each square metre in 30 ns."""
    inflow = pp.Neumann("x-", lambda t: 1e4 / 3e-8 / 45 * (FLASH[0] <= t < FLASH[1]))
    steel = {"conductivity": 45, "capacity": 7850 * 490, "boundary": [inflow, pp.Neumann("x+")]}
    return pp.heat(pp.Grid(9, [(0, 2e-4)]), 293.0, time, **steel, **options)


def decay(**options):
    return pp.Problem([[-1]], [1], 1, **options)


@both
def test_a_flash_delivers_its_heat(algorithm):
    solution = pp.solve(flashed([1e-3, 1.6e-8, 5e-10], events=FLASH), 1e-6, algorithm=algorithm)
    np.testing.assert_allclose(solution.mean(), [HEATED, (293 + HEATED) / 2, 293], rtol=1e-6)
    assert solution.error() < 1e-6


def test_a_missed_flash_is_warned_of_at_each_solve():
    problem = flashed()
    for solve in pp.reference, pp.solve, lambda each: pp.solve(each, algorithm="walk"):
        words = r"boundary\[0\] Neumann derivative function gave the same value.*events="
        with pytest.warns(UserWarning, match=words) as caught:
            solve(problem)
        assert [warning.filename for warning in caught] == [__file__]


def test_a_missed_pulse_is_warned_of_beside_data_that_varies():
    held = pp.Pin([0], np.sin), pp.Pin([1], lambda t: 1e9 * (0.3 < t < 0.3 + 1e-9))
    with pytest.warns(UserWarning, match=r"constraints\[1\] Pin value function gave the same"):
        pp.solve(pp.Problem(-np.ones((3, 3)), [0, 0, 1], 1, constraints=held))


def test_initial_data_and_walls_where_a_function_is_still_are_not_warned_of():
    def exact(x, t):
        return x * (x**2 + 6 * t)

    problem = pp.heat(pp.Grid(6), exact, 0.1, boundary=pp.Dirichlet("walls", exact))
    assert distance(pp.solve(problem).values, exact(problem.grid.axes[0], 0.1)) < 1e-3


@both
@pytest.mark.parametrize(("start", "width"), [(0.3, 1e-4), (0, 1e-9), (0, 1e-17)])
def test_a_pulse_that_is_seen_at_all_is_resolved(start, width, algorithm):
    problem = pp.Problem([[-1]], [0], 1, source=lambda t: (start <= t < start + width) / width)
    answer = np.exp(start - 1) * np.expm1(width) / width
    assert pp.solve(problem, 1e-6, algorithm=algorithm).values == pytest.approx(answer, rel=1e-6)


@both
def test_a_brief_wall_value_from_zero_data(algorithm):
    def solved(width):
        ends = [pp.Dirichlet("x-", lambda t: (t < width) / width), pp.Neumann("x+")]
        return pp.solve(pp.heat(pp.Grid(7), 0.0, 0.1, boundary=ends), 1e-4, algorithm=algorithm)

    brief = solved(1e-16)
    assert brief.error() < 1e-4
    assert distance(brief.values, solved(1e-7).values) < 2e-4


@both
def test_a_struck_string_moves_as_one_with_an_initial_rate(algorithm):
    def blow(x, t):
        return x * 1e9 * (0.2 <= t < 0.2 + 1e-9)

    grid, events = pp.Grid(7), [0.2, 0.2 + 1e-9]
    struck = pp.wave(grid, 0.0, 0.5, source=blow, boundary=WALLS, events=events)
    moving = pp.reference(pp.wave(grid, 0.0, 0.3, initial_rate=lambda x: x, boundary=WALLS))
    assert distance(pp.solve(struck, 1e-5, algorithm=algorithm).values, moving) < 1e-5


def test_a_kick_in_the_potential_turns_the_phase():
    def kick(x, t):
        return 3e10 * x * (0.01 <= t < 0.01 + 1e-10)

    def free(start, **options):
        return pp.schrodinger(grid, start, options.pop("time", 0.01), boundary=WALLS, **options)

    grid = pp.Grid(6)
    kicked = free(1.0, time=0.02, potential=kick, events=[0.01, 0.01 + 1e-10])
    answer = pp.reference(free(pp.reference(free(1.0)) * np.exp(-3j * grid.axes[0])))
    assert distance(pp.solve(kicked, 1e-5).values, answer) < 1e-5


def test_a_waves_speed_may_not_jump_at_an_event():
    with pytest.raises(ValueError, match=r"speed function jumps at t = 0\.2,"):
        pp.wave(pp.Grid(5), 1.0, 0.5, speed=lambda t: 1 + (t > 0.2), boundary=WALLS, events=0.2)


@pytest.mark.parametrize("seed", quick(range(36), *range(6)))
@pytest.mark.parametrize(("kind", "algorithm"), [("general", "lchs"), ("hermitian", "walk")])
def test_random_pulses(kind, algorithm, seed):
    problem, answer = pulsed(seed, kind)
    assert distance(pp.solve(problem, 1e-7, algorithm=algorithm).values, answer) < 1e-7


def test_events_travel_with_the_problem_and_hold_under_a_finite_penalty():
    sent = pickle.loads(cloudpickle.dumps(flashed(events=FLASH)))
    assert distance(pp.reference(sent, 1e14), pp.reference(flashed(events=FLASH))) < 1e-8
    assert pp.solve(sent, 1e-5).mean() == pytest.approx(HEATED, rel=1e-5)


@pytest.mark.parametrize("events", [None, 0.4, [7, 0.4, 0.4, 0, 1], {0.4}, [[0.1, 0.4]]])
def test_the_forms_of_events(events):
    solution = pp.solve(decay(source=lambda t: t > 0.4, events=events), 1e-8)
    assert solution.values == pytest.approx(np.exp(-1) + 1 - np.exp(-0.6), rel=1e-8)


@pytest.mark.parametrize("events", [[-1], [1j], [np.nan], "soon", np.sin, np.arange(10_001)])
def test_bad_events(events):
    with pytest.raises((TypeError, ValueError), match="events"):
        decay(events=events)


@pytest.mark.parametrize(
    ("shape", "function", "words"),
    [
        (5, lambda T: 45 - 0.01 * T, "'T' is given the coordinate x. The equations are linear"),
        (5, lambda u, t: 1 + u * t, "'u' is given the coordinate x. The equations are linear"),
        ((5, 4), lambda x, T: 1 + T, "'T' is given the coordinate y"),
        (5, lambda time: 1 + time, "Only a parameter named t is the time"),
        ((5, 4), lambda y, x: 1 + x, "'y' is given the coordinate x.*order x, y, z"),
    ],
)
def test_a_parameter_that_is_not_what_its_name_says(shape, function, words):
    with pytest.warns(UserWarning, match=f"conductivity function's parameter.*{words}"):
        pp.heat(pp.Grid(shape), 1.0, 0.1, conductivity=function, boundary=WALLS)


def test_a_function_of_the_unknown_is_told_that_the_equations_are_linear():
    with pytest.warns(UserWarning, match="'u' is given the time. The equations are linear"):
        decay(source=lambda u: u**2)
    with pytest.raises(TypeError, match="The equations are linear"):
        pp.heat(pp.Grid((5, 4)), 1.0, 0.1, conductivity=lambda T: 1 + T, boundary=WALLS)


@pytest.mark.parametrize("function", [lambda u, v: u + 2 * v, lambda x, y, T=2: x + T * y])
def test_other_names_for_coordinates_pass(function):
    x, y = (grid := pp.Grid((5, 4))).coordinates
    np.testing.assert_allclose(pp.heat(grid, function, 0, boundary=WALLS).initial, (x + 2 * y).flat)
