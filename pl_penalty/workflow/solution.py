"""The answer that a device gave."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from scipy.linalg import norm

from pl_penalty.common.inputs import Array
from pl_penalty.model.domain import Domain
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.classical.reference import as_penalty, reference
from pl_penalty.workflow.results.result import Result
from pl_penalty.workflow.results.summary import Summary, solution_summary

if TYPE_CHECKING:
    from pl_penalty.workflow.plans import Plan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Result):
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

    plan: "Plan"
    _is_host_combined: bool = False
    _references: dict[float, Array] = field(default_factory=dict, init=False)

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

    @property
    def _domain(self) -> Domain:
        return Domain.of(self.problem)

    @property
    def _summary(self) -> Summary:
        return solution_summary(self)

    def _classical(self, penalty: float) -> Array:
        penalty = as_penalty(penalty, self.problem.time)
        if penalty not in self._references:
            self._references[penalty] = reference(self.problem, penalty)
        return self._references[penalty]
