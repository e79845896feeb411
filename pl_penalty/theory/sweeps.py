"""Leakage and whole error against the penalty, beside their bounds."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array, as_numbers, describe
from pl_penalty.common.progress import progress
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem, require_one_time
from pl_penalty.numerics.classical.reference import final_unknowns, reference
from pl_penalty.theory.bounds import ErrorBound, error_bound
from pl_penalty.theory.rules import PenaltyRule, penalty_rule
from pl_penalty.workflow.planning import solve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Slopes(NamedTuple):
    """Fitted powers of λ."""

    leakage: float
    error: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sweep:
    """The result of `sweep`, with one entry in each array for each penalty. Print it for a table.

    Attributes:
        problem: What was solved.
        penalties: λ, in increasing order.
        leakage: ‖P v − g‖², not normalised, as in the paper.
        leakage_bound: The paper's limit on that, from `rule`.
        error: The relative distance of the values from the classical constrained solution.
        error_bound: This package's limit on that, from `bound`.
        device: The device's name, or None if the penalised solutions are classical.
    """

    problem: Problem
    penalties: Array
    leakage: Array
    leakage_bound: Array
    error: Array
    error_bound: Array
    rule: PenaltyRule
    bound: ErrorBound
    device: str | None

    def slopes(self, least_penalty: float = 0.0) -> Slopes:
        """Least-squares slopes on log axes, from this penalty up. NaN without two points to fit."""

        def slope(series: Array) -> float:
            kept = (self.penalties >= least_penalty) & (series > 0)
            if kept.sum() < 2:
                return math.nan
            return float(np.polyfit(np.log(self.penalties[kept]), np.log(series[kept]), 1)[0])

        return Slopes(slope(self.leakage), slope(self.error))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw both against λ. Without a `path` to save to, it is left open for ``plt.show()``."""
        # matplotlib is slow to import.
        from pl_penalty.plotting.figures import new_figure, save_figure
        from pl_penalty.theory.sweep_plot import draw_sweep

        figure = new_figure((10, 4.2), shown=path is None)
        draw_sweep(figure, *curves_of(self))
        figure.suptitle(self.problem.outline)
        if path is not None:
            save_figure(figure, path)
        return figure

    def __repr__(self) -> str:
        paper, ours = f"Paper's {self.rule.kind}", f"Our {self.bound.kind}"
        headings = "Penalty", "Leakage", paper, "Error", ours
        columns = self.penalties, self.leakage, self.leakage_bound, self.error, self.error_bound
        rows = [[f"{number:.2e}" for number in row] for row in zip(*columns, strict=True)]
        slopes = self.slopes()
        table = [headings, *rows, ["Slope", f"{slopes.leakage:.2f}", "", f"{slopes.error:.2f}", ""]]
        source = f"from {self.device}" if self.device else "classical"
        lines = ["  " + "".join(f"{cell:<18}" for cell in row).rstrip() for row in table]
        return "\n".join([f"Penalty sweep, {source}: {self.problem.outline}", *lines])


@progress("Sweeping")
def sweep(
    problem: Problem,
    penalties: Any = None,
    *,
    rule: str | None = None,
    device: Any = None,
    tol: float = 1e-6,
) -> Sweep:
    """Solve a problem at several penalties, and compare with the constrained solution.

    Args:
        problem: Any problem with constraints.
        penalties: Positive numbers. The default is nine from 1e2 to 1e6, the paper's range.
        rule: The name of the paper's rule, as for `penalty_rule`.
        device: Run circuits on this device. The default solves classically.
        tol: The circuits' tolerance. Errors below it are not resolved.

    >>> problem = pp.heat(pp.Grid(8), lambda x: x * (1 - x), 0.05, boundary=pp.Dirichlet("walls"))
    >>> round(pp.theory.sweep(problem).slopes(least_penalty=1e4).error, 1)
    -1.0
    """
    require_one_time(problem)
    strengths = _as_penalties(np.logspace(2, 6, 9) if penalties is None else penalties)
    paper = penalty_rule(problem, rule)
    if not problem.projector.rank:
        idle = f"{problem!r} has no constraints, so a penalty does nothing."
        if problem.grid is None:
            raise ValueError(f"{idle} Add some.")
        warn(f"{idle} Its conditions are all in its generator, as they leave every node untied.")
    constrained = reference(problem)
    if not (scale := norm(constrained.ravel())):
        raise ValueError(
            "The constrained solution is zero, so an error cannot be relative to it. "
            "Give initial data or a source that is not zero."
        )
    # The bound is the last step, and takes about as long as a solve.
    with progress("Sweeping", strengths.size + 1) as advance:
        runs = []
        for each in strengths.tolist():
            if device is None:
                runs.append(_classical(problem, each))
            else:
                runs.append(_on_device(problem, each, device, tol))
            advance()
        ours = error_bound(problem)
    return Sweep(
        problem=problem,
        penalties=strengths,
        leakage=np.array([run.leakage for run in runs]),
        leakage_bound=np.array([paper.leakage(each) for each in strengths]),
        error=np.array([norm((run.values - constrained).ravel()) for run in runs]) / scale,
        error_bound=np.array([ours.error(each) for each in strengths]) / scale,
        rule=paper,
        bound=ours,
        device=runs[0].device,
    )


def curves_of(swept: Sweep) -> tuple[Array, dict[str, Array], dict[str, Array]]:
    """The penalties, and the labelled series of leakage and of error that a plot shows."""
    source, slopes, rule = swept.device or "classical", swept.slopes(), swept.rule
    leakage = {f"{source}, slope {slopes.leakage:.2f}": swept.leakage}
    leakage[f"paper's {rule.kind} ({rule.name})"] = swept.leakage_bound
    error = {f"{source}, slope {slopes.error:.2f}": swept.error}
    error[f"our {swept.bound.kind}"] = swept.error_bound
    return swept.penalties, leakage, error


class _Run(NamedTuple):
    values: Array
    leakage: float
    device: str | None = None


def _classical(problem: Problem, penalty: float) -> _Run:
    final = final_unknowns(problem, penalty)
    miss = final - at(problem.internal.lift, problem.time)
    leakage = norm(problem.projector.forbidden_basis.conj().T @ miss) ** 2
    return _Run(problem.internal.value_map.decode(final), float(leakage))


def _on_device(problem: Problem, penalty: float, device: Any, tol: float) -> _Run:
    solution = solve(problem, tol, penalty=penalty, device=device)
    algorithm = solution.plan.internal.last.algorithm
    unit = algorithm.scale * algorithm.scaled.factor
    leakage = solution.leakage * solution.success_probability * unit**2
    return _Run(solution.values, leakage, solution.device)


def _as_penalties(penalties: Any) -> Array:
    array = as_numbers(penalties, "penalties")
    if not array.size or np.iscomplexobj(array) or (array <= 0).any():
        raise ValueError(
            f"penalties must be positive numbers, such as np.logspace(2, 6, 9); "
            f"got {describe(penalties)}."
        )
    return np.unique(array)
