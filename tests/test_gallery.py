"""Each script of the gallery runs, and agrees with an answer that the package had no part in."""

import runpy

import numpy as np
import pytest
from scipy import linalg, sparse, special
from scipy.sparse.linalg import expm_multiply, spsolve

from tests.support.independent import distance
from tests.support.pages import ROOT
from tests.support.slow import quick

SCRIPTS = sorted(path.stem for path in ROOT.glob("demos/gallery/*.py"))


def laplacian_on(is_free, grid):
    """The difference Laplacian among the free nodes, with zero at the others."""
    total = sparse.csr_array((1, 1))
    for axis in grid.axes:
        line = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(axis.size,) * 2)
        total = sparse.kronsum(line / (axis[1] - axis[0]) ** 2, total)
    return total.tocsr()[is_free.ravel()][:, is_free.ravel()]


def inside(grid):
    return np.pad(np.ones(np.subtract(grid.shape, 2), dtype=bool), 1)


# Each check returns the circuit's values, the expected ones, and the relative distance allowed.
# Against a closed form, that is mostly the grid's error.


def disk(values, grid, names):
    x, y = grid.coordinates
    decay, is_free = np.exp(-0.05 * special.jn_zeros(1, 1)[0] ** 2), np.hypot(x, y) < 1
    return values[is_free], decay * names["lobes"](x, y)[is_free], 5e-3


def ball(values, grid, names):
    x, y, z = grid.coordinates
    free = inside(grid) & ((x - 0.65) ** 2 + (y - 0.6) ** 2 + (z - 0.5) ** 2 > 0.21**2)
    start = names["hot_spot"](x, y, z)[free]
    return values[free], expm_multiply(0.02 * laplacian_on(free, grid), start), 1e-3


def flow(values, grid, names):
    (x, y), free = grid.coordinates, inside(grid)
    slopes = [
        sparse.diags_array([-0.5 / step, 0.5 / step], offsets=[-1, 1], shape=(count - 2,) * 2)
        for count, step in zip(grid.shape, grid.spacing, strict=True)
    ]
    along_x, along_y = (sparse.diags_array(each[free]) for each in names["vortex"](x, y))
    carried = along_x @ sparse.kron(slopes[0], sparse.eye_array(grid.shape[1] - 2))
    carried += along_y @ sparse.kron(sparse.eye_array(grid.shape[0] - 2), slopes[1])
    start = np.exp(-((x - 0.4) ** 2 + y**2) / 0.06)[free]
    generator = 0.023 * laplacian_on(free, grid) - carried
    return values[free], expm_multiply(1.3 * generator, start), 1e-3


def interface(values, grid, names):
    return values, names["endless_plate"](*grid.coordinates), 5e-3


def cooled_plate(values, grid, names):
    return values[-1, 6:7], np.array([18.3]), 0.01


def maze(values, grid, names):
    # As much heat crosses each line across the maze. The first and last rows have half cells.
    is_open = ~(names["maze"][1:] | names["maze"][:-1])
    flows = (is_open * np.diff(values, axis=0)) @ np.r_[0.5, np.ones(12), 0.5]
    return flows, np.full(flows.size, np.median(flows)), 0.05


def wave(values, grid, names):
    x, y = grid.coordinates
    free = inside(grid) & (np.hypot(x - 0.85, y - 0.42) > 0.12)
    start, count = np.exp(-((x - 0.45) ** 2 + (y - 0.5) ** 2) / 0.004)[free], free.sum()
    matrix = sparse.block_array(
        [[None, 100 * sparse.eye_array(count)], [laplacian_on(free, grid) / 100, None]]
    )
    return values[free], expm_multiply(0.55 * matrix, np.r_[start, 0 * start])[:count], 1e-3


def helmholtz(values, grid, names):
    free = inside(grid)
    matrix = laplacian_on(free, grid) + 67 * sparse.eye_array(free.sum())
    return values[free], spsolve(matrix, -names["force"](*grid.coordinates)[free]), 1e-3


def schrodinger(values, grid, names):
    x = grid.axes[0][1:-1]
    energy = np.diag(names["barrier"](x)) - laplacian_on(inside(grid), grid).toarray() / 2
    return values[1:-1], linalg.expm(-0.007j * energy) @ names["packet"](x), 1e-3


def coupled_fields(values, grid, names):
    expected = 0
    for k in np.pi, 2 * np.pi:
        rates = np.array([[-5 - k**2, 5], [5, -5 - 0.1 * k**2]])
        expected += np.outer(linalg.expm(0.1 * rates)[:, 0], np.sin(k * grid.axes[0]))
    return values, expected, 5e-3


def black_scholes(values, grid, names):
    s = grid.axes[0][1:]
    low = (np.log(s) + 0.05) / 0.4 - 0.2
    return values[1:], np.exp(-0.05) * special.ndtr(-low) - s * special.ndtr(-low - 0.4), 5e-3


def particle(values, grid, names):
    return values[-1:] - 25_000, np.array([4596.1]), 2e-3


@pytest.mark.parametrize("name", quick(SCRIPTS, "coupled_fields", "helmholtz", "maze"))
def test_a_script_gives_the_right_answer(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(ROOT / "demos" / "gallery" / f"{name}.py"))
    solution = names["solution"]
    found, expected, allowed = globals()[name](solution.values, solution.problem.grid, names)
    assert distance(found, expected) <= allowed
    assert solution.error() <= solution.plan.tol
    assert (tmp_path / f"{name}.png").exists()


def test_the_page_shows_every_script():
    page = (ROOT / "docs" / "gallery.md").read_text("utf-8")
    for name in SCRIPTS:
        assert f"(pictures/gallery/{name}.png)](../demos/gallery/{name}.py)" in page
