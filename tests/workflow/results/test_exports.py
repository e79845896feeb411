"""Each export is read back by a program that did not write it, and a failed write loses nothing."""

import csv
import json
import resource
import sys

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader
from vtkmodules.vtkIONetCDF import vtkNetCDFCFReader

import pl_penalty as pp
from tests.support.holed_plate import VERSION_2
from tests.support.rods import WALLS, rod


@pytest.fixture(scope="module")
def plate():
    return pp.load(VERSION_2)


def blanked(solution):
    return np.where(solution.domain, solution.values, np.nan)


def read_csv(path):
    with path.open(newline="") as file:
        names, *rows = csv.reader(file)
    return dict(zip(names, np.array(rows, dtype=float).T, strict=True))


def read_vtk(path):
    """The points, the arrays on them by name, and each cell's signed length, area or volume."""
    reader, sizes = vtkUnstructuredGridReader(), vtkCellSizeFilter()
    reader.SetFileName(str(path))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    mesh = sizes.GetOutput()
    data, cells = mesh.GetPointData(), mesh.GetCellData()
    names = map(data.GetArrayName, range(data.GetNumberOfArrays()))
    return (
        vtk_to_numpy(mesh.GetPoints().GetData()),
        {name: vtk_to_numpy(data.GetArray(name)) for name in names},
        sum(vtk_to_numpy(cells.GetArray(name)) for name in ("Length", "Area", "Volume")),
    )


def read_netcdf(path, name, time):
    reader = vtkNetCDFCFReader()
    reader.SetFileName(str(path))
    reader.UpdateMetaData()
    reader.SetVariableArrayStatus(name, 1)
    reader.UpdateTimeStep(time)
    return vtk_to_numpy(reader.GetOutputDataObject(0).GetPointData().GetArray(name))


def test_xarray_has_coordinates_times_and_nan_in_the_hole(plate):
    array = plate.to_xarray()
    assert (array.name, array.dims, array.attrs["tol"]) == ("u", ("time", "x", "y"), 1e-3)
    np.testing.assert_array_equal(array.values, blanked(plate))
    assert array.sel(time=10, x=0.07, y=0.01).item() == plate.values[2, 7, 1]
    assert array.isnull().sum() == 4 * (~plate.domain).sum() > 0


def test_xarray_of_a_steady_problem_without_a_grid():
    array = pp.solve(pp.Steady(np.diag([-1, 2j]), [3, 4]), 1e-8).to_xarray()
    assert list(array.coords) == ["index"]
    np.testing.assert_allclose(array, [3, 2j], rtol=1e-7)


def test_csv_has_a_row_for_each_time_and_node_with_every_digit(plate, tmp_path):
    plate.export(tmp_path / "plate.CSV")
    table, (x, y) = read_csv(tmp_path / "plate.CSV"), plate.grid.coordinates
    assert list(table) == ["time", "x", "y", "u"]
    np.testing.assert_array_equal(table["time"], np.repeat([40, 0, 10, 40], 63))
    np.testing.assert_array_equal([table["x"], table["y"]], np.tile([x.ravel(), y.ravel()], 4))
    np.testing.assert_array_equal(table["u"], blanked(plate).ravel())


def test_complex_values_are_split_and_shots_bring_their_errors(tmp_path):
    problem = pp.schrodinger(pp.Grid(6), np.exp, 0.02, boundary=WALLS)
    solution = pp.solve(problem, 0.01, shots=20_000, seed=1)
    for suffix in "csv", "vtk", "nc":
        solution.export(tmp_path / f"packet.{suffix}")
    names = "u_real", "u_imag", "stderr"
    netcdf = {name: read_netcdf(tmp_path / "packet.nc", name, 0) for name in names}
    for table in read_csv(tmp_path / "packet.csv"), read_vtk(tmp_path / "packet.vtk")[1], netcdf:
        np.testing.assert_array_equal(table["u_real"] + 1j * table["u_imag"], solution.values)
        np.testing.assert_array_equal(table["stderr"], solution.stderr)


def test_netcdf_has_each_time(plate, tmp_path):
    plate.export(tmp_path / "plate.nc")
    for time, expected in zip(plate.times, blanked(plate), strict=True):
        found = read_netcdf(tmp_path / "plate.nc", "u", time)
        np.testing.assert_array_equal(found, expected.ravel())


@pytest.mark.parametrize("shape", [(5,), (5, 4), (3, 5, 4)])
def test_vtk_cells_fill_the_box_and_each_value_is_at_its_point(shape, tmp_path):
    grid, slopes = pp.Grid(shape, [(0, 2), (1, 4), (-1, 0.5)][: len(shape)]), [1, 10, 100]
    field = np.tensordot(slopes[: grid.ndim], grid.coordinates, 1)
    problem = pp.poisson(grid, boundary=pp.Dirichlet("walls", field))
    pp.solve(problem, 1e-8).export(tmp_path / "box.vtk")
    points, arrays, sizes = read_vtk(tmp_path / "box.vtk")
    np.testing.assert_allclose(arrays["u"], points @ slopes, atol=1e-5)
    np.testing.assert_allclose(sizes, np.prod(grid.spacing))
    assert sizes.sum() == pytest.approx(np.prod(np.ptp(grid.bounds, axis=1)))


def test_vtk_leaves_out_the_cells_of_a_hole_and_has_an_array_for_each_time(plate, tmp_path):
    plate.export(tmp_path / "plate.vtk")
    _, arrays, sizes = read_vtk(tmp_path / "plate.vtk")
    whole = np.lib.stride_tricks.sliding_window_view(plate.domain, (2, 2)).all(axis=(2, 3))
    assert list(arrays) == ["u_0_t=40", "u_1_t=0", "u_2_t=10", "u_3_t=40"]
    np.testing.assert_array_equal(list(arrays.values()), blanked(plate).reshape(4, -1))
    assert sizes.sum() == pytest.approx(1e-4 * whole.sum())


def test_a_series_lists_a_file_for_each_time_in_order(plate, tmp_path):
    plate.export(tmp_path / "plate.vtk.series")
    files = json.loads((tmp_path / "plate.vtk.series").read_text())["files"]
    assert [file["time"] for file in files] == [0, 10, 40]
    for file, row in zip(files, (1, 2, 0), strict=True):
        found = read_vtk(tmp_path / file["name"])[1]["u"]
        np.testing.assert_array_equal(found, blanked(plate)[row].ravel())


@pytest.mark.parametrize(("package", "name"), [("xarray", "plate.nc"), ("meshio", "plate.vtk")])
def test_a_missing_extra_is_named(plate, tmp_path, monkeypatch, package, name):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=f"pip install {package}"):
        plate.export(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("problem", "name", "message"),
    [
        (rod(), "rod.xlsx", r"one of \.csv, \.vtk, \.nc.*'rod.xlsx'"),
        (rod(), "rod.vtk.series", "needs several times"),
        (pp.Problem([[-1.0]], [1], 1), "one.vtk", "needs a grid"),
    ],
)
def test_bad_exports(problem, name, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        pp.solve(problem, 0.1).export(tmp_path / name)
    assert not list(tmp_path.iterdir())


WRITES = {
    "plate.npz": lambda plate, path: plate.save(path),
    "plate.png": lambda plate, path: plate.plot(path),
    "plate.gif": lambda plate, path: plate.animate(path),
    "sweep.svg": lambda _, path: pp.theory.sweep(rod(), [1e2, 1e3]).plot(path),
    **dict.fromkeys(
        ["plate.csv", "plate.nc", "plate.vtk", "plate.vtk.series"],
        lambda plate, path: plate.export(path),
    ),
}


# A library may leave its draft open, or try again to write it, as it is collected.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", WRITES)
def test_a_write_that_runs_out_of_room_leaves_every_old_file(plate, tmp_path, name):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.iterdir()}

    WRITES[name](plate, tmp_path / name)
    old, limits = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, limits[1]))
    try:
        with pytest.raises(OSError):  # noqa: PT011  (each library has its own words)
            WRITES[name](plate, tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents() == old
