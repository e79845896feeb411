"""What a user asked of a plan, whichever algorithm will meet it."""

import copy
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pl_penalty.common.inputs import as_choice, as_positive, as_real, describe
from pl_penalty.model.problem import Problem, frames_of, require_problem
from pl_penalty.numerics.classical.reference import as_penalty
from pl_penalty.numerics.trimming import trimmed_problem
from pl_penalty.templates.core.forms import ARITHMETIC, LOOKUP
from pl_penalty.templates.core.own_circuits import require_routine
from pl_penalty.workflow.design.loading import AUTO, LOADINGS, TRAIN

_Result = TypeVar("_Result")


def as_tol(value: Any) -> float:
    if not 0 < (tol := as_real(value, "tol")) < 1:
        raise ValueError(
            f"tol must lie strictly between 0 and 1, got {tol:g}. "
            "It is a relative error, such as 1e-3."
        )
    return tol


class Request:
    """The checked arguments of `plan` that every algorithm takes."""

    workload = 1.0
    """A low estimate of the plan's work up to this time, in units of this time's own."""

    def __init__(
        self,
        problem: Problem,
        tol: Any,
        penalty: Any = None,
        amplify: Any = False,
        norm_ratio: Any = None,
        state_preparation: Any = None,
        loading: Any = AUTO,
        form: Any = None,
    ) -> None:
        require_problem(problem)
        self.problem, self.tol = problem, as_tol(tol)
        self.penalty = None if penalty is None else as_penalty(penalty, problem.time)
        self.norm_ratio = None if norm_ratio is None else as_positive(norm_ratio, "norm_ratio")
        if not isinstance(amplify, bool | np.bool_):
            raise TypeError(f"amplify must be True or False, got {describe(amplify)}.")
        if state_preparation is not None:
            require_routine(state_preparation, "state_preparation", "wires")
        self.amplify, self.state_preparation = bool(amplify), state_preparation
        self.loading = as_choice(loading, "loading", {each: each for each in LOADINGS})
        if self.loading == TRAIN and state_preparation is not None:
            raise ValueError(
                "loading='tensor-train' and state_preparation are two ways to load the initial "
                "data. Leave one of them out."
            )
        forms = {each: each for each in (LOOKUP, ARITHMETIC)}
        self.form = None if form is None else as_choice(form, "form", forms)
        self._shared: dict[Callable[..., Any], Any] = {}

    def frames(self) -> list["Request"]:
        """One request for each different time of the problem, earliest first."""
        frames, elapsed = [], 0.0
        for problem in frames_of(self.problem):
            frame, elapsed = copy.copy(self), elapsed + problem.time
            frame.problem = problem
            frame.workload = elapsed / problem.time if 0 < problem.time < math.inf else 1.0
            frames.append(frame)
        return frames

    def trimmed(self, *, keeps_generator: bool = False) -> "Request":
        """The request without the huge forbidden parts that its solution does not depend on."""
        if self.target_penalty < math.inf:
            return self
        request = copy.copy(self)
        request.problem = trimmed_problem(self.problem, keeps_generator=keeps_generator)
        return request

    def shared(self, compute: Callable[..., _Result], *arguments: Any) -> _Result:
        """What `compute` gave for the first of a problem's times that asked for it."""
        if compute not in self._shared:
            self._shared[compute] = compute(*arguments)
        return self._shared[compute]

    @property
    def target_penalty(self) -> float:
        """The λ of the solution that `tol` refers to. Infinity means the constrained solution."""
        return math.inf if self.penalty is None else self.penalty

    @property
    def target_error(self) -> float:
        """The relative error to plan for: enough below `tol` that the output's norm confirms it."""
        return self.tol / (1 + 2 * self.tol)
