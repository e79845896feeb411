"""Which algorithm a plan takes, and that the advice of each refusal works."""

import math
import re
import tracemalloc

import numpy as np
import pennylane as qml
import pytest

import pl_penalty as pp
from tests.support.rods import WALLS, bump, rod, swing
from tests.support.routes import change_dense_route, limit_seconds
from tests.support.walks import disk, finite_elements, steel_plate, wave_round_an_obstacle

SLOW = disk(16, 0.4)


def drifting(shape, velocity, boundary=WALLS, time=0.02):
    return pp.heat(pp.Grid(shape), bump, time, velocity=velocity, boundary=boundary)


def swirl(x, y):
    return -9 * y, 9 * x


def refusal(kind, problem, tol=1e-3, **options):
    with pytest.raises(kind) as caught:
        pp.plan(problem, tol, **options)
    return str(caught.value)


def tol_in(message):
    return float(re.search(r"tol=(\S+) or more", message)[1])


@pytest.mark.parametrize(
    ("problem", "options", "algorithm", "reason"),
    [
        (disk(16, 0.018), {}, "lchs", "dense blocks are cheap"),
        (disk(16, 0.018), {"algorithm": "walk"}, "walk", "as asked"),
        (SLOW, {}, "walk", "the paper's method would be slow"),
        (SLOW, {"algorithm": "lchs"}, "lchs", "as asked"),
        (SLOW, {"blocks": "dense"}, "lchs", "the call gives blocks"),
        (SLOW, {"quadrature": "fitted"}, "lchs", "the call gives quadrature"),
        (SLOW, {"penalty": 1e5}, "lchs", "the call gives penalty"),
        (SLOW, {"penalty": math.inf}, "lchs", "dense blocks are cheap"),
        (disk(64, 0.1), {"penalty": math.inf}, "walk", "would be slow"),
        (drifting((16, 16), swirl, time=0.3), {}, "lchs", "the walk does not apply: its generator"),
        (rod(8, 4.0), {}, "walk", "the paper's method cannot meet tol"),
    ],
)
def test_the_choice_and_its_reason(problem, options, algorithm, reason):
    plan = pp.plan(problem, **options)
    assert plan.algorithm == algorithm
    assert (plan.degree is None) == (algorithm == "lchs")
    assert reason in str(plan)


def test_dense_blocks_step_in_where_the_walk_would_take_too_long(monkeypatch):
    change_dense_route(monkeypatch, preferred_seconds=0.0)
    plan = pp.plan(pp.schrodinger(pp.Grid(16), swing, 1e6, boundary=WALLS), 1e-2)
    assert "LCHS, as the walk would be slower" in str(plan)


@pytest.mark.parametrize("blocks", ["dense", "dyson", "trotter"])
def test_the_papers_method_has_a_run_time_too(blocks):
    short, long = (pp.plan(rod(8, time), 0.05, blocks=blocks).run_time for time in (0.01, 0.1))
    assert 0 < short < long < math.inf


@pytest.mark.parametrize(
    "problem",
    [
        lambda: disk(2048, 0.1),
        lambda: steel_plate(1100),
        lambda: wave_round_an_obstacle(1100, 100.0),
        lambda: pp.schrodinger(pp.Grid((1100, 1100)), bump, 0.1, boundary=WALLS),
    ],
)
def test_an_hours_walk_is_refused_before_any_array_is_built(problem, monkeypatch):
    monkeypatch.setattr("pl_penalty.common.memory.available_memory", lambda: 1e12)
    stated = problem()
    tracemalloc.start()
    try:
        assert "algorithm='walk' to insist" in refusal(pp.TooLargeError, stated)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "build",
    [disk, lambda count, time: finite_elements(count // 16 + 1, time)],
    ids=["grid", "mesh"],
)
def test_the_advice_for_a_slow_walk(build, monkeypatch):
    problem = build(32, 0.05)
    change_dense_route(monkeypatch, preferred_seconds=0.0)
    limit = 0.9 * pp.plan(problem).run_time
    limit_seconds(monkeypatch, limit)
    change_dense_route(monkeypatch, forecast=lambda _: 1e9)
    smaller = "a coarser grid" if problem.grid else "fewer unknowns"
    assert f"{smaller} or a shorter time" in refusal(pp.TooLargeError, problem)
    assert pp.solve(problem, algorithm="walk").error() <= 1e-3
    assert pp.plan(build(16, 0.05)).algorithm == pp.plan(build(32, 0.005)).algorithm == "walk"


def test_the_advice_for_a_walk_that_does_not_fit(monkeypatch):
    monkeypatch.setattr("pl_penalty.common.memory.available_memory", lambda: 2e9)
    message = refusal(pp.TooLargeError, disk(4096, 1e-4))
    assert re.search("at least 28 qubits.*coarser grid.*blocks='dyson'", message)
    assert pp.plan(disk(64, 1e-4)).algorithm == "walk"
    assert pp.plan(disk(4096, 1e-4), blocks="dyson").resources().toffoli_gates > 0


def test_few_blocks_with_thousands_of_weights_are_not_cheap():
    """Without constraints a block serves a bit of the index, but each weight takes its gates."""
    grid, inflow = pp.Grid(32, symmetry="spherical"), pp.Neumann("x+", 0.2)
    problem = pp.heat(grid, 1.0, 0.24, boundary=inflow)
    assert pp.plan(problem, algorithm="lchs").run_time > 30
    assert pp.plan(problem).algorithm == "walk"


def test_a_named_walk_is_planned_and_only_its_run_refused(monkeypatch):
    problem = disk(256, 1e-3)
    monkeypatch.setattr("pl_penalty.common.memory.available_memory", lambda: 40e6)
    plan = pp.plan(problem, algorithm="walk")
    with pytest.raises(pp.TooLargeError, match=r"20 qubits.*coarser grid"):
        plan.run()
    assert pp.solve(disk(64, 1e-3), algorithm="walk").error() <= 1e-3


def superposed(wires):
    qml.Hadamard(wires[0])


@pytest.mark.parametrize(
    ("problem", "options", "cause"),
    [
        (pp.Problem([[-1, 2], [0, -3]], [1, 4], 0.5), {}, "not a multiple of a Hermitian"),
        (pp.Problem(lambda t: [[-t]], [1], 0.5), {}, "depends on time"),
        (pp.wave(pp.Grid(5), swing, 0.1, speed=lambda t: 1 + t, boundary=WALLS), {}, "on time"),
        (
            pp.wave(pp.Grid(5), swing, 0.1, boundary=pp.Robin("walls", 1j, 1)),
            {},
            "Hermitian|complex",
        ),
        (drifting((6, 7), swirl), {}, "Hermitian"),
        (pp.heat(pp.Grid(64), swing, 1e-3, velocity=100, boundary=WALLS), {}, "powers of ten"),
        (
            pp.Problem([[-1, 2], [1, -3]], [1, 1], 0.5),
            {"state_preparation": superposed},
            "state_preparation prepares other unknowns",
        ),
    ],
)
def test_the_walk_says_why_it_does_not_apply(problem, options, cause):
    message = refusal(ValueError, problem, algorithm="walk", **options)
    assert re.search(f"does not apply.*({cause}).*Use blocks='dense'", message)
    assert pp.solve(problem, blocks="dense", **options).error() <= 1e-3


def test_the_advice_for_a_drift_between_tied_walls():
    problem = drifting((20, 13), (4, -3), [pp.Neumann("walls")])
    message = refusal(ValueError, problem, algorithm="walk")
    assert "tie=False" in message
    assert pp.solve(problem, tol_in(message), algorithm="walk").error() <= tol_in(message)
    untied = drifting((20, 13), (4, -3), [pp.Neumann("walls", tie=False)])
    assert pp.solve(untied, algorithm="walk").error() <= 1e-3


def test_a_large_problem_that_neither_takes_names_both_causes(monkeypatch):
    monkeypatch.setattr("pl_penalty.common.memory.available_memory", lambda: 2e9)
    message = refusal(pp.TooLargeError, drifting((90, 90), swirl))
    assert re.search("coarser grid.*The walk does not apply, as its generator", message)
    assert pp.solve(drifting((9, 9), swirl)).error() <= 1e-3


@pytest.mark.parametrize(
    "options", [{"blocks": "dense"}, {"quadrature": "cauchy"}, {"penalty": 1e4}], ids=str
)
def test_the_advice_for_an_option_of_the_other_algorithm(options):
    message = refusal(ValueError, rod(), algorithm="walk", **options)
    [name] = options
    assert re.search(f"call gives {name}.*Leave {name} out, or use blocks='dense'", message)
    assert pp.plan(rod(), 0.1, **options | {"blocks": "dense"}).algorithm == "lchs"
    assert pp.plan(rod(), algorithm="walk", penalty=math.inf).algorithm == "walk"


def second_mode(time):
    return pp.heat(pp.Grid(16), lambda x: np.sin(2 * np.pi * x), time, boundary=WALLS)


def strong_drift(time):
    start = np.exp(-((np.linspace(0, 1, 64) - 0.2) ** 2) / 0.01)
    return pp.heat(pp.Grid(64), start, time, velocity=55, boundary=WALLS)


@pytest.mark.parametrize(
    ("problem", "tol"),
    [(disk(12, 0.05), 1e-14), (second_mode(0.5), 1e-6), (strong_drift(5e-3), 1e-5)],
)
def test_the_tol_that_a_refusal_names_is_met(problem, tol):
    looser = tol_in(refusal(pp.ToleranceError, problem, tol, algorithm="walk"))
    assert pp.solve(problem, looser, algorithm="walk").error() <= looser


@pytest.mark.parametrize(
    ("build", "time", "cause"),
    [
        (second_mode, 2.0, "decay"),
        (lambda time: rod(8, time), 200.0, "decayed below 1e-308"),
        (lambda time: pp.Problem([[900]], [0], time, source=1), 1.0, r"grow to 1e\+308"),
        (
            lambda t: pp.Problem([[0]], [0], t, source=lambda t: np.sin(2 * np.pi * t)),
            1.0,
            "cancel",
        ),
    ],
)
def test_a_shorter_time_is_resolved(build, time, cause):
    message = refusal(pp.ToleranceError, build(time), algorithm="walk")
    assert re.search(f"{cause}.*horten the time", message)
    assert pp.solve(build(time / 10), algorithm="walk").error() <= 1e-3


def test_the_advice_for_too_many_hardware_gates(monkeypatch):
    monkeypatch.setattr("pl_penalty.workflow.devices.lowering._MOST_GATES", 3000)
    plan = pp.plan(rod(32, 0.05), algorithm="walk")
    with pytest.raises(pp.TooLargeError, match=r"fewer unknowns or a shorter time. lightning"):
        plan.to_openqasm()
    assert plan.run("lightning.qubit").error() <= 1e-3
    assert pp.plan(rod(4, 0.01), algorithm="walk").to_openqasm().startswith("OPENQASM")


@pytest.mark.parametrize(
    ("problem", "algorithm", "message"),
    [
        (rod(), "Walk", "one of 'auto', 'lchs', 'walk'"),
        (pp.Problem(np.eye(2), [0, 0], 1), "walk", "zero everywhere"),
        (pp.Problem(np.eye(2), [0, 0], 1, source=lambda t: 0), "walk", "solution is zero"),
        (pp.Problem([[-1]], [1], 1, source=lambda t: hash(t) % 7), "walk", "too rough"),
    ],
)
@pytest.mark.filterwarnings("ignore:The source function gave the same value")
def test_bad_requests(problem, algorithm, message):
    assert message in refusal(ValueError, problem, algorithm=algorithm)
