"""Sparse factors solve, or are refused with the cause and without harm to the process."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy import linalg, sparse

import pl_penalty as pp
from pl_penalty.numerics import factors
from tests.support.independent import distance
from tests.support.rods import WALLS, bump


@pytest.mark.parametrize("diagonal", [-4.5, 0.0, 0.3j], ids=["strong", "zero", "complex"])
def test_factors_solve_as_a_dense_solver_does(diagonal):
    offsets, vector = [-7, -1, 0, 1, 7], np.cos(np.arange(42))
    matrix = sparse.diags_array([1.2, 0.7, diagonal, 1.3, -0.9], offsets=offsets, shape=(42, 42))
    solved = factors.factorised(matrix).solve(vector.astype(matrix.dtype))
    assert distance(solved, linalg.solve(matrix.toarray(), vector)) <= 1e-11


def test_a_singular_matrix_is_not_called_too_large():
    with pytest.raises(np.linalg.LinAlgError):
        factors.factorised(sparse.csr_array(np.ones((3, 3))))


def stiff_and_forced():
    return pp.heat(pp.Grid(200), 1.0, 0.5, source=lambda x, t: x * t, boundary=WALLS)


USES = {
    "steady": lambda: pp.plan(pp.poisson(pp.Grid((9, 7)), 1.0, boundary=WALLS)),
    "eigenvalues": lambda: pp.plan(pp.heat(pp.Grid(900), 1, 2.0, boundary=WALLS), algorithm="walk"),
    "exponential": lambda: pp.reference(pp.heat(pp.Grid((40, 30)), bump, 0.5, boundary=WALLS)),
    "implicit steps": lambda: pp.reference(stiff_and_forced()),
}
FAILURES = (
    MemoryError(),
    SystemError("gstrf was called with invalid arguments"),
    RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()"),
)


@pytest.mark.parametrize(("use", "failure"), list(zip(USES, itertools.cycle(FAILURES))))
def test_a_failure_to_allocate_is_a_refusal(use, failure, monkeypatch):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(factors, "splu", fail)
    with pytest.raises(pp.TooLargeError, match=r"Factorising.*ran out of memory"):
        USES[use]()


@pytest.mark.parametrize("use", USES)
def test_too_little_address_space_is_refused_before_superlu_takes_any(use, monkeypatch):
    monkeypatch.setattr(factors, "reservable_memory", lambda: 20_000)
    monkeypatch.delattr(factors, "splu")
    with pytest.raises(pp.TooLargeError, match="ulimit leaves 20 kB"):
        USES[use]()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce it")
def test_under_any_ulimit_a_plan_is_made_or_refused_and_frees_its_memory():
    script = """
import psutil, resource, pl_penalty as pp
def disk(n):
    return pp.poisson(pp.Grid((n, n)), 1, boundary=pp.Dirichlet(~pp.Ball((0.5, 0.5), 0.45)))
pp.plan(disk(64))
problem, hard = disk(400), resource.getrlimit(resource.RLIMIT_AS)[1]
for spare in range(150, 560, 25):
    used = psutil.Process().memory_info().vms
    resource.setrlimit(resource.RLIMIT_AS, (used + spare * 10**6, hard))
    try:
        print(pp.plan(problem, algorithm="walk").algorithm)
    except pp.TooLargeError:
        print("refused")
    assert psutil.Process().memory_info().vms < used + 100 * 10**6
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert set(run.stdout.split()) == {"refused", "walk"}
