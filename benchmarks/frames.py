"""Fifty times of one problem at tol=1e-3, by each way to run them."""

import contextlib
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pennylane_lightning.lightning_qubit  # noqa: F401  (so that no import is timed)

import pl_penalty as pp
from benchmarks.measuring import medians, megabytes, peak_bytes, print_header, print_row
from tests.support.walks import disk, steel_plate

RUNS = {
    "Disk, to t = 0.1": (disk, 0.1, "device", 0),
    "The same, on two running processes": (disk, 0.1, "device", 2),
    'The same, `combine="host"`': (disk, 0.1, "host", 0),
    'Steel plate, to 60 s, `combine="host"`': (steel_plate, 60.0, "host", 0),
}


def solved(build, duration, combine, workers):
    problem, context = build(64, np.linspace(0, duration, 50)), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context) if workers else contextlib.nullcontext() as pool:
        if pool:
            # The workers start and import the package before the clock does.
            pp.solve(build(8, [0.01, 0.02, 0.03, 0.04]), algorithm="walk", executor=pool)
        start = time.perf_counter()
        plan = pp.plan(problem, 1e-3)
        planned = time.perf_counter()
        solution = plan.run(combine=combine, executor=pool)
        finished, peak = time.perf_counter(), peak_bytes()
    return solution.error(), planned - start, finished - start, peak


if __name__ == "__main__":
    print_header("64×64 heat", "Largest error", "Planning", "Whole solve", "Peak")
    for label, run in RUNS.items():
        error, *seconds, peak = medians(3, solved, *run)
        print_row(label, f"{error:.1e}", *(f"{each:.2g} s" for each in seconds), megabytes(peak))
