"""An xarray is read by its labels wherever an array on the grid is taken, or refused."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import pl_penalty as pp
from tests.support.coarse import has_fast_flow

# On a square grid, no shape gives a wrong order away.
GRID = pp.Grid((5, 5), [(0, 2), (1, 2)])
X, Y = GRID.coordinates
FIELD, MASK = 1 + X + X * Y**2, (X > 1.2) & (Y < 1.3)
WALLS = pp.Neumann("walls")


def labelled(array, grid=GRID):
    return xr.DataArray(array, dict(zip(grid.axis_names, grid.axes, strict=True)), grid.axis_names)


LAYOUTS = {
    "transposed": lambda array: labelled(array).T,
    "as a map": lambda array: labelled(array).T[::-1],
    "shuffled": lambda array: labelled(array)[[3, 0, 4, 1, 2], ::-1],
    "no coordinates": lambda array: labelled(array).T.drop_vars(["x", "y"]),
    "capitals": lambda array: labelled(array).T.rename(x="X", y="Y"),
    "one time": lambda array: labelled(array).T.expand_dims(time=[0.5], axis=1),
    "unnamed": xr.DataArray,
    "named by coordinates": lambda array: labelled(array).T[::-1].swap_dims(x="i", y="j"),
    "variable": lambda array: labelled(array).T.variable,
}


def heat(initial=FIELD, boundary=(), **options):
    return pp.heat(GRID, initial, 0.05, boundary=[WALLS, *boundary], **options)


def stacked(*arrays):
    return np.stack(arrays) if isinstance(arrays[0], np.ndarray) else xr.concat(arrays, "part").T


USES = {
    "initial": lambda form: heat(form(FIELD)),
    "coefficients": lambda form: heat(
        **{key: form(FIELD) for key in ("conductivity", "capacity", "reaction", "source")}
    ),
    "for each axis": lambda form: heat(
        conductivity=(form(FIELD), 2.0), velocity=[form(FIELD), form(X)]
    ),
    "one velocity": lambda form: heat(velocity=stacked(form(FIELD), form(X))),
    "Dirichlet": lambda form: heat(boundary=[pp.Dirichlet(form(MASK), form(FIELD))]),
    "Neumann": lambda form: heat(boundary=[pp.Neumann(form(MASK), form(FIELD))]),
    "Robin": lambda form: heat(boundary=[pp.Robin("y+", form(FIELD), form(1 + X), form(X))]),
    "Interface": lambda form: heat(boundary=[pp.Interface(form(MASK), 2.0)]),
    "wave": lambda form: pp.wave(
        GRID, 0, 0.1, initial_rate=form(X), speed=form(FIELD), boundary=WALLS
    ),
    "potential": lambda form: pp.schrodinger(GRID, 1, 0.1, potential=form(FIELD), boundary=WALLS),
    "exchange": lambda form: pp.couple([heat(), heat(X)], [[0, form(FIELD)], [form(X), -1]]),
    "results": lambda form: heat(
        lambda x, y: form(FIELD),
        [pp.Dirichlet(lambda x, y: form(MASK))],
        velocity=lambda x, y: stacked(form(FIELD), form(X)),
    ),
}


def assert_same(problem, clean):
    np.testing.assert_allclose(pp.reference(problem), pp.reference(clean), rtol=1e-12)


@pytest.mark.parametrize("use", USES)
@has_fast_flow
def test_every_use(use):
    assert_same(USES[use](LAYOUTS["as a map"]), USES[use](np.array))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout(layout):
    form, clean = LAYOUTS[layout], heat(FIELD, [pp.Dirichlet(MASK)])
    for initial in form(FIELD), lambda x, y: form(FIELD):
        problem = heat(initial, [pp.Dirichlet(form(MASK))])
        np.testing.assert_array_equal(problem.initial, clean.initial)
        np.testing.assert_array_equal(problem.projector.pinned, np.flatnonzero(MASK))


def test_three_axes_a_cylinder_and_other_names():
    def initial(grid, array):
        untied = pp.Neumann("walls", tie=False)
        return pp.reference(pp.heat(grid, array, 0, boundary=untied)).round(9)

    cube, values = pp.Grid((3, 3, 3)), np.arange(27.0).reshape(3, 3, 3)
    assert (initial(cube, labelled(values, cube).transpose("y", "z", "x")) == values).all()
    cylinder = pp.Grid(GRID.shape, GRID.bounds, symmetry="cylindrical")
    assert (initial(cylinder, labelled(FIELD).T.rename(x="r", y="z")) == FIELD).all()
    strip = pp.Grid((9, 3))
    other = labelled(values.reshape(9, 3), strip).rename(x="east", y="north")[:, ::-1]
    assert (initial(strip, other) == values.reshape(9, 3)).all()
    rod = xr.DataArray([5, 7, 1, 2], {"depth": np.float32([1, 0.667, 0.333, 0])})
    assert initial(pp.Grid(4), rod).tolist() == [2, 1, 7, 5]


@has_fast_flow
def test_components_that_are_labelled_as_axes():
    flow = xr.concat([labelled(X), labelled(FIELD)], "along").assign_coords(along=["y", "x"])
    assert_same(heat(velocity=flow), heat(velocity=[FIELD, X]))


def test_functions_that_look_an_array_up():
    data = labelled(FIELD).T[::-1]

    def nearest(dims):
        return lambda x, y: data.sel(
            x=xr.DataArray(x + 0.1, dims=dims[: x.ndim]),
            y=xr.DataArray(y, dims=dims[: y.ndim]),
            method="nearest",
        )

    series = xr.concat([0 * data, data], "time").assign_coords(time=[0, 1])
    assert_same(
        heat(
            nearest(["i", "j"]),
            [pp.Dirichlet("x-", lambda x, y: data.isel(x=0)), pp.Dirichlet("x+", nearest(["n"]))],
            source=lambda t: series[0] + t * series[1],
        ),
        heat(FIELD, [pp.Dirichlet(["x-", "x+"], FIELD)], source=lambda t: t * FIELD),
    )


def test_means_and_observables():
    form, plan = LAYOUTS["as a map"], pp.plan(heat())
    solution = plan.run()
    assert solution.mean(form(MASK)) == solution.mean(MASK) != solution.mean(MASK.T)
    assert plan.expval(form(X)).value == pytest.approx((X * solution.values).sum())
    with pytest.raises(ValueError, match="observable has the dimensions"):
        plan.expval(form(X).rename(x="a", y="b"))


def test_weights_on_coupled_fields():
    plan = pp.plan(pp.couple([heat(), heat(X)], [[-1, 1], [2, -2]]))
    solution = plan.run()
    weights = solution.to_xarray()
    for given in weights.T[::-1, :, ::-1], [each.T for each in weights]:
        assert plan.expval(given).value == pytest.approx((solution.values**2).sum())


def test_an_export_starts_the_next_problem(tmp_path):
    hole = [pp.Neumann(MASK)]
    solution = pp.solve(pp.heat(GRID, FIELD, [0.01, 0.02], boundary=[WALLS, *hole]))
    solution.export(tmp_path / "run.nc")
    with xr.open_dataset(tmp_path / "run.nc") as dataset:
        with pytest.raises(TypeError, match=r"Dataset.*dataset\['u'\]"):
            heat(dataset)
        for array in solution.to_xarray(), dataset["u"]:
            last = array.isel(time=-1).T
            assert_same(heat(last, [pp.Neumann(last.isnull())]), heat(solution.values[-1], hole))


def test_a_condition_keeps_its_own_copy():
    value, mask = labelled(FIELD.copy()).T, labelled(MASK.copy()).T
    condition = pp.Dirichlet(mask, value)
    value[:], mask[:] = 0, False
    assert repr(condition) == "Dirichlet(where=<mask of 5×5>, value=<array of 5×5>)"
    problem = pickle.loads(pickle.dumps(heat(boundary=[condition])))
    assert_same(problem, heat(boundary=[pp.Dirichlet(MASK, FIELD)]))


LINEAR = 1 + X + 3 * Y
WIDE = pp.Grid((5, 5), [(-1, 3), (1, 2)])
REFUSED = {
    "other names": (labelled(LINEAR).rename(x="east"), r"dimensions \('east', 'y'\)", LINEAR),
    "a name out of place": (labelled(LINEAR).T.rename(x="a"), "dimensions", LINEAR),
    "several times": (labelled(LINEAR).expand_dims(time=3), r"\('time', 'x', 'y'\)", LINEAR),
    "an axis short": (labelled(Y).isel(x=0), r"dimensions \('y',\)", Y),
    "too few nodes": (labelled(LINEAR)[::2].T, "3 entries along 'x', but 5", LINEAR),
    "other bounds": (labelled(1 + WIDE.coordinates[0] + 3 * Y, WIDE), "'x' at .-1", LINEAR),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_names_the_cause_and_its_remedy_works(name):
    array, cause, meant = REFUSED[name]
    with pytest.raises(ValueError, match=f"initial has.*{cause}") as refusal:
        heat(array)
    remedy = re.search(r"with (\.\S+\))\.", str(refusal.value))[1]
    mended = eval(f"array{remedy}", {"array": array, "grid": GRID})
    np.testing.assert_allclose(heat(mended).initial, heat(meant).initial)


def test_coordinates_in_another_unit():
    array = labelled(FIELD).assign_coords(y=1000 * GRID.axes[1])
    for initial in array, lambda x, y: array:
        with pytest.raises(ValueError, match=r"'y' at \[1000.*\.drop_vars\('y'\)"):
            heat(initial)
    np.testing.assert_array_equal(heat(array.drop_vars("y")).initial, heat().initial)


def test_a_velocity_without_components():
    with pytest.raises(ValueError, match="none of them holds its 2"):
        heat(velocity=labelled(X))


def test_without_a_grid_a_mask_must_flatten_as_a_grid_does():
    for mask in labelled(MASK).T, labelled(MASK)[::-1]:
        with pytest.raises(ValueError, match="order or directions") as refusal:
            pp.Pin(mask)
        mended = eval("mask" + re.search(r"Use (.*?) for", str(refusal.value))[1])
        np.testing.assert_array_equal(pp.Pin(mended).indices, MASK.ravel())
    with pytest.raises(ValueError, match=r"np\.ravel\(array\)"):
        pp.Problem(-np.eye(25), labelled(FIELD), 1)
    assert (pp.Problem(-np.eye(25), np.ravel(labelled(FIELD)), 1).initial == FIELD.ravel()).all()


@pytest.mark.slow
def test_plain_arrays_do_not_import_xarray():
    code = (
        "import sys, pl_penalty as pp; "
        "pp.heat(pp.Grid(3), [1, 2, 4], 1, boundary=pp.Dirichlet([1, 0, 1])).initial; "
        "print('xarray' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
