import math
import pickle

import numpy as np
import pytest

import pl_penalty as pp
from tests.pde.cases import CASES
from tests.support.coarse import has_fast_flow
from tests.support.independent import distance, order

WALLS = [pp.Dirichlet("walls")]


@pytest.mark.parametrize(
    ("name", "least_order", "finest_error"),
    [
        pytest.param("rectangle", 1.9, 3e-4, marks=pytest.mark.slow),
        ("disk", 0.9, 0.02),
        ("periodic strip", 1.9, 1e-3),
    ],
)
def test_converges_to_the_continuum(name, least_order, finest_error):
    sizes = 48, 64, 96
    problems = [CASES[name].problem((size + 1, 5 * size // 4 + 1)) for size in sizes]
    errors = [distance(pp.reference(p), CASES[name].exact(p)) for p in problems]
    assert order(sizes, errors) >= least_order
    assert errors[-1] <= finest_error


def test_coefficients_converge_at_second_order():
    diffusivity, speed, rate, time = 0.6 / 2, 1.5, 0.8 / 2, 0.1

    def exact(x, y, t):
        decay = diffusivity * 5 * np.pi**2 + speed**2 / (4 * diffusivity) - rate
        envelope = np.exp(speed * x / (2 * diffusivity) - decay * t)
        return envelope * np.sin(np.pi * x) * np.sin(2 * np.pi * (y + 0.7 * t))

    sizes, errors = (16, 32, 64), []
    for size in sizes:
        grid = pp.Grid((size + 1, size), periodic=(False, True))
        options = {"conductivity": 0.6, "capacity": 2, "velocity": (speed, -0.7), "reaction": 0.8}
        problem = pp.heat(grid, exact, time, boundary=WALLS, **options)
        errors.append(distance(pp.reference(problem), exact(*grid.coordinates, time)))
    assert order(sizes, errors) >= 1.9
    assert errors[-1] < 2e-3


@pytest.mark.parametrize("shape", [(7,), (4, 5, 6), (3, 4, 3, 5)])
def test_any_dimension_through_the_circuit(shape):
    def mode(*point):
        return math.prod(np.sin(np.pi * x) for x in point)

    grid = pp.Grid(shape)
    rate = sum((2 * math.sin(np.pi * step / 2) / step) ** 2 for step in grid.spacing)
    values = pp.solve(pp.heat(grid, mode, 0.02, boundary=WALLS)).values
    assert distance(values, math.exp(-0.02 * rate) * mode(*grid.coordinates)) <= 1e-3


@pytest.mark.parametrize(
    "where",
    [
        "x+",
        ["x+"],
        pp.HalfSpace((-1, 0), -1),
        pp.Box((1, 0), (1, 1)),
        lambda x, y: x > 0.9,
        lambda x, y: math.isclose(x, 1),
        np.arange(12).reshape(4, 3) >= 9,
    ],
)
def test_every_way_to_say_where(where):
    boundary = [pp.Dirichlet("x-"), pp.Dirichlet(where)]
    problem = pp.heat(pp.Grid((4, 3), periodic=(False, True)), 1.0, 0.1, boundary=boundary)
    assert problem.projector.pinned.tolist() == [0, 1, 2, 9, 10, 11]


@pytest.mark.parametrize(
    "initial",
    [lambda x, y: x - 2 * y, lambda x, y: math.fsum([x, -2 * y]), lambda x, y, t: x - 2 * y + t],
)
def test_every_way_to_write_a_function(initial):
    problem = pp.heat(pp.Grid((3, 2), [(0, 3), (0, 2)], periodic=True), initial, 0.1)
    assert problem.initial.tolist() == [0, -2, 1, -1, 2, 0]


def test_a_huge_problem_can_be_stated_but_not_planned():
    boundary = [pp.Dirichlet(~pp.Ball((0.5, 0.5, 0.5), 0.45))]
    problem = pp.heat(pp.Grid((1024,) * 3), lambda x, y, z: x, 0.1, boundary=boundary)
    assert problem.size == 2**30
    for algorithm, unit in ("lchs", "EB"), ("auto", "TB"):
        with pytest.raises(pp.TooLargeError, match=rf"needs [\d.]+ {unit} of memory.*coarser grid"):
            pp.plan(problem, algorithm=algorithm)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"boundary": []}, r"wall\(s\) x-, x\+, y-, y\+"),
        ({"boundary": [pp.Dirichlet(["x-", "x+", "y-"])]}, r"wall\(s\) y\+, which no condition"),
        ({"boundary": [pp.Dirichlet(~pp.Ball((0.3, 0.5), 0.45))]}, r"wall\(s\) x-, which"),
        ({"boundary": [*WALLS, pp.Dirichlet(pp.Ball((5, 5), 1))]}, r"\[1\] holds no node"),
        ({"boundary": [pp.Dirichlet(pp.Ball((0, 0), 9))]}, "hold every node"),
        ({"boundary": [pp.Dirichlet("left")]}, "Unknown wall 'left'"),
        ({"boundary": [pp.Dirichlet(pp.Ball(0.5, 0.2))]}, "1-dimensional, but the grid is 2"),
        ({"boundary": [pp.Dirichlet(np.ones((5, 6), bool))]}, r"mask has shape \(5, 6\)"),
        ({"boundary": [pp.Dirichlet(lambda x, y: x)]}, "only True and False"),
        ({"boundary": ["walls"]}, "list of conditions"),
        ({"grid": pp.Grid((6, 5), periodic=True)}, "periodic axis has no walls"),
        ({"grid": (6, 5)}, "must be a pp.Grid"),
        ({"initial": np.ones((5, 6))}, r"initial has shape \(5, 6\)"),
        ({"initial": lambda x: x}, "one parameter for each axis"),
        ({"initial": lambda x, y: x[0]}, r"initial function has shape \(5,\)"),
        ({"initial": lambda x, y: np.where(x > 0.5, np.nan, 1)}, "initial function must be finite"),
        ({"initial": "sin(x)"}, "must hold numbers"),
        ({"time": -1}, "time must not be negative"),
        ({"conductivity": -1}, "conductivity must be zero or more"),
        ({"capacity": -1}, "capacity must be greater than zero"),
        ({"velocity": 1.0}, "velocity needs 2"),
        ({"velocity": lambda x, y: (x, y, x)}, "velocity function needs 2"),
        ({"conductivity": 1j}, "conductivity must be real"),
        ({"conductivity": lambda x, y: x - 0.5}, "conductivity function must be zero or more"),
        ({"capacity": np.zeros((6, 5))}, "capacity must be greater than zero at every node"),
        ({"boundary": [pp.Neumann("z+")]}, "Unknown wall 'z\\+'"),
        ({"boundary": [pp.Neumann(["x-", "x+"])]}, r"wall\(s\) y-, y\+"),
        ({"boundary": [pp.Dirichlet("walls", np.ones(5))]}, r"\[0\] Dirichlet value has shape"),
        ({"boundary": [pp.Robin("walls", lambda x, y: x, lambda x, y: x)]}, "both zero at some"),
        ({"boundary": [pp.Robin("walls", lambda x, y: x, 0)]}, "both zero at some"),
        ({"boundary": [pp.Robin("walls", 1, lambda x, y: x)]}, "zero everywhere or nowhere"),
        ({"boundary": [*WALLS, pp.Interface(pp.Ball((0, 0), 9))]}, "has every node of the domain"),
        (
            {"grid": pp.Grid((6, 5), periodic=(True, False)), "boundary": [pp.Neumann("x-")]},
            "periodic axis has no walls",
        ),
    ],
)
def test_bad_input(options, message):
    good = {"grid": pp.Grid((6, 5)), "initial": 1.0, "time": 0.1, "boundary": WALLS}
    with pytest.raises((ValueError, TypeError), match=message):
        pp.heat(**good | options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.Robin("x-", 0, 0.0), "alpha and beta are both zero"),
        (lambda: pp.Interface("x-"), "A wall has no outside"),
        (lambda: pp.Interface(pp.Ball(0, 1), ratio=-3), "ratio must be greater than zero"),
        (lambda: pp.Neumann("x-", tie="no"), "tie must be True or False"),
        (lambda: pp.Neumann("x-", np.nan), "derivative must be finite"),
        (lambda: pp.wave(pp.Grid(4), 1, 1, speed=0, boundary=WALLS), "speed must be greater"),
        (lambda: pp.schrodinger(pp.Grid(4), 1, 1, mass=-1, boundary=WALLS), "mass must be greater"),
    ],
)
def test_bad_conditions_and_equations(make, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"source": lambda x, t: x if t < 0.5 else x[:2]},
            r"source function at t = 0\.5\d* has shape \(2,\)",
        ),
        (
            {"boundary": [pp.Dirichlet("walls", lambda t: np.nan if t > 0.7 else 1)]},
            r"boundary\[0\] Dirichlet value function at t = 0\.7\d* must be finite, with no NaN",
        ),
        (
            {"conductivity": lambda x, t: 0.95 - t},
            r"conductivity function at t = 0\.95\d* must be zero or more",
        ),
    ],
)
def test_a_function_that_goes_wrong_later_is_named_with_the_time(options, message):
    problem = pp.heat(pp.Grid(5), 1.0, 1.0, **{"boundary": WALLS} | options)
    with pytest.raises(ValueError, match=message):
        pp.solve(problem)


def test_held_walls_leave_the_periodic_stencil_untouched():
    def second_difference(count, step):
        shift = np.roll(np.eye(count), 1, axis=0)
        return (shift + shift.T - 2 * np.eye(count)) / step**2

    boundary = [pp.Dirichlet("walls", 2.0), pp.Dirichlet(pp.Ball((0.5, 0.3), 0.1))]
    generator = pp.heat(pp.Grid((5, 4)), 1.0, 0.1, boundary=boundary).generator.toarray()
    along_x, along_y = second_difference(5, 1 / 4), second_difference(4, 1 / 3)
    np.testing.assert_allclose(generator, np.kron(along_x, np.eye(4)) + np.kron(np.eye(5), along_y))


@pytest.mark.parametrize(
    "velocity",
    [
        (lambda x, y: y, -2),
        lambda x, y: (y, -2),
        lambda x, y, t: [math.fsum([y]), -2],
        np.array([pp.Grid((4, 5)).coordinates[1], np.full((4, 5), -2)]),
    ],
)
@pytest.mark.filterwarnings("ignore:The velocity function gave the same value")
def test_every_way_to_give_a_velocity(velocity):
    def solved(flow):
        return pp.reference(pp.heat(pp.Grid((4, 5)), 1.0, 0.1, velocity=flow, boundary=WALLS))

    heights = np.tile(np.linspace(0, 1, 5), (4, 1))
    assert distance(solved(velocity), solved([heights, -2])) < 1e-10
    assert distance(solved(velocity), solved(None)) > 0.01


@has_fast_flow
def test_the_walls_add_no_growth_to_a_flow_that_speeds_up():
    options = {"conductivity": 1e-3, "velocity": lambda x: 0.2 + 2 * x, "boundary": WALLS}
    generator = pp.heat(pp.Grid(24), 1.0, 0.5, **options).generator.toarray()
    half_divergence = 1.0
    assert np.linalg.eigvalsh(generator + generator.T)[-1] / 2 <= half_divergence


def test_a_problem_stated_with_lambdas_pickles():
    boundary = [pp.Dirichlet(lambda x: x > 0.8, lambda x: x), pp.Neumann("x-", lambda x: 1 + x)]
    problem = pp.heat(pp.Grid(7), lambda x: x, 0.1, capacity=lambda x: 1 + x, boundary=boundary)
    copy = pickle.loads(pickle.dumps(problem))
    np.testing.assert_array_equal(pp.solve(copy).values, pp.solve(problem).values)
