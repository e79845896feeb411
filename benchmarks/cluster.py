"""One Dask worker against two, each on one thread, and a run in which one is killed."""

import statistics
import threading
import time

import numpy as np

import pl_penalty as pp
from benchmarks.measuring import print_header, print_row
from tests.support.clusters import kill_a_busy_worker, local_client
from tests.support.rods import disk


def timed(plan, client):
    start = time.perf_counter()
    values = plan.run(combine="host", executor=client).values
    return time.perf_counter() - start, values


if __name__ == "__main__":
    plan, answers, seconds = pp.plan(disk(32, 32), 1e-2, algorithm="lchs"), [], []
    print_header("Workers", "Time", "Faster", "Same answer")
    for count, is_killed in (1, False), (2, False), (2, True):
        with local_client(count) as client:
            # The first run pays for the workers' imports.
            timed(pp.plan(disk(8, 32), 1e-2, algorithm="lchs"), client)
            if is_killed:
                threading.Timer(2, kill_a_busy_worker, [client]).start()
            times, values = zip(
                *(timed(plan, client) for _ in range(1 if is_killed else 3)), strict=True
            )
        answers.append(values[0])
        seconds.append(statistics.median(times))
        label, gain = f"{count}{', one killed' * is_killed}", seconds[0] / seconds[-1]
        same = "yes" if np.array_equal(answers[0], answers[-1]) else "no"
        print_row(label, f"{seconds[-1]:.1f} s", f"{gain:.2f}×", same)
