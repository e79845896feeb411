"""Find the polynomials that turn a lifted problem's impulses into its final state."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.duhamel.lifting import LiftedProblem
from pl_penalty.numerics.walk import chebyshev
from pl_penalty.numerics.walk.inputs import inputs_of
from pl_penalty.numerics.walk.long_times import (
    WORTH_CUTTING,
    LongTime,
    Shaped,
    largest_response,
    plain,
)
from pl_penalty.numerics.walk.responses import Mode
from pl_penalty.workflow.algorithms.walk.design import Fit
from pl_penalty.workflow.algorithms.walk.encoded_matrix import EncodedMatrix, rough_spectrum
from pl_penalty.workflow.algorithms.walk.forecast import TimeLimit
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.solvability import require_representable

# Parts of the allowed error. The cut series takes all that these leave.
_LONG_TIME_SHARE, _DROPPED_SHARE, _ALIASING_SHARE = 0.1, 0.1, 0.02
# Past this many steps for each node across the domain, the walk has crossed it, and a long time
# may be cut short. Before that, finding eigenvalues would only cost time.
_CROSSINGS, _FEWEST_ACROSS = 4, 16
_TYPICAL_DIGITS = 10
# If a response could grow by more than exp(this), the spectrum is found first, to cut it off.
_MOST_GROWTH = 10
# A degree from rough eigenvalues is trusted to this factor.
_FORECAST_MARGIN = 0.95


class Equation(NamedTuple):
    """A problem with its Hermitian matrix, and the scalar equation that each eigenmode obeys.

    A wave's `problem` is of second order, with u alone as its unknowns.
    """

    problem: Problem
    initial_rate: Array | None
    matrix: EncodedMatrix
    mode: Mode


class Fitter:
    """Fits the responses of one lifted problem. `limit` may refuse it once its degree is known."""

    def __init__(self, equation: Equation, lifted: LiftedProblem, limit: TimeLimit) -> None:
        self._equation, self._limit, problem = equation, limit, equation.problem
        self._span, self._time, mode = equation.matrix.span, problem.time, equation.mode
        rate = equation.initial_rate
        kick = None if rate is None else problem.projector.allowed_part(rate)
        self.inputs = inputs_of(lifted, kick, equation.matrix.form.scaling, self._time)
        self.final_lift = lifted.final_lift / equation.matrix.form.scaling
        self.is_empty = not self.inputs.vectors.any()
        self._long_time: LongTime | None = None
        self.size = self._largest_from(self._span.top)

        free = problem.size - problem.projector.rank
        across = max(_FEWEST_ACROSS, free ** (1 / (problem.grid.ndim if problem.grid else 2)))
        degree = mode.degree(self._span.scale, self._time, _TYPICAL_DIGITS)
        may_overflow = self._span.top > mode.rise(0.0, self._time, _MOST_GROWTH)
        if may_overflow or (mode.forgets and degree > _CROSSINGS * across):
            self.use_spectrum()
        else:
            self._check_degree()

    @property
    def forcing_size(self) -> float:
        """About the most that the forcing could add if none of it cancelled."""
        top = self._equation.matrix.spectrum.eigenvalues[0] if self._long_time else self._span.top
        mode, bottom = self._equation.mode, self._span.bottom
        return largest_response(mode, self.inputs.magnitudes, self._time, top, bottom)

    def use_spectrum(self) -> None:
        """From now on, fit the responses only where there are eigenvalues."""
        equation = self._equation
        if self._long_time is None and not self.is_empty:
            if self._limit.needs_forecast:
                self._check_forecast()
            mode, spectrum = equation.mode, equation.matrix.spectrum
            self._long_time = LongTime(mode, self.inputs, self._span, self._time, spectrum)
            self.size = self._long_time.size
            self._check_degree()

    def final_state(self, accuracy: float, length: Callable[[Array], float]) -> Array:
        """The final state, summed classically to `accuracy` times its `length`, or rounding."""
        if self.is_empty or (not self.size and self.final_lift.any()):
            return np.zeros_like(self.final_lift)
        error = accuracy * self.size / 100
        while True:
            series, *_, kept = self.fit(error)
            vectors = self.inputs.vectors[kept]
            final = chebyshev.summed(series, self._equation.matrix.times_x, vectors)
            wanted = accuracy * length(final)
            if self._long_time is None and self._has_decayed(final):
                self.use_spectrum()
                error = accuracy * self.size / 100
            elif error <= max(wanted, EPSILON * self.size):
                return final
            else:
                error = max(min(wanted / 2, error / 100), EPSILON * self.size)

    def fit(self, error: float) -> Fit:
        """The lowest degree found whose errors add up to `error`, with estimates counted double."""
        require_representable(math.log(self.size) if self.size else -math.inf, self._time)
        span, error = self._span, max(error, EPSILON * self.size)
        shaped = self._shaped(error)
        series, aliasing = chebyshev.fitted(
            shaped.functions, span.top, span.scale, shaped.degree, _ALIASING_SHARE * error
        )
        sizes = np.abs(series).sum(axis=1)
        order = np.argsort(sizes)[:-1]
        if self._limit.request.state_preparation is not None:
            order = order[order > 0]
        dropped = order[np.cumsum(sizes[order]) <= _DROPPED_SHARE * error]
        kept, lost = np.setdiff1d(np.arange(sizes.size), dropped), float(sizes[dropped].sum())
        errors = {"inputs left out": Share(lost, "bound")} if lost else {}
        if shaped.error is not None:
            errors["long time"] = Share(shaped.error, "estimate")
        left = error - lost - aliasing - 2 * (shaped.error or 0.0)
        series, tail = chebyshev.cut(series[kept], max(left, error / 10))
        errors = {"polynomial": Share(tail + aliasing, "bound")} | errors
        rows = {}
        if shaped.window < self._time:
            rows["Long time"] = (
                f"the walk spans the last {shaped.window:.3g}; earlier data survives in the "
                "slowest mode, whose rate is classical"
            )
        if self._equation.initial_rate is not None:
            rows["Unknowns"] = "u alone, as the wave is solved in second order"
        return Fit(series, series.shape[1] - 1, errors, rows, kept)

    def _shaped(self, error: float) -> Shaped:
        if self._long_time is not None:
            return self._long_time.shaped(_LONG_TIME_SHARE * error)
        digits = math.log(max(self.size / error, math.e))
        return plain(self._equation.mode, self.inputs, self._span, self._time, digits)

    def _check_forecast(self) -> None:
        """Refuse a walk that rough eigenvalues show to be too slow, before the true are found."""
        equation, request = self._equation, self._limit.request
        spectrum = request.shared(rough_spectrum, equation.problem, equation.matrix.form)
        rough = LongTime(equation.mode, self.inputs, self._span, self._time, spectrum)
        if 0 < (error := request.tol * rough.size) < math.inf:
            degree = rough.shaped(_LONG_TIME_SHARE * error).degree
            self._limit.check_degree(equation.matrix, _FORECAST_MARGIN * degree)
        self._limit = self._limit.relaxed

    def _check_degree(self) -> None:
        """Refuse a walk that would be too slow, before its series is summed classically."""
        limit, matrix = self._limit, self._equation.matrix
        if not 0 < (error := limit.request.tol * self.size) < math.inf:
            return
        limit.check_degree(matrix, degree := self._shaped(error).degree)
        # Each input widens the state. A fit tells how many matter, but is worth it only if they do.
        if not limit.allows(matrix, 2 * degree, len(self.inputs.vectors)):
            inputs, terms = self.fit(error / 2).series.shape
            limit.check_degree(matrix, terms - 1, impulses=inputs)

    def _largest_from(self, eigenvalue: float) -> float:
        mode, bottom = self._equation.mode, self._span.bottom
        return largest_response(mode, self.inputs, self._time, eigenvalue, bottom)

    def _has_decayed(self, final: Array) -> bool:
        """Whether the responses may be far larger at the top of the range than on the spectrum."""
        if (length := norm(final)) * WORTH_CUTTING >= self.size or not length:
            return False
        # A Rayleigh quotient is never above the top eigenvalue.
        x = np.vdot(final / length, self._equation.matrix.times_x(final / length)).real
        eigenvalue = self._span.centre + self._span.scale * x
        return self.size > WORTH_CUTTING * self._largest_from(eigenvalue)
