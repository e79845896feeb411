"""The problem as the walk's circuit sees it: a few inputs, each with its own polynomial."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.walk.angles import scales_of
from pl_penalty.workflow.algorithms.walk.equation import Equation
from pl_penalty.workflow.algorithms.walk.fitting import Fit, Fitter
from pl_penalty.workflow.algorithms.walk.walked_matrix import WalkedMatrix
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.own_preparation import OwnStart, simulated_start
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_arrays import ScaledData
from pl_penalty.workflow.design.scaled_problem import Norms, ScaledProblem


class ScaledForWalk(ScaledProblem):
    """Each impulse is one of `vectors`, weighted by the most that its row of `series` can be."""

    impulse_name = "an input"
    is_norm_assumed = False
    forcing_size = 0.0
    """About the most that a forcing could add over time, scaled, if none of it cancelled."""

    def __init__(
        self,
        request: Request,
        matrix: WalkedMatrix,
        series: Array,
        vectors: Array,
        lift: Array,
        norms: Norms,
    ) -> None:
        super().__init__(request)
        self._form, scales = matrix.form, scales_of(series)
        # A polynomial that was cut to nothing still needs a weight to be divided by.
        scales = np.maximum(scales, EPSILON * scales.max() or norms.target)
        factor = float(scales.sum())
        self.series, self.impulse_norms = series / scales[:, None], scales / factor
        self._data = ScaledData(matrix.value_map, factor, vectors, lift)
        self.norms, self.adds_lift = Norms(*(each / factor for each in norms)), bool(lift.any())

    @property
    def arrays(self) -> ScaledData:
        return self._data

    @property
    def has_source(self) -> bool:
        return self.impulse_norms.size > self.has_start

    def source_rows(self) -> dict[str, str]:
        return {}

    def _check_start(self, function: Callable[..., Any]) -> OwnStart:
        return simulated_start(self.problem, function, self.allowed_error)

    def _unresolvable(self, spent: dict[str, Share]) -> ToleranceError:
        source = max(spent, key=lambda name: spent[name].error)
        tol, size, (cause, remedy) = self.request.tol, self.norms.target, self._cause_and_remedy()
        if self._form.is_scaled:
            span = 1 / self._form.scaling.min()
            cause += f", and the scaling that removes the drift spans a factor of {span:.0e}"
        if (reached := sum(share.error for share in spent.values()) / size) < 0.05:
            remedy = f"use tol={10 * reached:.0e} or more, or {remedy}"
        return ToleranceError(
            f"The walk cannot meet tol={tol:g} in double precision: the share of "
            f"{source!r} is {spent[source].error / size:.1e}, as {cause}. "
            f"{remedy[0].upper()}{remedy[1:]}."
        )

    @abstractmethod
    def _cause_and_remedy(self) -> tuple[str, str]:
        """Two clauses for the refusal when rounding is too large."""


class ScaledInTime(ScaledForWalk):
    """The inputs are the initial data and the parts of the forcing."""

    def __init__(
        self, request: Request, equation: Equation, fitter: Fitter, fit: Fit, norms: Norms
    ) -> None:
        matrix = equation.matrix
        super().__init__(request, matrix, fit.series, fit.vectors, fitter.final_lift, norms)
        self._equation, self._has_start = equation, fit.has_start
        self.forcing_size = fitter.forcing_size / self.arrays.factor
        self.has_values = equation.problem.internal.has_values
        self.is_norm_assumed = takes_norm_ratio(request, equation)

    @property
    def has_start(self) -> bool:
        return self._has_start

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
        several = f"{count:,} vectors, each with its own polynomial"
        return {"Inputs": several if count > 1 else "1 vector"}

    def _cause_and_remedy(self) -> tuple[str, str]:
        shrunk = self.norms.target / max(1.0, self.forcing_size)
        cause = (
            f"the solution is {shrunk:.1e} of what its data would give without decay or cancelling"
        )
        return cause, "shorten the time"


class ScaledSteady(ScaledForWalk):
    """The one input is the lifted source."""

    def __init__(
        self,
        request: Request,
        matrix: WalkedMatrix,
        series: Array,
        forcing: Array,
        lift: Array,
        norms: Norms,
        condition: float,
    ) -> None:
        length = norm(forcing)
        super().__init__(
            request, matrix, length * series[None], forcing[None] / length, lift, norms
        )
        self.has_values, self._condition = request.problem.internal.has_values, condition

    @property
    def has_start(self) -> bool:
        return False

    @property
    def is_real(self) -> bool:
        return self.problem.is_real

    def initial_data_rows(self) -> dict[str, str]:
        return {}

    def _cause_and_remedy(self) -> tuple[str, str]:
        cause = f"the matrix's condition number of {self._condition:.1e} magnifies rounding"
        coarser = "a coarser grid, " * bool(self.problem.grid)
        return cause, f"lower that number by {coarser}less contrast or another constraint"


def takes_norm_ratio(request: Request, equation: Equation) -> bool:
    """Whether ``norm_ratio`` replaces the classical sum. Initial data must be the only input."""
    is_free_running = equation.problem.internal.is_one_exponential and equation.initial_rate is None
    return request.norm_ratio is not None and is_free_running and equation.matrix.form.is_exact
