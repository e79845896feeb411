"""Solve a model's problem, and the problems of its gradient, with the user's options."""

import contextlib
import inspect
import math
import warnings
from typing import Any

import numpy as np
import pennylane as qml

from pl_penalty.common.errors import ToleranceError, TooLargeError, ZeroSolutionError
from pl_penalty.common.inputs import Array, as_count
from pl_penalty.model.problem import Problem, times_of, values_shape
from pl_penalty.numerics.classical.reference import as_penalty
from pl_penalty.numerics.gradients.trajectories import Solve
from pl_penalty.workflow.design.request import as_tol
from pl_penalty.workflow.devices.adapters import adapter_for
from pl_penalty.workflow.devices.execution import DEFAULT_DEVICE
from pl_penalty.workflow.planning import plan, solve
from pl_penalty.workflow.plans import Plan
from pl_penalty.workflow.reading.runs import RUN_OPTIONS
from pl_penalty.workflow.reading.shots import as_shots

_OPTIONS = list(inspect.signature(solve).parameters)[2:]
_TIGHTEST = 1e-9
_ONE_PROBLEM = "it describes one problem, and a gradient solves others too"
_REFUSED = dict.fromkeys(
    ["norm_ratio", "block_encoding", "state_preparation", "checkpoint"], _ONE_PROBLEM
)


class Solver:
    """The checked arguments of `differentiable`.

    Attributes:
        may_walk: Whether the options leave the walk open. A gradient then prefers it, as it needs
            many times, and their walks share one matrix.
        last_values: Those of the model's last call. JAX may need their shape for a traced one.
    """

    last_values: Array | None = None

    def __init__(self, tol: Any, options: dict[str, Any]) -> None:
        _check(options)
        self.tol, self.options = as_tol(tol), options
        self._to_run = {key: options[key] for key in options if key in RUN_OPTIONS}
        self._to_plan = {key: options[key] for key in options if key not in RUN_OPTIONS}
        is_lchs = options.get("algorithm") == "lchs" or {"blocks", "quadrature"} & options.keys()
        self.may_walk = not is_lchs
        self._adapter = adapter_for(options.get("device", DEFAULT_DEVICE))

    def values(self, problem: Problem) -> Array:
        """The values as `solve` gives them, and zeros if there is nothing to solve."""
        with qml.QueuingManager.stop_recording(), contextlib.suppress(ZeroSolutionError):
            return solve(problem, self.tol, **self.options).values
        return np.zeros(values_shape(problem))

    def for_gradient(self, own: Problem) -> Solve:
        """The function that solves the problems of a gradient, where `own` is the model's."""
        if (seed := self.options.get("seed")) is None:
            seed = self._adapter.own_seed
        rng = None if seed is None else np.random.default_rng(as_count(seed, "seed"))

        def solved(problem: Problem, gain: float = 1.0) -> Array:
            options = dict(self._to_run)
            if rng is not None:  # each problem's noise must be its own
                options["seed"] = int(rng.integers(2**31))
            if options.get("shots") is not None:
                share = np.size(times_of(problem)) / np.size(times_of(own))
                options["shots"] = math.ceil(as_shots(options["shots"]) * share)
            with (
                qml.QueuingManager.stop_recording(),
                warnings.catch_warnings(action="ignore"),
                contextlib.suppress(ZeroSolutionError),
            ):
                designed = self._plan(problem, gain if options.get("shots") is None else 1.0)
                if options.get("shots") is None and self._shares_steps(designed):
                    options["combine"] = "host"
                return designed.run(**options).values
            return np.zeros(values_shape(problem))

        return solved

    def _plan(self, problem: Problem, gain: float) -> Plan:
        if gain > 1:
            with contextlib.suppress(ToleranceError, TooLargeError):
                return self._plan_within(problem, max(self.tol / gain, min(self.tol, _TIGHTEST)))
        return self._plan_within(problem, self.tol)

    def _plan_within(self, problem: Problem, tol: float) -> Plan:
        if self.may_walk:
            # If the walk is refused, the user's own options say whether that is final.
            with contextlib.suppress(ValueError):
                by_walk: dict[str, Any] = self._to_plan | {"algorithm": "walk"}
                return plan(problem, tol, **by_walk)
        return plan(problem, tol, **self._to_plan)

    def _shares_steps(self, designed: Plan) -> bool:
        """Whether one walk on Lightning can serve all the plan's times."""
        is_open = "combine" not in self.options and not self.options.get("amplify")
        has_walks = designed.algorithm == "walk" and len(designed.internal.circuits) > 1
        return self._adapter.runs_stepwise and is_open and has_walks


def _check(options: dict[str, Any]) -> None:
    if unknown := [key for key in options if key not in _OPTIONS]:
        raise TypeError(
            f"pp.differentiable has no option {unknown[0]!r}. It takes those of pp.solve: "
            f"{', '.join(key for key in _OPTIONS if key not in _REFUSED)}."
        )
    causes = {key: cause for key, cause in _REFUSED.items() if options.get(key) is not None}
    if options.get("readout") == "magnitudes":
        causes["readout='magnitudes'"] = "a gradient needs the signs"
    if options.get("penalty") is not None and as_penalty(options["penalty"], 1.0) < math.inf:
        causes["a finite penalty"] = "its gradient is that of the constrained solution"
    for option, cause in causes.items():
        raise ValueError(f"pp.differentiable cannot take {option}, as {cause}. Leave it out.")
