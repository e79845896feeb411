"""The last commit installs into a new environment, and works there with no extras.

INSTALL_PYTHONS names the interpreters to try, with spaces between. The default is this one.
"""

import configparser
import itertools
import os
import subprocess
import sys

import pytest

from tests.support.pages import ROOT, code_in

CHECK = """
import importlib.resources, sys
assert pp.__file__.startswith(sys.prefix)
assert (importlib.resources.files(pp) / "py.typed").is_file()
assert solution.error() <= 1e-3
"""
PENNYLANE = "pennylane", "pennylane-lightning"
FOR_TESTS = "pytest", "hypothesis", "mpmath"
WITHOUT_EXTRAS = (
    "tests/templates/test_harness.py",
    "tests/templates/test_hashing.py",
    "tests/workflow/test_plan.py",
    "tests/workflow/algorithms/lchs/test_trotter.py",
    "tests/templates/walk",
    "tests/workflow/devices/test_jobs.py",
    "tests/workflow/devices/test_lowering.py",
    "tests/workflow/reading",
)
LIGHT_EXTRAS = "dask", "jax", "meshio", "xarray"
# Between them these use every library of the core, in real solves.
WITH_THE_OLDEST = (
    "tests/geometry/test_read_mask.py",
    "tests/test_plotting.py",
    "tests/common/test_progress.py",
    "tests/pde/test_cut.py",
    "tests/workflow/test_known_answers.py",
    "tests/workflow/algorithms/walk/test_answers.py",
    "tests/workflow/circuits/test_loading.py",
    "tests/workflow/gradients/test_model.py",
)
CHECK_BLAS = """
import pl_penalty
from threadpoolctl import threadpool_info
from pl_penalty.common.blas import one_blas_thread

with one_blas_thread():
    assert {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"} == {1}
"""
CHECK_EXTRAS = """
import jax, meshio, numpy as np, xarray
import pl_penalty as pp
from tests.support.clusters import local_client

def rod(conductivity):
    ends = [pp.Dirichlet("x-"), pp.Neumann("x+", tie=False)]
    return pp.poisson(pp.Grid(5), 8.0, conductivity=conductivity, boundary=ends)

x = np.linspace(0, 1, 5)
exact = 2 * x * (2 - x)
solution = pp.solve(rod(2.0), 1e-4)
solution.export("rod.nc")
solution.export("rod.vtk")
[from_netcdf] = xarray.load_dataset("rod.nc").data_vars.values()
[from_vtk] = meshio.read("rod.vtk").point_data.values()
for values in solution.to_xarray(), from_netcdf, from_vtk:
    np.testing.assert_allclose(np.ravel(values), exact, atol=1e-3)

model = pp.differentiable(rod)
assert abs(jax.jit(jax.grad(lambda k: model(k)[4]))(2.0) + 1) < 1e-3

decay = pp.Problem(-np.diag([1, 2]), [1, 3], 0.5)
with local_client(1) as client:
    values = pp.solve(decay, 1e-3, algorithm="lchs", combine="host", executor=client).values
np.testing.assert_allclose(values, np.exp([-0.5, -1]) * [1, 3], atol=2e-3)
"""


@pytest.mark.slow
@pytest.mark.parametrize("python", os.environ.get("INSTALL_PYTHONS", sys.executable).split())
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_first_example_and_the_command(python, source, tmp_path):
    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    scripts, package = tmp_path / "env" / "bin", f"git+{ROOT.as_uri()}"
    run(python, "-m", "venv", "env")
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", package)
        [package] = tmp_path.glob("*.whl")
    run(scripts / "python", "-m", "pip", "install", package)
    run(scripts / "python", "-c", code_in(ROOT / "README.md") + CHECK)
    assert (tmp_path / "disk.png").stat().st_size > 10_000
    printed = run(scripts / "pl-penalty", "run", "heat-rod")
    assert float(printed.split("classical solution:")[1].split()[0]) <= 1e-3


@pytest.mark.slow
def test_the_next_pennylane(tmp_path):
    """The package does not allow 0.46 until it is released, so this installs around that."""
    python = tmp_path / "bin" / "python"
    subprocess.check_call([sys.executable, "-m", "venv", tmp_path])
    install = [python, "-m", "pip", "install", "--quiet"]
    subprocess.check_call([*install, f"git+{ROOT.as_uri()}", *FOR_TESTS])
    subprocess.check_call([*install, *(f"{name}>=0.46.0.dev0,<0.47" for name in PENNYLANE)])
    printed = subprocess.check_output([python, "-m", "pip", "show", "pennylane"], text=True)
    assert "Version: 0.46" in printed
    tests = [python, "-m", "pytest", "-q", "-m", "not slow", *WITHOUT_EXTRAS]
    subprocess.check_call(tests, cwd=ROOT)


def lowest(requirements):
    """Each line of a list in setup.cfg, pinned to its lower bound."""
    lines = requirements.strip().splitlines()
    assert all(">=" in line for line in lines), f"Each of {lines} needs a lower bound."
    return [line.partition(",")[0].replace(">=", "==") for line in lines]


@pytest.mark.slow
def test_the_lowest_versions_that_are_declared(tmp_path):
    """The oldest libraries have no wheels for a later Python, so this needs 3.11 or 3.12."""
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    python = tmp_path / "bin" / "python"
    subprocess.check_call([sys.executable, "-m", "venv", tmp_path])
    core = lowest(setup["options"]["install_requires"])
    install = [python, "-m", "pip", "install", "--quiet", *core]
    subprocess.check_call([*install, f"git+{ROOT.as_uri()}", *FOR_TESTS, "scikit-fem", "pandas"])
    subprocess.check_call([python, "-c", CHECK_BLAS], cwd=ROOT)
    # Old libraries use what their own, newer, dependencies have deprecated.
    tests = [python, "-m", "pytest", "-q", "-m", "not slow", "-W", "ignore::DeprecationWarning"]
    subprocess.check_call([*tests, *WITH_THE_OLDEST], cwd=ROOT)
    extras = (lowest(setup["options.extras_require"][name]) for name in LIGHT_EXTRAS)
    subprocess.check_call([*install, *itertools.chain(*extras)])
    paths = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.check_call([python, "-c", CHECK_EXTRAS], cwd=tmp_path, env=paths)
