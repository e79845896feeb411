"""Several fields on one grid, which feed each other."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import describe
from pl_penalty.geometry.by_region import ByRegion
from pl_penalty.geometry.fields import Field
from pl_penalty.model.problem import Problem, problem_of, times_of
from pl_penalty.pde.checks.regions import warn_of_lost_field
from pl_penalty.pde.coupled_system import CoupledSystem, idle_nodes


def couple(problems: Sequence[Problem], exchange: Any) -> Problem:
    """Join problems on one grid, so that du_i/dt gains the sum over j of exchange[i][j] · u_j.

    Each keeps its own coefficients and conditions. A solution's values have an axis for the field,
    after the one for time, and `tol` is relative to all the fields together.

    Args:
        problems: Two or more from `heat` or `schrodinger` with the same times, or from `poisson`.
        exchange: A square table of fields, as in `heat`, with a row for each problem. These are
            rates, and are not divided by a capacity.

    >>> rod, ends = pp.Grid(9), pp.Dirichlet("walls")
    >>> mobile = pp.heat(rod, lambda x: np.sin(np.pi * x), 0.1, boundary=ends)
    >>> bound = pp.heat(rod, 0.0, 0.1, conductivity=0.1, boundary=ends)
    >>> pp.solve(pp.couple([mobile, bound], [[-5, 5], [5, -5]])).at(0.5).round(2)
    array([0.27, 0.19])
    """
    parts = _as_parts(problems)
    rates = []
    for i, (part, row) in enumerate(zip(parts, _as_table(exchange, len(parts)), strict=True)):
        assert part.grid is not None
        named, idle = {f"exchange[{i}][{j}]": each for j, each in enumerate(row)}, idle_nodes(part)
        rates.append([Field(part.grid, each, name, outside=idle) for name, each in named.items()])
        for name, each in named.items():
            if isinstance(each, ByRegion):
                warn_of_lost_field(name, each, part.grid, idle)
    if parts[0].time == math.inf and any(each.varies for row in rates for each in row):
        raise TypeError(
            "An exchange function has a parameter named t, but a steady problem has no time. Give "
            "functions of the coordinates alone."
        )
    return problem_of(CoupledSystem(parts, rates), times_of(parts[0]), type(parts[0]))


def _as_parts(problems: Any) -> list[Problem]:
    parts = list(problems) if np.iterable(problems) else [problems]
    if len(parts) < 2 or not all(isinstance(part, Problem) for part in parts):
        raise TypeError(
            "problems must be a list of two or more, such as [pp.heat(...), pp.heat(...)]; "
            f"got {describe(problems)}."
        )
    for position, part in enumerate(parts):
        name = f"problems[{position}], {part!r},"
        if part.grid is None:
            raise ValueError(f"{name} has no grid. Join matrices with scipy.sparse.block_array.")
        if part.shape != part.grid.shape:
            raise ValueError(f"{name} is coupled already. Give all its fields to one pp.couple.")
        if part.size != part.grid.size:
            raise ValueError(
                f"{name} is a wave, which has no du/dt to add to. pp.couple takes problems from "
                "pp.heat, pp.schrodinger and pp.poisson."
            )
        if part.grid != parts[0].grid:
            raise ValueError(
                f"{name} is on {part.grid!r}, but problems[0] is on {parts[0].grid!r}. State them "
                "on one grid."
            )
        if not np.array_equal(times_of(part), times_of(parts[0])):
            raise ValueError(
                f"{name} has other times than problems[0], {parts[0]!r}. Give all the same time, "
                "or make all steady."
            )
    return parts


def _as_table(exchange: Any, count: int) -> list[list[Any]]:
    try:
        table = [
            list(row) for row in (exchange.toarray() if sparse.issparse(exchange) else exchange)
        ]
    except TypeError:
        table = []
    if [len(row) for row in table] != [count] * count:
        raise ValueError(
            f"exchange must have {count} rows of {count} fields, one row for each problem, such as "
            f"[[-5, 5], [5, -5]] for two; got {describe(exchange)}."
        )
    return table
