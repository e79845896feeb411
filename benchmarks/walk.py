"""The walk's time, memory and degree. Each run is a fresh process, timed from after the imports."""

import time

import numpy as np
import pennylane as qml
import pennylane_lightning.lightning_qubit  # noqa: F401  (so that no import is timed)

import pl_penalty as pp
from benchmarks.measuring import medians, megabytes, peak_bytes, print_header, print_row
from tests.support.rods import disk as at_tau
from tests.support.walks import (
    disk,
    finite_elements,
    outside_a_ball,
    steel_plate,
    wave_round_an_obstacle,
)

RUNS = {
    "Disk, 32×32, t = 0.1": (disk, 32, 0.1),
    "Disk, 32×32, t = 4": (disk, 32, 4.0),
    "Disk, 128×128, t = 0.018": (disk, 128, 0.018),
    "Disk, 256×256, t = 0.018": (disk, 256, 0.018),
    "Outside a ball, 64³, t = 0.01": (outside_a_ball, 64, 0.01),
    "Steel plate, 64×64, 60 s": (steel_plate, 64, 60.0),
    "Wave, 128×128, t = 1": (wave_round_an_obstacle, 128, 1.0),
    "Finite elements, 545 nodes": (finite_elements, 4, 0.08),
}


def solved(build, *arguments):
    problem = build(*arguments)
    start, baseline = time.perf_counter(), peak_bytes()
    solution = pp.solve(problem, 1e-3)
    seconds, peak, plan = time.perf_counter() - start, peak_bytes(), solution.plan
    assert plan.algorithm == "walk"
    figures = plan.num_wires, plan.degree, solution.success_probability, solution.error()
    return *figures, seconds, plan.run_time, peak, peak - baseline, plan.memory


def bare(build, *arguments):
    """Lightning's time for the gates of a run, when they are already built and in one tape."""
    plan, tapes = pp.plan(build(*arguments), 1e-3), []
    device = qml.device("lightning.qubit", wires=plan.num_wires)
    execute = device.execute
    device.execute = lambda tape: tapes.append(tape) or execute(tape)
    plan.run(device)
    gates = [gate for tape in tapes for gate in tape.operations if gate.name != "StatePrep"]
    state = device.LightningStateVector(plan.num_wires)
    state.apply_operations(tapes[0].operations[:1])
    start = time.perf_counter()
    state.apply_operations(gates)
    return time.perf_counter() - start, len(gates)


def solves():
    names = "Qubits", "Degree", "Success", "Error", "Time", "`run_time`", "Peak", "`memory`"
    print_header("Problem", *names, "Gates", "Bare gates", "Ratio")
    for label, run in RUNS.items():
        qubits, degree, success, error, seconds, predicted, peak, _, planned = medians(
            3, solved, *run
        )
        floor, gates = medians(3, bare, *run)
        cells = f"{success:.2g}", f"{error:.1e}", f"{seconds:.2g} s", f"{predicted:.2g} s"
        against = f"{gates:,}", f"{floor:.2g} s", f"{seconds / floor:.2f}"
        print_row(label, qubits, degree, *cells, megabytes(peak), megabytes(planned), *against)


def degrees():
    taus = np.array([1e2, 1e3, 1e4, 1e5])
    found = [pp.plan(at_tau(512, tau), algorithm="walk").degree for tau in taus]
    print_header("τ", *(f"{tau:,.0f}" for tau in taus), "Slope")
    print_row("Degree", *found, f"{np.polyfit(np.log(taus), np.log(found), 1)[0]:.2f}")


def scaling():
    print_header(
        "Disk at τ = 1,000", "Qubits", "Time", "Above the import", "Time grew", "Memory grew"
    )
    last = None
    for count in 57, 180, 570:
        qubits, _, _, _, seconds, _, _, rise, _ = medians(3, solved, at_tau, count, 1000)
        growth = [f"{seconds / last[0]:.1f}×", f"{rise / last[1]:.1f}×"] if last else ["", ""]
        print_row(f"{count}×{count}", qubits, f"{seconds:.2g} s", megabytes(rise), *growth)
        last = seconds, rise


if __name__ == "__main__":
    solves()
    degrees()
    scaling()
