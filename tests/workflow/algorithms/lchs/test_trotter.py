"""The product formula, against SciPy on the free nodes."""

from collections import Counter

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from tests.support.circuits import counted, operations_of, own_cnots
from tests.support.independent import distance, stencil_matrix
from tests.support.rods import TAU_8, WALLS, bump, rod
from tests.support.slow import quick


def cooled(initial, held, spacings, time):
    weights = Counter()
    for unit, spacing in zip(np.eye(held.ndim, dtype=int), spacings, strict=True):
        for sign, weight in (-1, 1), (0, -2), (1, 1):
            weights[tuple(sign * unit)] += weight / spacing**2
    free, answer = ~held.ravel(), np.zeros(held.size)
    generator = stencil_matrix(weights, held.shape).real[np.ix_(free, free)]
    answer[free] = linalg.expm(time * generator) @ initial.ravel()[free]
    return answer


def walls_of(shape):
    return np.pad(np.zeros(np.array(shape) - 2, dtype=bool), 1, constant_values=True)


@pytest.mark.parametrize("shape", quick(["box", "disk"], "box"))
def test_16_by_16_heat_takes_few_cnots(shape, graph):
    x, y = np.meshgrid(*[np.linspace(0, 1, 16)] * 2, indexing="ij")
    held = walls_of((16, 16)) if shape == "box" else np.hypot(x - 0.5, y - 0.5) > 0.45
    where = "walls" if shape == "box" else ~pp.Ball((0.5, 0.5), 0.45)
    problem = pp.heat(pp.Grid((16, 16)), bump, TAU_8, boundary=[pp.Dirichlet(where)])
    plan = pp.plan(problem, 1e-2, blocks="trotter")
    expected = cooled(bump(x, y), held, [1 / 15] * 2, TAU_8)
    assert distance(plan.run().values, expected) <= plan.budget.total <= 1e-2
    cnots = plan.to_openqasm().count("\ncx ")
    assert cnots == plan.hardware_cost(readout="magnitudes").cnots
    assert cnots <= {"box": 1000, "disk": 1400}[shape]
    assert own_cnots(operations_of(plan)) <= 1.5 * cnots


@settings(max_examples=15)
@given(
    shape=st.lists(st.integers(3, 7), min_size=1, max_size=3).filter(lambda s: np.prod(s) < 130),
    seed=st.integers(0, 1000),
    tol=st.sampled_from([0.1, 1e-2, 1e-3]),
    combine=st.sampled_from(["device", "host"]),
)
def test_rough_data_and_masks_on_any_grid(shape, seed, tol, combine):
    rng = np.random.default_rng(seed)
    lengths, initial = rng.uniform(0.7, 2, len(shape)), rng.normal(size=shape)
    held = walls_of(shape) | (rng.random(shape) < 0.15)
    held[(1,) * len(shape)] = False
    spacings = lengths / (np.array(shape) - 1)
    time = rng.uniform(0.1, 0.5) / np.sum(spacings**-2)
    grid = pp.Grid(shape, [(0, length) for length in lengths])
    problem = pp.heat(grid, initial, time, boundary=[pp.Dirichlet(held)])
    solution = pp.solve(problem, tol, blocks="trotter", combine=combine)
    assert distance(solution.values, cooled(initial, held, spacings, time)) <= tol


@pytest.mark.parametrize(
    ("periodic", "options"),
    [
        (False, {"velocity": (3.0, -1.0), "reaction": -2.0, "conductivity": 0.7, "capacity": 2.0}),
        (False, {"source": lambda x, y, t: 30 * x * np.cos(90 * t)}),
        (False, {"boundary": [pp.Dirichlet("walls", lambda x, y: x - 2 * y)]}),
        ((True, False), {"boundary": [pp.Dirichlet(["y-", "y+"])], "velocity": (2.0, 0.0)}),
        (True, {"boundary": []}),
    ],
)
def test_the_rest_of_the_heat_equation(periodic, options):
    problem = pp.heat(
        pp.Grid((8, 4), periodic=periodic), bump, 0.01, **{"boundary": WALLS} | options
    )
    plan = pp.plan(problem, 1e-2, blocks="trotter")
    solution = plan.run()
    assert solution.error() <= 1e-2
    # A run takes the simulator's gates, and a user's own QNode those for hardware.
    device = qml.device("lightning.qubit", wires=plan.num_wires)
    own = plan.decode(qml.QNode(lambda: (plan.circuit(), qml.state())[1], device)())
    assert distance(own.values, solution.values) < 1e-11
    declared = Counter()
    for (_, kind), count in plan.internal.last.cost().gates.items():
        declared[kind] += count
    assert declared == counted(operations_of(plan))
    assert "QubitUnitary" not in {name for name, _, _ in declared}


@pytest.mark.parametrize("options", [{"quadrature": "an-childs-lin"}, {"amplify": True}], ids=str)
def test_other_options(options):
    assert pp.solve(rod(4, 0.02), 0.1, blocks="trotter", **options).error() <= 0.1


def test_no_time_needs_no_steps():
    assert pp.solve(rod(6, 0.0), 1e-6, blocks="trotter").error() <= 1e-6


def test_the_steps_follow_tol_and_the_penalty_follows_the_steps():
    plans = [pp.plan(rod(), tol, blocks="trotter") for tol in (1e-3, 1e-5)]
    kicks = [plan.penalty * 0.01 / np.pi for plan in plans]
    assert kicks == pytest.approx([2 * round(count / 2) for count in kicks])
    assert 6 < kicks[1] / kicks[0] < 14


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"boundary": [pp.Neumann("walls")]}, "ties"),
        ({"boundary": [pp.Neumann("walls", tie=False)]}, "not the same diffusion"),
        ({"conductivity": lambda x: 1 + x}, "not the same diffusion"),
        ({"conductivity": lambda x, t: 1 + t}, "depends on time"),
        ({"grid": pp.Grid(6, periodic=True), "boundary": []}, "no power of two"),
    ],
)
def test_other_problems_are_refused_with_the_method_to_use(options, reason):
    stated = {"grid": pp.Grid(8), "initial": lambda x: x, "time": 0.01, "boundary": WALLS} | options
    with pytest.raises(ValueError, match=f"{reason}.*Use blocks='dense'"):
        pp.plan(pp.heat(**stated), blocks="trotter")


def test_other_equations_and_a_given_penalty_are_refused():
    for equation in pp.wave, pp.schrodinger:
        with pytest.raises(ValueError, match="Use blocks='dense'"):
            pp.plan(equation(pp.Grid(8), lambda x: x, 0.01, boundary=WALLS), blocks="trotter")
    with pytest.raises(ValueError, match="takes its penalty from its step"):
        pp.plan(rod(), blocks="trotter", penalty=1e3)
