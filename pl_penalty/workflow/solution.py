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
        stderr: The standard error that shots leave in each value, and zero without shots. For a
            complex value it is that of both parts together. A device's own noise is not in it.
        state: The normalised post-selected amplitudes, one for each unknown. They differ from
            the values by the cells' weights, and by the lift of any non-zero constraint values.
        success_probability: The chance that a run passes the post-selection, as measured. With
            ``combine="host"`` it is the mean over the terms.
        plan: The plan that was run, with its penalty, terms and error budget.
        device: The device's name, or None for a state given to `Plan.decode`.
        shots: How many were taken, or None for a state vector.
        readout: ``"signed"``, or ``"magnitudes"`` if the values are absolute values.
    """

    values: Array
    stderr: Array
    state: Array
    success_probability: float
    plan: "Plan"
    device: str | None
    shots: int | None
    readout: str

    @property
    def problem(self) -> Problem:
        """What was solved."""
        return self.plan.problem

    @property
    def leakage(self) -> float:
        """‖P state‖²: the chance that the state is found to break the constraints.

        From shots, it is mostly their noise.
        """
        return float(norm(self.problem.projector.forbidden_basis.conj().T @ self.state) ** 2)

    def error(self, penalty: float = math.inf) -> float:
        """The relative distance from a classical solution, which this computes.

        Args:
            penalty: The default compares with the constrained solution, and a finite λ with the
                penalised one.
        """
        classical = self._classical(penalty).ravel()
        return float(norm(self.values.ravel() - classical) / norm(classical))

    def plot(self, path: str | os.PathLike[str] | None = None, *, at: Any = None) -> "Figure":
        """Draw the circuit's values, the classical constrained solution and their difference.

        Args:
            path: A file to save the figure to. Without one, it is left open for ``plt.show()``.
            at: For three or more axes, where to slice: a coordinate for all but two axes, such as
                ``{"y": 0.25}``. The default passes through the largest value, along x and y.
        """
        from pl_penalty.plotting import plot_comparison  # matplotlib is slow to import

        note = f", from {self.shots:,} shots" if self.shots else ""
        note += ", magnitudes alone" * (self.readout == "magnitudes")
        fields = self.values, self._classical(math.inf), self.stderr
        return plot_comparison(self.problem, *fields, note, path, at)

    def __repr__(self) -> str:
        return solution_summary(self)

    def _classical(self, penalty: float) -> Array:
        values = reference(self.problem, penalty)
        return values if self.readout == "signed" else abs(values)
