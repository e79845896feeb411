"""Find the polynomials that turn a lifted problem's inputs into its final state."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.inputs import EPSILON, Array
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
from pl_penalty.workflow.algorithms.walk.equation import Equation
from pl_penalty.workflow.algorithms.walk.limits import Limits
from pl_penalty.workflow.algorithms.walk.walked_matrix import rough_spectrum
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.scaled_arrays import require_representable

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


@dataclass(frozen=True, eq=False)
class Fit:
    """The final state is Σ_r p_r(X) · vectors[r], within `errors`, for Chebyshev series p_r."""

    series: Array
    vectors: Array
    has_start: bool
    """Whether the first input is the initial data."""
    window: float
    errors: dict[str, Share]


class Fitter:
    """Fits one lifted problem. `limits` may refuse it once its degree can be estimated."""

    def __init__(self, equation: Equation, lifted: LiftedProblem, limits: Limits) -> None:
        self._equation, self._limits, problem = equation, limits, equation.problem
        self._coins, self._time, mode = (
            equation.matrix.encoding.internal,
            problem.time,
            equation.mode,
        )
        rate = equation.initial_rate
        kick = None if rate is None else problem.projector.allowed_part(rate)
        self.inputs = inputs_of(lifted, kick, equation.matrix.form.scaling, self._time)
        self.final_lift = lifted.final_lift / equation.matrix.form.scaling
        self.is_empty = not self.inputs.vectors.any()
        self._long_time: LongTime | None = None
        self.size = self._largest_from(self._coins.top)

        free = problem.size - problem.projector.rank
        across = max(_FEWEST_ACROSS, free ** (1 / (problem.grid.ndim if problem.grid else 2)))
        degree = mode.degree(self._coins.scale, self._time, _TYPICAL_DIGITS)
        may_overflow = self._coins.top > mode.rise(0.0, self._time, _MOST_GROWTH)
        if may_overflow or (mode.forgets and degree > _CROSSINGS * across):
            self.use_spectrum()
        else:
            self._check_degree()

    @property
    def forcing_size(self) -> float:
        """About the most that the forcing could add if none of it cancelled."""
        top = (
            self._coins.top
            if self._long_time is None
            else self._equation.matrix.spectrum.eigenvalues[0]
        )
        mode, bottom = self._equation.mode, self._coins.bottom
        return largest_response(mode, self.inputs.magnitudes, self._time, top, bottom)

    def use_spectrum(self) -> None:
        """From now on, fit the responses only where there are eigenvalues."""
        equation = self._equation
        if self._long_time is None and not self.is_empty:
            if self._limits.needs_forecast:
                self._check_forecast()
            mode, spectrum = equation.mode, equation.matrix.spectrum
            self._long_time = LongTime(mode, self.inputs, self._coins, self._time, spectrum)
            self.size = self._long_time.size
            self._check_degree()

    def final_state(self, accuracy: float, length: Callable[[Array], float]) -> Array:
        """The final state, summed classically to `accuracy` times its `length`, or rounding."""
        if self.is_empty or (not self.size and self.final_lift.any()):
            return np.zeros_like(self.final_lift)
        error = accuracy * self.size / 100
        while True:
            fit = self.fit(error)
            final = chebyshev.summed(fit.series, self._equation.matrix.times_x, fit.vectors)
            wanted = accuracy * length(final)
            if self._long_time is None and self._has_decayed(final):
                self.use_spectrum()
                error = accuracy * self.size / 100
            elif error <= max(wanted, EPSILON * self.size):
                return final
            else:
                error = max(min(wanted / 2, error / 100), EPSILON * self.size)

    def fit(self, error: float, keeps_start: bool = False) -> Fit:
        """The lowest degree found whose errors add up to `error`, with estimates counted double."""
        require_representable(math.log(self.size) if self.size else -math.inf, self._time)
        coins, error = self._coins, max(error, EPSILON * self.size)
        shaped = self._shaped(error)
        series, aliasing = chebyshev.fitted(
            shaped.functions, coins.top, coins.scale, shaped.degree, _ALIASING_SHARE * error
        )
        sizes = np.abs(series).sum(axis=1)
        order = np.argsort(sizes)[:-1]
        order = order[order > 0] if keeps_start else order
        dropped = order[np.cumsum(sizes[order]) <= _DROPPED_SHARE * error]
        kept, lost = np.setdiff1d(np.arange(sizes.size), dropped), float(sizes[dropped].sum())
        errors = {"inputs left out": Share(lost, "bound")} if lost else {}
        if shaped.error is not None:
            errors["long time"] = Share(shaped.error, "estimate")
        left = error - lost - aliasing - 2 * (shaped.error or 0.0)
        series, tail = chebyshev.cut(series[kept], max(left, error / 10))
        errors = {"polynomial": Share(tail + aliasing, "bound")} | errors
        return Fit(series, self.inputs.vectors[kept], not kept[0], shaped.window, errors)

    def _shaped(self, error: float) -> Shaped:
        if self._long_time is not None:
            return self._long_time.shaped(_LONG_TIME_SHARE * error)
        digits = math.log(max(self.size / error, math.e))
        return plain(self._equation.mode, self.inputs, self._coins, self._time, digits)

    def _check_forecast(self) -> None:
        """Refuse a walk that rough eigenvalues show to be too slow, before the true are found."""
        equation, request = self._equation, self._limits.request
        spectrum = request.shared(rough_spectrum, equation.problem, equation.matrix.form)
        rough = LongTime(equation.mode, self.inputs, self._coins, self._time, spectrum)
        if 0 < (error := request.tol * rough.size) < math.inf:
            degree = rough.shaped(_LONG_TIME_SHARE * error).degree
            self._limits.check_degree(equation.matrix, _FORECAST_MARGIN * degree)
        self._limits = self._limits.late

    def _check_degree(self) -> None:
        """Refuse a walk that would be too slow, before its series is summed classically."""
        limits, matrix = self._limits, self._equation.matrix
        if not 0 < (error := limits.request.tol * self.size) < math.inf:
            return
        limits.check_degree(matrix, degree := self._shaped(error).degree)
        # Each input widens the state. A fit tells how many matter, but is worth it only if they do.
        if not limits.allows(matrix, 2 * degree, len(self.inputs.vectors)):
            inputs, terms = self.fit(error / 2).series.shape
            limits.check_degree(matrix, terms - 1, inputs=inputs)

    def _largest_from(self, eigenvalue: float) -> float:
        mode, bottom = self._equation.mode, self._coins.bottom
        return largest_response(mode, self.inputs, self._time, eigenvalue, bottom)

    def _has_decayed(self, final: Array) -> bool:
        """Whether the responses may be far larger at the top of the range than on the spectrum."""
        if (length := norm(final)) * WORTH_CUTTING >= self.size or not length:
            return False
        # A Rayleigh quotient is never above the top eigenvalue.
        x = np.vdot(final / length, self._equation.matrix.times_x(final / length)).real
        eigenvalue = self._coins.centre + self._coins.scale * x
        return self.size > WORTH_CUTTING * self._largest_from(eigenvalue)
