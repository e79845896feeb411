"""Symmetry, conductivity for each axis or zero, contact resistance and absorbing surfaces."""

import math

import numpy as np
import pytest

import pl_penalty as pp
from pl_penalty.gallery import GALLERY
from tests.pde.curved import convergence_inside, error_inside, inclusion
from tests.pde.manufactured import Ripple, box
from tests.pde.materials import CLOSED_FORMS, HELD, anisotropic
from tests.support.coarse import has_fast_flow
from tests.support.independent import distance
from tests.support.slow import slow

DISK = ~pp.Ball((0.5, 0.45), 0.4)


@pytest.mark.parametrize("name", slow(CLOSED_FORMS, "Black–Scholes", "conductivity t"))
@has_fast_flow
def test_closed_forms_at_second_order(name):
    """Beside a wall where the conductivity is zero, as in Black–Scholes, the order is 1.5."""
    slope, error = convergence_inside((16, 24, 36, 54), CLOSED_FORMS[name])
    assert slope >= (1.4 if name == "Black–Scholes" else 1.8)
    assert error <= 2.5e-3


@pytest.mark.parametrize("name", CLOSED_FORMS)
@has_fast_flow
def test_closed_forms_from_the_circuit(name):
    problem, exact = CLOSED_FORMS[name](8)
    solution = pp.solve(problem, 1e-4)
    assert distance(solution.values, pp.reference(problem)) <= 1e-4
    assert error_inside(solution.values, exact) <= 0.11


@pytest.mark.parametrize("algorithm", ["lchs", "walk"])
def test_lithium_in_a_sphere(algorithm):
    size = {"lchs": 8, "walk": 64}[algorithm]
    solution = pp.solve(GALLERY["heat-sphere"].build((size,)), 1e-6, algorithm=algorithm)
    assert solution.values[-1] == pytest.approx(29_596.1, rel=0.04 / size**2)
    assert solution.mean() == pytest.approx(25_000 + 3 * 1e-5 * 600 / 5e-6, rel=2e-5)


def test_a_symmetric_grid_is_saved_and_may_name_its_centre(tmp_path):
    grid = pp.Grid((7, 5), symmetry="cylindrical")
    plain, named = (
        pp.heat(grid, lambda r, z: r * z, 0.02, boundary=[pp.Neumann("walls"), *more])
        for more in ([], [pp.Neumann("x-")])
    )
    np.testing.assert_array_equal(pp.reference(named), pp.reference(plain))
    (solution := pp.solve(plain)).save(tmp_path / "run.npz")
    assert pp.load(tmp_path / "run.npz").grid == grid != pp.Grid((7, 5))
    assert pp.load(tmp_path / "run.npz").mean() == solution.mean() == pytest.approx(1 / 3, rel=0.01)


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (lambda: pp.Grid(5, symmetry="polar"), "'cylindrical', 'spherical'; got 'polar'"),
        (lambda: pp.Grid((5, 4), symmetry="spherical"), r"axes are \(r\); got shape \(5, 4\)"),
        (lambda: pp.Grid((5, 4, 3), symmetry="cylindrical"), r"\(r\) or \(r, z\)"),
        (lambda: pp.Grid(5, [(-1, 1)], symmetry="spherical"), "must start at 0 or more"),
        (lambda: pp.Grid(5, periodic=True, symmetry="spherical"), "not be periodic"),
        (
            lambda: pp.poisson(
                pp.Grid(5, symmetry="spherical"), boundary=pp.Dirichlet(["x-", "x+"])
            ),
            "Dirichlet on 'x-', which is r = 0",
        ),
        (
            lambda: pp.poisson(
                pp.Grid(5, [(1, 2)], symmetry="spherical"), boundary=pp.Dirichlet("x+")
            ),
            r"touches the wall\(s\) x-",
        ),
        (lambda: anisotropic(4, (1, 2, 3)), r"conductivity needs 2 component\(s\)"),
        (lambda: anisotropic(4, (1, -2)), "conductivity must be zero or more, got -2"),
        (lambda: pp.Interface(DISK, resistance=-1), "resistance must be zero or more, got -1"),
        (
            lambda: pp.heat(pp.Grid(5), 1, 1, boundary=pp.Absorbing("walls")),
            "for pp.wave alone",
        ),
        (
            lambda: pp.heat(pp.Grid(5), 1, 1, capacity=lambda x: x, boundary=pp.Neumann("walls")),
            "capacity function must be greater than zero at every node that is solved for",
        ),
    ],
)
def test_bad_input(state, message):
    with pytest.raises(ValueError, match=message):
        state()


@pytest.mark.parametrize(
    "given",
    [
        [1, 0.1],
        np.array([1, 0.1]),
        (lambda x, y: 1 + 0 * x, np.full((5, 6), 0.1)),
        np.stack([np.ones((5, 6)), np.full((5, 6), 0.1)]),
        lambda x, y: (1, 0.1),
        lambda x, y: np.array([1 + 0 * x, 0.1 + 0 * y]),
        lambda x, y: [1.0 if x < 2 else 0, 0.1],
    ],
)
def test_each_way_to_give_conductivity_for_each_axis(given):
    assert distance(pp.reference(anisotropic(4, given)[0]), pp.reference(anisotropic(4)[0])) < 1e-12


def test_a_list_shaped_like_the_grid_is_still_one_field():
    grid, rows = pp.Grid((2, 3)), [[1, 2, 3], [4, 5, 6]]
    listed, array = (
        pp.heat(grid, lambda x, y: x * y, 0.1, conductivity=each, boundary=pp.Neumann("walls"))
        for each in (rows, lambda x, y: 1 + 3 * x + 2 * y)
    )
    assert distance(pp.reference(listed), pp.reference(array)) < 1e-12


def test_conductivity_for_each_axis_sets_the_flux_through_walls_and_curves():
    ripple, conductivity, centre = Ripple(0), np.array([2.0, 0.3]), (0.6, 0.4)

    def slope(x, y):
        inward = np.array([centre[0] - x, centre[1] - y])
        flux = conductivity[:, None] * inward / np.hypot(*inward)
        return ripple.slope(flux, (x, y), 0) * np.hypot(*inward) / (flux * inward).sum(axis=0)

    def build(size):
        grid, hole = box(size, 2), pp.Ball(centre, 0.2)
        curvature = conductivity @ np.square(ripple.wavenumbers[:2])
        problem = pp.poisson(
            grid,
            lambda x, y: -ripple(x, y, times=curvature),
            conductivity=conductivity,
            boundary=[*ripple.on_walls([(1, 0), (0, 1), (2, 1), (0, 1)]), pp.Neumann(hole, slope)],
            surfaces="cut",
        )
        return problem, np.where(hole.mask(grid), np.nan, ripple(*grid.coordinates))

    order, error = convergence_inside((24, 36, 54, 80, 120), build)
    assert order >= 1.8
    assert error <= 6e-5


def test_a_large_grid_is_costed_with_conductivity_for_each_axis():
    def terms(conductivity):
        problem = pp.heat(pp.Grid((2048, 2048)), 1, 1e-5, conductivity=conductivity, boundary=HELD)
        return pp.plan(problem, blocks="dyson").num_terms

    assert terms((1.5, 0.5)) == terms(1.0) < terms((1.5, 1.5))


@pytest.mark.parametrize("algorithm", ["lchs", "walk"])
def test_without_conductivity_each_node_keeps_to_itself(algorithm):
    grid = pp.Grid((6, 5))
    start, boundary = Ripple(0)(*grid.coordinates), [pp.Robin("walls", 2, 1), pp.Interface(DISK, 2)]
    problem = pp.heat(grid, start, 0.5, conductivity=0, reaction=lambda x, y: -x, boundary=boundary)
    values = pp.solve(problem, 1e-6, algorithm=algorithm).values
    assert distance(values, start * np.exp(-0.5 * grid.coordinates[0])) <= 1e-6


@pytest.mark.parametrize("algorithm", ["lchs", "walk"])
def test_an_insulating_layer_stops_the_heat(algorithm):
    ends, layer = [pp.Dirichlet("x-", 1), pp.Neumann("x+")], lambda x: 1.0 * (abs(x - 0.6) > 0.11)
    problem = pp.heat(pp.Grid(11), lambda x: x / 2, 0.1, conductivity=layer, boundary=ends)
    values = pp.solve(problem, 1e-6, algorithm=algorithm).values
    np.testing.assert_allclose(values[5:8], [0.25, 0.3, 0.35], atol=1e-5)
    assert values[4] > 0.6 > 0.5 > values[8:].max()


def test_conductivity_that_fades_to_zero_at_the_walls():
    """Legendre's equation. Its walls' nodes are not frozen."""

    def build(size):
        grid, ends = pp.Grid(size, [(-1, 1)]), pp.Neumann("walls")
        problem = pp.heat(
            grid, lambda x: x + 3 * x**2 - 1, 0.2, conductivity=lambda x: 1 - x**2, boundary=ends
        )
        return problem, grid.axes[0] * np.exp(-0.4) + (3 * grid.axes[0] ** 2 - 1) * np.exp(-1.2)

    order, error = convergence_inside((20, 40, 80), build)
    assert order >= 1.4
    assert error <= 8e-3


@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
@pytest.mark.parametrize("condition", [pp.Dirichlet(DISK, 1), pp.Robin(DISK, 2, 1, 1)], ids=repr)
@pytest.mark.parametrize("outside", [0, -1, np.nan, np.inf, 1j, "error"])
def test_coefficients_outside_the_domain_are_not_judged(outside, condition, surfaces):
    grid, options = pp.Grid((9, 8)), {"boundary": condition, "surfaces": surfaces}

    def function(x, y):
        if math.hypot(x - 0.5, y - 0.45) < 0.4:
            return 2.0
        return math.sqrt(-1) if outside == "error" else outside

    array = function if outside == "error" else np.where(DISK.mask(grid), outside, 2)
    for state, name in (pp.heat, "conductivity"), (pp.heat, "capacity"), (pp.wave, "speed"):
        plain, *others = (
            pp.reference(state(grid, 0.0, 0.05, **{name: each}, **options))
            for each in (2.0, array, function)
        )
        assert max(distance(other, plain) for other in others) <= 1e-12


def test_a_potential_may_be_infinite_at_a_held_wall():
    """Hydrogen's ground state, as r times the wave function."""
    grid, options = pp.Grid(121, [(0, 12)]), {"potential": lambda r: -1 / r, "boundary": HELD}
    values = pp.reference(pp.schrodinger(grid, lambda r: r * np.exp(-r), 1.0, **options))
    assert distance(values, grid.axes[0] * np.exp(0.5j - grid.axes[0])) <= 3e-3


@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
@pytest.mark.parametrize("size", [10, 11])
def test_a_rod_with_a_contact_resistance(size, surfaces):
    joint = pp.Interface(pp.HalfSpace(1, 0.5), resistance=1)
    boundary = [pp.Dirichlet("x-", 1), pp.Dirichlet("x+"), joint]
    solution = pp.solve(pp.poisson(pp.Grid(size), boundary=boundary, surfaces=surfaces), 1e-7)
    x = solution.grid.axes[0]
    np.testing.assert_allclose(solution.values, (x <= 0.5) / 2 + (1 - x) / 2, atol=1e-6)


def test_a_contact_resistance_on_a_staircase_counts_the_true_area():
    order, error = convergence_inside(
        (24, 48, 96), lambda size: inclusion(size, resistance=1, surfaces="staircase")
    )
    assert order >= 0.8
    assert error <= 5e-3


def test_a_pulse_leaves_through_absorbing_ends():
    def state(time):
        ends = pp.Absorbing("walls")
        return pp.wave(pp.Grid(41), lambda x: np.exp(-100 * (x - 0.5) ** 2), time, boundary=ends)

    solution = pp.solve(state(1.0))
    assert solution.plan.algorithm == "lchs"
    assert 0 < np.abs(solution.values).max() < 0.01
    assert solution.error() <= 1e-3
    with pytest.raises(ValueError, match=r"'walk' does not apply, as an absorbing.*blocks='dense'"):
        pp.plan(state(1.0), algorithm="walk")


@pytest.mark.parametrize(
    ("surfaces", "least", "most"), [("staircase", 0.8, 0.04), ("cut", 1.7, 7e-3)]
)
def test_an_absorbing_circle_acts_as_it_does_on_a_radius(surfaces, least, most):
    def pulse(r):
        return np.exp(-((r / 0.35) ** 2))

    radius = pp.Grid(801, symmetry="cylindrical")
    exact = pp.reference(pp.wave(radius, pulse, 1.1, boundary=pp.Absorbing("x+")))

    def build(size):
        grid, rim = pp.Grid((size, size + 5), [(-1.1, 1.2), (-1.05, 1.1)]), ~pp.Ball((0, 0), 1)
        options = {"boundary": pp.Absorbing(rim), "surfaces": surfaces}
        problem = pp.wave(grid, lambda x, y: pulse(np.hypot(x, y)), 1.1, **options)
        return problem, np.interp(np.hypot(*grid.coordinates), radius.axes[0], exact, right=np.nan)

    order, error = convergence_inside((30, 45, 70, 100), build)
    assert order >= least
    assert error <= most
