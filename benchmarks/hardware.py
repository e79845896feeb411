"""Gate counts, the honesty of the error bars, and the error under a fake backend's noise."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pennylane as qml
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeKolkataV2

import pl_penalty as pp
from benchmarks.fake_backends import quick
from benchmarks.measuring import print_header, print_row
from tests.support.circuits import operations_of, own_cnots
from tests.support.independent import distance, order
from tests.support.rods import TAU_8, WALLS, bump, rod, rod_answer, scores, swing

RUNS = 200
TIMES, SEEDS = (0.005, 0.01, 0.015, 0.02, 0.025), (1, 2, 3)


def box_and_disk():
    for name, where in ("Box", "walls"), ("Disk", ~pp.Ball((0.5, 0.5), 0.45)):
        yield name, pp.heat(pp.Grid((16, 16)), bump, TAU_8, boundary=[pp.Dirichlet(where)])


def gate_counts():
    print_header(
        "Walls",
        "Steps",
        "Qubits",
        "Error",
        "Without signs",
        "With signs",
        "One term, with signs",
        "PennyLane's own",
        "With its graph",
    )
    for name, problem in box_and_disk():
        plan = pp.plan(problem, 1e-2, blocks="trotter")
        routes = {"readout": "magnitudes"}, {}, {"combine": "host"}
        counts = [plan.hardware_cost(**route).cnots for route in routes] + own_counts(plan)
        steps = round(plan.penalty * TAU_8 / np.pi)
        print_row(
            name, steps, plan.num_wires, f"{plan.run().error():.1e}", *(f"{n:,}" for n in counts)
        )


def own_counts(plan):
    """The CNOTs of `plan.circuit()` in PennyLane's own decomposition, with its graph off and on."""
    counts = [own_cnots(operations_of(plan))]
    qml.decomposition.enable_graph()
    counts.append(own_cnots(operations_of(plan)))
    qml.decomposition.disable_graph()
    return counts


def methods():
    print_header(
        "Problem",
        "Product formula",
        "Compressed",
        "Walk",
        "Compressed",
        "Dense blocks",
        "Compressed",
    )
    wide = pp.heat(pp.Grid((64, 64)), bump, 2 / (8 * 63**2), boundary=WALLS)
    long = pp.heat(pp.Grid(16), swing, 0.1, boundary=WALLS)
    problems = {
        "4 nodes": rod(4),
        "8 nodes": rod(8),
        "16 nodes, τ = 90": long,
        "4,096 nodes, τ = 1": pp.heat(pp.Grid(4096), swing, 1 / (4 * 4095**2), boundary=WALLS),
        "16×16 box": dict(box_and_disk())["Box"],
        "64×64 box, τ = 2": wide,
    }
    for name, problem in problems.items():
        row = []
        for method in {"blocks": "trotter"}, {"algorithm": "walk"}, {"blocks": "dense"}:
            for loading in "table", "tensor-train":
                is_tried = problem.size <= 32 or "dense" not in method.values()
                row.append(
                    f"{pp.plan(problem, 0.05, loading=loading, **method).hardware_cost().cnots:,}"
                    if is_tried
                    else ""
                )
        print_row(name, *row)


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
        "Backend",
        "Nodes",
        "`combine`",
        "CNOTs",
        "Ideal",
        "Plain",
        "Mitigated",
        "Its worst",
        "Its ‖`stderr`‖",
    )
    cases = [
        (FakeFez, 4, "host"),
        (FakeFez, 8, "host"),
        (FakeFez, 4, "device"),
        (FakeKolkataV2, 4, "host"),
    ]
    for backend, count, combine in cases:
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            runs = [
                pool.submit(noisy_errors, backend, count, combine, time, seed)
                for time in TIMES
                for seed in SEEDS
            ]
            cnots, *errors = np.transpose([run.result() for run in runs])
        *means, stderr = (f"{each.mean():.3f}" for each in errors)
        spread = f"{cnots.min():.0f}–{cnots.max():.0f}"
        print_row(
            backend.__name__, count, combine, spread, *means, f"{errors[2].max():.3f}", stderr
        )


def noisy_errors(backend, count, combine, time, seed):
    """The CNOTs, the error without noise, with it and mitigated, and the last one's error bar."""
    warnings.filterwarnings("ignore", "The output's norm")
    plan, truth = pp.plan(rod(count, time), 0.05, blocks="trotter"), rod_answer(count, time)
    cost, options = (
        plan.hardware_cost(combine=combine),
        {"shots": 100_000, "seed": seed, "combine": combine},
    )
    device = qml.device("qiskit.remote", wires=cost.qubits, backend=quick(backend))
    runs = (
        plan.run(**options),
        plan.run(device, **options),
        plan.run(device, mitigate=True, **options),
    )
    errors = [distance(run.values, truth) for run in runs]
    return cost.cnots, *errors, np.linalg.norm(runs[-1].stderr) / np.linalg.norm(truth)


if __name__ == "__main__":
    gate_counts()
    methods()
    error_bars()
    under_noise()
