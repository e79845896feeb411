"""Steady problems at tol=1e-3: their time and their degree."""

import time

import numpy as np
import pennylane_lightning.lightning_qubit  # noqa: F401  (so that no import is timed)

import pl_penalty as pp
from benchmarks.measuring import medians, megabytes, peak_bytes, print_header, print_row
from pl_penalty.gallery import GALLERY
from tests.support.steady import box_case, disk, nafems_t4


def from_gallery(name, shape):
    return GALLERY[name].build(shape)


def swirl(count):
    walls = pp.Dirichlet("walls", lambda x, y: x + 2 * y)
    grid = pp.Grid((count, count))
    x, y = grid.coordinates
    return pp.poisson(grid, 1.0, velocity=[10 * (0.5 - y), 10 * (x - 0.5)], boundary=walls)


RUNS = {
    "Disk, 128×128": (disk, 128),
    "Disk, 256×256": (disk, 256),
    "NAFEMS T4, 31×51": (nafems_t4, (31, 51)),
    "NAFEMS T4, 31×51, `tie=False`": (nafems_t4, (31, 51), False),
    "Insulated all round, 64×64": (from_gallery, "poisson-insulated", (64, 64)),
    "Helmholtz, 64×64": (from_gallery, "poisson-helmholtz", (64, 64)),
    "Circulating flow, 16×16": (swirl, 16),
}


def solved(build, *arguments):
    problem, start = build(*arguments), time.perf_counter()
    solution = pp.solve(problem, 1e-3)
    seconds, peak, plan = time.perf_counter() - start, peak_bytes(), solution.plan
    figures = plan.num_wires, plan.degree, solution.success_probability, solution.error()
    return *figures, seconds, plan.run_time, peak, solution.at((0.6, 0.2))


def solves():
    names = "Qubits", "Degree", "Success", "Error", "Time", "`run_time`", "Peak"
    print_header("Problem", *names, "At (0.6, 0.2)")
    for label, run in RUNS.items():
        qubits, degree, success, error, *seconds, peak, probe = medians(3, solved, *run)
        cells = f"{success:.2g}", f"{error:.1e}", *(f"{each:.2g} s" for each in seconds)
        print_row(label, qubits, degree, *cells, megabytes(peak), f"{probe:.2f}" * ("T4" in label))


def degrees():
    counts = np.array([14, 30, 62, 126, 254])
    conditions = np.tan(np.pi / (2 * counts + 2)) ** -2.0
    found = [pp.plan(box_case(count).problem).degree for count in counts]
    print_header("κ", *(f"{each:,.0f}" for each in conditions), "Slope")
    print_row("Degree", *found, f"{np.polyfit(np.log(conditions), np.log(found), 1)[0]:.2f}")


if __name__ == "__main__":
    solves()
    degrees()
