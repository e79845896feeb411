"""What holds for every equation: symmetry, units, conservation and the maximum principle."""

import numpy as np
import pytest

import pl_penalty as pp
from tests.support.independent import distance
from tests.support.scenes import EQUATIONS, Scene, View
from tests.support.slow import quick

both = pytest.mark.parametrize("algorithm", ["lchs", "walk"])


@pytest.mark.parametrize("seed", quick(range(60), *range(8)))
@pytest.mark.parametrize("equation", EQUATIONS)
def test_mirroring_transposing_and_units_change_nothing(equation, seed):
    scene = Scene(seed, equation)
    view, answer = View.random(seed, scene.axes), pp.reference(scene.problem())
    assert distance(pp.reference(scene.problem(view)), view.values(answer)) < 1e-10


@both
@pytest.mark.parametrize("seed", range(3))
def test_nor_do_they_change_what_a_circuit_gives(seed, algorithm):
    scene = Scene(seed, EQUATIONS[seed], most_nodes=6)
    view, answer = View.random(seed, scene.axes), pp.reference(scene.problem())
    solution = pp.solve(scene.problem(view), 1e-6, algorithm=algorithm)
    assert distance(solution.values, view.values(answer)) < 1e-6


@pytest.mark.parametrize("seed", quick(range(400), *range(40)))
@pytest.mark.parametrize("equation", ["heat", "poisson"])
def test_the_maximum_principle(equation, seed):
    scene = Scene(seed, equation, kinds="DNRR" if equation == "heat" else "DRR", bounded=True)
    scene.time *= 10.0 ** (seed % 3 - 1)
    problem = scene.problem()
    values = pp.reference(problem)[problem.internal.arrays.domain.inside]
    assert 2 - 1e-9 < values.min() <= values.max() < 3 + 1e-9


@pytest.mark.parametrize("seed", quick(range(100), *range(15)))
def test_heat_is_conserved(seed):
    scene = Scene(seed, "heat", kinds="N")
    scene.conditions = [(place, "N", 1.0, 0.0, False) for place, *_ in scene.conditions]
    problem = scene.problem()
    volumes = problem.internal.arrays.domain.volumes
    gained = np.sum(volumes * scene.capacity * (pp.reference(problem) - scene.initial))
    assert gained == pytest.approx(scene.time * np.sum(volumes * scene.source), abs=1e-10)


@both
def test_a_cooling_rod_never_warms(algorithm):
    rod = pp.heat(pp.Grid(9), 1.0, [0, 1e-3], boundary=[pp.Robin("walls", 10, 1)])
    assert rod.projector.pairs.first.size == 2
    assert pp.solve(rod, 1e-6, algorithm=algorithm).values.max() < 1 + 3e-6


@pytest.mark.parametrize(
    "wall",
    [pp.Neumann("x-", 5.0), pp.Robin("x-", 10, 1, 10.0), pp.Robin("x-", 10, 1, lambda t: t > 5e-4)],
    ids=["flux", "warm air", "air that turns warm"],
)
def test_a_warming_rod_never_cools(wall):
    values = pp.reference(pp.heat(pp.Grid(9), 0.0, 1e-3, boundary=[wall, pp.Neumann("x+")]))
    assert values[0] > 1e-3
    assert values.min() > -1e-12


def test_long_cells_at_a_cooled_wall_do_not_overshoot():
    boundary = [pp.Dirichlet(["x-", "y-", "y+"], 1.0), pp.Robin("x+", 8, 1)]
    plate = pp.poisson(pp.Grid((6, 7), [(0, 1), (0, 0.1)]), boundary=boundary)
    assert pp.reference(plate).max() < 1 + 1e-12


@both
@pytest.mark.parametrize("walls", [["walls"], ["y+", "x-", "x+", "y-"]])
def test_ties_keep_a_symmetric_problem_symmetric(walls, algorithm):
    def saddle(x, y):
        return np.cos(np.pi * x) * np.cos(np.pi * y)

    problem = pp.heat(pp.Grid((6, 6)), saddle, 0.02, boundary=list(map(pp.Neumann, walls)))
    values = pp.solve(problem, 1e-6, algorithm=algorithm).values
    assert problem.projector.pairs.first.size == 8
    assert max(distance(values, other) for other in (values.T, -values[::-1])) < 2e-6


@both
def test_a_held_wall_does_not_reach_a_solid(algorithm):
    solid = np.zeros((8, 6), dtype=bool)
    solid[0, 1:] = True
    insulated = [pp.Neumann(where, tie=False) for where in ("walls", solid)]
    boundary = [insulated[0], pp.Dirichlet("x-", 1), insulated[1]]
    problem = pp.heat(pp.Grid((8, 6)), 0.0, 0.05, boundary=boundary)
    solution = pp.solve(problem, 1e-5, algorithm=algorithm)
    expected = [[1, 0, 0, 0, 0, 0], [0.433, 0.146, 0.044, 0.011, 0.003, 0.001]]
    np.testing.assert_allclose(solution.values[:2], expected, atol=5e-4)
    np.testing.assert_array_equal(solution.domain, ~solid)
