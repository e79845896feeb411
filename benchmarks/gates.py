"""The Dyson route: its cost against λ and n, drawn into the docs, and the largest run that fits."""

import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pl_penalty as pp
from benchmarks.measuring import afresh, peak_bytes, print_header, print_row
from pl_penalty.gallery import GALLERY
from tests.support.independent import distance
from tests.support.plate import PENALTY, penalised_plate, plate_plan

PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "cost.png"
POWERS, BITS = range(9, 19), range(5, 17)


def sweep_point(count, **options):
    boundary = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.5, 0.5, 0.5), 0.25))]
    problem = pp.heat(pp.Grid((count,) * 3), 1.0, 0.01, boundary=boundary)
    return pp.plan(problem, 1e-3, blocks="dyson", **options).resources()


def run_the_plate():
    start, baseline = time.perf_counter(), peak_bytes()
    plan = plate_plan()
    solution = plan.run("lightning.qubit")
    seconds, memory = time.perf_counter() - start, peak_bytes() - baseline
    expected = penalised_plate(PENALTY)
    return (
        f"{solution}\n{sum(plan.resources().gates.values()):,} gates in {seconds:.0f} s and "
        f"{memory / 1e6:.0f} MB, of {plan.memory / 1e6:.0f} MB planned\n"
        f"Error {distance(solution.values, expected):.2g}, where the penalty changes the answer "
        f"by {distance(penalised_plate(0), expected):.2g}"
    )


def all_t_gates(cost):
    return 4 * cost.toffoli_gates + cost.t_gates


def constraint_share(resources):
    return all_t_gates(resources.parts["constraint"]) / all_t_gates(resources)


def print_table(heading, rows):
    print_header(
        heading, "Qubits", "HAM-T queries", "Toffoli a query", "Rotations a query", "Share"
    )
    for label, resources in rows:
        queries = resources.queries["HAM-T"]
        print_row(
            label,
            resources.qubits,
            f"{queries:.3g}",
            f"{resources.toffoli_gates / queries:,.0f}",
            f"{resources.rotations / queries:,.0f}",
            f"{constraint_share(resources):.0%}",
        )


def draw_column(axes, positions, costs):
    queries = np.array([each.queries["HAM-T"] for each in costs], dtype=float)
    total = np.array([float(all_t_gates(each)) for each in costs]) / queries / 1e3
    share = np.array([constraint_share(each) for each in costs])
    axes[0].semilogy(positions, queries, "o-")
    axes[1].stackplot(
        positions, total * (1 - share), total * share, labels=["all the rest", "constraint"]
    )
    axes[1].legend(loc="upper left", reverse=True)
    axes[2].plot(positions, 100 * share, "o-", color="C1")
    axes[2].set_ylim(0, 100)
    for each in axes:
        each.grid(alpha=0.3)


def draw(by_penalty, by_grid):
    figure = Figure((9, 7), layout="constrained")
    axes = figure.subplots(3, 2, sharex="col", sharey="row")
    draw_column(axes[:, 0], POWERS, by_penalty)
    draw_column(axes[:, 1], BITS, by_grid)
    labels = "HAM-T queries", "T gates a query / 1000", "Constraint's share, %"
    for each, label in zip(axes[:, 0], labels, strict=True):
        each.set_ylabel(label)
    axes[0, 0].set_title("1024³ nodes, λ given")
    axes[0, 1].set_title("n³ nodes, λ chosen")
    axes[2, 0].set_xlabel("log₁₀ λ")
    axes[2, 1].set_xlabel("log₂ n")
    figure.suptitle("Heat outside a ball, time 0.01, tol 1e-3. A Toffoli counts as four T gates")
    figure.savefig(PICTURE, dpi=100)


def cost_the_paper(nodes, is_circle):
    """The terms, qubits and Toffoli gates of the paper's circuit, and the time to count them."""
    start = time.perf_counter()
    problem = (
        pp.theory.experiment("circle", nodes)
        if is_circle
        else GALLERY["heat-disk"].build((nodes, nodes))
    )
    plan = pp.plan(problem, blocks="dyson", quadrature="an-childs-lin")
    cost = plan.resources()
    return (
        f"{plan.num_terms:,}",
        cost.qubits,
        f"{cost.toffoli_gates:.1e}",
        f"{time.perf_counter() - start:.2g} s",
    )


def print_the_papers_costs():
    print_header("Problem", "Terms", "Qubits", "Toffoli", "Time to cost it")
    for nodes, is_circle in (32, True), (64, True), (64, False):
        name = "The paper's circle" if is_circle else "The README's disk"
        print_row(f"{name}, {nodes}×{nodes}", *afresh(cost_the_paper, nodes, is_circle))


if __name__ == "__main__":
    by_penalty = [sweep_point(1024, penalty=10.0**power) for power in POWERS]
    by_grid = [sweep_point(2**bits) for bits in BITS]
    print_table("λ", [(f"1e{p}", each) for p, each in zip(POWERS, by_penalty, strict=True)][::3])
    print_table("n", [(2**b, each) for b, each in zip(BITS, by_grid, strict=True)][1::4])
    draw(by_penalty, by_grid)
    print_the_papers_costs()
    print(f"\n{afresh(run_the_plate)}")
