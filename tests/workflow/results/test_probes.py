"""A solution's domain, its values between the nodes, and its means."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import pl_penalty as pp
from tests.support.holed_plate import HOLE, VERSION_2
from tests.support.rods import WALLS

GRID = pp.Grid((9, 6), [(-1, 3), (0, 1)])
INSULATED = pp.Neumann("walls", tie=False)


def holding(field, grid=GRID, boundary=(INSULATED,)):
    """The solution at time zero, whose values are the field's."""
    return pp.solve(pp.heat(grid, field, 0.0, boundary=boundary), 1e-9)


@pytest.mark.parametrize("shape", [(7,), (5, 4), (3, 5, 4)])
def test_without_holes_it_interpolates_as_scipy_does(shape):
    rng, grid = np.random.default_rng(len(shape)), pp.Grid(shape, [(-1, 2)] * len(shape))
    field, points = rng.normal(size=shape), rng.uniform(-1, 2, (4, 3, len(shape)))
    points[0, 0], points[0, 1] = -1, 2
    expected = RegularGridInterpolator(grid.axes, field)(points)
    solution = holding(field, grid)
    np.testing.assert_allclose(solution.at(points), expected, atol=1e-8)
    assert solution.at(tuple(points[1, 1])) == pytest.approx(expected[1, 1])
    assert isinstance(solution.at(tuple(points[1, 1])), float)


def test_a_periodic_axis_wraps():
    ring = holding([1.0, 5, 2, 7], pp.Grid(4, periodic=True), ())
    np.testing.assert_allclose(ring.at([0.875, 1, -0.125, 1.25]), [4, 1, 4, 5])
    assert ring.mean() == pytest.approx(3.75)


def test_a_hole_never_enters_a_value_beside_it():
    plate = pp.load(VERSION_2)
    angles = np.linspace(-2, 2, 41)
    rim = np.transpose([0.033 + 0.015 * np.cos(angles), 0.027 + 0.015 * np.sin(angles)])
    histories = plate.at(rim)
    assert np.abs(plate.values[:, HOLE.mask(plate.grid)]).max() < 1e-9
    assert histories.shape == (4, 41)
    np.testing.assert_allclose(histories[1], 323, rtol=1e-3)
    assert (histories[0] > histories[2]).all()


def test_the_domain_keeps_walls_and_leaves_out_regions_and_masks():
    ball, mask = pp.Ball((0, 0.5), 0.4), np.zeros(GRID.shape, dtype=bool)
    mask[6:, :2] = True
    solution = holding(1.0, boundary=[*WALLS, pp.Dirichlet(ball, 2.0), pp.Neumann(mask)])
    np.testing.assert_array_equal(solution.domain, ~ball.mask(GRID) & ~mask, strict=True)
    edge = pp.Dirichlet(lambda x, y: (x == -1) & (y > 0.5))
    assert holding(1.0, boundary=[INSULATED, edge, pp.Interface(ball, 2)]).domain.all()


def test_means_are_the_trapezium_rule():
    solution, (x, y) = holding(lambda x, y: x**2 + np.exp(3 * y)), GRID.axes
    field = np.add.outer(x**2, np.exp(3 * y))
    assert solution.mean() == pytest.approx(np.trapezoid(np.trapezoid(field, y), x) / 4)
    assert solution.mean("x+") == pytest.approx(np.trapezoid(field[-1], y))
    middle = pp.Box((0.4, 0.1), (1.6, 0.5))
    for where in middle, middle.mask(GRID), lambda x, y: (abs(x - 1) < 0.6) & (abs(y - 0.3) < 0.2):
        assert solution.mean(where) == pytest.approx(field[3:6, 1:3].mean())


def test_an_insulated_plate_with_a_hole_keeps_its_mean():
    boundary = [INSULATED, pp.Neumann(pp.Ball((0.2, 0.45), 0.4), tie=False)]
    problem = pp.heat(GRID, lambda x, y: 2 + x * y, [0, 0.1, 3], boundary=boundary)
    means = pp.solve(problem, 1e-7, algorithm="walk").mean()
    np.testing.assert_allclose(means, [means[0]] * 3, rtol=1e-6)


def test_without_a_grid_there_are_means_and_no_points():
    solution = pp.solve(pp.Problem(np.diag([0, 0, 1j]), [1, 5, 3], [0, np.pi]), 1e-7)
    np.testing.assert_allclose(solution.mean(), [3, 1], rtol=1e-6)
    np.testing.assert_allclose(solution.mean([False, True, True]), [4, 1], rtol=1e-6)
    assert solution.domain.tolist() == [True] * 3
    with pytest.raises(ValueError, match="at needs a grid"):
        solution.at(0.5)
    with pytest.raises(ValueError, match=r"mask of shape \(3,\)"):
        solution.mean("x-")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plate: plate.at((0.033, 0.027)), r"point \(0.033, 0.027\) is outside the domain"),
        (lambda plate: plate.at([(0, 0), (0.09, 0), (1, 0)]), r"\(0.09, 0\) and 1 more.*0 to 0.08"),
        (lambda plate: plate.at((0.01, 0.01, 0.01)), r"one real point \(x, y\)"),
        (lambda plate: plate.at((np.nan, 0)), "must be finite"),
        (lambda plate: plate.mean(HOLE), "no node of the domain"),
        (lambda plate: plate.mean("z-"), "Unknown wall 'z-'"),
    ],
)
def test_bad_points_and_places(call, message):
    with pytest.raises(ValueError, match=message):
        call(pp.load(VERSION_2))
