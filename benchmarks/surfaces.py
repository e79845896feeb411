"""Cut surfaces beside staircases: order, error and cost. And how near `pp.grid_error` comes."""

import time
from functools import partial
from itertools import product

import numpy as np
import pennylane_lightning.lightning_qubit  # noqa: F401  (so that no import is timed)

import pl_penalty as pp
from benchmarks.measuring import medians, print_header, print_row
from tests.pde import curved
from tests.pde.estimated import CASES, estimate_over_truth
from tests.pde.interfaces import at_nodes, core_in_a_flow, heated_core
from tests.support.cut_scenes import CutScene, usable_seed

SURFACES = "staircase", "cut"
PLANE, SPACE = (24, 36, 54, 80, 120, 180), (16, 24, 36, 54)
RIM, HOLE = ~pp.Ball((0.5, 0.5), 0.45), pp.Ball((0.55, 0.45), 0.2)
WALLS = pp.Dirichlet("walls")


def orders():
    print_header("Problem", "Finest grid", "Order", "Error there")
    rows = {
        f"{shape.title()}, {kind}": partial(curved.in_a_shape, shape=shape, kind=kind)
        for shape, kind in product(curved.SHAPES, curved.KINDS)
    }
    for name, value in [("contrast", each) for each in (10, 0.1, 1e3, 1e-3)] + [
        ("ratio", 3),
        ("resistance", 0.02),
        ("resistance", 1),
    ]:
        rows[f"Interface, {name} {value:g}"] = partial(curved.inclusion, **{name: value})
    rows["Interface, resistance 0.3, in a flow"] = at_nodes(core_in_a_flow, resistance=0.3)
    for form in "cylinder", "sphere", "sphere in r and z":
        rows[f"Resistance 0.3 on a {form}"] = at_nodes(heated_core, form)
    rows["Ball, interface, contrast 10"] = partial(curved.inclusion, ndim=3, contrast=10)
    for name, build in rows.items():
        sizes = SPACE if "Ball" in name else PLANE
        slope, error = curved.convergence_inside(sizes, build)
        print_row(
            name, "×".join(map(str, build(sizes[-1])[0].shape)), f"{slope:.2f}", f"{error:.1e}"
        )


def readme():
    print_header("Nodes", "Staircase", "`grid_error`", "Cut", "`grid_error`")
    for size in 16, 64:
        cells = []
        for problem, exact in (curved.readme_problem(size, each) for each in SURFACES):
            cells += [
                curved.error_inside(pp.solve(problem, 1e-4).values, exact),
                pp.grid_error(problem),
            ]
        print_row(f"{size}×{size}", *(f"{100 * each:.2g}%" for each in cells))


def spot(x, y):
    return np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.04)


def layers(x, y):
    return np.where(np.hypot(x - 0.55, y - 0.45) <= 0.2, 0.1, 1.0)


heat = partial(pp.heat, initial=spot, time=0.018)
TIMED = {
    "Heat, Dirichlet disk": partial(heat, boundary=pp.Dirichlet(RIM)),
    "The same, with a value that varies": partial(heat, boundary=pp.Dirichlet(RIM, lambda x, y: x)),
    "Heat, Neumann disk": partial(heat, boundary=pp.Neumann(RIM, tie=False)),
    "Heat, Robin disk": partial(heat, boundary=pp.Robin(RIM, 3, 1, tie=False)),
    "Heat, interface": partial(heat, conductivity=layers, boundary=[WALLS, pp.Interface(HOLE)]),
    "Wave, Dirichlet disk": partial(pp.wave, initial=spot, time=0.5, boundary=pp.Dirichlet(RIM)),
    "Poisson, Dirichlet disk": partial(pp.poisson, source=1.0, boundary=pp.Dirichlet(RIM)),
}


def timed(name, surfaces):
    start = time.perf_counter()
    plan = pp.solve(TIMED[name](pp.Grid((128, 128)), surfaces=surfaces), 1e-3).plan
    return plan.degree, time.perf_counter() - start


def costs():
    print_header("128×128", "Staircase's degree", "Time", "Cut degree", "Time", "Ratio")
    for name in TIMED:
        (first, before), (second, after) = (medians(3, timed, name, each) for each in SURFACES)
        print_row(name, first, f"{before:.2g} s", second, f"{after:.2g} s", f"{after / before:.1f}")


def ratios():
    def spread(scene, surfaces):
        return np.ptp(np.linalg.eigvalsh(scene.problem(surfaces=surfaces).generator.toarray()))

    scenes = [CutScene(usable_seed(seed)) for seed in range(1000)]
    found = {
        "‖L‖, cut over staircase": [spread(s, "cut") / spread(s, "staircase") for s in scenes],
        "`grid_error` over the truth": list(map(estimate_over_truth, CASES.values())),
    }
    print_header("Ratio", "Problems", "Least", "Median", "Largest")
    for name, values in found.items():
        print_row(name, f"{len(values):,}", *(f"{x:.2f}" for x in np.quantile(values, [0, 0.5, 1])))


if __name__ == "__main__":
    costs()
    orders()
    readme()
    ratios()
