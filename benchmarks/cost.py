"""Penalty, projection and the walk on the same problems, with a classical count beside them."""

import math
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import pl_penalty as pp
from benchmarks.measuring import afresh, peak_bytes, print_header, print_row

PICTURE = Path(__file__).parents[1] / "docs" / "pictures" / "methods.png"
METHODS = {
    "Dyson, penalty": {"blocks": "dyson"},
    "Dyson, projection": {"blocks": "dyson", "penalty": math.inf},
    "QSP, projection": {"blocks": "qsp"},
    "The walk": {"algorithm": "walk"},
}
REGION, PRECISION = pp.Box((0.1, 0.1, 0.1), (0.3, 0.4, 0.4)), 1e-3
WALLS, BALL = pp.Dirichlet("walls"), pp.Ball((0.5, 0.5, 0.5), 0.25)
# Each node in a step of Clenshaw's recurrence takes 7 for the stencil, and 4 more.
FLOPS_PER_NODE = 11
SWEEPS = {
    "count": [2**bits for bits in (5, 7, 10, 13, 16)],
    "duration": [1e-4, 1e-3, 1e-2, 1e-1],
    "tol": [1e-2, 1e-3, 1e-5, 1e-7],
}


def gaussian(x, y, z):
    x, y, z = x - 0.25, y - 0.3, z - 0.35
    return np.exp(-(x * x + y * y + z * z + x * y + 0.8 * y * z + 0.5 * x * z) / 0.02)


def obstacle(count=1024, duration=0.01, boundary=(WALLS, pp.Dirichlet(BALL)), **fields):  # noqa: B008
    return pp.heat(pp.Grid((count,) * 3), gaussian, duration, boundary=boundary, **fields)


def planned(method, tol=1e-3, **problem):
    return pp.plan(obstacle(**problem), tol, form="arithmetic", **METHODS[method])


def queries(resources):
    return resources.queries["HAM-T"] + resources.queries.get("walk step", 0)


def operations(resources):
    return resources.toffoli_gates + resources.rotations


def figures(plan):
    resources = plan.resources()
    counts = queries(resources), resources.toffoli_gates, resources.rotations
    return resources.qubits, *(f"{each:.3g}" for each in counts), f"{plan.success_probability:.2g}"


def timed(method, velocity):
    start = time.perf_counter()
    row = figures(planned(method, velocity=velocity))
    return *row, f"{time.perf_counter() - start:.1f} s", f"{peak_bytes() / 1e6:.0f} MB"


def print_targets():
    columns = "Qubits", "Queries", "Toffoli", "Rotations", "Success"
    print_header("Method", "Flow", *columns, "Costed in", "Memory")
    for velocity in None, (3, 2, 1):
        for method in list(METHODS)[: 3 if velocity else 4]:
            print_row(method, "yes" if velocity else "no", *afresh(timed, method, velocity))
    print(planned("The walk").resources())


def print_other_walks():
    grid, closed = pp.Grid((1024,) * 3), pp.Neumann("walls")
    held = [WALLS, pp.Dirichlet(BALL)]
    problems = {
        "Heat, Robin walls": obstacle(boundary=[pp.Robin("walls", 5, 1), held[1]]),
        "Heat, insulated ball": obstacle(boundary=[WALLS, pp.Neumann(BALL)]),
        "Heat, Robin ball": obstacle(boundary=[closed, pp.Robin(BALL, 5, 1)]),
        "Heat, ball of conductivity 10": obstacle(
            boundary=[WALLS], conductivity=pp.ByRegion({BALL: 10}, 1)
        ),
        "Wave, time 0.5": pp.wave(grid, gaussian, 0.5, boundary=held),
        "Schrödinger, time 0.01": pp.schrodinger(grid, gaussian, 0.01, boundary=held),
        "Poisson": pp.poisson(grid, gaussian, boundary=held),
    }
    print_header("Problem", "Qubits", "Steps", "Toffoli", "Rotations", "Success", "Costed in")
    for name, problem in problems.items():
        start = time.perf_counter()
        row = figures(pp.plan(problem, 1e-3, algorithm="walk"))
        print_row(name, *row, f"{time.perf_counter() - start:.0f} s")


def sweep(name):
    """For each method and value, the operations of one run and of a whole estimate."""
    found = {}
    for method in METHODS:
        plans = [planned(method, **{name: value}) for value in SWEEPS[name]]
        found[method] = [
            (operations(plan.resources()), operations(plan.resources(REGION, precision=PRECISION)))
            for plan in plans
        ]
    found["Classical recurrence"] = [
        (FLOPS_PER_NODE * plan.problem.size * plan.degree,) * 2 for plan in plans
    ]
    found["Nodes in the grid"] = [(plan.problem.size,) * 2 for plan in plans]
    return {method: np.array(counts, dtype=float) for method, counts in found.items()}


def print_sweep(name, found):
    print_header(name, *found)
    for position, value in enumerate(SWEEPS[name]):
        print_row(value, *("{:.1e}, {:.1e}".format(*each[position]) for each in found.values()))


def draw(sweeps):
    figure = Figure((10, 6.5), layout="constrained")
    axes = figure.subplots(2, 3, sharex="col", sharey=True)
    labels = "nodes on an axis, n", "time, t", "tol"
    for column, (name, found), label in zip(axes.T, sweeps.items(), labels, strict=True):
        for row, panel in enumerate(column):
            for method, counts in found.items():
                style = {"Classical recurrence": "k--", "Nodes in the grid": "k:"}.get(method, "o-")
                if row or method in METHODS:  # one run gives no answer to compare
                    panel.loglog(SWEEPS[name], counts[:, row], style, label=method)
            panel.grid(alpha=0.3)
        column[1].set_xlabel(label)
    axes[0, 0].set_ylabel("Operations in one run")
    axes[1, 0].set_ylabel("Operations for a mean, to 0.001")
    figure.legend(*axes[1, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.suptitle("Heat outside a ball. Unless it varies: n = 1024, t = 0.01, tol = 0.001")
    figure.savefig(PICTURE, dpi=100)


def print_time_dependence():
    print_header("Conductivity", "Method", "Qubits", "Queries", "Toffoli", "Rotations", "Success")
    for name, field in ("1", 1), ("1 + sin(200 t) / 2", lambda x, y, t: 1 + np.sin(200 * t) / 2):
        boundary = [WALLS, pp.Dirichlet(pp.Ball((0.5, 0.5), 0.25))]
        grid = pp.Grid((16, 16))
        problem = pp.heat(grid, lambda x, y: x * y, 0.02, conductivity=field, boundary=boundary)
        for method in list(METHODS)[: 2 if callable(field) else 4]:
            print_row(name, method, *figures(pp.plan(problem, 1e-3, **METHODS[method])))


def print_shallow():
    problem = pp.heat(pp.Grid((8, 8)), lambda x, y: x * y, 0.02, boundary=[WALLS])
    print_header("Method", "Circuits", "Qubits", "CNOTs")
    for name, options in {"Trotter, kicks": {"blocks": "trotter"}, **METHODS}.items():
        if options.get("blocks") != "dyson":
            print_row(name, *pp.plan(problem, 1e-2, **options).hardware_cost(combine="host")[:3])


def run_rotating_flow():
    start = time.perf_counter()
    problem = pp.heat(
        pp.Grid((16, 16)),
        lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.04),
        0.018,
        velocity=(lambda x, y: 40 * (0.5 - y), lambda x, y: 40 * (x - 0.5)),
        boundary=[WALLS],
    )
    solution = pp.solve(problem, 1e-2, blocks="qsp")
    seconds = time.perf_counter() - start
    return f"{solution}\nError {solution.error():.1e}, in {seconds:.0f} s"


def print_estimation(seeds=200):
    rod = pp.heat(pp.Grid(4), lambda x: -x, 0.02, boundary=[pp.Dirichlet("x-"), pp.Neumann("x+")])
    plan, region = pp.plan(rod, 1e-2, algorithm="walk"), pp.Box(0.5, 1)
    exact, passes, errors = plan.expval(region).value, [], []
    print_header("Precision", "Passes", "Mean error", "Within 1.96 stderr")
    for precision in 3e-2, 1e-2, 3e-3, 1e-3:
        found = [plan.expval(region, precision=precision, seed=seed) for seed in range(seeds)]
        misses = np.array([abs(each.value - exact) for each in found])
        passes.append(plan.resources(region, precision=precision).passes)
        errors.append(misses.mean())
        covered = np.mean(misses <= 1.96 * found[0].stderr)
        print_row(precision, f"{passes[-1]:,}", f"{errors[-1]:.1e}", f"{covered:.0%}")
    print(f"Slope {np.polyfit(np.log(passes), np.log(errors), 1)[0]:.2f}")


if __name__ == "__main__":
    print_targets()
    print_other_walks()
    sweeps = {name: sweep(name) for name in SWEEPS}
    for name, found in sweeps.items():
        print_sweep(name, found)
    draw(sweeps)
    print_time_dependence()
    print_shallow()
    print(f"\n{afresh(run_rotating_flow)}")
    print_estimation()
