"""A face that is flush with a wall takes that wall's condition, and otherwise its region's."""

import numpy as np
import pytest

import pl_penalty as pp
from tests.support.independent import distance

D, N, R = pp.Dirichlet, pp.Neumann, pp.Robin
BAR = pp.Box((0, 0.22), (1, 0.78))
either_surface = pytest.mark.parametrize("surfaces", ["staircase", "cut"])


@either_surface
@pytest.mark.parametrize(
    "bar",
    [BAR, pp.HalfSpace((-2, 0), 0) & pp.HalfSpace((3, 0), 3) & pp.Box((-1, 0.22), (2, 0.78))],
    ids=["box", "half-spaces"],
)
def test_a_bar_is_heated_through_its_flush_end(bar, surfaces):
    boundary = [N("walls"), D("x-", 100), N(~bar)]
    problem = pp.heat(pp.Grid((21, 21)), 20, 0.5, boundary=boundary, surfaces=surfaces)
    rates = (np.arange(20) + 0.5) * np.pi
    exact = 100 - 160 * np.sum(np.sin(rates / 2) * np.exp(-0.5 * rates**2) / rates)
    assert exact == pytest.approx(79.0, abs=0.05)
    assert pp.solve(problem, 1e-4, algorithm="walk").at((0.5, 0.5)) == pytest.approx(
        exact, abs=0.03
    )


@pytest.mark.parametrize(("surfaces", "most"), [("staircase", 0.02), ("cut", 1e-8)])
def test_a_wall_that_is_not_named_leaves_the_face_to_the_region(surfaces, most):
    """Only the end is cooled, so u falls linearly to 1 / (1 + 3) there."""
    cooled = R(~BAR, lambda x, y: 3.0 * (abs(y - 0.5) < 0.279), 1)
    problem = pp.poisson(pp.Grid((41, 11)), boundary=[D("x-", 1), cooled], surfaces=surfaces)
    x = problem.grid.axes[0][:-1]
    assert distance(pp.reference(problem)[:-1, 5], 1 - 0.75 * x) < most


@either_surface
def test_a_held_region_gives_way_to_an_insulated_wall(surfaces):
    boundary = [N("walls", tie=False), D(~pp.Box((0, 0.2), (1, 0.8)))]
    problem = pp.poisson(pp.Grid((7, 11)), 2.0, boundary=boundary, surfaces=surfaces)
    y = problem.grid.coordinates[1]
    assert distance(pp.reference(problem), np.maximum((y - 0.2) * (0.8 - y), 0)) < 1e-9


@either_surface
def test_a_part_reaches_the_axis_of_a_cylinder(surfaces):
    grid, rod = pp.Grid(11, symmetry="cylindrical"), pp.Box(0, 0.8)
    values = pp.reference(pp.poisson(grid, 4.0, boundary=D(~rod), surfaces=surfaces))
    assert distance(values, np.maximum(0.64 - grid.axes[0] ** 2, 0)) < 1e-9


@pytest.mark.parametrize(
    "channel",
    [pp.Box((0, 0.2), (1, 0.8)), pp.Box((0, 0.2), (0.5, 0.8)) | pp.Box((0.5, 0.2), (1, 0.8))],
)
def test_a_channel_that_spans_a_period_has_no_wall_at_the_seam(channel):
    problem = pp.poisson(pp.Grid((6, 11), periodic=(True, False)), 2.0, boundary=D(~channel))
    y = problem.grid.coordinates[1]
    assert distance(pp.reference(problem), np.maximum((y - 0.2) * (0.8 - y), 0)) < 1e-9


def test_a_material_outside_a_flush_part_does_not_coat_the_wall():
    conductivity = pp.ByRegion({~pp.Box(0, 1.5): 1e-3, pp.Box(0.45, 0.75): 0.5}, 1)
    with pytest.warns(UserWarning, match=r"~Box.* of conductivity reaches no node"):
        rod = pp.poisson(pp.Grid(11), conductivity=conductivity, boundary=[D("x-", 1), D("x+")])
    assert pp.reference(rod)[1] == pytest.approx(1 - 0.1 / 1.3)


@pytest.mark.parametrize(
    "heater",
    [
        pp.Box((0, 0.3), (0, 0.6)),
        pp.Box((-1, 0.3), (0, 0.6)),
        ~pp.Box((0, -1), (2, 2)) & pp.Box((-1, 0.3), (1, 0.6)),
    ],
)
def test_a_held_patch_on_a_wall_still_holds_it(heater):
    values = pp.reference(pp.heat(pp.Grid((6, 11)), 0, 0.01, boundary=[N("walls"), D(heater, 5)]))
    np.testing.assert_array_equal(np.flatnonzero(values > 5 - 1e-9), [3, 4, 5, 6])


def test_a_flush_part_is_costed_as_one_that_sticks_out():
    def cost(bar):
        boundary = [N("walls", tie=False), D("x-"), N(~bar, tie=False)]
        problem = pp.heat(pp.Grid((2**16, 2**15)), 1.0, 1e-3, boundary=boundary)
        return pp.plan(problem, algorithm="walk").resources()

    assert str(cost(BAR)) == str(cost(pp.Box((-1, 0.22), (2, 0.78))))
