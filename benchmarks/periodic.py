"""The walk beside Qrisp, on periodic heat. The argument is a Python that has Qrisp."""

import time

import numpy as np
import pennylane_lightning.lightning_qubit  # noqa: F401  (so that no import is timed)
from scipy.special import ive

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
from tests.support.rods import bump

CASES = (16, 0.018), (32, 0.1)


def arrays(count, duration):
    """The data, and the answer by a Fourier transform."""
    initial = bump(*pp.Grid((count, count), periodic=True).coordinates)
    rates = (2 * count * np.sin(np.pi * np.arange(count) / count)) ** 2
    answer = np.fft.ifft2(np.fft.fft2(initial) * np.exp(-duration * np.add.outer(rates, rates)))
    return {"initial": initial.ravel(), "answer": answer.real.ravel()}


def ours(count, duration):
    case, start = arrays(count, duration), time.perf_counter()
    problem = pp.heat(pp.Grid((count, count), periodic=True), bump, duration)
    solution = pp.solve(problem, 1e-3, algorithm="walk")
    seconds = time.perf_counter() - start
    return distance(solution.values, case["answer"]), seconds, peak_bytes(), solution.plan.degree


def theirs(python, count, duration, degree):
    """Qrisp gets the Chebyshev series of the same degree, ready made."""
    orders = np.arange(degree + 1)
    series = (2 - (orders == 0)) * ive(orders, 4 * count**2 * duration)
    return run_peer(python, "qrisp_run", arrays(count, duration) | {"series": series})


if __name__ == "__main__":
    if (python := peer_python("qrisp")) is None:
        print("Qrisp was not found, so only the walk runs. `make peer` installs it.")
    print_header("Problem", "Route", "Degree", "Error", "Time", "Faster", "Peak memory")
    for count, duration in CASES:
        *own, degree = medians(3, ours, count, duration)
        peer = python and theirs(python, count, duration, degree)
        for route, (error, seconds, memory) in [("Qrisp", peer)] * bool(peer) + [("walk", own)]:
            gain = f"{peer[1] / seconds:,.0f}×" if peer and route == "walk" else ""
            cells = f"{error:.1e}", f"{seconds:.3g} s", gain, megabytes(memory)
            print_row(f"{count}×{count}, t = {duration}", route, degree, *cells)
