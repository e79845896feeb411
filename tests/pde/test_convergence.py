"""Slope and absolute error against closed forms, on grids that are not square."""

from itertools import product

import numpy as np
import pytest

import pl_penalty as pp
from tests.pde.manufactured import DATA, WALL_KINDS, Ripple, box, convergence
from tests.pde.problems import (
    DISK_PLACES,
    across_an_interface,
    heat_in_a_box,
    in_a_disk,
    schrodinger_in_a_box,
    varying_medium,
    wave_in_a_box,
)
from tests.support.coarse import has_fast_flow, loses_regions
from tests.support.independent import distance
from tests.support.slow import quick

SIZES = {1: (32, 64, 128), 2: (16, 24, 36)}


def walls_axes_and_data(*also_quick):
    """Steady data is quick. In two dimensions the mixed walls, with every kind, stand for all."""
    steady = [data for data in DATA if data != "varying"]
    cheap = [*product(WALL_KINDS, [1], steady), *product(["mixed"], [2], steady)]
    return quick(product(WALL_KINDS, (1, 2), DATA), *cheap, *also_quick)


@pytest.mark.parametrize("tie", [True, False])
@pytest.mark.parametrize(("kind", "ndim", "data"), walls_axes_and_data(("mixed", 1, "varying")))
def test_heat_on_box_walls(kind, tie, ndim, data):
    slope, error = convergence(SIZES[ndim], lambda n: heat_in_a_box(n, ndim, kind, data, tie))
    assert slope >= 1.8
    assert error <= {1: 3e-4, 2: 1e-2}[ndim]
    ties = heat_in_a_box(8, ndim, kind, data, tie)[0].projector.pairs.first.size
    may_tie = data == "zero" or (data == "non-zero" and kind != "Neumann")
    assert bool(ties) == (tie and kind != "Dirichlet" and may_tie)


@pytest.mark.parametrize(("kind", "ndim", "data"), walls_axes_and_data())
def test_waves_on_box_walls(kind, ndim, data):
    slope, error = convergence(SIZES[ndim], lambda n: wave_in_a_box(n, ndim, kind, data))
    assert slope >= 1.8
    assert error <= {1: 1e-3, 2: 1e-2}[ndim]


@pytest.mark.parametrize(("kind", "ndim"), quick(product(WALL_KINDS, (1, 2)), ("mixed", 2)))
def test_schrodinger_on_box_walls(kind, ndim):
    slope, error = convergence(SIZES[ndim], lambda n: schrodinger_in_a_box(n, ndim, kind))
    assert slope >= 1.8
    assert error <= {1: 3e-4, 2: 1e-2}[ndim]


EQUATIONS = {
    "heat": lambda size, ndim: heat_in_a_box(size, ndim, "mixed", "varying"),
    "wave": lambda size, ndim: wave_in_a_box(size, ndim, "mixed", "varying"),
    "schrodinger": lambda size, ndim: schrodinger_in_a_box(size, ndim, "mixed"),
}


@pytest.mark.slow
@pytest.mark.parametrize("equation", EQUATIONS)
def test_three_dimensions(equation):
    sizes = (24, 32) if equation == "schrodinger" else (12, 16, 20)
    slope, error = convergence(sizes, lambda size: EQUATIONS[equation](size, 3))
    assert slope >= 1.8
    assert error <= 0.04


@pytest.mark.parametrize(("size", "ndim"), quick([(12, 1), (6, 2), (4, 3)], (6, 2)))
@pytest.mark.parametrize("equation", EQUATIONS)
def test_every_equation_through_the_circuit(equation, size, ndim):
    problem, _ = EQUATIONS[equation](size, ndim)
    solution = pp.solve(problem, 1e-3)
    assert solution.values.shape == problem.grid.shape
    assert np.iscomplexobj(solution.values) == (equation == "schrodinger")
    assert distance(solution.values, pp.reference(problem)) <= 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("tie", [True, False])
@pytest.mark.parametrize("ndim", [1, 2])
def test_heat_with_every_coefficient_varying_in_space_and_time(ndim, tie):
    sizes = {1: (20, 32, 48), 2: (12, 20, 28)}[ndim]
    slope, error = convergence(sizes, lambda size: varying_medium(size, ndim, tie))
    assert slope >= 1.8
    assert error <= 2e-3


@pytest.mark.parametrize("tie", quick([True, False], True))
@pytest.mark.parametrize("ndim", quick([1, 2], 1))
@has_fast_flow
def test_every_coefficient_varying_through_the_circuit(ndim, tie):
    small, _ = varying_medium(5, ndim, tie)
    assert distance(pp.solve(small).values, pp.reference(small)) <= 1e-3


@pytest.mark.slow
@loses_regions
def test_robin_coefficients_that_vary_along_the_wall_and_in_time():
    ripple = DATA["varying"]

    def alpha(x, y, t):
        return 1 + 3 * y + 20 * t

    def build(size):
        def value(x, y, t):
            return alpha(x, y, t) * ripple(x, y, t=t) + (1 + y) * ripple.slope((1, 0), (x, y), t)

        grid = box(size, 2)
        boundary = [
            *ripple.on_walls(WALL_KINDS["Neumann"][:4]),
            pp.Robin("x+", alpha, 1 + grid.coordinates[1], value),
        ]
        source = ripple.field(
            lambda p, t: ripple(*p, t=t, times=ripple.rate) - ripple.laplacian(p, t)
        )
        problem = pp.heat(grid, ripple, 0.05, source=source, boundary=boundary)
        return problem, ripple(*grid.coordinates, t=0.05)

    slope, error = convergence((12, 20, 32), build)
    assert slope >= 1.8
    assert error <= 2e-3


@pytest.mark.slow
def test_a_wave_speed_that_varies_in_space_and_time():
    ripple = Ripple(-0.3 + 3j)

    def squared_speed(x, t):
        return 1 + 0.5 * x + 0.6 * np.sin(3 * t)

    def build(size):
        def source(x, t):
            spreading = squared_speed(x, t) * ripple.laplacian([x], t) + ripple.slope([0.5], [x], t)
            return ripple(x, t=t, times=ripple.rate**2) - spreading

        grid = box(size, 1)
        problem = pp.wave(
            grid,
            ripple,
            0.6,
            initial_rate=lambda x: ripple(x, times=ripple.rate),
            speed=lambda x, t: np.sqrt(squared_speed(x, t)),
            source=source,
            boundary=ripple.on_walls([(1, 0), (2, 1)]),
        )
        return problem, ripple(*grid.coordinates, t=0.6)

    slope, error = convergence((16, 32, 64), build)
    assert slope >= 1.8
    assert error <= 3e-4
    small, _ = build(7)
    assert distance(pp.solve(small).values, pp.reference(small)) <= 1e-3


def test_a_wave_speed_that_jumps_in_time_is_refused():
    with pytest.raises(ValueError, match=r"speed function jumps at t = 0\.3"):
        pp.wave(pp.Grid(5), 1, 1, speed=lambda t: 1 + (t > 0.3), boundary=pp.Neumann("walls"))


@pytest.mark.parametrize("place", quick(DISK_PLACES, "region"))
@pytest.mark.parametrize("kind", [(0, 1), (3, 1)], ids=["Neumann", "Robin"])
@pytest.mark.parametrize(("equation", "tie"), [("heat", True), ("heat", False), ("wave", True)])
def test_flux_through_the_rim_of_a_disk(equation, tie, kind, place):
    slope, error = convergence((24, 40, 64, 96), lambda n: in_a_disk(n, equation, place, kind, tie))
    assert slope >= 0.9
    assert error <= 0.02


@pytest.mark.parametrize("kind", [(1, 0), (0, 1), (3, 1)], ids=["Dirichlet", "Neumann", "Robin"])
def test_a_disk_through_the_circuit(kind):
    problem, exact = in_a_disk(10, "heat", "region", kind, True)
    values = pp.solve(problem).values
    assert distance(values, pp.reference(problem)) <= 1e-3
    assert distance(values, exact) <= 0.15


@pytest.mark.parametrize("tie", quick([True, False], True))
def test_the_first_robin_eigenvalue_of_the_unit_disk(tie):
    """Without the weight |n · e| on each face it would tend to 1.89."""
    rim, rates = pp.Robin(~pp.Ball((0, 0), 1), 1, 1, tie=tie), []
    for size in 30, 60:
        grid = pp.Grid((size + 1, 6 * size // 5), [(-1.05, 1.1), (-1.1, 1.02)])
        early, late = (pp.reference(pp.heat(grid, 1.0, t, boundary=rim)) for t in (0.5, 0.6))
        rates.append(np.log(early.sum() / late.sum()) / 0.1)
    assert 2 * rates[1] - rates[0] == pytest.approx(1.577, abs=0.005)


@pytest.mark.parametrize(("equation", "time"), [("heat", 0.05), ("wave", 0.5)])
@pytest.mark.parametrize("ratio", [1.0, 3.0])
@pytest.mark.parametrize("ndim", [1, 2])
def test_across_an_interface(ndim, ratio, equation, time):
    sizes = {1: (32, 64, 128, 256), 2: (24, 40, 64)}[ndim]
    slope, error = convergence(sizes, lambda n: across_an_interface(n, ndim, ratio, equation, time))
    assert slope >= 0.9
    assert error <= {1: 0.01, 2: 0.03}[ndim]
