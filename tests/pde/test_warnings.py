"""What the grid loses is warned of, the advice works, and ordinary shapes are left in peace."""

import ast
import re

import numpy as np
import pytest

import pl_penalty as pp
from pl_penalty.gallery import GALLERY
from tests.support.shapes import ordinary, thin, triangle, union, warnings_of
from tests.support.slow import quick

D, N, R = pp.Dirichlet, pp.Neumann, pp.Robin
ENDS = [D("x-", 1), D("x+")]
SQUARE, RING = pp.Grid((21, 17)), pp.Grid((16, 12), periodic=(True, False))


def followed(state, shape, match):
    """The problem on the grid that the one warning advises. That must give no warning."""
    with pytest.warns(UserWarning, match=match) as caught:
        state(shape)
    [warning] = caught
    assert warning.filename == __file__
    return state(ast.literal_eval(re.search(r"grid of shape (\(.*?\))", str(warning.message))[1]))


def heat_sink(shape, surfaces="staircase"):
    fins = [pp.Box((0.0021 + 0.005 * n, 0), (0.0029 + 0.005 * n, 0.025)) for n in range(8)]
    part = union([pp.Box((0, 0), (0.04, 0.005)), *fins])
    boundary = [R(~part, 25, 200), R("walls", 25, 200), N("y-", 50)]
    grid = pp.Grid(shape, [(0, 0.04), (0, 0.025)])
    return pp.poisson(grid, conductivity=200, boundary=boundary, surfaces=surfaces)


def test_fins_between_the_nodes():
    finer = followed(heat_sink, (41, 26), r"0.0008 across along x.*Box\(lower=\(0.0021, 0.0\)")
    assert pp.reference(finer).max() == pytest.approx(45, abs=0.6)


def test_cut_cells_keep_those_fins():
    assert pp.reference(heat_sink((41, 26), "cut")).max() == pytest.approx(45, abs=0.6)


@pytest.mark.parametrize(("start", "loss"), [(0.52, "it is lost"), (0.49, "as thick as")])
def test_a_thin_layer(start, loss):
    def rod(shape):
        layered = pp.ByRegion({pp.Box(start, start + 0.02): 1e-3}, 1)
        return pp.poisson(pp.Grid(shape), conductivity=layered, boundary=ENDS)

    finer = followed(rod, 21, rf"region of conductivity is thinner .*\({start + 0.01:g}\).*{loss}")
    flux = -np.diff(pp.reference(finer))[0] / finer.grid.spacing[0]
    assert flux == pytest.approx(1 / (0.98 + 20), rel=0.02)


@pytest.mark.parametrize("wall", [D("x+"), R("x+", 1e6, 1, tie=False)])
def test_a_coating_on_a_wall(wall):
    def rod(shape):
        coated = pp.ByRegion({pp.Box(0.995, 1): 1e-3}, 1)
        return pp.poisson(pp.Grid(shape), conductivity=coated, boundary=[D("x-", 1), wall])

    finer = followed(rod, 21, r"0.005 across .* of conductivity and the wall x\+")
    flux = -np.diff(pp.reference(finer))[0] / finer.grid.spacing[0]
    assert flux == pytest.approx(1 / (0.995 + 5), rel=0.05)


@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
def test_a_baffle_that_is_one_piece_of_a_union(surfaces):
    def plate(shape):
        solid = pp.Ball((0.2, 0.3), 0.15) | pp.Box((0.52, 0), (0.54, 1))
        boundary = [N("walls"), *ENDS, N(solid)]
        return pp.poisson(pp.Grid(shape), boundary=boundary, surfaces=surfaces)

    values = pp.reference(followed(plate, (11, 9), r"Box\(lower=\(0.52, 0.0\).* of boundary\[3\]"))
    assert values[-len(values) // 3 :].max() < 1e-9


def test_a_gap_between_two_conditions():
    def electrodes(shape):
        pair = [D(pp.Ball((0.31, 0.5), 0.21)), D(pp.Ball((0.74, 0.5), 0.21), 1)]
        return pp.poisson(pp.Grid(shape), boundary=[N("walls"), *pair])

    finer = followed(electrodes, (21, 19), r"part of the domain.*boundary\[1\] and .*boundary\[2\]")
    assert 0 < pp.reference(finer)[round(0.525 * (finer.shape[0] - 1)), 9] < 1


def test_a_tapered_fin_and_a_heater_on_a_wall():
    spike = triangle(np.array([0.525, 0.8]), -np.pi / 2, 0.06, 0.7) | pp.Box((0, 0), (1, 0.2))
    heater = pp.ByRegion({pp.Box((0, 0.52), (0, 0.55)): 5}, 0)
    for boundary, match in [
        ([N("walls"), D(spike, 1)], "HalfSpace"),
        ([N("walls"), D("x+"), N("x-", heater)], r"boundary\[2\] derivative"),
    ]:
        finer = followed(lambda n, b=boundary: pp.poisson(pp.Grid(n), boundary=b), (21, 17), match)
        assert pp.reference(finer).max() > 0.1


def test_a_baffle_of_no_thickness():
    solid = pp.Ball((0.2, 0.3), 0.15) | pp.Box((0.52, 0), (0.52, 1))
    with pytest.warns(UserWarning, match="It is 0 across.*Give it a thickness"):
        pp.heat(SQUARE, 1, 0.1, boundary=[N("walls"), N(solid)])


def test_a_grid_too_large_for_arrays_is_searched_too():
    solid = pp.Ball((0.5, 0.5, 0.5), 0.2) | pp.Box((0.1, 0.1, 0.1), (0.1002, 0.3, 0.3))

    def state(shape):
        return pp.heat(pp.Grid(shape), 1, 0.1, boundary=[D("walls"), D(solid)])

    assert followed(state, (1024,) * 3, "0.0002 across along x").shape[1:] == (1024, 1024)


def using(grid, region, seed):
    """A problem with the region as a hole, a part, an interface or a material."""
    use, options = seed // 24 % 5, {"surfaces": ["staircase", "cut"][seed // 120 % 2]}
    given = [[D(region)], [N(region)], [D(~region)], [pp.Interface(region)], []][use]
    speed = pp.ByRegion({region: 3}, 1) if use == 4 else 1
    return pp.wave(grid, 1, 0.1, speed=speed, boundary=[N("walls"), *given], **options)


@pytest.mark.parametrize("seed", quick(range(480), *range(0, 240, 15)))
def test_corners_curves_and_cusps_give_no_warning(seed):
    assert warnings_of(lambda: using(*ordinary(seed), seed)) == []


@pytest.mark.parametrize("seed", quick([*range(144), *range(168, 240)], *range(0, 120, 9), 171))
def test_thin_pieces_are_found_at_any_angle(seed):
    grid, region = thin(seed)
    [message] = warnings_of(lambda: using(grid, region, seed))
    assert re.search(r"thinner than a cell .* grid of shape", message)


@pytest.mark.parametrize("name", GALLERY)
def test_the_commands_problems_give_no_warning(name):
    assert warnings_of(lambda: GALLERY[name].build(GALLERY[name].shape)) == []


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        (
            [N("walls"), D("x-", 100), N(~pp.Box((0.01, 0.22), (1, 0.78)))],
            r"boundary\[1\] reaches no node of the wall\(s\) x-.* in boundary\[2\]",
        ),
        ([D("x-", 100), D("walls")], r"boundary\[0\] reaches no node.*the later one"),
        (
            [D("walls"), N(["x+", "y-"], 5)],
            r"boundary\[1\] reaches no node.* x\+, y-.*Dirichlet wins",
        ),
        ([D("walls", 100), D(~pp.Ball((0.5, 0.5), 0.4))], r"boundary\[0\] reaches no node"),
        ([D("walls"), N(~pp.Ball((0.5, 0.5), 0.4))], r"boundary\[0\] reaches no node"),
        ([N("walls"), R(~pp.Box((0, 0), (1, 1)), 1, 1)], r"boundary\[1\] reaches no node, so"),
        (
            [N("walls"), D(pp.Ball((0.5, 0.5), 0.1), 1), N(pp.Ball((0.5, 0.5), 0.3))],
            r"boundary\[1\] reaches no node, so",
        ),
    ],
)
@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
def test_a_condition_that_reaches_no_node(boundary, message, surfaces):
    with pytest.warns(UserWarning, match=message) as caught:
        problem = pp.heat(SQUARE, 20, 0.05, boundary=boundary, surfaces=surfaces)
    culprit = int(re.search(r"\[(\d)\]", str(caught[0].message))[1])
    others = boundary[:culprit] + boundary[culprit + 1 :]
    without = pp.heat(SQUARE, 20, 0.05, boundary=others, surfaces=surfaces)
    inside = without.internal.arrays.domain.clearance > 1
    np.testing.assert_allclose(pp.reference(problem)[inside], pp.reference(without)[inside], 1e-6)


@pytest.mark.parametrize(
    "boundary",
    [
        [N("walls"), D(~pp.Ball((0.5, 0.5), 0.4), 1)],
        [D("walls"), D(~pp.Ball((0.5, 0.5), 0.4), 1)],
        [R("walls", 2, 1, 40), R(~pp.Ball((0.5, 0.5), 0.4), 2, 1, 40)],
        [R("walls", 2, 1), D("x-", 1)],
    ],
)
def test_a_condition_that_only_covers_the_walls_gives_no_warning(boundary):
    assert warnings_of(lambda: pp.heat(SQUARE, 20, 0.05, boundary=boundary)) == []


@pytest.mark.parametrize("shape", [(21, 17), (2**12, 2**11)])
def test_a_material_in_the_wrong_units(shape):
    mass = pp.ByRegion({pp.Box((20, 20), (40, 50)): 3}, 1)
    with pytest.warns(UserWarning, match=r"Box\(lower=\(20.0, 20.0\).* of mass reaches no node"):
        pp.schrodinger(pp.Grid(shape), 1, 0.1, mass=mass, boundary=D("walls"))


def test_a_thin_layer_of_exchange():
    rod, layer = (
        pp.heat(pp.Grid(21), 1, 0.1, boundary=ENDS),
        pp.ByRegion({pp.Box(0.52, 0.54): 9}, 0),
    )
    with pytest.warns(UserWarning, match=r"region of exchange\[1\]\[0\] is thinner"):
        pp.couple([rod, rod], [[0, 0], [layer, 0]])


def test_a_material_under_a_later_one():
    source = pp.ByRegion({pp.Ball((0.5, 0.5), 0.1): 3, pp.Ball((0.5, 0.5), 0.3): 2}, 0)
    with pytest.warns(UserWarning, match=r"radius=0.1\) of source reaches no node.*value 3"):
        pp.poisson(SQUARE, source, boundary=D("walls"))


@pytest.mark.parametrize("seed", [0, 24, 72, 96, 144])
def test_a_region_across_a_periodic_seam(seed):
    ball = pp.Ball((0.02, 0.5), 0.2)
    with pytest.warns(UserWarning, match=r"Ball\(center=\(0.02.* seam of x.* do not wrap"):
        using(RING, ball, seed)
    for remedy in ball | pp.Ball((1.02, 0.5), 0.2), ball & pp.HalfSpace((-1, 0), 0):
        assert warnings_of(lambda remedy=remedy: using(RING, remedy, seed)) == []


def test_a_flow_that_would_oscillate():
    def state(shape):
        return pp.poisson(pp.Grid(shape), conductivity=1e-3, velocity=1, boundary=ENDS)

    values = pp.reference(followed(state, 32, "Péclet number.* reaches 32.3 along x"))
    assert values.max() < 1 + 1e-9
    with pytest.warns(UserWarning, match="Péclet"):
        assert pp.reference(state(len(values) - 10)).max() > 1.005


def test_the_peclet_number_follows_capacity_each_axis_and_time():
    def state(shape):
        options = {"conductivity": (1, 0.01), "capacity": 4, "boundary": D("walls")}
        return pp.heat(pp.Grid(shape), 1, 1, velocity=(1, lambda t: 1.0 * (t > 0.5)), **options)

    assert followed(state, (9, 11), "reaches 40 along y").shape == (9, 201)
    with pytest.warns(UserWarning, match="reaches inf .* keep the data smooth"):
        pp.heat(pp.Grid(8, periodic=True), 1, 1, conductivity=0, velocity=1)
