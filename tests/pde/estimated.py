"""Every closed form, on a coarse grid, as a check of `pp.grid_error`."""

from functools import partial
from itertools import product

import numpy as np

import pl_penalty as pp
from tests.pde import cases, curved, problems
from tests.pde.interfaces import at_nodes, heated_core
from tests.pde.manufactured import WALL_KINDS
from tests.pde.materials import CLOSED_FORMS

_SURFACES = "staircase", "cut"


def _mode(case):
    problem = case.problem(case.circuit_shape)
    return problem, case.exact(problem)


CASES = {name: partial(build, 16) for name, build in CLOSED_FORMS.items()}
CASES |= {f"mode, {name}": partial(_mode, case) for name, case in cases.CASES.items()}
for surfaces in _SURFACES:
    CASES[f"README, {surfaces}"] = partial(curved.readme_problem, 16, surfaces)
    CASES[f"inclusion, {surfaces}"] = partial(curved.inclusion, 20, contrast=10, surfaces=surfaces)
    CASES[f"contact, {surfaces}"] = partial(curved.inclusion, 20, resistance=0.2, surfaces=surfaces)
for shape, kind, surfaces in product(curved.SHAPES, curved.KINDS, _SURFACES):
    size = 12 if shape == "ball" else 20
    CASES[f"{shape}, {kind}, {surfaces}"] = partial(
        curved.in_a_shape, size, shape, kind, surfaces=surfaces
    )
for form, surfaces in product(("cylinder", "sphere", "sphere in r and z"), _SURFACES):
    CASES[f"contact on a {form}, {surfaces}"] = partial(
        at_nodes(heated_core, form, surfaces=surfaces), 24
    )
for kind in WALL_KINDS:
    CASES[f"heat, {kind} walls"] = partial(problems.heat_in_a_box, 12, 2, kind, "non-zero")
    CASES[f"wave, {kind} walls"] = partial(problems.wave_in_a_box, 12, 2, kind, "varying")
    CASES[f"Schrödinger, {kind} walls"] = partial(problems.schrodinger_in_a_box, 16, 2, kind)


def estimate_over_truth(build):
    problem, exact = build()
    inside = np.where(problem.internal.arrays.domain.inside, exact, np.nan)
    return pp.grid_error(problem) / curved.error_inside(pp.reference(problem), inside)
