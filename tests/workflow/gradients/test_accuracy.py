"""Gradients from circuits against closed forms, SciPy, and differences of the classical solver."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pennylane import numpy as pnp
from scipy import linalg

import pl_penalty as pp
from tests.support.five_point import five_point, five_point_with_hole, kinds_of_parameter, stated
from tests.support.gradients import central_differences, gradient_of, reference_gradient
from tests.support.independent import constraints, distance, normal, random_case
from tests.support.slow import quick
from tests.workflow.gradients import scenes

KINDS = kinds_of_parameter(scenes.PLATE)
SCENES = {build.__name__: (build, point) for build, point in scenes.POINTS.items()}
QUICK = (
    "advection circulation several_times moving_wall insulated floating short_wave "
    "absorbed_wave schrodinger coupled constraints steady_matrix from_nothing"
)


def weighted(values):
    return qml.math.sum(
        qml.math.real(values * np.exp(1j * np.arange(values.size)).reshape(values.shape))
    )


@pytest.mark.parametrize("kind", quick(KINDS, "conductivity field", "steady conductivity field"))
def test_each_kind_of_parameter_against_scipy(kind):
    point, arguments = KINDS[kind]
    found = gradient_of(lambda p: stated(scenes.PLATE, **arguments(p)), point)
    expected = central_differences(lambda p: five_point(scenes.PLATE, **arguments(p)), point)
    assert distance(found, expected) < 1e-5


@pytest.mark.parametrize("name", quick(SCENES, *QUICK.split()))
def test_each_scene_against_the_classical_solver(name):
    build, point = SCENES[name]
    # A cut surface bends the values sharply, which a longer step would feel.
    step = 1e-6 if "hole" in name else 1e-4
    expected = reference_gradient(build, point, loss=weighted, step=step)
    assert distance(gradient_of(build, point, loss=weighted), expected) < 3e-5


@pytest.mark.parametrize(
    ("name", "options"),
    quick(
        [
            ("short_wave", {"algorithm": "lchs"}),
            ("advection", {"algorithm": "lchs"}),
            ("moving_wall", {"algorithm": "lchs"}),
            ("schrodinger", {"algorithm": "lchs", "penalty": np.inf}),
            ("advection", {"algorithm": "walk", "combine": "device"}),
            ("advection", {"algorithm": "walk", "amplify": True}),
            ("from_nothing", {"device": "default.qubit"}),
            ("from_nothing", {"blocks": "trotter"}),
            ("from_nothing", {"blocks": "qsp"}),
            ("steady_flow", {"loading": "tensor-train"}),
        ],
        ("short_wave", {"algorithm": "lchs"}),
        ("advection", {"algorithm": "walk", "combine": "device"}),
    ),
    ids=str,
)
def test_the_options_of_solve(name, options):
    build, point = SCENES[name]
    found = gradient_of(build, point, 1e-3, **options)
    assert distance(found, reference_gradient(build, point)) < 5e-3


@settings(max_examples=5)
@given(st.integers(0, 10_000))
def test_random_matrices_against_the_frechet_derivative(seed):
    case, rng = random_case(seed, (2, 5)), np.random.default_rng(seed)
    allowed, size, time = case.allowed, len(case.initial), case.time / 4
    direction, seeds = normal(rng, (size, size), False), normal(rng, size)

    def build(p):
        held = constraints(case.pins, case.ties)
        return pp.Problem(case.generator + p * direction, case.initial, time, constraints=held)

    parts = (time * allowed @ each @ allowed for each in (case.generator, direction))
    change = linalg.expm_frechet(*parts)[1] @ allowed @ case.initial
    found = gradient_of(build, 0.0, 1e-5, lambda values: pnp.real(pnp.sum(seeds * values)))
    assert abs(found - (seeds @ change).real) <= 1e-4 * linalg.norm(seeds) * linalg.norm(change)


def test_a_cut_hole_against_scipy():
    def build(p):
        held = [*scenes.HELD, pp.Dirichlet(pp.Ball(p[:2], p[2]), 1.0)]
        return pp.poisson(scenes.WIDE, 0.0, boundary=held, surfaces="cut")

    point = [0.52, 0.43, 0.21]
    solver = lambda p: five_point_with_hole(scenes.WIDE, *p)  # noqa: E731
    assert distance(gradient_of(build, point), central_differences(solver, point, step=1e-6)) < 3e-5


def test_a_cut_wall_against_the_exact_line():
    """u = x / a rises from 0 to 1 at the wall x = a."""

    def build(end):
        held = [pp.Dirichlet("x-"), pp.Dirichlet(~pp.HalfSpace(1, end), 1.0)]
        return pp.poisson(pp.Grid(9), 0.0, boundary=held, surfaces="cut")

    # The second end lies exactly on a node.
    for end in 0.81, 0.75:
        assert gradient_of(build, end, loss=lambda u: u[3]) == pytest.approx(-3 / 8 / end**2, 1e-3)


def test_a_surface_that_touches_a_face_has_the_gradient_of_its_smooth_side():
    def build(radius):
        cooled = pp.Robin(pp.Ball((0.5, 0.5), radius), 1.0, 0.1, 1.0)
        return pp.poisson(pp.Grid((6, 6)), 0.0, boundary=[*scenes.HELD, cooled], surfaces="cut")

    expected = reference_gradient(build, 0.2 - 1e-5, step=1e-6)
    assert gradient_of(build, 0.2, 1e-4) == pytest.approx(expected, rel=2e-3)


def test_a_surface_on_nodes_at_both_sides_has_the_gradient_beside_it():
    def build(centre):
        held = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball(centre, 0.125), 1.0)]
        return pp.poisson(pp.Grid(9), 0.0, boundary=held, surfaces="cut")

    # u = (1 − x) / (1 − centre − radius) on the right.
    found = gradient_of(build, 0.5, loss=lambda u: u[7])
    assert found == pytest.approx(0.125 / 0.375**2, rel=1e-3)


def test_an_adjoint_that_decays_past_rounding_is_followed_in_stages():
    def build(source):
        return pp.Problem(np.diag([-0.1, -60.0]), [1, 1], 1.0, source=[0, source])

    found = gradient_of(build, 2.0, 1e-4, lambda values: values[1])
    assert found == pytest.approx(1 / 60, rel=1e-3)


@pytest.mark.parametrize(
    ("rate", "point", "slope"),
    [
        (lambda p: 1 + p, 1e-14, 1.0),
        (lambda p: 1e12 * p, 1e-12, 1e12),
        (lambda p: p / 1e9, 1e9, 1e-9),
        (lambda p: 1 + 1e-7 * (p - 1), 1.0, 1e-7),
        (lambda p: np.exp(2e4 * (p - 1)), 1.0, 2e4),
        (lambda p: 1 + p**2, 0.0, 0.0),
        (lambda p: np.clip(p, 0, 1), 1.2, 0.0),
        (lambda p: 1 + p if p >= 0 else None, 0.0, 1.0),
    ],
    ids=["almost zero", "tiny", "huge", "weak", "rapid", "stationary", "clipped", "at a bound"],
)
def test_parameters_of_any_scale(rate, point, slope):
    def build(p):
        return pp.Steady(-rate(p) * np.diag([1, 2]), [1, 4])

    found = gradient_of(build, point, loss=lambda values: values[1])
    assert found == pytest.approx(-2 * slope, rel=1e-4, abs=1e-12)


def test_one_array_of_parameters_in_different_units():
    def build(p):
        joint = pp.Interface(pp.HalfSpace(1, 0.045), resistance=p[2])
        ends = [pp.Dirichlet("x-", 20.0), pp.Neumann("x+"), joint]
        rod = pp.Grid(6, [(0, 0.1)])
        return pp.heat(rod, 0.0, 60.0, conductivity=p[0], capacity=p[1], boundary=ends)

    point = [45.0, 3.6e6, 2e-4]
    np.testing.assert_allclose(gradient_of(build, point), reference_gradient(build, point), 1e-4)


def test_the_gradient_follows_tol():
    build, point = SCENES["advection"]
    expected = reference_gradient(build, point)
    loose, tight = (distance(gradient_of(build, point, tol), expected) for tol in (1e-2, 1e-5))
    assert tight < 3e-5 < loose < 3e-2


@pytest.mark.slow
def test_an_executor_gives_the_same_gradient():
    build, point = SCENES["advection"]
    with ThreadPoolExecutor(2) as pool:
        shared = gradient_of(build, point, 1e-3, executor=pool)
    np.testing.assert_allclose(shared, gradient_of(build, point, 1e-3), rtol=1e-9)


def test_shots_give_a_noisy_gradient_that_a_seed_repeats():
    def build(p):
        return pp.Steady([[-2, p[0]], [p[0], -3]], [1, p[1]])

    options = {"tol": 1e-2, "shots": 200_000, "seed": 4}
    first, second = (gradient_of(build, [0.7, 2.0], **options) for _ in range(2))
    np.testing.assert_array_equal(first, second)
    exact = gradient_of(build, [0.7, 2.0], 1e-2)
    assert 1e-4 < distance(first, exact) < 0.05
