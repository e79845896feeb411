"""The problem as a circuit sees it: impulses of total norm 1, and generators that do not grow."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from pl_penalty.common.errors import ToleranceError, TooLargeError
from pl_penalty.common.inputs import Array
from pl_penalty.model.system import LargeGridFacts
from pl_penalty.numerics.penalty_bound import PenaltyBound
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.own_preparation import OwnStart
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_arrays import ScaledArrays

TIME_SHARE = 0.15
"""The part of the allowed error that discretising time may take."""
_LEAST_SHARE_LEFT = 0.1


class Norms(NamedTuple):
    """Classical predictions of the size of the scaled solution."""

    state: float
    """The norm of all its unknowns, which sets the chance of success."""
    promised: float
    """The norm that `tol` and the budget are relative to."""
    target: float
    """The norm that errors are planned against. It is at most `promised`."""


class ScaledProblem(ABC):
    """A request, with what is known of its problem, from arrays or from a few facts.

    An impulse is a vector that is added to the state at one time: the initial data, or a sample of
    the source. Each generator is split as A = μ − L − iH, with L ≥ 0 and H Hermitian.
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
    impulse_norms: Array
    """The norm of each scaled impulse. They add up to 1."""
    norms: Norms
    norm_basis: str
    """Where `norms` come from, in the summary's words."""
    is_norm_assumed: bool
    """Whether `norms` rest on the user's ``norm_ratio``."""
    has_values: bool
    """Whether any constraint has a value other than zero."""
    facts: LargeGridFacts | None = None
    """What stands in for the arrays, on a grid that is too large for them."""
    adds_lift: bool = False
    """Whether a known vector is added to the circuit's output."""

    def __init__(self, request: Request) -> None:
        self.request, self.problem = request, request.problem
        self.time_errors: dict[str, Share] = {}

    @property
    @abstractmethod
    def is_real(self) -> bool:
        """Whether the constrained solution is real."""

    @property
    @abstractmethod
    def is_hermitian(self) -> bool:
        """Whether every H is zero."""

    @abstractmethod
    def penalty_bound(self) -> PenaltyBound:
        """A bound on the distance between the penalised and the constrained scaled solution."""

    @abstractmethod
    def _check_start(self, function: Callable[..., Any]) -> OwnStart:
        """A user's state preparation, compared with the initial data as far as that is possible."""

    @property
    def arrays(self) -> ScaledArrays:
        """The scaled generators and impulses, which building a circuit needs."""
        raise TooLargeError(
            f"A problem of {self.problem.outline} is planned without its arrays, so its circuit "
            "cannot be built. Use plan.resources() to cost it, or a coarser grid to run it."
        )

    def mean_square_gain(self) -> float:
        """The mean square of the factors from unknowns to values, relative to the largest."""
        return 1.0

    def has_complex_impulses(self, loaded: Callable[[], Array]) -> bool:
        """Whether loading takes phases. `loaded` gives the vectors to load, if they exist."""
        return loaded().dtype == complex

    def generator_rows(self) -> dict[str, str]:
        """The summary's row on a generator that depends on time, or nothing."""
        return {}

    def initial_data_rows(self) -> dict[str, str]:
        """The summary's row on how the constraints changed the initial data, if that is known."""
        return {}

    @property
    def is_complex(self) -> bool:
        """Whether the values have an imaginary part, as a penalised solution always has."""
        return self.request.target_penalty < math.inf or not self.is_real

    @property
    def allowed_error(self) -> float:
        """The error in the scaled solution that all sources together may have."""
        return self.request.target_error * self.norms.target

    @cached_property
    def own_start(self) -> OwnStart | None:
        """The user's state preparation, once it is checked, or None if there is none."""
        if self.request.state_preparation is None:
            return None
        if self.has_values:
            raise ValueError(
                "state_preparation cannot be used with non-zero constraint values: the circuit "
                "then starts from the initial data less a lift that the plan chooses. Leave it "
                "out, or move the values into a source."
            )
        return self._check_start(self.request.state_preparation)

    @property
    def errors(self) -> dict[str, Share]:
        """The errors that every algorithm has: from discretising time, and from `own_start`."""
        if self.own_start is None or self.own_start.error is None:
            return self.time_errors
        return self.time_errors | {"state preparation": Share(self.own_start.error, "bound")}

    def error_left(self, spent: dict[str, Share]) -> float:
        """`allowed_error` less what is spent, where errors that are only estimated count double.

        Raises:
            ToleranceError: If too little is left. The message quotes the share named "rounding",
                which `spent` must have.
        """
        allowed, problem, tol = self.allowed_error, self.problem, self.request.tol
        taken = sum(share.error * (1 if share.kind == "bound" else 2) for share in spent.values())
        if taken < (1 - _LEAST_SHARE_LEFT) * allowed:
            return allowed - taken
        final_norm = self.norms.target
        limit = f"rounding leaves about {spent['rounding'].error:.0e}"
        if not final_norm < 1e-3:  # an absurd time makes it NaN
            raise ToleranceError(
                f"tol={tol:g} is too tight for double precision: {limit} of the initial data's "
                "size. Raise tol or shorten the time."
            )
        projected = " With penalty=math.inf, decay due to the constraints costs nothing."
        raise ToleranceError(
            f"The solution has decayed past what tol={tol:g} can resolve. At time {problem.time:g} "
            f"it is {final_norm:.1e} of the size that the largest growth rate, "
            f"{self.growth_rate:.4g}, would give it, and on that scale {limit}. (That rate is the "
            "top eigenvalue of (A + A†)/2, which is large if A is far from normal.) Shorten the "
            f"time or raise tol.{'' if problem.projector.internal.is_zero else projected}"
        )
