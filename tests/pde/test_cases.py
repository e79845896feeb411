"""Problems with published or closed-form answers, classically and through the circuit."""

import numpy as np
import pytest

import pl_penalty as pp
from pl_penalty.gallery import GALLERY
from tests.support.independent import distance
from tests.support.slow import slow


def value_at(problem, values, *positions):
    return np.interp(positions, problem.grid.axes[0], values)


def insulated(size):
    problem = pp.heat(
        pp.Grid(size), lambda x: np.cos(np.pi * x), 0.05, boundary=pp.Neumann("walls")
    )
    return problem, problem.grid.axes[0], 0.610498 * np.cos(np.pi * problem.grid.axes[0])


def steady_flux(size):
    boundary = [pp.Neumann("x-", 2.0), pp.Dirichlet("x+")]
    problem = pp.heat(pp.Grid(size), lambda x: 2 - 2 * x, 0.05, boundary=boundary)
    return problem, problem.grid.axes[0], 2 - 2 * problem.grid.axes[0]


def cooling(size):
    boundary = [pp.Neumann("x-"), pp.Robin("x+", 1, 1)]
    return pp.heat(pp.Grid(size), 1.0, 0.5, boundary=boundary), [0, 1], [0.772526, 0.504522]


def nafems_t3(size):
    return GALLERY["heat-nafems"].build((size,)), [0.08], [36.60]


def contact(size, *interface):
    grid = pp.Grid(size, [(-1, 1)])
    problem = pp.heat(
        grid,
        lambda x: x < 0,
        0.02,
        conductivity=lambda x: np.where(x < 0, 1, 4),
        boundary=[pp.Neumann("walls"), *interface],
    )
    return problem, [0], [1 / 3]


def travelling_wave(size):
    def exact(x, t):
        return np.sin(t - x)

    boundary = pp.Dirichlet("walls", exact)
    problem = pp.wave(pp.Grid(size), exact, 1, initial_rate=np.cos, boundary=boundary)
    return problem, [0.5], [0.479426]


# The nodes and the grid's error through the circuit, then on a fine grid.
CASES = {
    "insulated": (insulated, (16, 1.2e-2), (128, 6e-5)),
    "steady flux": (steady_flux, (12, 1e-3), (50, 1e-12)),
    "cooling": (cooling, (10, 1e-2), (256, 3e-5)),
    "NAFEMS T3": (nafems_t3, (16, 3e-2), (201, 3e-4)),
    "contact": (contact, (32, 0.15), (1024, 5e-3)),
    "tied contact": (
        lambda n: contact(n, pp.Interface(pp.HalfSpace(1, 0))),
        (32, 0.15),
        (1024, 5e-3),
    ),
    "travelling wave": (travelling_wave, (15, 1.5e-3), (101, 1e-5)),
}


@pytest.mark.parametrize("name", slow(CASES, "NAFEMS T3", "travelling wave", "contact"))
def test_the_reference_reaches_the_known_answer(name):
    build, _, (size, grid_error) = CASES[name]
    problem, positions, expected = build(size)
    assert distance(value_at(problem, pp.reference(problem), *positions), expected) <= grid_error


@pytest.mark.parametrize("name", CASES)
def test_the_circuit_is_within_tol(name):
    build, (size, grid_error), _ = CASES[name]
    problem, positions, expected = build(size)
    values = pp.solve(problem, 1e-3).values
    assert distance(values, pp.reference(problem)) <= 1e-3
    assert distance(value_at(problem, values, *positions), expected) <= grid_error
