"""Error mitigation, on a device whose noise is known."""

import tempfile

import numpy as np
import pennylane as qml
import pytest

import pl_penalty as pp
from tests.support.devices import Service
from tests.support.independent import distance
from tests.support.rods import WALLS, rod, rod_answer, swing
from tests.support.slow import quick

pytestmark = pytest.mark.filterwarnings("ignore:The output's norm")
ROUTES = [{"combine": "host"}, {}, {"readout": "magnitudes"}]


def keeping_half(plan, **route):
    cost = plan.hardware_cost(**route)
    return Service(cost.qubits, noise=1 - 0.5 ** (1 / cost.cnots))


@pytest.mark.parametrize("route", quick(ROUTES, ROUTES[1]), ids=str)
def test_the_error_bars_cover_the_truth_and_are_no_wider_than_need_be(route):
    plan = pp.plan(rod(4), 0.05, blocks="trotter")
    truth, device = plan.run(**route).values, keeping_half(plan, **route)
    assert distance(plan.run(device, shots=40_000, **route).values, truth) > 0.15
    runs = [plan.run(device, shots=40_000, mitigate=True, **route) for _ in range(60)]
    misses = np.array([(run.values - truth)[1:3] / run.stderr[1:3] for run in runs])
    assert abs(misses.mean()) < 0.4
    assert 0.8 < misses.std() < 1.25
    assert not runs[0].values[[0, 3]].any()
    assert runs[0].shots == sum(device.batches[-1]) == 40_000


def test_one_number_includes_the_noise_of_the_calibration():
    # Along the solution itself, that noise is a large part of the whole.
    plan = pp.plan(rod(4), 0.05, blocks="trotter")
    weights, device = plan.run().values, keeping_half(plan)
    found = np.array([plan.expval(weights, device, shots=8000, mitigate=True) for _ in range(80)])
    assert found[:, 0].std() == pytest.approx(found[:, 1].mean(), rel=0.2)
    assert found[:, 0].mean() == pytest.approx(weights @ weights, abs=0.4 * found[:, 1].mean())


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (rod(4), {"algorithm": "walk"}),
        (pp.Problem([[-0.3, 1j], [0.2, -0.5 + 1j]], [1, -0.5j], 0.3), {}),
        (
            pp.heat(pp.Grid(4), swing, [0.01, 0.02], boundary=[pp.Dirichlet("walls", 0.2)]),
            {"blocks": "trotter"},
        ),
        (pp.poisson(pp.Grid(4), lambda x: 1 + 9 * x, boundary=WALLS), {}),
        (pp.wave(pp.Grid(4), swing, 0.05, boundary=WALLS), {"algorithm": "walk"}),
    ],
    ids=["walk", "complex", "times and values", "steady", "wave"],
)
def test_other_problems_and_methods(problem, options):
    plan = pp.plan(problem, 0.05, **options)
    solution = plan.run(
        keeping_half(plan),
        shots=plan.shots_needed(0.01),
        mitigate=True,
        limits=pp.JobLimits(max_shots=10**9),
    )
    assert distance(solution.values, plan.run().values) < 0.05


def test_a_channel_after_every_cnot():
    def depolarise(gate, **_):
        for wire in gate.wires:
            qml.DepolarizingChannel(0.005, wire)

    model = qml.NoiseModel({qml.noise.op_eq("CNOT"): depolarise})
    device = qml.add_noise(qml.device("default.mixed", wires=3), model)
    plan, options = (
        pp.plan(rod(4), 0.05, blocks="trotter"),
        {"shots": 60_000, "combine": "host", "seed": 1},
    )
    # This noise does not give random bits, as the model has it, so a part of its error stays.
    plain, mitigated = (plan.run(device, mitigate=on, **options).values for on in (False, True))
    assert distance(mitigated, rod_answer(4)) < distance(plain, rod_answer(4)) / 2


def test_a_read_out_that_favours_zeros():
    # The model alone would leave an offset, which the late time's cancelling terms magnify.
    device = Service(3, misreads=0.05)
    plan, options = (
        pp.plan(rod(4, 0.025), 0.05, blocks="trotter"),
        {"combine": "host", "shots": 10**6},
    )
    plain, mitigated = (plan.run(device, mitigate=on, **options).values for on in (False, True))
    truth = plan.run().values
    assert distance(mitigated, truth) < distance(plain, truth) / 2
    shapes = [each / np.linalg.norm(each) for each in (plain, mitigated, truth)]
    assert distance(shapes[1], shapes[2]) < 0.02 < 0.1 < distance(shapes[0], shapes[2])


def test_a_perfect_device_loses_only_the_shots_that_calibrate(tmp_path):
    plan = pp.plan(rod(), 0.05, blocks="trotter")
    shots = plan.shots_needed(0.03, mitigate=True)
    assert shots == pytest.approx(plan.shots_needed(0.03) * 8 / 7 + 100, abs=5)
    solution = plan.run(shots=shots, seed=0, mitigate=True)
    assert np.linalg.norm(solution.stderr) <= 0.03 * np.linalg.norm(solution.values)
    assert distance(solution.values, plan.run().values) < 0.05
    solution.save(tmp_path / "rod.npz")
    assert "100% of the signal left" in repr(pp.load(tmp_path / "rod.npz"))
    plain, cost = plan.hardware_cost(), plan.hardware_cost(mitigate=True)
    assert cost[:3] == (4, plain.qubits, 2 * plain.cnots)


def test_a_given_penalty_keeps_its_leak():
    plan = pp.plan(rod(4, 0.05), 0.05, penalty=5.0)
    leak = plan.run().values[0]
    solution = plan.run(shots=10**6, seed=0, mitigate=True)
    assert abs(solution.values[0] - leak) < 4 * solution.stderr[0] < abs(leak) / 2


def test_a_device_without_signal_is_refused_and_its_shots_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(pp.ToleranceError, match=r"no signal to rescale[\s\S]*9,000 shots so far"):
        pp.solve(
            rod(4), 0.05, blocks="trotter", device=Service(4, noise=0.2), shots=9000, mitigate=True
        )


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: pp.solve(rod(4), mitigate=True), "mitigate is for a run with shots"),
        (lambda: pp.solve(rod(4), shots=9000, mitigate="zne"), "True or False"),
        (lambda: pp.solve(rod(4), shots=9000, mitigate=True, amplify=True), "amplify=True"),
        (lambda: pp.plan(rod(4)).expval(np.ones(4), precision=0.1, mitigate=True), "precision"),
    ],
)
def test_refusals(run, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run()
