"""A subclass of `pp.Region` gives its signed distance, and works wherever a region does."""

import math
import pickle
from dataclasses import dataclass

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pl_penalty as pp
from tests.support.shapes import probed, warnings_of

GRID = pp.Grid((17, 13), bounds=[(0, 1.2), (0, 1)])
HUGE = pp.Grid((2**20, 2**19))
CENTRE, RADIUS = (0.57, 0.46), 0.27
WALLS = pp.Dirichlet("walls", lambda x, y: x - y**2)


class Round(pp.Region):
    def __init__(self, centre=CENTRE, radius=RADIUS):
        self.centre, self.radius, self.ndim = np.array(centre), radius, len(centre)

    def signed_distance(self, *point):
        return np.linalg.norm(np.stack(point, axis=-1) - self.centre, axis=-1) - self.radius


@dataclass
class Ellipse(pp.Region):
    """Its level is no distance: the slope varies, and grows as the ellipse shrinks."""

    centre: np.ndarray
    half_axes: np.ndarray
    ndim = 2

    def signed_distance(self, x, y):
        (x0, y0), (a, b) = self.centre, self.half_axes
        return np.hypot((x - x0) / a, (y - y0) / b) - 1

    @property
    def bounds(self):
        return np.transpose([self.centre - self.half_axes, self.centre + self.half_axes])


@dataclass(frozen=True)
class Rectangle(pp.Region):
    lower: np.ndarray
    upper: np.ndarray
    ndim = 2

    def signed_distance(self, x, y):
        point = np.stack([x, y], axis=-1)
        return np.maximum(self.lower - point, point - self.upper).max(axis=-1)


def ellipse(centre=CENTRE, half_axes=(0.33, 0.21)):
    return Ellipse(np.array(centre), np.array(half_axes))


def shape_of(function, **members):
    return type("Blob", (pp.Region,), {"ndim": 2, "signed_distance": function} | members)()


def steady(*conditions, grid=GRID, **options):
    return pp.poisson(grid, lambda x, y: 1 + 3 * x, boundary=[WALLS, *conditions], **options)


STATEMENTS = {
    "Dirichlet": lambda s, **o: steady(pp.Dirichlet(s, lambda x, y: x * y), **o),
    "Neumann": lambda s, **o: steady(pp.Neumann(s, lambda x, y: x - 2 * y), **o),
    "Robin": lambda s, **o: steady(pp.Robin(s & ~pp.HalfSpace((1, 2), 1.3), 2, 1, 0.5), **o),
    "Interface": lambda s, **o: steady(
        pp.Interface(s, 2, 0.1), conductivity=pp.ByRegion({s: 5}, 1), **o
    ),
    "Absorbing": lambda s, **o: pp.wave(
        GRID, lambda x, y: x * y, 0.3, boundary=pp.Absorbing(~(s | pp.Box(CENTRE, (1, 0.9)))), **o
    ),
    "periodic": lambda s, **o: steady(
        pp.Robin(s, 2, 1), grid=pp.Grid((12, 13), [(0.28, 0.86), (0, 1)], (True, False)), **o
    ),
}


@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
@pytest.mark.parametrize("statement", STATEMENTS)
def test_a_ball_written_by_hand_gives_what_the_built_in_one_does(statement, surfaces):
    own, built_in = (
        pp.reference(STATEMENTS[statement](shape, surfaces=surfaces))
        for shape in (Round(), pp.Ball(CENTRE, RADIUS))
    )
    # The oblique links read the distance itself, which is estimated to first order in 1e-4 cells.
    assert abs(own - built_in).max() < (1e-5 if statement == "Interface" else 1e-7)


@pytest.mark.parametrize("ndim", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_other_numbers_of_axes(ndim):
    grid, centre = pp.Grid((9, 8, 7)[:ndim]), (0.52, 0.47, 0.5)[:ndim]
    own, built_in = (
        pp.reference(pp.poisson(grid, 1.0, boundary=pp.Robin(~shape, 2, 1), surfaces="cut"))
        for shape in (Round(centre, 0.4), pp.Ball(centre, 0.4))
    )
    assert own == pytest.approx(built_in, rel=1e-4)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_nodes_on_surfaces_and_seams_fall_as_for_built_in_shapes(seed):
    rng, grid = np.random.default_rng(seed), pp.Grid((11, 6), [(0, 1), (0, 0.5)])
    (a, b, c), (d, e) = (
        np.sort(rng.choice(11, 3, False)) / 10,
        np.sort(rng.choice(6, 2, False)) / 10,
    )
    centre, radius = rng.integers(0, 6, 2) / 10, rng.integers(1, 6) / 10

    def masks(box, ball):
        pair = box(np.array([a, d]), np.array([b, e])) | pp.Box((b, d), (c, e))
        return [
            each.mask(grid) for each in (pair, ~pair, ball(centre, radius), ~ball(centre, radius))
        ]

    assert np.array_equal(masks(Rectangle, Round), masks(pp.Box, pp.Ball))


def error_in_an_ellipse(kind, nodes, unit):
    """The error in u = sin(2x + 1) exp(y), with lengths in `unit`."""
    shape = ellipse(unit * np.array(CENTRE), unit * np.array([0.53, 0.37]))
    grid = pp.Grid((nodes, nodes * 3 // 4), [(0, 1.2 * unit), (0, 0.9 * unit)])

    def exact(x, y):
        return np.sin(2 * x / unit + 1) * np.exp(y / unit)

    def outward_slope(x, y):
        normal = [
            (p - c) / h**2 for p, c, h in zip((x, y), shape.centre, shape.half_axes, strict=True)
        ]
        slopes = 2 * np.cos(2 * x / unit + 1) * np.exp(y / unit), exact(x, y)
        return (normal[0] * slopes[0] + normal[1] * slopes[1]) / np.hypot(*normal) / unit

    condition = {
        "Dirichlet": pp.Dirichlet(~shape, exact),
        "Neumann": pp.Neumann(~shape, outward_slope),
        "Robin": pp.Robin(
            ~shape, 2, unit, lambda x, y: 2 * exact(x, y) + unit * outward_slope(x, y)
        ),
    }[kind]
    options = {"boundary": condition, "reaction": -(unit**-2), "surfaces": "cut"}
    problem = pp.poisson(grid, lambda x, y: 4 * exact(x, y) / unit**2, **options)
    errors = (pp.reference(problem) - exact(*grid.coordinates))[shape.mask(grid)]
    return np.sqrt(np.mean(errors**2))


def error_around_an_inclusion(nodes, unit):
    """A uniform field along x stays uniform inside an ellipse that conducts five times better."""
    (a, b), grid = (0.33, 0.21), pp.Grid((nodes, nodes * 3 // 4), [(0, 1.2 * unit), (0, unit)])
    shape, inner = ellipse(unit * np.array(CENTRE), (unit * a, unit * b)), (a + b) / (a + 5 * b)

    def exact(x, y):
        z, focus = x / unit - CENTRE[0] + 1j * (y / unit - CENTRE[1]), math.sqrt(a**2 - b**2)
        decaying = (z - np.sqrt(z - focus) * np.sqrt(z + focus)).real / (a - b)
        return np.where(
            shape.signed_distance(x, y) <= 0, inner * z.real, z.real + (inner - 1) * a * decaying
        )

    options = {"conductivity": pp.ByRegion({shape: 5}, 1), "surfaces": "cut"}
    problem = pp.poisson(
        grid, 0, boundary=[pp.Dirichlet("walls", exact), pp.Interface(shape)], **options
    )
    return np.sqrt(np.mean((pp.reference(problem) - exact(*grid.coordinates)) ** 2))


def order_of(kind, sizes, unit):
    errors = [
        error_around_an_inclusion(n, unit)
        if kind == "Interface"
        else error_in_an_ellipse(kind, n, unit)
        for n in sizes
    ]
    return -np.polyfit(np.log(sizes), np.log(errors), 1)[0]


@pytest.mark.parametrize("kind", ["Dirichlet", "Neumann", "Robin", "Interface"])
def test_a_cut_ellipse_in_metres_is_second_order(kind):
    assert order_of(kind, [16, 32, 64], unit=1e-3) > 1.8


@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_the_scale_of_the_level_changes_nothing(factor):
    scaled = shape_of(lambda _, x, y: factor * Round().signed_distance(x, y))
    own, built_in = (
        pp.reference(STATEMENTS["Robin"](shape, surfaces="cut"))
        for shape in (scaled, pp.Ball(CENTRE, RADIUS))
    )
    assert abs(own - built_in).max() < 1e-7


@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
def test_a_face_that_is_flush_with_a_wall_takes_the_walls_condition(surfaces):
    bar = Rectangle(np.array([0, 0.22]), np.array([1.2, 0.78]))
    boundary = [pp.Dirichlet("x-", 3), pp.Dirichlet("x+", 9), pp.Neumann(~bar)]
    values = pp.reference(pp.poisson(GRID, 0, boundary=boundary, surfaces=surfaces))
    assert values[:, 5] == pytest.approx(3 + 5 * GRID.axes[0])


def test_a_slanted_side_keeps_its_normal_beside_a_flush_face():
    wedge = pp.Box((0, -1), (1.2, 2)) & pp.HalfSpace((0.2, -1), -0.2) & pp.HalfSpace((1, 7), 6)
    own, built_in = (
        pp.reference(pp.poisson(GRID, 1, boundary=[pp.Neumann("walls"), pp.Robin(~shape, 3, 1)]))
        for shape in (shape_of(lambda _, x, y: 300 * wedge.signed_distance(x, y)), wedge)
    )
    assert abs(own - built_in).max() < 1e-7


def test_a_layer_from_wall_to_wall_is_in_series():
    layer = Rectangle(np.array([0, 0.27]), np.array([1.2, 0.66]))
    ends = [pp.Neumann("walls"), pp.Dirichlet("y-", 0), pp.Dirichlet("y+", 1)]
    options = {"conductivity": pp.ByRegion({layer: 5}, 1), "surfaces": "cut"}
    problem = pp.poisson(GRID, 0, boundary=[*ends, pp.Interface(layer, 1, 0.1)], **options)
    below, whole = 0.27 + 0.1 + (0.5 - 0.27) / 5, 0.27 + 0.1 + 0.39 / 5 + 0.1 + 0.34
    assert pp.reference(problem)[:, 6] == pytest.approx(below / whole)


def test_a_curve_that_only_touches_a_wall_is_not_flush_with_it():
    boundary = [pp.Dirichlet("x-"), pp.Robin(~Round((0.4, 0.5), 0.4), 1, 1)]
    [message] = warnings_of(lambda: pp.poisson(GRID, 1, boundary=boundary))
    assert "reaches no node of the wall(s) x-" in message


def test_the_built_in_regions_have_a_signed_distance_and_bounds():
    ball, box, half = pp.Ball((1, 2), 0.5), pp.Box((0, 1), (1, 4)), pp.HalfSpace((3, 4), 5)
    assert ball.signed_distance([1, 4], [2, 6]).tolist() == [-0.5, 4.5]
    assert (box.signed_distance(0.25, 2), half.signed_distance(3, 4)) == (-0.25, 4)
    assert (~ball & Round((1, 2), 2)).signed_distance([1, 1.75], 2).tolist() == [0.5, -0.25]
    assert pp.Grid((3, 3), (ball | box).bounds).bounds == ((0, 1.5), (1, 4))
    assert (box & ellipse((1, 1), (0.5, 2))).bounds == ((0.5, 1), (1, 3))
    assert (~ball).bounds == Round().bounds == ((-np.inf, np.inf),) * 2
    with pytest.raises(TypeError, match="2-dimensional, but signed_distance got 1"):
        ball.signed_distance([1, 2])


def test_a_function_of_numbers_and_a_subclass_of_a_built_in_region():
    class Diamond(pp.Ball):
        def signed_distance(self, x, y):
            return math.fabs(x - self.center[0]) + math.fabs(y - self.center[1]) - self.radius

    x, y = GRID.coordinates
    assert np.array_equal(Diamond(CENTRE, 0.3).mask(GRID), abs(x - 0.57) + abs(y - 0.46) <= 0.3)


@pytest.mark.parametrize("options", [{}, {"frozen": True}, {"unsafe_hash": True}])
@pytest.mark.parametrize("centre", [CENTRE, np.array(CENTRE)])
def test_any_kind_of_dataclass_is_a_key_of_a_by_region(options, centre):
    @dataclass(**options)
    class Disk(pp.Region):
        centre: tuple
        radius: float
        ndim = 2

        def signed_distance(self, x, y):
            return np.hypot(x - self.centre[0], y - self.centre[1]) - self.radius

    own, built_in = (
        steady(conductivity=pp.ByRegion({kind(centre, 0.4): 2, kind(centre, RADIUS): 5}, 1))
        for kind in (Disk, pp.Ball)
    )
    assert np.array_equal(pp.reference(own), pp.reference(built_in))
    if options and centre is CENTRE:
        assert len({Disk(centre, RADIUS), Disk(centre, RADIUS)}) == 1


def test_a_subclass_with_no_constructor_takes_no_arguments():
    with pytest.raises(TypeError, match=r"Blob\(\) takes no arguments"):
        type(shape_of(level))(radius=1)


def test_a_later_change_to_a_shape_does_not_move_a_problem():
    shape = ellipse()
    problem, expected = (STATEMENTS["Interface"](each) for each in (shape, ellipse()))
    shape.centre += 0.1
    assert np.array_equal(pp.reference(problem), pp.reference(expected))


def test_a_problem_pickles_and_estimates_its_grid_error():
    problem, built_in = (
        STATEMENTS["Dirichlet"](each, surfaces="cut") for each in (Round(), pp.Ball(CENTRE, RADIUS))
    )
    beside = [(0.57, 0.735), (0.295, 0.46)]
    assert probed(pickle.loads(pickle.dumps(problem)), beside) == pytest.approx(
        probed(built_in, beside)
    )
    assert pp.grid_error(problem) == pytest.approx(pp.grid_error(built_in))


def test_a_solution_is_read_plotted_and_saved_with_no_code(tmp_path):
    grid, hole = pp.Grid((8, 8), [(0, 1.2), (0, 1)]), ellipse()
    boundary = [pp.Dirichlet(each, lambda x, y: 1 + x - 2 * y) for each in ("walls", hole)]
    plan = pp.plan(pp.poisson(grid, 0, boundary=boundary, surfaces="cut"), 1e-4)
    solution, part = plan.run(), Rectangle(np.array([0.1, 0.8]), np.array([0.4, 0.9]))
    mean = 1 + 1.5 * 1.2 / 7 - 2 * 6 / 7
    assert (solution.mean(part), plan.expval(part).value) == pytest.approx((mean, mean), abs=1e-3)
    solution.save(tmp_path / "run.npz")
    assert "Ellipse" not in str(np.load(tmp_path / "run.npz")["header"])
    for each in solution, pp.load(tmp_path / "run.npz"):
        assert each.at((0.57, 0.68)) == pytest.approx(1 + 0.57 - 2 * 0.68, abs=1e-3)
        with pytest.raises(ValueError, match="outside the domain"):
            each.at(CENTRE)
        each.plot(tmp_path / "run.png")


@pytest.mark.slow
def test_gradients_by_a_shapes_parameters():
    def gradient(kind):
        def build(p):
            return steady(pp.Robin(kind(p[:2], p[2]), 2, 1), grid=pp.Grid((6, 5)), surfaces="cut")

        model = pp.differentiable(build, tol=1e-4)
        return qml.grad(lambda p: model(p)[1, 2])(qml.numpy.array([0.52, 0.46, 0.23]))

    assert gradient(Round) == pytest.approx(gradient(pp.Ball), rel=1e-3)


@pytest.mark.parametrize("grid", [GRID, HUGE])
def test_the_checks_warn_of_what_they_can_see_and_of_nothing_else(grid):
    def warned(region):
        boundary = [WALLS, pp.Neumann(region | pp.Ball((0.2, 0.2), 0.12))]
        return " ".join(warnings_of(lambda: pp.heat(grid, 1, 0.1, boundary=boundary)))

    step = np.array(grid.spacing)
    middle = (np.floor(0.8 / step) + 0.5) * step
    fin = pp.Box((middle[0], 0.1), (middle[0] + step[0] / 5, 0.9))
    assert not warned(ellipse())
    assert "bounded by Box(" in warned(ellipse() | fin)
    assert "bounded by Ellipse(" in warned(ellipse(middle, step / 5))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"boundary": [pp.Dirichlet("walls"), pp.Dirichlet(Round())]}, r"boundary\[1\] is on"),
        ({"boundary": pp.Robin(~(Round() | pp.Ball(CENTRE, 0.3)), 1, 1)}, r"boundary\[0\] is on"),
        ({"conductivity": pp.ByRegion({~Round(): 2}, 1)}, "ByRegion has a value on"),
        ({"initial": pp.ByRegion({Round(): 2}, 1)}, "ByRegion has a value on"),
    ],
)
@pytest.mark.parametrize("grid", [GRID, pytest.param(HUGE, marks=pytest.mark.slow)])
def test_a_plan_without_arrays_is_refused_with_its_reason(grid, options, cause):
    stated = {"initial": 1, "time": 1e-3, "boundary": pp.Dirichlet("walls")} | options
    with pytest.raises(ValueError, match=rf"{cause} Round\(...\), a pp.Region of your own"):
        pp.plan(pp.heat(grid, **stated), 0.1, algorithm="walk", form="arithmetic")


def test_a_table_of_too_many_nodes_is_refused_with_its_reason():
    problem = pp.heat(HUGE, 1, 1e-6, boundary=[pp.Dirichlet("walls"), pp.Dirichlet(Round())])
    with pytest.raises(pp.TooLargeError, match=r"signed_distance of Round\(...\) at every node"):
        pp.plan(problem, 0.1, blocks="dyson").resources()


def test_a_plan_without_arrays_refuses_it_as_an_observable():
    problem = pp.heat(pp.Grid((16, 8)), 1, 1e-3, boundary=pp.Dirichlet("walls"))
    plan = pp.plan(problem, 0.1, algorithm="walk", form="arithmetic")
    with pytest.raises(ValueError, match=r"Round\(...\) is known only by its signed distance"):
        plan.resources(Round(), precision=0.1)


def level(_, x, y):
    return Round().signed_distance(x, y)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (type("Blob", (pp.Region,), {"ndim": 2})(), "Blob is a pp.Region with no signed_distance"),
        (type("Blob", (pp.Region,), {"signed_distance": level})(), "Blob.ndim, its number of axes"),
        (shape_of(level, ndim=3), r"takes \(x, y\), but Blob.ndim is 3"),
        (shape_of(lambda _, x, y, t: x - t), r"takes \(x, y, t\), but Blob.ndim is 2"),
        (shape_of(lambda _, x: x, ndim=1), "1-dimensional, but the grid is 2"),
        (shape_of(level, bounds=[(0, 1)]), r"Blob.bounds must be 2 \(low, high\)"),
        (shape_of(level, bounds=[(0, 1), (1, 0)]), "low <= high"),
        (shape_of(lambda _, x, y: x < y), "returned bool.* return r - radius"),
        (shape_of(lambda _, x, y: np.float32(x - y)), "returned float32"),
        (shape_of(lambda _, x, y: np.array([x, y])), "must be one number for each node"),
        (shape_of(lambda _, x, y: np.sqrt(x - 0.5) - 0.3), r"nan at \(0.0, 0.0\). Make it finite"),
        (shape_of(lambda _, x, y: np.sign(level(_, x, y) + 1e-3)), "Blob.* jumps at"),
        (shape_of(lambda _, x, y: level(_, x, y) ** 3), "is flat at"),
    ],
)
def test_a_bad_subclass_is_told_what_to_change(shape, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pp.reference(steady(pp.Robin(shape, 1, 1), surfaces="cut"))
