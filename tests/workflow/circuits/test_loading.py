"""Loading data as tensor trains."""

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty.numerics.tensor_train import sampled_cores, survey, train_of
from pl_penalty.templates.loading.train import TrainPreparation, stairs_of
from tests.support.circuits import counted, follow_amplitudes, operations_of
from tests.support.independent import normal
from tests.support.slow import quick

BOUNDARY = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.6, 0.5), 0.2))]
TRAIN = {"loading": "tensor-train"}


def bump(x, y):
    return np.exp(-3 * ((x - 0.3) ** 2 + (y - 0.4) ** 2 + (x - 0.3) * (y - 0.4))) - 0.4


@settings(max_examples=20)
@given(seed=st.integers(0, 10**6))
def test_the_gates_prepare_a_train_within_its_error(seed):
    rng = np.random.default_rng(seed)
    width, error = int(rng.integers(1, 9)), 10 ** rng.uniform(-8, -1)
    x = np.linspace(0, 1, 2**width)
    vector = np.exp(-np.outer(x**2, normal(rng, 3) ** 2)).sum(axis=1) + normal(rng, x.size) * 1e-5
    train = train_of([vector[None, :, None]], error)
    gate = TrainPreparation(wires=qml.wires.Wires(range(width)), stairs=stairs_of(train))
    state = follow_amplitudes([gate], np.eye(1, 2**width)[0], width)
    assert linalg.norm(train.length * state - vector) <= error * linalg.norm(vector)


FUNCTIONS = {
    "tilted": lambda x, y: np.exp(-90 * (x - 0.3 + y) ** 2 - 40 * (y - 0.1) ** 2),
    "two peaks": lambda x, y: sum(
        np.exp(-((x - c) ** 2 + (y - c) ** 2) / 2e-4) for c in (0.2, 0.7)
    ),
    "speck on a power of two": lambda x, y: np.exp(-((x - 0.502) ** 2 + (y - 0.496) ** 2) / 2e-6),
    "complex": lambda x, y: np.exp(25j * x * y) / (1 + x),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_fit_from_samples_holds_at_every_node(name):
    widths = 11, 8

    def function(indices):
        return FUNCTIONS[name](indices[0] / 2048, indices[1] / 256)

    train = train_of(sampled_cores(function, widths, 1e-6), 1e-5)
    whole, seen = function(np.indices((2048, 256))).ravel(), survey(train, widths)
    error = linalg.norm(train.whole() - whole)
    assert error <= 1e-5 * linalg.norm(whole)
    estimate = seen.norm(function(seen.indices) - seen.fitted)
    assert estimate == pytest.approx(error, rel=0.3, abs=1e-7 * linalg.norm(whole))
    assert train.num_entries < whole.size / 100


GRID = pp.Grid((32, 16))
PROBLEMS = {
    "walk": (pp.heat(GRID, bump, 0.005, boundary=BOUNDARY), {"algorithm": "walk"}),
    "amplified": (
        pp.heat(GRID, bump, 0.005, boundary=BOUNDARY),
        {"algorithm": "walk", "amplify": True},
    ),
    "source": (
        pp.heat(GRID, bump, 0.005, source=-40, boundary=BOUNDARY[:1]),
        {"algorithm": "walk"},
    ),
    "steady": (pp.poisson(GRID, 1, boundary=BOUNDARY[:1]), {}),
    "dilated": (pp.Steady([[-1, 2, 0], [0, -1, 2], [1, 0, -3]], [1, -2, 1j]), {}),
    "dense": (pp.heat(pp.Grid(7), lambda x: x, 0.01, source=2, boundary=BOUNDARY[:1]), {}),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_small_grids_run_from_trains(name):
    problem, options = PROBLEMS[name]
    solution = pp.solve(problem, 1e-2, **options, **TRAIN)
    assert "tensor train" in str(solution)
    assert "table" not in str(solution)
    assert solution.error() <= solution.plan.budget.total <= 1e-2
    assert solution.plan.budget["loading"].kind == "bound"


@pytest.mark.parametrize("name", quick(["source", "dense"], "dense"))
def test_trains_are_counted_and_sampled(name):
    problem, options = PROBLEMS[name]
    plan = pp.plan(problem, 0.1, **options, **TRAIN)
    assert plan.resources().gates == counted(operations_of(plan))
    assert plan.run(shots=plan.shots_needed(0.2), seed=0).error() < 0.4


def test_a_train_takes_fewer_rotations_than_a_table():
    problem = pp.heat(pp.Grid((256, 128)), bump, 1e-4, boundary=BOUNDARY)
    table, train = (
        pp.plan(problem, algorithm="walk", loading=each).resources().parts["state preparation"]
        for each in ("table", "tensor-train")
    )
    assert train.rotations < table.rotations / 5


@pytest.mark.parametrize("count", quick([16, 2**15], 16))
def test_data_that_does_not_compress_is_a_table(count):
    problem = pp.heat(
        pp.Grid((count, count)),
        lambda x, y: np.sin(1e9 * x * y**2),
        1 / count**2,
        boundary=BOUNDARY,
    )
    plan = pp.plan(problem, algorithm="walk", **TRAIN)
    assert "table of every entry, as the data does not compress" in str(plan)
    assert plan.resources().parts["state preparation"].rotations == count**2 - 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"loading": "mps"}, "loading"),
        (TRAIN | {"state_preparation": lambda wires: None}, "two ways"),
        (TRAIN | {"blocks": "trotter"}, "padded"),
    ],
)
def test_bad_loadings_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        pp.plan(pp.heat(pp.Grid((5, 3)), 1, 0.01, boundary=BOUNDARY[:1]), 0.1, **options)
