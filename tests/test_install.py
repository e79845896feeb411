"""The last commit installs into a new environment, and works there with no extras.

INSTALL_PYTHONS names the interpreters to try, with spaces between. The default is this one.
"""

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
