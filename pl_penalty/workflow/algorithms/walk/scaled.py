"""The problem as the walk's circuit sees it: a few inputs, each with its own polynomial."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pl_penalty.common.errors import ToleranceError
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.linalg import EPSILON
from pl_penalty.numerics.walk.angles import scales_of
from pl_penalty.workflow.algorithms.walk.equation import Equation
from pl_penalty.workflow.algorithms.walk.fitting import Fit, Fitter
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.own_preparation import OwnStart, simulated_start
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_arrays import ScaledData
from pl_penalty.workflow.design.scaled_problem import Norms, ScaledProblem


class ScaledForWalk(ScaledProblem):
    """Each impulse is one input, weighted by the most that its polynomial can be."""

    norm_basis, impulse_name = "predicted classically", "an input"

    def __init__(
        self, request: Request, equation: Equation, fitter: Fitter, fit: Fit, norms: Norms
    ) -> None:
        super().__init__(request)
        self._equation, self._has_start, scales = equation, fit.has_start, scales_of(fit.series)
        # A polynomial that was cut to nothing still needs a weight to be divided by.
        scales = np.maximum(scales, EPSILON * scales.max() or norms.target)
        factor, final_lift = float(scales.sum()), fitter.final_lift
        self.forcing_size = fitter.forcing_size / factor
        self.series, self.impulse_norms = fit.series / scales[:, None], scales / factor
        self._data = ScaledData(equation.value_map, factor, fit.vectors, final_lift)
        self.norms = Norms(*(each / factor for each in norms))
        self.has_values, self.adds_lift = (
            equation.problem.internal.has_values,
            bool(final_lift.any()),
        )
        self.is_norm_assumed = takes_norm_ratio(request, equation)

    @property
    def arrays(self) -> ScaledData:
        return self._data

    @property
    def has_start(self) -> bool:
        return self._has_start

    @property
    def has_source(self) -> bool:
        return self.impulse_norms.size > self._has_start

    @property
    def projector(self) -> Projector:
        return self._equation.problem.projector

    @property
    def is_real(self) -> bool:
        rate = self._equation.initial_rate
        return self._equation.problem.is_real and (rate is None or np.isrealobj(rate))

    def source_rows(self) -> dict[str, str]:
        if not self.has_source:
            return {}
        count = self.impulse_norms.size
        return {"Inputs": f"{count:,} vector{'s' * (count > 1)}, each with its own polynomial"}

    def _check_start(self, function: Callable[..., Any]) -> OwnStart:
        return simulated_start(self.problem, function, self.allowed_error)

    def _unresolvable(self, spent: dict[str, Share]) -> ToleranceError:
        source = max(spent, key=lambda name: spent[name].error)
        tol, size = self.request.tol, self.norms.target
        reached = sum(share.error for share in spent.values()) / size
        shrunk = size / max(1.0, self.forcing_size)
        cause = (
            f"the solution is {shrunk:.1e} of what its data would give without decay or cancelling"
        )
        if self._equation.form.is_scaled:
            span = 1 / self._equation.form.scaling.min()
            cause += f", and the scaling that removes the drift spans a factor of {span:.0e}"
        remedy = f"Use tol={10 * reached:.0e} or more, or shorten" if reached < 0.05 else "Shorten"
        return ToleranceError(
            f"The walk cannot meet tol={tol:g} in double precision: the share of "
            f"{source!r} is {spent[source].error / size:.1e}, as {cause}. "
            f"{remedy} the time."
        )


def takes_norm_ratio(request: Request, equation: Equation) -> bool:
    """Whether ``norm_ratio`` replaces the classical sum. Initial data must be the only input."""
    is_free_running = equation.problem.internal.is_one_exponential and equation.initial_rate is None
    return request.norm_ratio is not None and is_free_running and equation.form.is_exact
