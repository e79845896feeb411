"""What a user asked of a plan, whichever algorithm will meet it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import (
    as_choice,
    as_positive,
    as_real,
    require_type,
    set_frozen,
)
from pl_penalty.model.problem import Problem, at_each_time, require_problem
from pl_penalty.numerics.classical.reference import as_penalty
from pl_penalty.numerics.trimming import trimmed_problem
from pl_penalty.templates.core.forms import ARITHMETIC, LOOKUP
from pl_penalty.templates.core.own_circuits import BlockEncoding, require_routine
from pl_penalty.workflow.design.loading import AUTO, LOADINGS, TRAIN

_Result = TypeVar("_Result")


def as_tol(value: Any) -> float:
    if not 0 < (tol := as_real(value, "tol")) < 1:
        raise ValueError(
            f"tol must lie strictly between 0 and 1, got {tol:g}. "
            "It is a relative error, such as 1e-3."
        )
    return tol


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `plan`. `blocks` and `quadrature` are None unless the call gave them."""

    problem: Problem
    tol: float
    algorithm: str = "auto"
    penalty: float | None = None
    blocks: str | None = None
    quadrature: str | None = None
    amplify: bool = False
    norm_ratio: float | None = None
    block_encoding: BlockEncoding | None = None
    state_preparation: Callable[..., Any] | None = None
    loading: str = AUTO
    form: str | None = None

    most_seconds: float = math.inf
    """The time that the plan may take to run. A design that foresees more may refuse early."""
    workload: float = 1.0
    """A low estimate of the run time for this and all earlier times, over that for this one."""
    _shared: dict[Callable[..., Any], Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        require_problem(self.problem)
        set_frozen(self, tol=as_tol(self.tol))
        if self.penalty is not None:
            set_frozen(self, penalty=as_penalty(self.penalty, self.problem.time))
        if self.norm_ratio is not None:
            set_frozen(self, norm_ratio=as_positive(self.norm_ratio, "norm_ratio"))
        require_type(self.amplify, bool | np.bool_, "amplify must be True or False")
        as_choice(self.loading, "loading", dict.fromkeys(LOADINGS))
        if self.form is not None:
            as_choice(self.form, "form", dict.fromkeys((LOOKUP, ARITHMETIC)))
        needed = "block_encoding must be a pp.BlockEncoding"
        remedy = "Wrap a quantum function as pp.BlockEncoding(circuit, scale, num_ancillas)."
        require_type(self.block_encoding, BlockEncoding | None, needed, remedy)
        if self.state_preparation is not None:
            self._check_state_preparation()

    @property
    def is_route_named(self) -> bool:
        return self.algorithm != "auto" or self.blocks is not None

    @property
    def target_penalty(self) -> float:
        """The λ of the solution that `tol` refers to. Infinity means the constrained solution."""
        return math.inf if self.penalty is None else self.penalty

    @property
    def target_error(self) -> float:
        """The relative error to plan for: enough below `tol` that the output's norm confirms it."""
        return self.tol / (1 + 2 * self.tol)

    def at_each_time(self) -> list[Self]:
        """One request for each different time of the problem, earliest first."""
        requests, elapsed = [], 0.0
        for problem in at_each_time(self.problem):
            elapsed += problem.time
            workload = elapsed / problem.time if problem.time and problem.internal.order else 1.0
            requests.append(replace(self, problem=problem, workload=workload))
        return requests

    def trimmed(self) -> Self:
        """The request without any huge part of its data that the constraints remove anyway."""
        if self.target_penalty < math.inf:
            return self
        # A penalty that the plan chooses acts on the generator as it was given.
        problem = trimmed_problem(self.problem, keeps_generator=self.penalty is None)
        return replace(self, problem=problem)

    def shared(self, compute: Callable[..., _Result], *arguments: Any) -> _Result:
        """What `compute` returned for the first of the problem's times that called it."""
        if compute not in self._shared:
            self._shared[compute] = compute(*arguments)
        return self._shared[compute]

    def warn_of_unused(self) -> None:
        if self.norm_ratio is not None and not self.problem.internal.order:
            warn(
                "norm_ratio has no effect on a steady problem. Its plan solves it classically for "
                "the condition number, which gives the solution's norm too. Leave it out."
            )

    def _check_state_preparation(self) -> None:
        require_routine(self.state_preparation, "state_preparation", "wires")
        if self.loading == TRAIN:
            raise ValueError(
                "loading='tensor-train' and state_preparation are two ways to load the initial "
                "data. Leave one of them out."
            )
        if not self.problem.internal.order:
            raise ValueError(
                "state_preparation prepares initial data, and a steady problem has none. Leave it "
                "out."
            )
