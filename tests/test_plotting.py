import io

import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image, ImageSequence

import pl_penalty as pp
from tests.support.holed_plate import VERSION_2

WALLS = [pp.Dirichlet("walls")]


def solved(shape, initial):
    return pp.solve(pp.heat(pp.Grid(shape), initial, 0.004, boundary=WALLS), 1e-2)


@pytest.fixture(scope="module")
def box():
    return solved((4, 5, 6), lambda x, y, z: x + 2 * y + 9 * z**3)


def test_lines_show_the_circuit_the_classical_solution_and_their_difference(tmp_path):
    solution = solved(9, lambda x: x**2)
    figure, classical = solution.plot(tmp_path / "rod.png"), pp.reference(solution.problem)
    expected = solution.values, classical, solution.values - classical
    for panel, values in zip(figure.axes, expected, strict=True):
        np.testing.assert_allclose(panel.lines[0].get_ydata(), values, atol=1e-12)
        assert panel.lines[1].get_xdata().tolist() == [0, 1]
    assert (tmp_path / "rod.png").read_bytes().startswith(b"\x89PNG")
    assert not pyplot.get_fignums()


def test_a_map_has_x_across_and_outlines_the_domain():
    solution = solved((6, 4), lambda x, y: x + 3 * y)
    figure = solution.plot()
    mesh, outline = figure.axes[0].collections
    assert pyplot.get_fignums() == [figure.number]
    pyplot.close(figure)
    np.testing.assert_array_equal(mesh.get_array(), solution.values.T)
    corners = np.concatenate(outline.get_segments())
    np.testing.assert_allclose([corners.min(0), corners.max(0)], [[0.1, 1 / 6], [0.9, 5 / 6]])


def test_a_map_joins_tied_nodes_and_a_wave_shows_its_values_alone(tmp_path):
    grid, boundary = pp.Grid((5, 3), periodic=(False, True)), WALLS
    wave = pp.solve(pp.wave(grid, lambda x, y: x + y, 0.1, boundary=boundary), 1e-2)
    mesh, _ = wave.plot(tmp_path / "wave.png").axes[0].collections
    np.testing.assert_array_equal(mesh.get_array(), wave.values.T)
    heat = pp.solve(pp.heat(grid, 1, 0.01, boundary=[pp.Dirichlet("x-"), pp.Neumann("x+")]), 1e-2)
    links = heat.plot(tmp_path / "heat.png").axes[0].collections[2].get_segments()
    np.testing.assert_allclose(links, [[(1, y), (0.75, y)] for y in (0, 1 / 3, 2 / 3)])


def test_a_slice_passes_through_the_peak_unless_placed(box, tmp_path):
    for at, expected in (None, box.values[:, :, 4]), ({"y": 0.3}, box.values[:, 1, :]):
        panel = box.plot(tmp_path / "slice.png", at=at).axes[0]
        np.testing.assert_array_equal(panel.collections[0].get_array(), expected.T)
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("x", "z")


def test_complex_values_get_a_second_row(tmp_path):
    solution = pp.solve(pp.Problem(np.diag([1j, -1, 2j]), [1, 2, 3], 1))
    figure = solution.plot(tmp_path / "complex.svg")
    np.testing.assert_array_equal(figure.axes[3].lines[0].get_ydata(), solution.values.imag)


@pytest.mark.parametrize(
    ("at", "message"),
    [({"w": 0.5}, "1 of the axes x, y, z"), (0.5, "such as"), ({"z": 2}, "from 0 to 1, got 2")],
)
def test_bad_slices(box, at, message):
    with pytest.raises(ValueError, match=message):
        box.plot(at=at)


def drawn(solution, **options):
    """The circuit's map."""
    return solution.plot(io.BytesIO(), **options).axes[0].collections[0]


def frames_of(gif):
    with Image.open(io.BytesIO(gif)) as image:
        return [np.array(frame.convert("RGB"), int) for frame in ImageSequence.Iterator(image)]


def test_data_of_one_sign_gets_a_sequential_map_over_its_range_and_a_blank_hole():
    plate = pp.load(VERSION_2)
    mesh, inside = drawn(plate), plate.values[0][plate.domain]
    assert mesh.get_cmap().name == "inferno"
    assert mesh.get_clim() == pytest.approx((inside.min(), 473), abs=0.1)
    np.testing.assert_array_equal(mesh.get_array().mask, ~plate.domain.T)


def test_a_change_of_sign_gets_a_map_centred_on_zero():
    mesh = drawn(solution := solved((6, 5), lambda x, y: x - 2 * y))
    assert mesh.get_cmap().name == "RdBu_r"
    assert mesh.get_clim() == pytest.approx(solution.values.min() * np.array([1, -1]), rel=0.02)


def test_a_map_its_limits_and_a_time_can_be_chosen():
    plate = pp.load(VERSION_2)
    mesh = drawn(plate, time=12, cmap="viridis", limits=(300, 400))
    assert (mesh.get_cmap().name, mesh.get_clim()) == ("viridis", (300, 400))
    np.testing.assert_array_equal(mesh.get_array().data, plate.values[2].T)
    assert "shown at time 10" in mesh.figure.get_suptitle()
    assert solved(6, 1.0).plot(io.BytesIO(), limits=[-1, 3]).axes[0].get_ylim() == (-1, 3)


def test_a_movie_plays_each_time_once_in_order_on_one_scale(tmp_path):
    plate = pp.load(VERSION_2)
    movie = plate.animate(tmp_path / "plate.gif", cmap="gray")
    frames = frames_of((tmp_path / "plate.gif").read_bytes())
    brightness = [frame.mean() for frame in frames]
    assert len(frames) == 3
    assert brightness[0] < brightness[1] < brightness[2]
    np.testing.assert_array_equal(frames[0][:, -60:], frames[2][:, -60:])
    assert movie._repr_html_().startswith('<img src="data:image/gif;base64,R0lGOD')
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(
    "problem",
    [
        pp.heat(pp.Grid(6), np.exp, [0, 0.05], boundary=WALLS),
        pp.heat(pp.Grid((4, 5, 4)), lambda x, y, z: x + y, [0, 0.02], boundary=WALLS),
        pp.Problem(np.diag([1j, -1, 2j]), [1, 2, 3], [0, 1]),
    ],
    ids=["line", "slice", "complex"],
)
def test_other_movies_change_below_their_titles(problem):
    first, second = frames_of(pp.solve(problem, 0.01).animate().gif)
    assert (first[80:] != second[80:]).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plate: plate.plot(cmap="hot!"), "such as 'viridis'; got 'hot!'"),
        (lambda plate: plate.plot(limits=(5, 1)), "low < high"),
        (lambda plate: plate.plot(time=41), "time=41 is outside"),
        (lambda plate: plate.animate("plate.mp4"), r"must end in \.gif"),
        (lambda plate: solved(5, 1.0).animate(), "needs several times"),
    ],
)
def test_bad_styles_and_movies(call, message):
    with pytest.raises(ValueError, match=message):
        call(pp.load(VERSION_2))
    assert not pyplot.get_fignums()
