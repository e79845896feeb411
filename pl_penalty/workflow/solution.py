"""The answer that a device gave."""

import math
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from scipy.linalg import norm

from pl_penalty.model.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.reference import reference
from pl_penalty.workflow.summary import solution_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pl_penalty.workflow.plans import Plan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """A solution read from a device's output. Get one from `solve`, and print it for a summary.

    Attributes:
        values: The answer in the problem's units and shape, with its norm, sign and phase.
        state: The normalised post-selected amplitudes, one for each unknown. They differ from
            the values by the cells' weights, and by the lift of any non-zero constraint values.
        success_probability: The chance that a run passes the post-selection.
        plan: The plan that was run, with its penalty, terms and error budget.
        device: The device's name, or None for a state given to `Plan.decode`.
    """

    values: Array
    state: Array
    success_probability: float
    plan: "Plan"
    device: str | None

    @property
    def problem(self) -> Problem:
        """What was solved."""
        return self.plan.problem

    @property
    def leakage(self) -> float:
        """‖P state‖²: the chance that the state is found to break the constraints."""
        return float(norm(self.problem.projector.forbidden_basis.conj().T @ self.state) ** 2)

    def error(self, penalty: float = math.inf) -> float:
        """The relative distance from a classical solution, which this computes.

        Args:
            penalty: The default compares with the constrained solution, and a finite λ with the
                penalised one.
        """
        classical = reference(self.problem, penalty).ravel()
        return float(norm(self.values.ravel() - classical) / norm(classical))

    def plot(self, path: str | os.PathLike[str] | None = None, *, at: Any = None) -> "Figure":
        """Draw the circuit's values, the classical constrained solution and their difference.

        Args:
            path: A file to save the figure to. Without one, it is left open for ``plt.show()``.
            at: For three or more axes, where to slice: a coordinate for all but two axes, such as
                ``{"y": 0.25}``. The default passes through the largest value, along x and y.
        """
        from pl_penalty.plotting import plot_comparison  # matplotlib is slow to import

        return plot_comparison(self.problem, self.values, reference(self.problem), path, at)

    def __repr__(self) -> str:
        return solution_summary(self)
