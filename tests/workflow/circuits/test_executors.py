"""Threads, processes and a Dask cluster give the answer that one process gives."""

import multiprocessing
import os
import threading
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pennylane as qml
import pytest
from threadpoolctl import threadpool_limits

import pl_penalty as pp
from pl_penalty.common.workers import num_threads
from tests.support.clusters import kill_a_busy_worker, local_client
from tests.support.independent import distance, random_case
from tests.support.rods import WALLS, disk, rod, rod_answer

CASE = random_case(7, sizes=(5, 7))
FORCED = pp.Problem(lambda t: [[-2, 1 + t], [-0.7, -0.5j]], [1, -2], 0.4, source=lambda t: [1, t])
RUNS = {
    "blocks": (CASE.problem, {}),
    "terms": (CASE.problem, {"combine": "host"}),
    "functions": (FORCED, {"combine": "host"}),
    "shots": (rod(), {"combine": "host", "shots": 20_000, "seed": 3}),
    "trotter": (rod(), {"combine": "host", "blocks": "trotter"}),
    "dyson": (rod(4, 0.02), {"combine": "host", "blocks": "dyson", "penalty": 20}),
}


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def process_pool(count):
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def require_same_answers(executor):
    for name, (problem, options) in RUNS.items():
        alone = pp.solve(problem, 0.05, **options)
        spread = pp.solve(problem, 0.05, executor=executor, **options)
        assert distance(spread.values, alone.values) <= 1e-13, name
    values = pp.solve(CASE.problem, 1e-6, executor=executor).values
    assert distance(values, CASE.constrained()) <= 1e-6


def test_threads():
    with Counting(3) as pool:
        require_same_answers(pool)
        for combine in "device", "host":
            plan, before = pp.plan(CASE.problem), pool.submitted
            plan.expval(qml.Z(0), combine=combine, executor=pool)
            assert pool.submitted - before == plan.num_terms


def test_processes_and_what_they_cannot_do():
    lock = threading.Lock()
    locked = pp.Problem([[-1.0]], [1], 1, source=lambda t: [t + lock.locked()])
    with process_pool(1) as pool:
        require_same_answers(pool)
        ramped = pp.heat(pp.Grid(5), 1.0, 0.01, boundary=pp.Dirichlet("walls", lambda t: 9 * t))
        for algorithm in "lchs", "walk":
            options = {"algorithm": algorithm, "combine": "host", "executor": pool}
            assert pp.solve(ramped, 0.05, **options).error() <= 0.05
        with pytest.raises(TypeError, match=r"cannot be sent to another process.*use threads"):
            pp.solve(locked, 0.05, combine="host", executor=pool)
        assert pool.submit(os._exit, 1).exception()
        with pytest.warns(UserWarning, match="The rest runs in this process"):
            values = pp.solve(rod(), combine="host", executor=pool).values
    assert distance(values, rod_answer()) <= 1e-3


@pytest.mark.slow
def test_a_dask_cluster_loses_nothing_with_a_worker():
    plan = pp.plan(disk(12, 64), 1e-3)
    with local_client(2) as client, ThreadPoolExecutor(1) as killer:
        require_same_answers(client)
        killed = killer.submit(kill_a_busy_worker, client)
        values = plan.run(combine="host", executor=client).values
        assert killed.result(timeout=0) not in client.nthreads()
    assert distance(values, plan.run().values) <= 1e-12


def test_a_device_object_stays_in_the_calling_thread():
    device = qml.device("default.qubit")
    with qml.Tracker(device) as tracker, Counting(2) as pool:
        solution = pp.solve(rod(), device=device, combine="host", executor=pool)
    assert tracker.totals["executions"] == pool.submitted == solution.plan.num_terms
    assert distance(solution.values, rod_answer()) <= 1e-3


@pytest.mark.parametrize("combine", ["device", "host"])
def test_the_default_threads_give_the_answer_of_one(combine):
    alone = pp.solve(disk(9, 8), combine=combine)
    with threadpool_limits(2):
        assert num_threads(alone.plan.num_terms, alone.plan.internal.last.algorithm.workspace) == 2
        assert distance(pp.solve(disk(9, 8), combine=combine).values, alone.values) <= 1e-12


def test_the_host_holds_few_terms_at_once():
    plan = pp.plan(pp.heat(pp.Grid((16, 8)), 1.0, 0.04, boundary=WALLS), 1e-2)
    tracemalloc.start()
    try:
        with ThreadPoolExecutor(2) as pool:
            plan.run(combine="host", executor=pool)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20 * 16 * 128**2 < plan.memory / 3


@pytest.mark.parametrize("executor", [2, "dask", ThreadPoolExecutor])
def test_anything_else_is_refused(executor):
    with pytest.raises(TypeError, match=r"executor must be.*Leave it out"):
        pp.solve(rod(), executor=executor)


@pytest.mark.parametrize("options", [{}, {"combine": "host"}, {"amplify": True}], ids=str)
def test_lightning_kokkos(options):
    solution = pp.solve(CASE.problem, 1e-5, device="lightning.kokkos", **options)
    assert solution.device == "lightning.kokkos"
    assert distance(solution.values, CASE.constrained()) <= 1e-5
