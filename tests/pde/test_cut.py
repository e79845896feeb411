"""Cut surfaces: their order and error against closed forms, and what they must keep true."""

from itertools import product

import numpy as np
import pytest
from scipy.special import j0

import pl_penalty as pp
from tests.pde.curved import (
    KINDS,
    SHAPES,
    convergence_inside,
    error_inside,
    in_a_shape,
    inclusion,
    outward,
    radii,
    readme_problem,
)
from tests.pde.manufactured import Ripple, box
from tests.support.cut_scenes import CutScene, usable_seed
from tests.support.independent import distance
from tests.support.slow import quick

SIZES = {"disk": (24, 36, 54, 80), "annulus": (24, 36, 54, 80), "ball": (16, 24, 36, 48)}
CUT = {"surfaces": "cut"}


@pytest.mark.parametrize(("shape", "kind"), list(product(SHAPES, KINDS)))
def test_heat_is_second_order(shape, kind):
    slope, error = convergence_inside(SIZES[shape], lambda n: in_a_shape(n, shape, kind))
    assert slope >= 1.8
    assert error <= (7e-4 if shape == "ball" else 7e-5)


@pytest.mark.parametrize(
    ("equation", "data", "shape", "kind"),
    quick(
        [
            (*each, shape, kind)
            for each in [
                ("poisson", "non-zero"),
                ("heat", "varying"),
                ("wave", "varying"),
                ("schrodinger", "varying"),
            ]
            for shape, kind in product(["annulus", "ball"], KINDS)
        ],
        *(("poisson", "non-zero", "annulus", kind) for kind in KINDS),
    ),
)
def test_every_equation_is_second_order(equation, data, shape, kind):
    sizes = (12, 18, 27, 36) if shape == "ball" else (20, 30, 45, 64)
    slope, error = convergence_inside(sizes, lambda n: in_a_shape(n, shape, kind, equation, data))
    assert slope >= 1.8
    assert error <= (8e-3 if shape == "ball" else 1.5e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_varying_coefficients_and_flow_that_mean_nothing_outside(kind):
    ripple, (centre, radius), tilt, flow = Ripple(0), SHAPES["disk"][1][0], (0.8, -0.5), (3, -2)

    def only_inside(field, outside):
        return lambda *p: np.where(radii(p, centre) < radius, field(*p), outside)

    def conductivity(x, y):
        return 0.7 + tilt[0] * x + tilt[1] * y

    def source(*p):
        spreading = conductivity(*p) * ripple.laplacian(p, 0) + ripple.slope(tilt, p, 0)
        return (1 + p[0]) * ripple.slope(flow, p, 0) - spreading

    def build(size):
        grid, rim = box(size, 2), ~pp.Ball(centre, radius)
        problem = pp.heat(
            grid,
            only_inside(ripple, 0),
            0.05,
            conductivity=only_inside(conductivity, 1e3)(*grid.coordinates),
            capacity=only_inside(lambda x, y: 1 + x, -1),
            velocity=flow,
            source=only_inside(source, np.nan),
            boundary=ripple.condition(rim, outward(centre, radius), *KINDS[kind]),
            **CUT,
        )
        return problem, np.where(rim.mask(grid), np.nan, ripple(*grid.coordinates))

    slope, error = convergence_inside(SIZES["disk"], build)
    assert slope >= 1.8
    assert error <= 6e-4


@pytest.mark.parametrize("walls", ["Dirichlet", "Robin"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_slanted_surface_that_meets_the_walls(kind, walls):
    ripple, normal = Ripple(0), np.array([0.6, 0.8])

    def build(size):
        grid, solid = box(size, 2), pp.HalfSpace(-normal, -0.87)
        boundary = [
            *ripple.on_walls([KINDS[walls]] * 4),
            ripple.condition(solid, lambda _: normal, *KINDS[kind]),
        ]
        source = ripple.field(lambda p, t: -ripple.laplacian(p, t))
        problem = pp.poisson(grid, source, boundary=boundary, **CUT)
        return problem, np.where(solid.mask(grid), np.nan, ripple(*grid.coordinates))

    slope, error = convergence_inside((24, 36, 54, 80, 120), build)
    assert slope >= 1.8
    assert error <= 1e-4


@pytest.mark.parametrize(
    ("options", "least_order", "most_error"),
    [
        ({"contrast": 10}, 1.8, 6e-5),
        ({"contrast": 0.1}, 1.8, 3e-4),
        ({"ratio": 3}, 1.8, 9e-5),
        ({"resistance": 0.02}, 1.8, 3e-5),
        ({"resistance": 1}, 1.8, 6e-5),
        ({"resistance": 500}, 1.8, 1e-6),
        ({"ndim": 3, "contrast": 10}, 1.8, 8e-4),
    ],
    ids=str,
)
def test_a_curved_interface_in_an_oblique_gradient(options, least_order, most_error):
    """Materials in series along each arm, with no diagonal links, would give order 1."""
    sizes = (16, 24, 36) if "ndim" in options else (24, 36, 54, 80, 120)
    slope, error = convergence_inside(sizes, lambda size: inclusion(size, **options))
    assert slope >= least_order
    assert error <= most_error


@pytest.mark.parametrize("place", [0.5, 0.43, 0.4375])
@pytest.mark.parametrize("is_inside", [np.less, np.less_equal])
def test_two_layers_are_exact_wherever_they_meet(place, is_inside):
    problem = pp.poisson(
        pp.Grid((9, 4)),
        conductivity=lambda x, y: np.where(is_inside(x, place), 8.0, 0.5),
        boundary=[
            pp.Neumann("walls"),
            pp.Dirichlet("x-", 1),
            pp.Dirichlet("x+"),
            pp.Interface(pp.HalfSpace((1, 0), place), ratio=2, resistance=0.3),
        ],
        **CUT,
    )
    x, flux = problem.grid.coordinates[0], 1 / (place / 8 + 0.3 + 2 * (1 - place) / 0.5)
    exact = np.where(x <= place, 1 - flux * x / 8, flux * (1 - x) / 0.5)
    np.testing.assert_allclose(pp.reference(problem), exact, atol=1e-7)


@pytest.mark.parametrize(("size", "most"), [(16, 0.015), (64, 0.001)])
def test_the_readme_problem_from_the_circuit(size, most):
    problem, exact = readme_problem(size)
    assert error_inside(pp.solve(problem, 1e-4).values, exact) <= most


@pytest.mark.parametrize(
    ("equation", "algorithm", "kind"),
    quick(
        [
            each
            for each in product(["heat", "wave", "schrodinger", "poisson"], ["lchs", "walk"], KINDS)
            if each[:2] != ("poisson", "lchs")
        ],
        ("heat", "lchs", "Dirichlet"),
        ("heat", "walk", "Robin"),
        ("wave", "lchs", "Dirichlet"),
        ("wave", "walk", "Neumann"),
        ("poisson", "walk", "Robin"),
    ),
)
def test_through_the_circuit(equation, algorithm, kind):
    data = "non-zero" if equation == "poisson" else "varying"
    problem, exact = in_a_shape(8, "disk", kind, equation, data)
    solution = pp.solve(problem, 1e-4, algorithm=algorithm)
    assert distance(solution.values, pp.reference(problem)) <= 1e-4
    assert error_inside(solution.values, exact) <= 0.07
    assert not problem.projector.pairs.first.size


@pytest.mark.parametrize("equation", ["heat", "wave"])
@pytest.mark.parametrize("algorithm", ["lchs", "walk"])
def test_diagonal_links_through_the_circuit(equation, algorithm):
    region, name = pp.Ball((0.6, 0.4), 0.3), {"heat": "conductivity", "wave": "speed"}[equation]
    problem = getattr(pp, equation)(
        box(6, 2),
        lambda x, y: np.sin(3 * x + y),
        0.02 if equation == "heat" else 0.2,
        boundary=[pp.Dirichlet("walls"), pp.Interface(region, 1.5, 0.02)],
        **{name: 1 + region.mask(box(6, 2))},
        **CUT,
    )
    assert (
        distance(pp.solve(problem, 1e-5, algorithm=algorithm).values, pp.reference(problem)) < 1e-5
    )


def spread(problem):
    return np.ptp(np.linalg.eigvalsh(problem.generator.toarray()))


@pytest.mark.parametrize("seed", [*range(30), 84, 278])
def test_random_shapes(seed):
    scene = CutScene(seed := usable_seed(seed))
    assert spread(scene.problem()) <= 2 * spread(scene.problem(surfaces="staircase"))

    equation = ["heat", "wave", "schrodinger", "poisson"][seed % 4]
    turned = scene.problem(equation, turned=True, unit=10.0 ** (seed % 41 - 20))
    assert distance(np.flip(pp.reference(turned).T), pp.reference(scene.problem(equation))) <= 1e-7

    bounded = CutScene(seed, bounded=True).problem()
    values = pp.reference(bounded)[bounded.internal.arrays.domain.inside]
    assert 2 - 1e-12 <= values.min() <= values.max() <= 3 + 1e-12


@pytest.mark.parametrize(
    ("solid", "area", "volume"),
    [
        (pp.Box((0.33, 0.21), (0.71, 0.58)), 2 * (0.38 + 0.37), 0.38 * 0.37),
        (pp.Box((0.35, 0.25), (0.7, 0.55)), 1.3, 0.105),
        (pp.Box((0.3, 0.2), (0.52, 0.6)) | pp.Box((0.52, 0.2), (0.9, 0.43)), 2, 0.088 + 0.0874),
        (pp.Box((1.03, 0.52), (2, 2)), 0.27 + 0.28, 0.27 * 0.28),
        (~pp.Box((0, 0), (1.3, 0.8)), 4.2, 0),
        (pp.Ball((0.6, 0.4), 0.26), 2 * np.pi * 0.26, np.pi * 0.26**2),
    ],
    ids=["box", "on the lines", "seam", "notch", "on the walls", "ball"],
)
def test_the_heat_that_enters_is_the_flux_times_the_area(solid, area, volume):
    grid, boundary = (
        pp.Grid((14, 9), [(0, 1.3), (0, 0.8)]),
        [pp.Neumann("walls")] * (volume > 0) + [pp.Neumann(solid, 3)],
    )
    solution = pp.solve(pp.heat(grid, 1.0, 0.01, boundary=boundary, **CUT), 1e-8, algorithm="walk")
    expected = 0.01 * 3 * area / (1.3 * 0.8 - volume)
    assert solution.mean() - 1 == pytest.approx(
        expected, rel=4e-3 if "Ball" in repr(solid) else 1e-5
    )


def test_a_region_that_spans_a_period_has_no_gap_at_the_seam():
    grid = pp.Grid((6, 21), periodic=(True, False))
    floor = pp.Neumann(pp.Box((0, 0), (1, 0.23)), 2.0)
    values = pp.reference(pp.poisson(grid, boundary=[floor, pp.Dirichlet("y+")], **CUT))
    np.testing.assert_allclose(values[:, 5:], 2 * (1 - grid.coordinates[1][:, 5:]), atol=1e-9)


def test_surfaces_through_the_nodes_change_nothing():
    grid, start = pp.Grid((11, 6)), lambda x, y: np.sin(3 * x + y)
    boundary = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Box((0.3, 0.2), (0.6, 0.6)), start)]
    cut, staircase = (pp.heat(grid, start, 0.02, boundary=boundary, **each) for each in (CUT, {}))
    assert distance(pp.reference(cut), pp.reference(staircase)) <= 1e-9


@pytest.mark.parametrize("condition", [pp.Dirichlet, pp.Neumann, lambda rim: pp.Robin(rim, 50, 1)])
def test_a_fast_uniform_decay_only_scales_the_solution(condition):
    options = {"boundary": condition(~pp.Ball((0.5, 0.47), 0.44)), **CUT}
    plain, decaying = (
        pp.heat(pp.Grid((12, 9)), lambda x, y: x * y, 0.01, reaction=rate, **options)
        for rate in (0, -5000)
    )
    assert distance(pp.reference(decaying), np.exp(-50) * pp.reference(plain)) <= 1e-9
    coupled = pp.reference(pp.couple([plain, plain], -5000 * np.eye(2)))
    assert distance(coupled[1], np.exp(-50) * pp.reference(plain)) <= 1e-9


def test_an_equilibrium_of_source_and_reaction_is_kept():
    rim = pp.Dirichlet(~pp.Ball((0.5, 0.47), 0.44), 293)
    problem = pp.heat(
        pp.Grid((12, 9)), 293, 0.1, reaction=-40, source=40 * 293, boundary=rim, **CUT
    )
    np.testing.assert_allclose(pp.reference(problem), 293, rtol=1e-10)


def test_a_held_value_need_not_exist_behind_the_surface():
    grid = pp.Grid((41, 31), [(-1, 1), (-1, 1)])
    ring = pp.Dirichlet(
        ~pp.Ball((0, 0), 0.9) | pp.Ball((0, 0), 0.3), lambda x, y: np.log(np.hypot(x, y))
    )
    solution = pp.solve(pp.poisson(grid, boundary=ring, **CUT), 1e-5)
    assert solution.at((0.5, 0.2)) == pytest.approx(np.log(np.hypot(0.5, 0.2)), abs=2e-3)


@pytest.mark.parametrize("kind", ["Dirichlet", "Neumann"])
def test_the_mean_and_probes_reach_the_true_surface(kind):
    """J0 has a zero at 2.405, and its slope has one at 3.832."""
    root, mean = {"Dirichlet": (2.404826, 0.431755), "Neumann": (3.831706, 0.0)}[kind]
    grid, rim = (
        pp.Grid((40, 33), [(-1.1, 1.2), (-1.05, 1.1)]),
        getattr(pp, kind)(~pp.Ball((0, 0), 1)),
    )
    problem = pp.heat(grid, lambda x, y: j0(root * np.hypot(x, y)), 0.02, boundary=rim, **CUT)
    solution, factor = pp.solve(problem, 1e-5), np.exp(-0.02 * root**2)
    assert solution.mean() == pytest.approx(factor * mean, abs=4e-3)
    beyond = solution.domain & rim.where.mask(grid)
    assert beyond.any() == (kind == "Neumann")
    if kind == "Neumann":
        assert solution.at((0.6, 0.8)) == pytest.approx(factor * j0(root), abs=5e-3)
        nodes = np.stack(grid.coordinates, axis=-1)[beyond]
        np.testing.assert_allclose(solution.at(nodes), solution.values[beyond])


def test_a_very_strong_robin_surface_is_nearly_a_held_one():
    grid, rim = pp.Grid((40, 33)), ~pp.Ball((0.5, 0.5), 0.45)
    strong, held = (
        pp.reference(pp.poisson(grid, 1.0, boundary=each, **CUT))[~rim.mask(grid)]
        for each in (pp.Robin(rim, 1e9, 1), pp.Dirichlet(rim))
    )
    assert distance(strong, held) <= 0.1


@pytest.mark.parametrize("where", [np.eye(6, dtype=bool), lambda x, y: x + y < 0.5])
@pytest.mark.parametrize("condition", [pp.Dirichlet, pp.Neumann, pp.Interface])
def test_a_mask_has_no_surface_to_cut(condition, where):
    boundary = [pp.Neumann("walls"), condition(where)]
    with pytest.raises(ValueError, match=r"boundary\[1\] is on a mask.*no surface to cut.*pp.Ball"):
        pp.heat(pp.Grid((6, 6)), 1, 0.1, boundary=boundary, **CUT)


def test_a_mask_within_a_wall_needs_no_cut():
    heater = pp.Dirichlet(lambda x, y: (x == 0) & (y < 0.5), 1)
    boundary = [pp.Neumann("walls"), heater, pp.Neumann(pp.Ball((0.6, 0.5), 0.25))]
    values = pp.reference(pp.heat(pp.Grid((9, 8)), 0, 0.01, boundary=boundary, **CUT))
    assert values[0, 3] == 1 > values[0, 4] > 0


def test_an_unknown_kind_of_surface():
    with pytest.raises(
        ValueError, match="surfaces must be one of 'staircase', 'cut'; got 'smooth'"
    ):
        pp.wave(pp.Grid(5), 1, 1, boundary=pp.Neumann("walls"), surfaces="smooth")


@pytest.mark.parametrize("half_width", [0, 0.02])
def test_a_solid_thinner_than_a_cell_is_warned_of(half_width):
    baffle = pp.Neumann(pp.Box((0.5 - half_width, 0.1), (0.5 + half_width, 0.9)))
    with pytest.warns(UserWarning, match=r"thinner than a cell near \(0.5, "):
        pp.heat(pp.Grid((11, 9)), 1, 0.1, boundary=[pp.Neumann("walls"), baffle], **CUT)


def test_the_summary_warns_of_a_staircase_alone():
    [line] = [
        line
        for line in str(pp.plan(readme_problem(8, "staircase")[0])).split("\n")
        if "Grid" in line
    ]
    assert all(
        words in line for words in ("on top", 'surfaces="cut"', "finer grid", "pp.grid_error")
    )
    assert "Grid error" not in str(pp.plan(readme_problem(8)[0]))
    assert "Grid error" not in str(
        pp.plan(pp.heat(pp.Grid(5), 1, 0.1, boundary=pp.Dirichlet("walls")))
    )
