"""The penalty's error, its bound, and term counts: python -m benchmarks.accuracy [count]."""

import sys

import numpy as np

import pl_penalty as pp
from benchmarks.measuring import print_header, print_row
from pl_penalty.numerics.lchs.quadrature import QUADRATURES
from pl_penalty.numerics.lchs.quadrature.rule import certified_quadrature
from tests.support.forced import forced_case
from tests.support.independent import random_case


def bound_sharpness(count, draw, name):
    """The bound over the true error, where that is above rounding."""
    ratios = []
    for seed in range(count):
        problem = draw(seed).problem
        bound, constrained = pp.theory.error_bound(problem), pp.reference(problem)
        for penalty in 1e4, 1e7:
            error = np.linalg.norm(pp.reference(problem, penalty) - constrained)
            if error > 1e-11 * np.linalg.norm(constrained):
                ratios.append(bound.error(penalty) / error)
    print(
        f"{count} {name} problems: bound / true error has minimum {min(ratios):.3f} and median "
        f"{np.median(ratios):.2f}\n"
    )


def penalty_sweep():
    problem = pp.heat(
        pp.Grid(8), lambda x: x * (1 - x) * (1 + 3 * x), 0.05, boundary=[pp.Dirichlet("walls")]
    )
    print_header("λ", "Distance from the constrained solution", "Leakage")
    for penalty in 1e3, 1e4, 1e5, 1e6:
        solution = pp.solve(problem, 1e-8, penalty=penalty)
        print_row(f"{penalty:.0e}", f"{solution.error():.2e}", f"{solution.leakage:.2e}")


def quadrature_terms():
    print_header("τ", "ε", *QUADRATURES)
    for tau in 4, 16, 64:
        for error in 1e-2, 1e-3, 1e-6:
            cells = []
            for propose in QUADRATURES.values():
                if propose(tau, error).num_terms > 100_000:
                    cells.append("over 100,000")
                    continue
                rule = certified_quadrature(propose, tau, error)
                cells.append(f"{rule.nodes.size:,} ({rule.alpha:.2f})")
            print_row(tau, f"{error:.0e}", *cells)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    bound_sharpness(count, random_case, "constant")
    bound_sharpness(count, forced_case, "forced")
    penalty_sweep()
    quadrature_terms()
