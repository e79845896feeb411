"""Three problems from the circuit, beside py-pde and FiPy on their own fine meshes."""

import importlib
import warnings

import numpy as np
import pytest

import pl_penalty as pp
from tests.support.independent import distance

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::DeprecationWarning")]


def solver(name):
    """`make test-slow` installs it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return importlib.import_module(name)


def spot(x, y):
    return np.exp(-((x - 0.35) ** 2 + (y + 0.2) ** 2) / 0.15)


def cooled_disk():
    """A heated disk with a Robin rim, cut from a plain grid."""
    grid = pp.Grid((48, 43), [(-1.1, 1.05), (-1.02, 1.1)])
    rim = pp.Robin(~pp.Ball((0, 0), 1), 2.0, 1.0, 0.6)
    problem = pp.poisson(
        grid, lambda x, y: 5 * np.exp(-2 * (x**2 + y**2)), boundary=rim, surfaces="cut"
    )
    angles, radii = np.linspace(0, 6, 9), np.linspace(0.05, 0.95, 9)
    return radii, pp.solve(problem, 1e-5).at(radii[:, None] * np.c_[np.cos(angles), np.sin(angles)])


def layered_cylinder():
    """Conductivity 1 along r and 0.3 along z, with a held end and a Robin side."""
    grid = pp.Grid((25, 41), [(0, 1), (-1, 1)], symmetry="cylindrical")
    boundary = [
        pp.Dirichlet("y-", 0.1),
        pp.Neumann("y+", tie=False),
        pp.Robin("x+", 2, 1, tie=False),
    ]
    problem = pp.heat(
        grid, lambda r, z: spot(r**2, z), 0.1, conductivity=(1, 0.3), boundary=boundary
    )
    return pp.solve(problem, 1e-5)


def two_species():
    """Each has its own conductivity and its own conditions."""
    grid = pp.Grid(65)
    ends = [pp.Dirichlet("x-", 1), pp.Neumann("x+", tie=False)], pp.Neumann("walls", 0.5)
    parts = [
        pp.heat(grid, start, 0.1, conductivity=conductivity, boundary=boundary)
        for start, conductivity, boundary in zip((1, lambda x: x**2), (1, 0.2), ends, strict=True)
    ]
    return pp.solve(pp.couple(parts, [[-6, 2], [6, -2]]), 1e-5)


def test_a_cut_disk_beside_py_pde():
    pde, (radii, values) = solver("pde"), cooled_disk()
    source = pde.ScalarField.from_expression(pde.PolarSymGrid(1, 400), "-5 * exp(-2 * r**2)")
    rim = {"r-": {"derivative": 0}, "r+": {"type": "mixed", "value": 2, "const": 0.6}}
    field = pde.solve_poisson_equation(source, rim)
    assert distance(values, np.interp(radii, field.grid.axes_coords[0], field.data)) <= 1e-3


def test_a_cylinder_beside_py_pde():
    pde = solver("pde")
    grid = pde.CylindricalSymGrid(1, (-1, 1), (50, 80))
    r, z = np.moveaxis(grid.cell_coords, -1, 0)
    # Stretching z makes the conductivity the same along both axes.
    stretch = 0.3**-0.5
    stretched = pde.CylindricalSymGrid(1, (-stretch, stretch), grid.shape)
    walls = {"r-": {"derivative": 0}, "r+": {"type": "mixed", "value": 2, "const": 0}}
    walls |= {"z-": {"value": 0.1}, "z+": {"derivative": 0}}
    start = pde.ScalarField(stretched, spot(r**2, z))
    field = pde.DiffusionPDE(bc=walls).solve(start, 0.1, dt=2e-5, tracker=None)
    assert distance(layered_cylinder().at(grid.cell_coords), field.data) <= 3e-3


def test_two_species_beside_py_pde():
    pde = solver("pde")
    grid = pde.CartesianGrid([(0, 1)], 100)
    equations = {"u": "laplace(u) - 6 * u + 2 * v", "v": "0.2 * laplace(v) + 6 * u - 2 * v"}
    ends = {
        "u:laplace": {"x-": {"value": 1}, "x+": {"derivative": 0}},
        "v:laplace": {"derivative": 0.5},
    }
    start = pde.FieldCollection.from_scalar_expressions(grid, ["1", "x**2"])
    fields = pde.PDE(equations, bc_ops=ends).solve(start, 0.1, dt=1e-5, tracker=None)
    assert distance(two_species().at(grid.axes_coords[0]), fields.data) <= 3e-4


def robin_sink(fipy, mesh, faces, depth):
    """The rate at which faces with 2 u + ∂u/∂n = 0 drain cells whose centres are `depth` inside."""
    return (faces * mesh.faceNormals * 2 / (1 + 2 * depth)).divergence


def test_a_cut_disk_beside_fipy():
    fipy, (radii, values) = solver("fipy"), cooled_disk()
    mesh = fipy.CylindricalGrid1D(nr=400, dr=1 / 400)
    u, sink = fipy.CellVariable(mesh), robin_sink(fipy, mesh, mesh.facesRight, 1 / 800)
    heating = 5 * fipy.numerix.exp(-2 * mesh.x**2) + 0.3 * sink
    (fipy.DiffusionTerm(1.0) - fipy.ImplicitSourceTerm(sink) + heating).solve(u)
    assert distance(values, np.interp(radii, mesh.x.value, u.value)) <= 1e-3


def stepped(fipy, equation, steps):
    for _ in range(steps):
        equation.solve(dt=0.1 / steps, solver=fipy.LinearLUSolver(tolerance=1e-12))


def test_a_cylinder_beside_fipy():
    fipy = solver("fipy")
    mesh = fipy.CylindricalGrid2D(nr=40, nz=60, dr=1 / 40, dz=1 / 30)
    points = np.c_[mesh.x.value, mesh.y.value - 1]
    u = fipy.CellVariable(mesh, value=spot(points[:, 0] ** 2, points[:, 1]))
    u.constrain(0.1, mesh.facesBottom)
    conductivity = fipy.FaceVariable(mesh, value=np.where(abs(mesh.faceNormals[0]) > 0.5, 1, 0.3))
    sink = fipy.ImplicitSourceTerm(robin_sink(fipy, mesh, mesh.facesRight, 1 / 80), var=u)
    stepped(fipy, fipy.TransientTerm(var=u) == fipy.DiffusionTerm(conductivity, var=u) - sink, 400)
    assert distance(layered_cylinder().at(points), u.value) <= 3e-3


def test_two_species_beside_fipy():
    fipy = solver("fipy")
    mesh = fipy.Grid1D(nx=100, dx=0.01)
    u, v = fipy.CellVariable(mesh, value=1.0), fipy.CellVariable(mesh, value=mesh.x.value**2)
    u.constrain(1, mesh.facesLeft)
    inflow = (mesh.exteriorFaces * 0.2 * 0.5 * mesh.faceNormals).divergence

    def gain():
        return fipy.ImplicitSourceTerm(6, var=u) - fipy.ImplicitSourceTerm(2, var=v)

    first = fipy.TransientTerm(var=u) == fipy.DiffusionTerm(1.0, var=u) - gain()
    second = fipy.TransientTerm(var=v) == fipy.DiffusionTerm(0.2, var=v) + gain() + inflow
    stepped(fipy, first & second, 500)
    assert distance(two_species().at(mesh.x.value), np.array([u.value, v.value])) <= 5e-4
