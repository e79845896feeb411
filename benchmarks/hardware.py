"""Gate counts, the honesty of the error bars, and the error under a fake backend's noise."""

import warnings

import numpy as np
import pennylane as qml
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeKolkataV2

import pl_penalty as pp
from benchmarks.measuring import print_header, print_row
from tests.support.independent import distance, order
from tests.support.rods import TAU_8, bump, rod, rod_answer, scores

RUNS = 200


def gate_counts():
    print_header("Walls", "Steps", "Qubits", "Error", "CNOTs", "With signs", "One term, with signs")
    for name, where in ("Box", "walls"), ("Disk", ~pp.Ball((0.5, 0.5), 0.45)):
        problem = pp.heat(pp.Grid((16, 16)), bump, TAU_8, boundary=[pp.Dirichlet(where)])
        plan = pp.plan(problem, 1e-2, blocks="trotter")
        routes = {"readout": "magnitudes"}, {}, {"combine": "host"}
        counts = (f"{plan.hardware_cost(**route).cnots:,}" for route in routes)
        steps = round(plan.penalty * TAU_8 / np.pi)
        print_row(name, steps, plan.num_wires, f"{plan.run().error():.1e}", *counts)


def error_bars():
    print_header("`combine`", "Shots", "Covered", "Error", "`shots_needed` for that error")
    plan, truth, counts = pp.plan(rod(), 1e-4), rod_answer(), [1000, 10_000, 100_000]
    for combine in "device", "host":
        errors = []
        for shots in counts:
            runs = [plan.run(shots=shots, seed=seed, combine=combine) for seed in range(RUNS)]
            covered = np.mean([scores(run, truth) <= 1.96 for run in runs])
            errors.append(np.sqrt(np.mean([distance(run.values, truth) ** 2 for run in runs])))
            needed = plan.shots_needed(errors[-1], combine=combine)
            print_row(combine, f"{shots:,}", f"{covered:.1%}", f"{errors[-1]:.4f}", f"{needed:,}")
        print_row(combine, f"The error's slope is {-order(counts, errors):.2f}")


def under_noise():
    print_header(
        "Nodes", "Time", "Circuits", "Qubits", "CNOTs", "Ideal", "FakeKolkataV2", "FakeFez"
    )
    for count, time in (4, 0.01), (4, 0.02), (8, 0.01):
        plan = pp.plan(rod(count, time), 0.05, blocks="trotter")
        cost, row = plan.hardware_cost(combine="host"), []
        backends = FakeKolkataV2(), FakeFez()
        noisy = [qml.device("qiskit.remote", wires=cost.qubits, backend=b) for b in backends]
        for device in "lightning.qubit", *noisy:
            solution = plan.run(device, shots=100_000, seed=1, combine="host")
            row.append(f"{distance(solution.values, rod_answer(count, time)):.3f}")
        print_row(count, time, cost.circuits, cost.qubits, cost.cnots, *row)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The output's norm")
    gate_counts()
    error_bars()
    under_noise()
