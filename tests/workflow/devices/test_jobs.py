"""Limits on jobs, batches, and going on after a failure."""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_penalty as pp
from pl_penalty.workflow.devices.jobs.checkpoint import Checkpoint
from pl_penalty.workflow.devices.limits import job_sizes, rounded_down
from tests.support.devices import Service
from tests.support.rods import rod, rod_answer, scores

LIMITS = pp.JobLimits(min_shots=100, max_shots=1000, max_circuits=3)
OPTIONS = {"shots": 9000, "combine": "host", "limits": LIMITS}
LEFT = pp.HalfSpace([1], 0.5)


@pytest.fixture(scope="module")
def plan():
    return pp.plan(rod(4, 0.02), 0.01, blocks="trotter")


@pytest.fixture(autouse=True)
def temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def strict(**options):
    return Service(8, shots=(100, 1000), most=3, **options)


@given(st.integers(1, 300), st.integers(0, 300), st.integers(0, 5000))
def test_jobs_keep_any_limits(least, spread, more):
    limits, shots = pp.JobLimits(min_shots=least, max_shots=least + spread), least + more
    allowed = rounded_down(shots, limits)
    for sizes in job_sizes(shots, limits), job_sizes(allowed, limits):
        assert least <= min(sizes) <= max(sizes) <= least + spread
    assert shots - least < sum(job_sizes(allowed, limits)) == allowed <= shots
    assert shots <= sum(job_sizes(shots, limits))


@pytest.mark.parametrize("is_stated", [False, True])
def test_limits_are_kept_and_jobs_go_in_batches(plan, is_stated):
    device = strict()
    with pytest.raises(RuntimeError, match="breaks the limits"):
        plan.run(device, shots=9000, combine="host")
    if is_stated:
        device.min_shots, device.max_shots, device.max_circuits = 100, 1000, 3
    solution = plan.run(device, **OPTIONS | ({"limits": None} if is_stated else {}))
    assert solution.shots == device.paid == 9000
    assert all(len(batch) == 3 for batch in device.batches[:-1])
    assert scores(solution, rod_answer(4, 0.02)).max() < 3.5


def test_jobs_of_one_size_never_spend_more_than_was_asked(plan):
    device, limits = Service(8, shots=(700, 700)), pp.JobLimits(min_shots=700, max_shots=700)
    solution = plan.run(device, **OPTIONS | {"limits": limits})
    assert 6000 < solution.shots == device.paid <= 9000
    assert scores(solution, rod_answer(4, 0.02)).max() < 3.5


def test_several_times_and_mitigation_keep_the_limits():
    plan, device = pp.plan(rod(4, [0.001, 0.02]), 0.05, blocks="trotter"), strict()
    assert 8998 <= plan.run(device, mitigate=True, **OPTIONS).shots == device.paid <= 9000


def test_amplitude_estimation_takes_the_smallest_job_and_goes_on(tmp_path):
    plan, device = pp.plan(rod(4), 0.05, blocks="trotter"), strict(fails_at=1)
    options = {"precision": 0.1, "limits": LIMITS, "checkpoint": tmp_path / "shots.jsonl"}
    with pytest.raises(ConnectionError):
        plan.expval(LEFT, device, **options)
    assert plan.expval(LEFT, device, **options).value == pytest.approx(
        plan.run().mean(LEFT), abs=0.1
    )
    plan.expval(LEFT, unbroken := strict(), precision=0.1, limits=LIMITS)
    assert device.batches == unbroken.batches


@pytest.mark.parametrize("failure", [ConnectionError("The job was lost."), KeyboardInterrupt()])
def test_a_failed_run_says_where_its_shots_are_and_goes_on_from_them(plan, failure):
    device = strict(fails_at=2)
    device.failure = failure
    with pytest.raises(type(failure)) as caught:
        plan.run(device, **OPTIONS)
    [note] = caught.value.__notes__
    assert f"The {device.paid:,} shots so far are saved" in note
    solution = plan.run(device, checkpoint=re.search("checkpoint='(.*)'", note)[1], **OPTIONS)
    assert solution.shots == device.paid == 9000
    assert np.array_equal(solution.values, plan.run(strict(), **OPTIONS).values)


def test_a_seeded_run_gives_the_same_values_after_a_failure(plan, tmp_path):
    device, options = strict(fails_at=4), OPTIONS | {"seed": 3, "mitigate": True}
    with pytest.raises(ConnectionError):
        plan.run(device, checkpoint=tmp_path / "shots.jsonl", **options)
    solution = plan.run(device, checkpoint=tmp_path / "shots.jsonl", **options)
    assert np.array_equal(solution.values, plan.run(strict(seed=9), **options).values)


def test_a_finished_checkpoint_sends_nothing_and_more_shots_add_to_it(plan, tmp_path):
    device, options = strict(), OPTIONS | {"checkpoint": tmp_path / "shots.jsonl"}
    first = plan.run(device, **options)
    assert plan.expval(LEFT, device, **options).value == pytest.approx(first.mean(LEFT))
    assert device.paid == 9000
    longer = plan.run(device, **options | {"shots": 36_000})
    assert 36_000 <= longer.shots == device.paid < 36_500
    assert longer.stderr.max() == pytest.approx(first.stderr.max() / 2, rel=0.1)


def test_a_checkpoint_on_a_named_simulator_with_workers(plan, tmp_path):
    options = {"shots": 4000, "combine": "host", "checkpoint": tmp_path / "shots.jsonl"}
    with ThreadPoolExecutor(2) as executor:
        first = plan.run(executor=executor, **options)
    assert np.array_equal(first.values, plan.run(**options).values)


def test_a_line_cut_short_costs_only_its_job(plan, tmp_path):
    path, device = tmp_path / "shots.jsonl", strict()
    plan.run(strict(), checkpoint=path, **OPTIONS)
    path.write_text(path.read_text()[:-20])
    for _ in range(2):
        with pytest.warns(UserWarning, match="1 damaged line"):
            assert plan.run(device, checkpoint=path, **OPTIONS).shots == 9000
    assert list(map(len, device.batches)) == [1]


def test_the_first_version_of_the_format_still_opens(tmp_path):
    path = tmp_path / "shots.jsonl"
    path.write_bytes(Path(__file__).with_name("checkpoint-v1.jsonl").read_bytes())
    [counts] = Checkpoint(path).jobs("61bb0d3b57d2a3f5db0e71b5-0")
    assert (sum(counts.values()), counts["0100"]) == (4000, 891)


def test_a_gradient_keeps_the_limits_and_refuses_a_checkpoint():
    def cooled(start):
        return pp.Problem([[-1, 0], [0, -2]], start, 0.5)

    device = strict(noise=0.01)
    model = pp.differentiable(
        cooled, 0.02, device=device, shots=40_000, limits=LIMITS, mitigate=True
    )
    slopes = qml.grad(lambda start: model(start).sum())(qml.numpy.array([1.0, -2.0]))
    np.testing.assert_allclose(slopes, np.exp([-0.5, -1]), atol=0.06)
    with pytest.raises(ValueError, match="cannot take checkpoint"):
        pp.differentiable(cooled, checkpoint="shots.jsonl")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("My notes\n", "not a checkpoint, so it was left"),
        ('{"format": "pl_penalty checkpoint", "version": 2}\n', "version 2.*Upgrade"),
        (None, "other circuits.*No job was sent"),
    ],
)
def test_another_file_is_refused_and_left_alone(plan, tmp_path, text, message):
    path, device = tmp_path / "shots.jsonl", strict()
    if text is None:
        pp.solve(rod(4), 0.05, blocks="trotter", device=strict(), checkpoint=path, **OPTIONS)
    else:
        path.write_text(text)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        plan.run(device, checkpoint=path, **OPTIONS)
    assert path.read_bytes() == before
    assert not device.batches


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": {"max_shots": 5}}, "limits must be a pp.JobLimits"),
        ({"limits": pp.JobLimits(min_shots=5000)}, "no job under 5,000 shots. Give at least"),
        ({"checkpoint": "no/such/folder.jsonl"}, "folder that exists"),
        ({"checkpoint": True}, "must be a file name"),
        ({"shots": None}, "limits is for a run with shots"),
    ],
)
def test_bad_options_are_refused_before_any_job(plan, options, message):
    device = strict()
    with pytest.raises((TypeError, ValueError), match=message):
        plan.run(device, **OPTIONS | options)
    assert not device.batches


@pytest.mark.parametrize(
    ("limits", "message"),
    [({"max_shots": 0}, "1 or more"), ({"min_shots": 9, "max_shots": 8}, "above the 8 shots")],
)
def test_bad_limits(limits, message):
    with pytest.raises(ValueError, match=message):
        pp.JobLimits(**limits)
