"""The walk beside unitaria, on Poisson in a box. The argument is a Python that has unitaria."""

import subprocess
import time

import pennylane_lightning.lightning_qubit  # noqa: F401  (so that no import is timed)

import pl_penalty as pp
from benchmarks.measuring import (
    medians,
    megabytes,
    peak_bytes,
    peer_python,
    print_header,
    print_row,
    run_peer,
)
from tests.support.independent import distance
from tests.support.steady import box_case, box_source

COUNTS, TOL, MOST_SECONDS = (3, 4, 5, 7, 126), 1e-3, 600


def ours(count):
    case, start = box_case(count), time.perf_counter()
    solution = pp.solve(case.problem, TOL)
    seconds = time.perf_counter() - start
    return distance(solution.values, case.answer), seconds, peak_bytes(), solution.plan.num_wires


def theirs(python, count):
    """The same figures, or None if unitaria takes too long. It is given the inner nodes alone."""
    case, inner = box_case(count), (slice(1, -1),) * 2
    source = box_source(*case.problem.grid.coordinates)
    arrays = {"source": source[inner], "answer": case.answer[inner]}
    try:
        return run_peer(python, "unitaria_run", arrays, TOL, timeout=MOST_SECONDS)
    except subprocess.TimeoutExpired:
        return None


def print_run(size, route, figures, gain=""):
    error, seconds, memory, qubits = figures
    print_row(size, route, qubits, f"{error:.1e}", f"{seconds:.3g} s", gain, megabytes(memory))


if __name__ == "__main__":
    if (python := peer_python("unitaria")) is None:
        print("unitaria was not found, so only the walk runs. `make peer` installs it.")
    print_header("Unknowns", "Route", "Qubits", "Error", "Time", "Faster", "Peak memory")
    for count in COUNTS:
        size, own, peer = f"{count}×{count}", medians(3, ours, count), None
        if python and (peer := theirs(python, count)):
            print_run(size, "unitaria", peer)
        elif python:
            print_row(size, "unitaria", "", "", f"Stopped at {MOST_SECONDS} s", "", "")
            python = None
        print_run(size, "walk", own, f"{peer[1] / own[1]:,.0f}×" if peer else "")
