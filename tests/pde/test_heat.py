import math

import numpy as np
import pytest

import pl_penalty as pp
from tests.independent import distance
from tests.pde.cases import CASES

WALLS = [pp.Dirichlet("walls")]


def order(sizes, errors):
    return -np.polyfit(np.log(sizes), np.log(errors), 1)[0]


@pytest.mark.parametrize(
    ("name", "least_order", "finest_error"),
    [("rectangle", 1.9, 3e-4), ("disk", 0.9, 0.02), ("periodic strip", 1.9, 1e-3)],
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
    with pytest.raises(pp.TooLargeError, match=r"needs \d+ EB of memory.*coarser grid"):
        pp.plan(problem)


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
        ({"initial": lambda x, y: x[0]}, r"returned shape \(5,\)"),
        ({"initial": lambda x, y: np.where(x > 0.5, np.nan, 1)}, "initial function must be finite"),
        ({"initial": "sin(x)"}, "must hold numbers"),
        ({"time": -1}, "time must not be negative"),
        ({"conductivity": 0}, "conductivity must be greater than zero"),
        ({"capacity": -1}, "capacity must be greater than zero"),
        ({"velocity": 1.0}, "velocity needs 2"),
    ],
)
def test_bad_input(options, message):
    good = {"grid": pp.Grid((6, 5)), "initial": 1.0, "time": 0.1, "boundary": WALLS}
    with pytest.raises((ValueError, TypeError), match=message):
        pp.heat(**good | options)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pp.Dirichlet("walls", 1.0),
        lambda: pp.heat(pp.Grid(4), 1.0, 0.1, conductivity=lambda x: 1 + x, boundary=WALLS),
    ],
)
def test_what_is_not_supported_is_not_ignored(make):
    with pytest.raises(NotImplementedError, match="not supported"):
        make()
