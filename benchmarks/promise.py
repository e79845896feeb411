"""Whether `tol` bounds the error: python -m benchmarks.promise [count] [part of a family's name].

The problems are seeded, and `tol` takes turns from 1e-2 to 1e-8. The paper's method takes turns
with a chosen and an infinite penalty.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import pl_penalty as pp
from benchmarks.measuring import print_header, print_row
from tests.support import ill_conditioned, steady, walks
from tests.support.coarse import FAST_FLOW, LOST_REGIONS
from tests.support.cut_scenes import coupled_problem, cut_problem
from tests.support.forced import forced_case
from tests.support.independent import distance, random_case
from tests.support.scenes import Scene, View


def by_scipy(draw, sizes, seed):
    case = draw(seed, sizes)
    return case.problem, case.constrained()


def by_reference(draw, seed):
    return (problem := draw(seed)), pp.reference(problem)


def restated(equations, most_nodes, seed):
    """A scene in another view, with the reference of the first view as its answer."""
    scene = Scene(seed, equations[seed % len(equations)], most_nodes=most_nodes)
    view = View.random(seed, scene.axes)
    return scene.problem(view), view.values(pp.reference(scene.problem()))


def hard(family, per_thousand):
    kinds = {"lchs": "general", "walk": "hermitian", "steady": "steady"}
    routes = zip(kinds.items(), per_thousand, strict=False)
    return [(route, partial(family, kind=kind), share) for (route, kind), share in routes]


IN_TIME = "heat", "wave", "heat", "schrodinger"
# For each route of each family, the problems' source and how many of each thousand it takes.
FAMILIES = {
    "Constant matrices": [("lchs", partial(by_scipy, random_case, (2, 40)), 70)],
    "Forced matrices": [
        ("lchs", partial(by_scipy, forced_case, (2, 16)), 30),
        ("walk", partial(by_scipy, walks.hermitian_case, (2, 16)), 60),
        ("steady", steady.matrix_case, 60),
    ],
    "Equations": [
        ("walk", partial(by_reference, walks.grid_problem), 30),
        ("steady", partial(by_reference, steady.grid_problem), 20),
    ],
    "Equations, restated": [
        ("lchs", partial(restated, IN_TIME, 6), 30),
        ("walk", partial(restated, IN_TIME, 9), 30),
        ("steady", partial(restated, ["poisson"], 9), 20),
    ],
    "Cut surfaces": [
        ("lchs", partial(by_reference, partial(cut_problem, IN_TIME, 8)), 10),
        ("walk", partial(by_reference, partial(cut_problem, IN_TIME, 12)), 20),
        ("steady", partial(by_reference, partial(cut_problem, ["poisson"], 12)), 10),
    ],
    "Coupled fields": [("auto", partial(by_reference, coupled_problem), 10)],
    "Nearly dependent rows": hard(ill_conditioned.nearly_dependent, (60, 60, 50)),
    "Huge forbidden parts": hard(ill_conditioned.mostly_forbidden, (60, 60, 50)),
    "Extreme units": hard(ill_conditioned.extreme_units, (60, 60, 50)),
    "Short pulses": hard(ill_conditioned.pulsed, (40, 50)),
}


def is_too_stiff_for_a_penalty(problem):
    """A finite penalty simulates the forbidden part too, and a huge one takes too many terms."""
    return not callable(problem.generator) and problem.time * abs(problem.generator).max() > 300


@threadpool_limits.wrap(1)
def share_of_tol(route, draw, seed):
    """The error over `tol`, or NaN for a refusal. Any but the expected warnings is an error."""
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "The steady problem may be resonant")
    warnings.filterwarnings("ignore", f"{LOST_REGIONS}|{FAST_FLOW}")
    tol, options = 10.0 ** -(2 + seed // 7 % 7), {"algorithm": route.replace("steady", "auto")}
    problem, answer = draw(seed)
    if route == "lchs" and (seed % 2 or is_too_stiff_for_a_penalty(problem)):
        options["penalty"] = np.inf
    try:
        return distance(pp.solve(problem, tol, **options).values, answer) / tol
    except (pp.ToleranceError, pp.TooLargeError):
        return np.nan


def print_shares(name, route, shares):
    counts = (f"{each:,}" for each in (shares.size, np.isnan(shares).sum(), (shares > 1).sum()))
    print_row(name, route, *counts, f"{np.nanmedian(shares):.2f}", f"{np.nanmax(shares):.2f}")


if __name__ == "__main__":
    total, chosen = int(sys.argv[1]) if sys.argv[1:] else 10_000, "".join(sys.argv[2:])
    names = "Count", "Refused", "Outside `tol`", "Median error / `tol`", "Largest"
    print_header("Problems", "Route", *names)
    found = []
    with ProcessPoolExecutor() as pool:
        for name, routes in FAMILIES.items():
            for route, draw, share in routes * (chosen in name):
                seeds = range(max(1, total * share // 1000))
                found.append(np.array(list(pool.map(partial(share_of_tol, route, draw), seeds))))
                print_shares(name, route, found[-1])
    print_shares("All", "", np.concatenate(found))
