"""Values from shots, and whether their error bars tell the truth."""

import math
import re
from itertools import product

import numpy as np
import pennylane as qml
import pytest
from scipy import linalg

import pl_penalty as pp
from tests.support.forced import forced_case
from tests.support.independent import distance, order, random_case
from tests.support.rods import rod, rod_answer, scores
from tests.support.slow import quick, slow

each_route = pytest.mark.parametrize("combine", ["device", "host"])


@pytest.mark.parametrize(
    "options",
    [
        {},
        pytest.param({"combine": "host"}, marks=pytest.mark.slow),
        pytest.param({"amplify": True}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_95_percent_intervals_cover_the_truth_over_200_runs(options):
    plan = pp.plan(rod(), 1e-3, amplify=options.get("amplify", False))
    combine = options.get("combine", "device")
    runs = [plan.run(shots=10_000, seed=seed, combine=combine) for seed in range(200)]
    covered = np.array([scores(run, rod_answer()) <= 1.96 for run in runs])
    assert 0.93 <= covered.mean() <= 0.97
    assert 0.9 <= covered.mean(axis=0).min() <= covered.mean(axis=0).max() <= 0.99


def test_the_error_falls_as_the_root_of_the_shots():
    plan, counts = pp.plan(rod(), 1e-4), [1000, 10_000, 100_000]
    errors = [
        linalg.norm([distance(plan.run(shots=n, seed=s).values, rod_answer()) for s in range(16)])
        for n in counts
    ]
    assert order(counts, errors) == pytest.approx(0.5, abs=0.06)


@each_route
@pytest.mark.parametrize("seed", quick(range(6), 0, 3))
@pytest.mark.parametrize("make", [random_case, forced_case])
def test_random_problems_are_within_the_predicted_noise(make, seed, combine):
    case = make(seed, sizes=(3, 6))
    plan = pp.plan(case.problem, 5e-3)
    shots = min(plan.shots_needed(0.05, combine=combine), 200_000)
    solution = plan.run(shots=shots, seed=seed, combine=combine)
    expected = case.constrained()
    assert scores(solution, expected).max() < 4
    assert np.iscomplexobj(solution.values) == bool(seed % 2)
    noise = linalg.norm(solution.stderr) / linalg.norm(expected)
    # With a source, the plan knows only a bound on the chance that one term succeeds.
    most = 2.5 if combine == "host" and plan.num_times > 1 else 1.3
    assert 0.8 < plan.shots_needed(noise, combine=combine) / shots < most


@pytest.mark.parametrize(
    ("blocks", "combine"),
    slow(product(["dense", "dyson", "trotter"], ["device", "host"]), ("dyson", "host")),
)
def test_every_block_method_gives_signs(blocks, combine, graph):
    options = {"penalty": math.inf} if blocks == "dense" else {}
    options |= {"penalty": 30} if blocks == "dyson" else {}
    plan = pp.plan(rod(4, 0.01), 0.1, blocks=blocks, **options)
    solution = plan.run(shots=40_000, seed=2, combine=combine)
    assert scores(solution, plan.run().values).max() < 4
    assert solution.values[1].real > 5 * solution.stderr[1]
    assert solution.values[2].real < -5 * solution.stderr[2]


@each_route
@pytest.mark.parametrize("make", [random_case, forced_case])
@pytest.mark.parametrize("device", ["lightning.qubit", "default.qubit"])
def test_your_own_preparation_with_a_filter(make, device, combine):
    case = make(3, sizes=(4, 4))
    start = case.problem.initial

    def prepare(wires):
        qml.StatePrep(1j * start, wires, normalize=True)

    own = {} if make is forced_case else {"state_preparation": prepare}
    solution = pp.solve(
        case.problem, 0.01, device=device, shots=1e5, seed=1, combine=combine, **own
    )
    assert scores(solution, case.constrained()).max() < 4


def test_a_wave_has_error_bars_in_its_own_units():
    ends = [pp.Dirichlet("x-", 0.3), pp.Neumann("x+")]
    problem = pp.wave(pp.Grid(5), lambda x: 0.3 + np.sin(5 * x), 0.2, boundary=ends)
    solution = pp.solve(problem, 0.01, shots=100_000, seed=4)
    assert solution.stderr.shape == (5,)
    assert 0.3 < scores(solution, pp.reference(problem)).max() < 4


@pytest.mark.parametrize("amplify", [False, True])
def test_magnitudes_are_cheaper_and_labelled(amplify):
    plan = pp.plan(rod(), 1e-3, amplify=amplify)
    solution = plan.run(shots=50_000, seed=3, readout="magnitudes")
    assert scores(solution, abs(rod_answer())).max() < 4
    assert solution.error() < 0.03
    assert "magnitudes alone" in str(solution)
    assert plan.shots_needed(0.01, readout="magnitudes") < plan.shots_needed(0.01) / 1.5
    shallow = pp.plan(rod(), 0.05, blocks="trotter")
    assert shallow.hardware_cost(readout="magnitudes").depth < shallow.hardware_cost().depth


@pytest.mark.parametrize("name", ["lightning.qubit", "default.qubit", "default.mixed"])
def test_a_seed_repeats_a_run_and_leaves_the_device_as_it_was(name):
    plan = pp.plan(rod(4), 0.1, blocks="trotter")
    device, twin = (qml.device(name, wires=list("edcbaz"), seed=7) for _ in range(2))
    first, again, other = (plan.run(device, shots=2000, seed=seed).values for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert np.array_equal(plan.run(device, shots=2000).values, plan.run(twin, shots=2000).values)


@each_route
def test_exactly_the_given_shots_are_spent(combine):
    plan = pp.plan(random_case(1, sizes=(4, 4)).problem, 0.05)
    device = qml.device("default.qubit", wires=plan.num_wires + 1)
    with qml.Tracker(device) as tracker:
        solution = plan.run(device, shots=54_321, seed=0, combine=combine)
    assert tracker.totals["shots"] == solution.shots == 54_321
    assert tracker.totals["executions"] == plan.hardware_cost(combine=combine).circuits


def test_the_host_shares_shots_by_weight():
    plan = pp.plan(rod(), 0.01)
    device = qml.device("default.qubit", wires=len(plan.system_wires) + 1)
    with qml.Tracker(device) as tracker:
        plan.run(device, shots=100_000, seed=0, combine="host")
    weights = np.abs(plan.internal.last.algorithm.term_weights)
    np.testing.assert_allclose(tracker.history["shots"], 1e5 * weights / weights.sum(), atol=25)


@pytest.mark.parametrize("seed", quick(range(6), 0, 1))
@pytest.mark.parametrize("make", [random_case, forced_case])
def test_the_host_adds_state_vectors_to_the_same_answer(make, seed):
    case = make(seed, sizes=(2, 9))
    plan = pp.plan(case.problem, 1e-3)
    solution = plan.run(combine="host")
    assert distance(solution.values, case.constrained()) <= 1e-3
    assert distance(solution.values, plan.run().values) < 1e-9
    assert solution.shots is None
    assert not solution.stderr.any()


def test_too_few_shots_are_refused_with_the_chance_and_the_shots_needed():
    plan = pp.plan(pp.Problem(np.diag([0, -20.0]), [0, 1], 1.0), 0.1)
    with pytest.raises(pp.ToleranceError, match="100 shots are too few") as refusal:
        plan.run(shots=100)
    chance, needed = re.search(r"is (\S+)\. It needs at least (\S+)", str(refusal.value)).groups()
    assert 0.1 < float(chance) / math.exp(-40) <= 1
    assert int(needed.replace(",", "")) > math.exp(40)


def test_shots_that_do_not_survive_get_an_error():
    plan = pp.plan(pp.Problem(np.diag([0, -8.0]), [0, 1], 1.0), 0.01, norm_ratio=0.9)
    with pytest.raises(pp.ToleranceError, match=r"Only \d of 300 shots survived.*It needs"):
        plan.run(shots=300, seed=0, readout="magnitudes")


def test_a_shrunken_norm_warns_and_keeps_the_shots():
    plan = pp.plan(pp.Problem(np.diag([0, -1.5]), [0, 1], 1.0), 0.01, norm_ratio=0.9)
    with pytest.warns(UserWarning, match="times what the plan expected"):
        solution = plan.run(shots=100_000, seed=0)
    assert scores(solution, [0, math.exp(-1.5)]).max() < 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 0}, "positive whole number"),
        ({"shots": 10.5}, "positive whole number"),
        ({"shots": True}, "positive whole number"),
        ({"shots": [100, 200]}, "positive whole number"),
        ({"shots": math.nan}, "positive whole number"),
        ({"shots": 1e4, "seed": -1}, "seed"),
        ({"combine": "cpu"}, "'host'"),
        ({"shots": 1e4, "readout": "signs"}, "'signed'"),
        ({"shots": 1e4, "readout": "magnitudes", "combine": "host"}, "gives no signs"),
        ({"combine": "host", "amplify": True}, "Leave one of them out"),
        ({"shots": 1e4, "amplify": True, "norm_ratio": 0.3}, "may overshoot"),
        ({"shots": 1e4, "device": qml.device("default.qubit", wires=5)}, "too few wires"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        pp.solve(rod(), 0.05, **options)


def test_magnitudes_are_refused_where_a_lift_must_be_added():
    problem = pp.heat(pp.Grid(4), 0.0, 0.05, boundary=[pp.Dirichlet("walls", lambda x: 1 - 3 * x)])
    with pytest.raises(ValueError, match="non-zero constraint values"):
        pp.solve(problem, 0.05, shots=1e4, readout="magnitudes")
