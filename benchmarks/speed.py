"""Wall time and peak memory. Each run is a fresh process, timed from after the import."""

import os
import statistics
import tempfile
import time
from pathlib import Path

import pl_penalty as pp
from benchmarks.measuring import afresh, peak_bytes
from pl_penalty.gallery import GALLERY

# Name in the gallery, shape, tol and the number of runs.
RUNS = [
    ("heat-disk", (16, 16), 1e-3, 5),
    ("heat-disk", (22, 22), 1e-3, 1),
    ("heat-ball", (8, 8, 8), 1e-3, 3),
    ("heat-rod", (128,), 1e-3, 3),
    ("heat-nafems", (32,), 1e-3, 3),
    ("heat-source", (16, 16), 1e-3, 3),
    ("wave-obstacle", (16, 8), 1e-3, 3),
]


def measure(name, shape, tol):
    start, baseline = time.perf_counter(), peak_bytes()
    solution = pp.solve(GALLERY[name].build(shape), tol)
    solving, memory = time.perf_counter() - start, peak_bytes() - baseline
    str(solution)
    error = solution.error()
    with tempfile.TemporaryDirectory() as folder:
        solution.plot(Path(folder) / "plot.png")
    plan, whole = solution.plan, time.perf_counter() - start
    return (
        plan.num_wires,
        plan.num_terms,
        plan.num_times,
        error,
        solving,
        whole,
        memory,
        plan.memory,
    )


if __name__ == "__main__":
    print(f"Medians on {os.cpu_count()} cores\n")
    print(
        "| Problem | tol | Qubits | Terms | Times | Error | Solve | With check and plot | Memory "
        "| `plan.memory` |"
    )
    print("|---" * 10 + "|")
    for name, shape, tol, repeats in RUNS:
        results = [afresh(measure, name, shape, tol) for _ in range(repeats)]
        wires, terms, times, error, solving, whole, memory, planned = map(
            statistics.median, zip(*results, strict=True)
        )
        print(
            f"| {name}, {'×'.join(map(str, shape))} | {tol:.0e} | {wires} | {terms} | {times} "
            f"| {error:.1e} | {solving:.1f} s | {whole:.1f} s "
            f"| {memory / 1e6:.0f} MB | {planned / 1e6:.0f} MB |"
        )
