"""The reference for stiff sparse problems, against the modes of a box and a dense exponential."""

import numpy as np
import pytest
from scipy import fft, linalg

import pl_penalty as pp
from pl_penalty.numerics.classical.rational_krylov import is_stiff, stiff_evolution
from tests.support.independent import distance
from tests.support.rods import WALLS, bump

GRID = pp.Grid((50, 37))


def in_modes(function, field):
    lines = [
        (2 * (n - 1) * np.sin(np.pi * np.arange(1, n - 1) / (2 * n - 2))) ** 2 for n in GRID.shape
    ]
    weights = fft.dstn(field[1:-1, 1:-1], 1)
    return np.pad(fft.idstn(function(np.add.outer(*lines)) * weights, 1), 1)


@pytest.mark.parametrize(("time", "strength"), [(0.1, 0), (10.0, 0), (0.1, 3), (1e8, 3)])
def test_the_reference_at_any_time(time, strength):
    x, y = GRID.coordinates
    source = strength * (x + y**2)
    problem = pp.heat(GRID, bump, time, source=source, boundary=WALLS)
    assert is_stiff(time * problem.projector.restrict(problem.generator))
    expected = in_modes(lambda s: np.exp(-time * s), bump(x, y))
    expected += in_modes(lambda s: -np.expm1(-time * s) / s, source)
    assert distance(pp.reference(problem), expected) < 1e-9


def test_a_drift_and_growth():
    problem = pp.heat(pp.Grid((14, 11)), bump, 0.3, velocity=(7, -3), reaction=90, boundary=WALLS)
    matrix = 0.3 * problem.projector.restrict(problem.generator)
    start = np.random.default_rng(0).normal(size=matrix.shape[0])
    assert distance(stiff_evolution(matrix, start), linalg.expm(matrix.toarray()) @ start) < 1e-10


def test_an_oscillation_is_left_to_other_methods():
    matrix = pp.schrodinger(GRID, bump, 1.0, boundary=WALLS).generator
    assert not is_stiff(matrix)
    assert stiff_evolution(matrix, np.random.default_rng(0).normal(size=GRID.size)) is None
