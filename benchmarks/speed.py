"""Wall time and peak memory. Each run is a fresh process, timed from after the imports."""

import math
import os
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pennylane_lightning.lightning_qubit  # noqa: F401  (so that no import is timed)
from threadpoolctl import threadpool_limits

import pl_penalty as pp
from benchmarks.measuring import medians, megabytes, peak_bytes, print_header, print_row
from pl_penalty.gallery import GALLERY
from pl_penalty.numerics.lchs.quadrature import QUADRATURES
from pl_penalty.numerics.lchs.quadrature.rule import certified_quadrature
from tests.support.rods import bump, disk

GALLERY_RUNS = [
    ("heat-disk", (16, 16)),
    ("heat-ball", (8, 8, 8)),
    ("heat-rod", (128,)),
    ("heat-nafems", (32,)),
    ("heat-source", (16, 16)),
    ("wave-obstacle", (16, 8)),
]


def insulated(count, tau):
    duration = tau / (8 * (count - 1) ** 2)
    return pp.heat(pp.Grid((count, count)), bump, duration, boundary=[pp.Neumann("walls")])


# The problem, nodes on an axis, τ, penalty, combine and the number of runs, all at tol = 1e-2.
HEAT_RUNS = [
    (disk, 32, 6.4, None, "device", 3),
    (disk, 32, 64, None, "device", 1),
    (disk, 32, 64, None, "host", 1),
    (disk, 32, 100, math.inf, "device", 3),
    (disk, 32, 1000, math.inf, "device", 3),
    (insulated, 16, 64, None, "device", 3),
    (insulated, 16, 640, None, "device", 3),
    (disk, 16, 64, None, "device", 3),
    (disk, 16, 640, None, "device", 1),
]


def named(build, penalty):
    return build.__name__.capitalize() + ", λ = ∞" * bool(penalty)


def solved(build, arguments, tol, options):
    start, baseline = time.perf_counter(), peak_bytes()
    solution = pp.solve(build(*arguments), tol, algorithm="lchs", **options)
    seconds, peak, plan = time.perf_counter() - start, peak_bytes(), solution.plan
    counts = plan.num_wires, plan.num_terms, plan.num_times
    return *counts, solution.error(), seconds, peak, peak - baseline, plan.memory


def from_gallery(name, shape):
    return GALLERY[name].build(shape)


def print_solve(label, figures, is_whole=True):
    *counts, error, seconds, peak, rise, planned = figures
    memory = megabytes(peak), megabytes(rise), megabytes(planned) if is_whole else ""
    print_row(label, *counts, f"{error:.1e}", f"{seconds:.2g} s", *memory)


def solves():
    names = "Qubits", "Terms", "Times", "Error", "Time", "Peak", "Above the import", "`plan.memory`"
    print_header("Problem", *names)
    for name, shape in GALLERY_RUNS:
        figures = medians(3, solved, from_gallery, (name, shape), 1e-3, {})
        print_solve(f"{name}, {'×'.join(map(str, shape))}", figures)
    print_header("Heat", *names)
    for build, count, tau, penalty, combine, repeats in HEAT_RUNS:
        options = {"penalty": penalty, "combine": combine}
        label = f"{named(build, penalty)}, {count}×{count}, τ = {tau}"
        figures = medians(repeats, solved, build, (count, tau), 1e-2, options)
        print_solve(label + ", host" * (combine == "host"), figures, combine == "device")


def bare(count, tau, tol):
    """One eigendecomposition and its two real products for each term, and nothing else."""
    plan = pp.plan(disk(count, tau), tol, algorithm="lchs")
    dissipation = -plan.problem.generator.toarray()
    penalty = plan.penalty * plan.problem.projector.matrix()

    def block(node):
        energies, vectors = np.linalg.eigh(node * dissipation + penalty)
        for part in np.cos, np.sin:
            (vectors * part(plan.problem.time * energies)) @ vectors.T

    nodes, start = plan.internal.last.algorithm.quadrature.nodes, time.perf_counter()
    for node in nodes:
        block(node)
    middle = time.perf_counter()
    with threadpool_limits(1), ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(block, nodes))
    return middle - start, time.perf_counter() - middle


def overhead():
    print_header("Unknowns", "τ", "Solve", "Bare, in a loop", "Ratio", "Bare, on threads", "Ratio")
    for count, tau, tol, repeats in (16, 32, 1e-3, 7), (22, 32, 1e-3, 3), (32, 64, 1e-2, 1):
        seconds = medians(repeats, solved, disk, (count, tau), tol, {})[4]
        floors = medians(repeats, bare, count, tau, tol)
        cells = [text for each in floors for text in (f"{each:.2f} s", f"{seconds / each:.2f}")]
        print_row(count**2, tau, f"{seconds:.2f} s", *cells)


def planned(build, tau, penalty):
    start = time.perf_counter()
    terms = pp.plan(build(32, tau), 1e-2, algorithm="lchs", penalty=penalty).num_terms
    return terms, time.perf_counter() - start


def planning():
    print_header("32×32 heat", "τ", "Terms", "Planning")
    for build, tau, penalty in (disk, 64, None), (disk, 10**4, math.inf), (insulated, 10**4, None):
        terms, seconds = medians(3, planned, build, tau, penalty)
        print_row(named(build, penalty), f"{tau:,}", f"{terms:,}", f"{seconds:.2g} s")


def quadratures():
    print_header("τ", "Certified error", "Low–Somma", "Fitted", "Fewer")
    for tau, aim in (4, 1e-2), (16, 1e-3), (64, 1e-3), (64, 1e-6), (1000, 1e-3):
        theirs = certified_quadrature(QUADRATURES["low-somma"], tau, aim)
        ours = certified_quadrature(QUADRATURES["fitted"], tau, theirs.error)
        cells = (f"{rule.num_terms:,} ({rule.alpha:.2f})" for rule in (theirs, ours))
        print_row(tau, f"{theirs.error:.1e}", *cells, f"{theirs.num_terms / ours.num_terms:.1f}×")


if __name__ == "__main__":
    print(f"Medians on {os.cpu_count()} cores")
    solves()
    overhead()
    planning()
    quadratures()
