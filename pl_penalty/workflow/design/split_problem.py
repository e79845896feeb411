"""A scaled problem whose impulses enter at known times, with each generator split in two."""

import math
from abc import abstractmethod

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array
from pl_penalty.model.system import LargeGridFacts
from pl_penalty.numerics.penalty_bound import PenaltyBound
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.scaled_arrays import ScaledArrays, require_true_growth
from pl_penalty.workflow.design.scaled_problem import ScaledProblem

TIME_SHARE = 0.15
"""The part of the allowed error that discretising time may take."""


class SplitProblem(ScaledProblem):
    """An impulse is the initial data, or a sample of the source.

    Each generator is split as A = μ − L − iH, with L ≥ 0 and H Hermitian.
    """

    growth_rate: float
    """The largest μ."""
    tau: float
    """∫‖L‖ dt."""
    eta: float
    """∫‖H‖ dt."""
    times: Array
    """When each impulse enters."""
    timetable: list[tuple[float, float, Array]]
    """The start, the end and the impulse times of each interval of constant generator."""
    facts: LargeGridFacts | None = None
    """What stands in for the arrays, on a grid that is too large for them."""
    impulse_name = "a time"

    @property
    @abstractmethod
    def is_hermitian(self) -> bool:
        """Whether every H is zero."""

    @abstractmethod
    def penalty_bound(self) -> PenaltyBound:
        """A bound on the distance between the penalised and the constrained scaled solution."""

    @property
    @abstractmethod
    def arrays(self) -> ScaledArrays: ...

    @property
    def has_start(self) -> bool:
        return not self.times[0]

    @property
    def has_source(self) -> bool:
        return bool(self.times[-1])

    def source_rows(self) -> dict[str, str]:
        count = int((self.times > 0).sum())
        return {"Source": f"enters at {count:,} time{'s' * (count > 1)}"} if count else {}

    def _unresolvable(self, spent: dict[str, Share]) -> ToleranceError:
        problem, tol, final_norm = self.problem, self.request.tol, self.norms.target
        require_true_growth(problem, self.growth_rate)
        limit = f"rounding leaves about {spent['rounding'].error:.0e}"
        remedy = self._shorter_or_looser(spent)
        if not final_norm < 1e-3:  # an absurd time makes it NaN
            return ToleranceError(
                f"tol={tol:g} is too tight for double precision: {limit} of the initial data's "
                f"size. {remedy}"
            )
        is_penalised = not problem.projector.internal.is_zero and self.request.penalty != math.inf
        if is_penalised and not self.is_unlisted:
            remedy += " With dense blocks and penalty=math.inf, decay at the constraints is free."
        return ToleranceError(
            f"The solution has decayed past what tol={tol:g} can resolve. At time {problem.time:g} "
            f"it is {final_norm:.1e} of the size that the largest growth rate, "
            f"{self.growth_rate:.4g}, would give it, and on that scale {limit}. (That rate is the "
            "top eigenvalue of (A + A†)/2, which is large if A is far from normal.) "
            f"{remedy}"
        )
