"""`at` up to a cut surface and on each side of an interface, fresh or from a file."""

from pathlib import Path

import numpy as np
import pytest

import pl_penalty as pp
from tests.pde.curved import KINDS, in_a_shape
from tests.pde.interfaces import core_in_a_flow, heated_core
from tests.pde.manufactured import DATA
from tests.support.independent import order
from tests.support.shapes import probed

D, N = pp.Dirichlet, pp.Neumann
ENDS = [D("x-", 1), D("x+")]
WITH_SURFACES = Path(__file__).parents[1] / "solution-v2-surfaces.npz"


def rod(boundary, surfaces="cut", **options):
    return pp.solve(pp.poisson(pp.Grid(11), boundary=boundary, surfaces=surfaces, **options), 1e-8)


def ring(radius):
    angles = np.linspace(0, 2 * np.pi, 200)
    return np.c_[0.62 + radius * np.cos(angles), 0.41 + radius * np.sin(angles)]


@pytest.mark.parametrize("surfaces", ["cut", "staircase"])
def test_each_side_of_a_contact_resistance(surfaces):
    solution = rod([*ENDS, pp.Interface(pp.HalfSpace(1, 0.53), resistance=1)], surfaces)
    np.testing.assert_allclose(solution.at([0.52, 0.53, 0.54]), [0.74, 0.735, 0.23], atol=1e-7)


def test_a_masks_interface_lies_half_way_between_its_nodes():
    solution = rod([*ENDS, pp.Interface(np.arange(11) <= 5, resistance=1)], "staircase")
    np.testing.assert_allclose(solution.at([0.54, 0.56]), [0.73, 0.22], atol=1e-7)


def test_a_layer_that_holds_one_node():
    layer, x = pp.Box(0.44, 0.57), np.array([0.42, 0.45, 0.48, 0.56, 0.58])
    solution = rod([*ENDS, pp.Interface(layer)], conductivity=pp.ByRegion({layer: 0.01}, 1))
    resistance = x + 99 * np.clip(x - 0.44, 0, 0.13)
    np.testing.assert_allclose(solution.at(x), 1 - resistance / (1 + 99 * 0.13), atol=1e-6)


@pytest.mark.parametrize(("surfaces", "end"), [("cut", 0.57), ("cut", 0.6), ("staircase", 0.6)])
def test_up_to_a_held_surface(surfaces, end):
    solution, x = rod([D("x-"), D(~pp.HalfSpace(1, end), 1)], surfaces), np.array([0.52, 0.56, end])
    np.testing.assert_allclose(solution.at(x), x / end, atol=1e-7)
    with pytest.raises(ValueError, match="outside the domain"):
        solution.at(0.66)


def test_a_thin_wall_keeps_its_two_sides_apart():
    """The node at 0.6 is in the wall, and its cell is open on the right alone."""
    solution = rod([*ENDS, N(pp.Box(0.52, 0.64))])
    np.testing.assert_allclose(solution.at([0.51, 0.52, 0.64, 0.66]), [1, 1, 0, 0], atol=1e-7)


def test_across_a_periodic_seam():
    band = pp.Box(0.97, 1.5) | pp.Box(-0.03, 0.5)
    grid = pp.Grid(10, periodic=True)
    start, boundary = pp.ByRegion({band: 3.0}, 1.0), pp.Interface(band, ratio=3)
    solution = pp.solve(pp.heat(grid, start, 0.01, boundary=boundary, surfaces="cut"), 1e-8)
    np.testing.assert_allclose(solution.at([0.96, 0.98, -0.04, -0.02]), [1, 3, 1, 3], atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_second_order_on_a_curved_surface(kind):
    sizes, points = (24, 36, 54, 80), ring(0.37)
    exact = DATA["non-zero"](*points.T, t=0.03)
    errors = [abs(probed(in_a_shape(n, "disk", kind)[0], points) - exact).max() for n in sizes]
    assert order(sizes, errors) >= 1.8


@pytest.mark.parametrize("options", [{"resistance": 0.3}, {"ratio": 3}, {"contrast": 30}], ids=str)
def test_beside_a_curved_interface_probes_are_as_good_as_nodes(options):
    points = np.vstack([ring(0.27 + side) for side in (-1e-7, 1e-7)])
    for size in 24, 80:
        problem, exact = core_in_a_flow(size, **options)
        values = pp.reference(problem)
        at_nodes = abs(values - exact(*problem.grid.coordinates)).max()
        assert abs(probed(problem, points, values) - exact(*points.T)).max() < 2 * at_nodes


def test_each_side_of_a_sphere():
    problem, exact = heated_core(40, "sphere in x, y and z")
    directions = np.random.default_rng(0).normal(size=(50, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    points = np.vstack([radius * directions for radius in (0.4299, 0.4301)])
    jump = 0.3 * 0.43 / 3
    assert abs(probed(problem, points) - exact(*points.T)).max() < jump / 20


def two_fields():
    """One follows a held rim that changes in time. The other stays at 3 in a core, and else 1."""
    grid, core = pp.Grid((9, 7), [(0, 1.3), (0, 0.8)]), pp.Ball((0.62, 0.41), 0.27)
    rim = D(~(pp.Ball((0.62, 0.41), 0.37) | pp.Box((0.5, 0.2), (1.2, 0.6))), lambda t: 1 + 100 * t)
    options = {"time": [0.02, 0.01], "surfaces": "cut"}
    first = pp.heat(grid, 1.0, source=100.0, boundary=rim, **options)
    boundary = [N("walls"), pp.Interface(core, 3)]
    second = pp.heat(grid, pp.ByRegion({core: 3.0}, 1.0), boundary=boundary, **options)
    return pp.couple([first, second], np.zeros((2, 2)))


def check_two_fields(solution):
    found = solution.at([(0.25, 0.41), (0.62, 0.679), (0.62, 0.681), (0.01, 0.01)])
    np.testing.assert_allclose(found[:, 0, 0], [3, 2], atol=1e-4)
    np.testing.assert_allclose(found[:, 1], [[1, 3, 1, 1]] * 2, atol=1e-3)
    assert np.isnan(found[:, 0, 3]).all()
    return found


def test_times_and_fields_keep_their_surfaces_in_a_file(tmp_path):
    solution = pp.solve(two_fields(), 1e-4)
    solution.save(tmp_path / "run.npz")
    pp.load(tmp_path / "run.npz").save(tmp_path / "again.npz")
    again = check_two_fields(pp.load(tmp_path / "again.npz"))
    np.testing.assert_array_equal(again, check_two_fields(solution))


def test_a_stored_file_with_surfaces():
    check_two_fields(pp.load(WITH_SURFACES))


def test_damaged_surfaces_are_reported(tmp_path):
    members = dict(np.load(WITH_SURFACES))
    np.savez(tmp_path / "run.npz", **members | {"arms_0": members["arms_0"] + 1000})
    with pytest.raises(ValueError, match=r"damaged.*surfaces\[0\]"):
        pp.load(tmp_path / "run.npz")
