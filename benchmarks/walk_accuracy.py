"""The walk on random problems: python -m benchmarks.walk_accuracy [count]."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

import pl_penalty as pp
from benchmarks.measuring import print_header, print_row
from tests.support.independent import distance
from tests.support.walks import grid_problem, hermitian_case


def matrix(seed):
    case = hermitian_case(seed, sizes=(2, 16))
    return case.problem, case.constrained


def equation(seed):
    problem = grid_problem(seed)
    return problem, lambda: pp.reference(problem)


@threadpool_limits.wrap(1)
def share_of_tol(draw, seed):
    """The error over `tol`, which is from 1e-2 to 1e-8, or NaN for a refusal."""
    (problem, answer), tol = draw(seed), 10.0 ** -(2 + seed % 7)
    try:
        return distance(pp.solve(problem, tol, algorithm="walk").values, answer()) / tol
    except pp.ToleranceError:
        return np.nan


if __name__ == "__main__":
    total = int(sys.argv[1]) if sys.argv[1:] else 2000
    print_header("Problems", "Count", "Refused", "Outside `tol`", "Median error / `tol`", "Largest")
    with ProcessPoolExecutor() as pool:
        for name, draw, count in ("Matrices", matrix, 0.7), ("Equations", equation, 0.3):
            seeds = range(round(total * count))
            shares = np.array(list(pool.map(share_of_tol, [draw] * len(seeds), seeds)))
            counts = len(seeds), np.isnan(shares).sum(), (shares > 1).sum()
            print_row(name, *counts, f"{np.nanmedian(shares):.2f}", f"{np.nanmax(shares):.2f}")
