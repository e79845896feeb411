"""Amplitude estimation: its statistics, its circuits on devices, and its counted cost."""

import numpy as np
import pennylane as qml
import pytest

import pl_penalty as pp
from pl_penalty.common.workers import Workers
from pl_penalty.numerics.amplitude_estimation import SHOTS, Schedule
from pl_penalty.workflow.devices.execution import final_state
from pl_penalty.workflow.estimation.estimating import _planned
from pl_penalty.workflow.estimation.hadamard_tests import hadamard_tests_for
from tests.support.circuits import counted
from tests.support.slow import quick

ENDS = [pp.Dirichlet("x-"), pp.Robin("x+", 2, 1)]
ROD = pp.heat(pp.Grid(6), lambda x: np.sin(5 * x) - 0.4, 0.02, boundary=ENDS)
HELD = pp.heat(pp.Grid(5), 0.3, 0.03, source=4, boundary=[pp.Dirichlet("walls", lambda x: x - 2)])
PAIR = pp.Problem([[-1, 2j], [0, -0.5]], [-3, 1 + 1j], 0.3)
SPRING = pp.Problem([[0, -1], [1, 0]], [1, -2], 0.4, source=[0.3, 0])
REGION = pp.Box(0.5, 1)
WALK = {"algorithm": "walk"}
CASES = {
    "walk": (ROD, WALK, REGION),
    "dense": (ROD, {}, REGION),
    "amplified": (ROD, WALK | {"amplify": True}, np.arange(6) - 2j),
    "train": (ROD, WALK | {"loading": "tensor-train"}, REGION),
    "lifted": (HELD, WALK, REGION),
    "lifted form": (HELD, WALK, qml.X(2) + 0.5 * qml.Z(0) @ qml.Y(1)),
    "steady": (pp.poisson(pp.Grid(6), lambda x: x, boundary=ENDS), {}, REGION),
    "wave": (pp.wave(pp.Grid(5), 1, 0.2, initial_rate=-9, boundary=ENDS), WALK, REGION),
    "qsp": (PAIR, {"blocks": "qsp"}, [1, -0.5j]),
    "qsp with a source": (SPRING, {"blocks": "qsp"}, [1, 2]),
    "dyson": (pp.Problem([[0, -1], [1, 0]], [1, -2], 0.4), {"blocks": "dyson"}, [1, 2]),
    "dyson with a source": (SPRING, {"blocks": "dyson"}, [1, 2]),
    "trotter": (
        pp.heat(pp.Grid(5), lambda x: x, 0.02, boundary=[pp.Dirichlet("walls")]),
        {"blocks": "trotter"},
        REGION,
    ),
    "form": (PAIR, {}, qml.Y(0) - qml.Z(0)),
}


def classical(problem, observable):
    values = pp.reference(problem)
    if isinstance(observable, pp.Box):
        weights = observable.mask(problem.grid) * np.r_[0.5, np.ones(values.size - 2), 0.5]
        return weights @ values / weights.sum()
    if not isinstance(observable, qml.operation.Operator):
        return np.dot(observable, values)
    matrix = qml.matrix(observable, range((values.size - 1).bit_length()))
    return np.vdot(values, matrix[: values.size, : values.size] @ values).real


@pytest.mark.parametrize("name", CASES)
def test_the_flags_mean_is_the_observable(name):
    problem, options, observable = CASES[name]
    plan = pp.plan(problem, 1e-2, **options)
    tests, value = hadamard_tests_for(observable, plan.internal.last)
    for test in tests:
        device = qml.device("lightning.qubit", wires=test.num_wires)
        state = final_state(test.around(test.circuit.operations()), device)
        chances = (abs(state) ** 2).reshape(2**test.flag, 2, -1).sum(axis=(0, 2))
        value += test.factor * (chances[0] - chances[1])
    assert value == pytest.approx(classical(problem, observable), rel=0.03)
    if not plan.internal.last.scaled.is_complex or name in ("qsp", "form"):
        assert value == pytest.approx(plan.expval(observable).value, abs=1e-8)


@pytest.mark.parametrize("name", quick(CASES, "walk", "dense", "lifted form", "qsp"))
def test_an_estimate_has_its_sign_and_precision(name):
    problem, options, observable = CASES[name]
    plan = pp.plan(problem, 1e-2, **options)
    exact = plan.expval(observable).value
    value, stderr = plan.expval(observable, precision=abs(exact) / 8, seed=1)
    assert abs(value - exact) <= 1.96 * stderr <= abs(exact) / 8
    assert isinstance(value, complex) == isinstance(exact, complex)


@pytest.mark.parametrize(
    "device", quick(["default.qubit", "qiskit.aer", "default.mixed"], "default.qubit")
)
def test_sampling_devices_estimate_too(device):
    plan = pp.plan(pp.Problem([[-1, 1], [1, -1]], [-3, 1], 0.1), 0.05, algorithm="walk")
    value, _ = plan.expval([1, 0], device, precision=0.25, seed=2)
    assert value == pytest.approx(-1 - 2 * np.exp(-0.2), abs=0.25 + 0.15)


def test_a_seed_repeats_and_each_time_has_an_estimate():
    problem = pp.heat(pp.Grid(4), lambda x: x, [0.05, 0, 0.01], boundary=[pp.Dirichlet("walls")])
    plan = pp.plan(problem, 1e-2, algorithm="walk")
    first, again, other = (plan.expval(REGION, precision=0.02, seed=n).value for n in (3, 3, 4))
    np.testing.assert_array_equal(first, again)
    assert (first != other).any()
    np.testing.assert_allclose(first, plan.run().mean(REGION), atol=0.02)
    np.testing.assert_allclose(plan.expval(REGION).value, plan.run().mean(REGION))


def errors_of(schedule, amplitudes, rng):
    chances = (1 - np.cos(np.outer(np.arccos(amplitudes), schedule.passes))) / 2
    estimates = [schedule.likeliest(ones) for ones in rng.binomial(SHOTS, chances)]
    return np.abs(estimates - amplitudes)


def test_the_error_falls_as_one_over_the_passes_and_the_intervals_cover():
    rng, passes, widths = np.random.default_rng(0), [], []
    for error in 2e-2, 7e-3, 2e-3:
        schedule = Schedule.of(error)
        errors = errors_of(schedule, rng.uniform(-0.5, 0.5, 200), rng)
        assert np.mean(errors <= schedule.error) >= 0.95
        assert 0.8 * error < schedule.error <= error
        passes, widths = [*passes, schedule.total_passes], [*widths, errors.mean()]
    assert np.polyfit(np.log(passes), np.log(widths), 1)[0] <= -0.9


@pytest.mark.slow
def test_the_intervals_cover_at_every_amplitude():
    rng, schedule = np.random.default_rng(1), Schedule.of(0.02)
    for amplitude in np.linspace(-1, 1, 101):
        assert np.mean(errors_of(schedule, np.full(600, amplitude), rng) <= schedule.error) >= 0.95


@pytest.mark.parametrize(
    "name", quick(CASES, "walk", "train", "lifted form", "qsp with a source", "dense")
)
def test_the_cost_is_that_of_the_runs(name):
    problem, options, observable = CASES[name]
    plan = pp.plan(problem, 0.1, **options)
    [(_, estimates)], total = _planned(plan.internal, observable, 1e3), 0

    class Plugin:
        keeps_jobs = True

    def not_clifford(gates):
        return sum(n for (name, controls, _), n in gates.items() if name != "PauliX" or controls)

    for estimate in estimates:
        runs = estimate.circuits(Plugin, Workers(None))
        one, three = (not_clifford(counted(next(runs))) for _ in range(2))
        total += sum(
            SHOTS * (one + (three - one) * (passes // 2)) for passes in estimate.schedule.passes
        )
    resources = plan.resources(observable, precision=1e3)
    assert not_clifford(resources.gates) == total
    assert resources.queries["initial state"] in (resources.passes, 0)
    assert f"{resources.runs:,} runs" in str(resources)


def test_the_cost_grows_as_one_over_the_precision():
    plan = pp.plan(ROD, 1e-2, algorithm="walk")
    coarse, fine = (plan.resources(REGION, precision=each) for each in (1e-4, 1e-6))
    assert fine.toffoli_gates / coarse.toffoli_gates == pytest.approx(100, rel=0.05)
    assert fine.queries["walk step"] == fine.passes * plan.degree
    assert fine.rotation_precision < coarse.rotation_precision


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda plan: plan.expval(REGION, precision=0.1, shots=100), "shots=100"),
        (lambda plan: plan.expval(REGION, precision=0.1, combine="host"), "combine='host'"),
        (lambda plan: plan.expval(REGION, precision=-1), "precision"),
        (lambda plan: plan.expval(REGION, precision=1e-9), "passes of the circuit"),
        (lambda plan: plan.expval(REGION, "default.mixed", precision=1e-4), "gates or more"),
        (lambda plan: plan.resources(REGION, precision=1e-200), "own units"),
        (lambda plan: plan.expval(pp.Box(0.41, 0.42)), "no node"),
        (lambda plan: plan.resources(REGION), "precision is missing"),
        (lambda plan: plan.resources(precision=0.1), "observable is missing"),
        (lambda plan: plan.resources(np.zeros(6), precision=0.1), "is zero"),
        (lambda plan: pp.plan(PAIR).expval(REGION), "one field on a grid"),
        (
            lambda plan: plan.expval(
                REGION, qml.device("lightning.qubit", wires=plan.num_wires), precision=0.1
            ),
            "too few wires",
        ),
    ],
)
def test_bad_requests_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(pp.plan(ROD, 1e-2, algorithm="walk"))
