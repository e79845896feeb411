"""Conservation, insulation and scattering, read from the circuit's output."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from tests.support.coarse import loses_regions
from tests.support.independent import distance

CLOSED = pp.Neumann("walls")
PLATE = pp.Grid((9, 7), [(0, 1.3), (0, 0.8)])


def total(values, grid):
    for axis in reversed(grid.axes):
        values = np.trapezoid(values, axis)
    return values


def blob(x, y):
    return np.exp(-((x - 0.2) ** 2 + (y - 0.55) ** 2) / 0.1)


@pytest.mark.parametrize("tie", [True, False])
def test_an_insulated_obstacle_lets_no_heat_through(tie):
    barrier = pp.Box((0.6, 0), (0.7, 0.8))
    left = PLATE.coordinates[0] < 0.6
    boundary = [pp.Neumann("walls", tie=tie), pp.Neumann(barrier, tie=tie)]
    problem = pp.heat(PLATE, left * blob(*PLATE.coordinates), 0.05, boundary=boundary)
    values = pp.solve(problem, 1e-6).values
    assert np.abs(values[~left]).max() <= 1e-6 * values.max()
    without = pp.heat(PLATE, left * blob(*PLATE.coordinates), 0.05, boundary=CLOSED)
    assert pp.reference(without)[~left].max() > 0.1 * values.max()


@pytest.mark.parametrize(
    "extra",
    [
        [],
        [pp.Neumann(pp.Ball((0.5, 0.35), 0.2))],
        [pp.Interface(pp.Ball((0.5, 0.35), 0.3), 3)],
        [pp.Interface(pp.HalfSpace((1, 0.4), 0.7), 3), pp.Interface(pp.Ball((0.6, 0.4), 0.3), 0.5)],
    ],
    ids=["box", "obstacle", "interface", "crossing interfaces"],
)
def test_insulated_problems_conserve_heat(extra):
    x, y = PLATE.coordinates
    capacity, initial = 1 + x * y, blob(x, y)
    if extra and isinstance(extra[0], pp.Neumann):
        initial = initial * (np.hypot(x - 0.5, y - 0.35) > 0.2)
    options = {"capacity": capacity, "conductivity": 1 + y, "boundary": [CLOSED, *extra]}
    values = pp.solve(pp.heat(PLATE, initial, 0.02, **options), 1e-6).values
    assert total(capacity * values, PLATE) == pytest.approx(total(capacity * initial, PLATE), 2e-6)
    assert distance(values, initial) > 0.2


def test_an_interface_settles_to_its_ratio_with_the_mass_it_had():
    grid = pp.Grid(10)
    boundary = [CLOSED, pp.Interface(pp.HalfSpace(1, 0.4), ratio=3)]
    values = pp.solve(pp.heat(grid, lambda x: x, 1.5, boundary=boundary), 1e-4).values
    shape = np.where(grid.axes[0] < 0.4, 3, 1)
    assert distance(values, shape * 0.5 / total(shape, grid)) < 2e-4


def test_heat_gained_is_the_flux_through_the_walls():
    boundary = [CLOSED, pp.Neumann("y+", lambda x, y, t: (1 + x) * np.cos(20 * t))]
    values = pp.solve(pp.heat(PLATE, 0, 0.03, conductivity=0.5, boundary=boundary), 1e-5).values
    tied_at_start = pp.reference(pp.heat(PLATE, 0, 0.0, conductivity=0.5, boundary=boundary))
    assert total(tied_at_start, PLATE) == pytest.approx(0, abs=1e-15)
    assert total(values, PLATE) == pytest.approx(0.5 * 2.145 * np.sin(0.6) / 20, rel=2e-5)


@given(st.integers(0, 10**6))
def test_any_insulated_mask_conserves_heat_and_keeps_the_generator_symmetric(seed):
    rng = np.random.default_rng(seed)
    grid = pp.Grid(rng.integers(3, 7, size=rng.integers(1, 4)))
    solid, inside = rng.random((2, *grid.shape)) < np.reshape([0.2, 0.5], (2, *[1] * grid.ndim))
    solid.flat[:3], inside.flat[:2] = (False, False, True), (True, False)
    boundary = [CLOSED, pp.Neumann(solid), pp.Interface(inside, rng.uniform(0.2, 5))]
    initial, capacity, conductivity = rng.uniform(0.5, 2, (3, *grid.shape))
    options = {"capacity": capacity, "conductivity": conductivity, "boundary": boundary}
    problem = pp.heat(grid, initial, 0.05, **options)
    assert abs(problem.generator - problem.generator.T).max() == 0
    kept = total(capacity * pp.reference(problem), grid)
    assert kept == pytest.approx(total(capacity * initial * ~solid, grid), rel=1e-10)


def test_a_neumann_tie_is_the_plain_swap_and_corners_are_left_untied():
    pairs = pp.heat(PLATE, 1.0, 0.1, boundary=CLOSED).projector.pairs
    assert (pairs.ratio == 1).all()
    rim = np.flatnonzero(np.pad(np.zeros((7, 5)), 1, constant_values=1))
    x, y = np.unravel_index(rim, PLATE.shape)
    is_near_a_corner = (np.minimum(x, 8 - x) < 2) & (np.minimum(y, 6 - y) < 2)
    assert sorted(pairs.first) == rim[~is_near_a_corner].tolist()


@loses_regions
def test_dirichlet_wins_and_then_the_later_condition():
    def solved(*boundary):
        return pp.reference(pp.heat(PLATE, blob, 0.01, boundary=boundary))

    values = solved(pp.Dirichlet("x-", 1), pp.Dirichlet("y-", 2), pp.Neumann("walls", 5))
    assert values[0].tolist() == pytest.approx([2, 1, 1, 1, 1, 1, 1])
    others = pp.Neumann(["x-", "y-", "y+"])
    np.testing.assert_array_equal(
        solved(CLOSED, pp.Robin("x+", 3, 1)), solved(others, pp.Robin("x+", 3, 1))
    )
    np.testing.assert_array_equal(solved(pp.Robin("x+", 3, 1), CLOSED), solved(CLOSED))
    np.testing.assert_allclose(
        solved(pp.Robin("walls", 2, 0, 3)), solved(pp.Dirichlet("walls", 1.5))
    )


@pytest.mark.parametrize("walls", [pp.Dirichlet("walls"), CLOSED], ids=["Dirichlet", "Neumann"])
def test_a_wave_keeps_its_energy_between_reflecting_walls(walls):
    grid, speed = pp.Grid(21, [(0, 1.3)]), 0.8
    (x,), (step,) = grid.axes, grid.spacing
    start = np.exp(-((x - 0.45) ** 2) / 0.02) * np.sin(np.pi * x / 1.3)
    energy = speed**2 * (np.diff(start) ** 2).sum() / step
    for time in 0.7, 2.9:
        before, now, after = (
            pp.solve(pp.wave(grid, start, time + shift, speed=speed, boundary=walls), 1e-7).values
            for shift in (-1e-3, 0, 1e-3)
        )
        kinetic = total(((after - before) / 2e-3) ** 2, grid)
        assert kinetic + speed**2 * (np.diff(now) ** 2).sum() / step == pytest.approx(energy, 1e-3)
        assert kinetic > 0.1 * energy


@pytest.mark.parametrize(("condition", "sign"), [(pp.Dirichlet, -1), (pp.Neumann, 1)])
def test_a_pulse_comes_back_from_an_obstacle_with_its_sign(condition, sign):
    def pulse(x):
        return np.exp(-((x - 0.5) ** 2) / 0.03)

    grid = pp.Grid(41, [(0, 1.6)])
    (x,), mirror = grid.axes, {pp.Dirichlet: 1.2, pp.Neumann: 1.18}[condition]
    problem = pp.wave(
        grid,
        pulse,
        1.2,
        initial_rate=lambda x: 2 * (x - 0.5) / 0.03 * pulse(x),
        boundary=[CLOSED, condition(pp.Box(1.19, 1.3))],
    )
    values = pp.solve(problem, 1e-3).values
    assert distance(values, sign * pulse(2 * mirror - x - 1.2) * (x < mirror)) < 0.1
    assert np.abs(values[x > 1.3]).max() < 1e-3


@pytest.mark.parametrize("condition", [pp.Dirichlet, pp.Neumann])
def test_a_wave_scatters_off_a_disk(condition):
    """Against cos(t √−Δ) u₀, with the graph Laplacian of the nodes outside the disk."""
    grid, time = pp.Grid((9, 6), [(0, 1.8), (0, 1.2)], periodic=True), 0.7
    x, y = grid.coordinates
    free = (np.hypot(x - 0.9, y - 0.5) > 0.25).ravel()
    start = np.exp(-((x - 0.3) ** 2) / 0.05).ravel() * free
    rings = [np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0) for n in grid.shape]
    links = np.kron(rings[0], np.eye(6)) + np.kron(np.eye(9), rings[1])

    def evolved(links, degrees):
        squares, modes = linalg.eigh((np.diag(degrees) - links) / 0.2**2)
        return modes @ (np.cos(time * np.sqrt(np.abs(squares))) * (start @ modes))

    cut = links * np.outer(free, free)
    expected = evolved(cut, (cut if condition is pp.Neumann else links).sum(axis=1))
    problem = pp.wave(
        grid, start.reshape(9, 6), time, boundary=condition(pp.Ball((0.9, 0.5), 0.25))
    )
    assert distance(pp.solve(problem, 1e-4).values, expected) <= 1e-4
    assert distance(expected[free], evolved(links, links.sum(axis=1))[free]) > 0.2


def test_a_packet_keeps_its_norm_and_moves_at_its_group_velocity():
    grid = pp.Grid(128, periodic=True)
    (x,), wavenumber = grid.axes, 10 * np.pi
    start = np.exp(-((x - 0.3) ** 2) / 0.01 + 1j * wavenumber * x)
    density = np.abs(pp.solve(pp.schrodinger(grid, start, 0.01, mass=2), 1e-6).values) ** 2
    assert density.sum() == pytest.approx(linalg.norm(start) ** 2, rel=2e-6)
    assert density @ x / density.sum() == pytest.approx(0.3 + 0.01 * wavenumber / 2, abs=3e-3)
