"""Several fields on one grid."""

import pickle

import numpy as np
import pytest
import xarray
from PIL import Image
from scipy.linalg import expm
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader

import pl_penalty as pp
from tests.pde.materials import EXCHANGE, HELD, two_fields
from tests.support.independent import distance
from tests.support.pages import ROOT

GRID, HOLE = pp.Grid((7, 5), [(0, 1.5), (0, 1)]), pp.Box((0.4, 0.2), (0.8, 0.55))


def plate(time=(0.0, 0.02, 0.01)):
    """Its first field has a hole, and the second does not."""
    first = [pp.Neumann("walls"), pp.Dirichlet("x-", 2), pp.Neumann(HOLE)]
    parts = [
        pp.heat(GRID, lambda x, y: 1 + x * y, time, boundary=first),
        pp.heat(GRID, 0.5, time, conductivity=0.2, source=3, boundary=pp.Robin("walls", 2, 1)),
    ]
    return pp.couple(parts, [[-8, 1], [lambda x, y: 8 * x, -1]])


@pytest.fixture(scope="module")
def solution():
    return pp.solve(plate(), 1e-4, penalty=np.inf)


@pytest.mark.parametrize("algorithm", ["lchs", "walk"])
def test_two_rods(algorithm):
    solved = pp.solve(two_fields(16)[0], 1e-4, algorithm=algorithm)
    assert solved.error() <= 1e-4
    np.testing.assert_allclose(solved.at(0.5), [0.26579, 0.18966], rtol=4e-3)


def test_a_product_formula_is_refused():
    with pytest.raises(
        ValueError, match="as its generator is not the same diffusion at every node"
    ):
        pp.plan(two_fields(7)[0], blocks="trotter")


def test_against_a_matrix_written_by_hand():
    """Each field has its own conditions and capacity, which does not divide the rates."""
    grid, step, time = pp.Grid(6), 0.2, 0.03
    x = grid.axes[0]
    held = pp.heat(grid, x * (1 - x), time, capacity=2 + x, boundary=HELD)
    closed = pp.heat(grid, x, time, conductivity=0.3, boundary=pp.Neumann("walls", tie=False))
    second = (np.eye(6, k=1) + np.eye(6, k=-1) - 2 * np.eye(6)) / step**2
    mirrored = second.copy()
    mirrored[0, 1] = mirrored[-1, -2] = 2 / step**2
    matrix = np.block(
        [
            [second / (2 + x)[:, None] - 3 * np.eye(6), np.diag(9 * x)],
            [40 * np.eye(6), 0.3 * mirrored],
        ]
    )
    matrix[[0, 5]] = 0
    expected = (expm(time * matrix) @ np.r_[x * (1 - x), x]).reshape(2, 6)
    problem = pp.couple([held, closed], [[-3, 9 * x], [40, 0]])
    assert distance(pp.reference(problem), expected) <= 1e-12
    assert distance(pp.solve(problem, 1e-6).values, expected) <= 1e-6


def test_a_fast_decay_chain_is_no_growth():
    grid = pp.Grid(4, periodic=True)
    parts = [pp.heat(grid, start, 1.0, conductivity=0) for start in ([1, 2, 3, 4], 0, 0)]
    rates = np.array([[-200, 0, 0], [200, -1, 0], [0, 1, 0]])
    values = pp.solve(pp.couple(parts, rates), 1e-3, algorithm="lchs").values
    assert distance(values, np.outer(expm(rates)[:, 0], [1, 2, 3, 4])) <= 1e-3


def test_an_exchange_that_varies_in_time_turns_a_spin():
    grid = pp.Grid(4, periodic=True)
    parts = [pp.schrodinger(grid, start, 0.8, mass=50) for start in (1, 0)]
    solved = pp.solve(pp.couple(parts, [[0, lambda t: -2j * t], [lambda t: -2j * t, 0]]), 1e-4)
    np.testing.assert_allclose(solved.mean(), [np.cos(0.64), -1j * np.sin(0.64)], atol=2e-4)


@pytest.mark.parametrize("surfaces", ["staircase", "cut"])
def test_an_exchange_conserves_the_total_whatever_the_ties(surfaces):
    boundaries = [
        [pp.Neumann("walls", tie=tie), pp.Neumann(HOLE, tie=tie)] for tie in (True, False)
    ]
    parts = [
        pp.heat(GRID, start, [0, 0.1], boundary=boundary, surfaces=surfaces)
        for start, boundary in zip((lambda x, y: x**2 + y, 0), boundaries, strict=True)
    ]
    before, after = pp.solve(pp.couple(parts, EXCHANGE), 1e-7, algorithm="walk").mean()
    assert after.sum() == pytest.approx(before.sum(), rel=1e-6 if surfaces == "cut" else 2e-3)
    assert after[1] == pytest.approx(before.sum() * (1 - np.exp(-1)) / 2, rel=0.01)


@pytest.mark.parametrize("walls", [HELD, pp.Neumann("walls", tie=False)], ids=["held", "insulated"])
def test_steady_fields(walls):
    grid, mode = pp.Grid(33), np.sin if walls is HELD else np.cos
    parts = [
        pp.poisson(grid, lambda x: mode(np.pi * x), boundary=walls),
        pp.poisson(grid, boundary=walls),
    ]
    amounts = np.linalg.solve(np.pi**2 * np.eye(2) - EXCHANGE, [1, 0])
    values = pp.solve(pp.couple(parts, EXCHANGE), 1e-4).values
    assert distance(values, np.outer(amounts, mode(np.pi * grid.axes[0]))) <= 1e-3


def test_times_come_before_fields(solution):
    assert solution.values.shape == solution.stderr.shape == (3, 2, 7, 5)
    assert str(solution).startswith("Solution from lightning.qubit: 2 fields on 7×5 nodes, 3 times")
    assert distance(solution.values[2], pp.reference(plate(0.01))) <= 1e-4
    np.testing.assert_array_equal(solution.domain, [~HOLE.mask(GRID), np.ones(GRID.shape)])
    np.testing.assert_allclose(
        solution.at([(1, 0.75), (0.25, 0)]), solution.values[..., [4, 1], [3, 0]]
    )
    np.testing.assert_allclose(solution.at((0.5, 0.25))[1], [np.nan, solution.values[1, 1, 2, 1]])
    np.testing.assert_allclose(solution.mean("x-")[:, 0], 2)
    assert np.isnan(solution.mean(HOLE)).tolist() == [[True, False]] * 3


def test_shots():
    problem = two_fields(3)[0]
    noisy = pp.solve(problem, shots=10**5, seed=1)
    assert (np.abs(noisy.values - pp.reference(problem)) <= 4 * noisy.stderr + 1e-3).all()
    assert 0 < noisy.stderr.max() < 0.02


def test_a_saved_solution_shows_each_field(solution, tmp_path):
    solution.save(tmp_path / "run.npz")
    loaded = pp.load(tmp_path / "run.npz")
    np.testing.assert_array_equal(loaded.mean(), solution.mean())
    assert loaded.error() == solution.error()
    titles = [panel.get_title() for panel in loaded.plot(tmp_path / "run.png").axes]
    assert titles[::3] == ["Circuit, u0", "Circuit, u1"]
    loaded.animate(tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as movie:
        assert (movie.n_frames, movie.width > 2 * movie.height) == (3, True)


def test_the_stored_file_of_two_fields_opens():
    """It is plate(), solved at tol=1e-4. Never write it again."""
    loaded = pp.load(ROOT / "tests" / "workflow" / "solution-v2-fields.npz")
    assert distance(loaded.values, pp.reference(plate())) <= loaded.plan.tol == 1e-4
    assert loaded.domain.sum(axis=(1, 2)).tolist() == [31, 35]


def test_exports_have_each_field(solution, tmp_path):
    blanked = np.where(solution.domain, solution.values, np.nan)
    np.testing.assert_array_equal(solution.to_xarray().sel(field="u1"), blanked[:, 1])
    assert solution.to_xarray().dims == ("time", "field", "x", "y")
    for suffix in "csv", "nc", "vtk.series":
        solution.export(tmp_path / f"run.{suffix}")
    table = np.genfromtxt(tmp_path / "run.csv", delimiter=",", names=True)
    assert table.dtype.names == ("time", "x", "y", "u0", "u1")
    reader = vtkUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "run_2.vtk"))
    reader.Update()
    assert reader.GetOutput().GetNumberOfCells() == 24
    with xarray.open_dataset(tmp_path / "run.nc") as dataset:
        for field, name in enumerate(["u0", "u1"]):
            np.testing.assert_array_equal(table[name], blanked[:, field].ravel())
            np.testing.assert_array_equal(dataset[name].sel(time=0.02), blanked[1, field])
            points = vtk_to_numpy(reader.GetOutput().GetPointData().GetArray(name))
            np.testing.assert_array_equal(points, blanked[1, field].ravel())


def test_it_pickles():
    copy = pickle.loads(pickle.dumps(plate(0.01)))
    np.testing.assert_array_equal(pp.reference(copy), pp.reference(plate(0.01)))
    assert "staircase" in str(pp.plan(copy))


ROD = pp.heat(pp.Grid(5), 1, 0.1, boundary=HELD)


@pytest.mark.parametrize(
    ("other", "exchange", "message"),
    [
        (None, EXCHANGE, "a list of two or more"),
        (pp.Problem([[1]], [1], 0.1), EXCHANGE, r"problems\[1\].*has no grid"),
        (pp.wave(pp.Grid(5), 1, 0.1, boundary=HELD), EXCHANGE, "is a wave"),
        (pp.couple([ROD, ROD], EXCHANGE), EXCHANGE, "coupled already"),
        (pp.heat(pp.Grid(6), 1, 0.1, boundary=HELD), EXCHANGE, "State them on one grid"),
        (pp.heat(pp.Grid(5), 1, 0.2, boundary=HELD), EXCHANGE, "other times"),
        (pp.poisson(pp.Grid(5), 1, boundary=HELD), EXCHANGE, "make all steady"),
        (ROD, [1, 2], "must have 2 rows of 2 fields"),
        (ROD, np.eye(3), "must have 2 rows of 2 fields"),
        (ROD, [[0, np.nan], [0, 0]], r"exchange\[0\]\[1\] must be finite"),
    ],
)
def test_bad_input(other, exchange, message):
    with pytest.raises((TypeError, ValueError), match=message):
        pp.couple([ROD, other], exchange)
