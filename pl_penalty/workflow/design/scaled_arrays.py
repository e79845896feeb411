"""Scale a problem's arrays, so that its impulses have total norm 1 and nothing grows."""

import dataclasses
import math
import sys

import numpy as np
from scipy.linalg import norm
from scipy.special import logsumexp

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem
from pl_penalty.model.system import ValueMap
from pl_penalty.numerics.duhamel.discretisation import Discretisation
from pl_penalty.numerics.linalg import shifted
from pl_penalty.numerics.splitting import growth_ceiling, spectral_abscissa, split

LARGEST_LOG = math.log(sys.float_info.max) - 1
# The smallest entries of an answer must still be normal numbers.
_SMALLEST_LOG = math.log(sys.float_info.min / sys.float_info.epsilon)
# Below exp(this), growth is not why a solution cannot be resolved.
_MUCH_GROWTH = 5


class ScaledData:
    """The unknowns are `factor` times the circuit's final state, plus `final_lift`.

    Attributes:
        directions: Each impulse as a unit vector, in rows.
    """

    def __init__(
        self, value_map: ValueMap, factor: float, directions: Array, final_lift: Array
    ) -> None:
        self._value_map, self.factor = value_map, factor
        self.directions, self.final_lift = directions, final_lift

    def values(self, state: Array) -> Array:
        """The values in the problem's units and shape, from a scaled final state."""
        return self._value_map.decode(self.factor * state + self.final_lift)

    @property
    def gains(self) -> Array:
        """For each value in flat order, the factor from its scaled unknown to it."""
        return self._value_map.decode(np.full(self.directions.shape[1], self.factor)).ravel()

    def promised_norm(self, state: Array) -> float:
        """The norm that `tol` is relative to, on the scale of this scaled final state."""
        return self._value_map.promised_norm(state + self.final_lift / self.factor)


class ScaledArrays(ScaledData):
    """The scaled data with the `intervals` whose final state the circuit gives.

    Each interval's growth rate μ is taken out of its generator and put into the impulses before it.

    Attributes:
        splittings: Each generator as μ − L − iH, on the allowed subspace alone if `is_projected`.
        impulse_norms: The norm of each scaled impulse.
    """

    def __init__(self, problem: Problem, discretised: Discretisation, is_projected: bool) -> None:
        self.is_projected, intervals = is_projected, discretised.intervals
        self.splittings = [
            split(problem.projector.restrict(interval.generator))
            if is_projected
            else split(interval.generator, problem.internal.unknowns_shape)
            for interval in intervals
        ]
        rates = np.array([parts.growth_rate for parts in self.splittings])
        self.growth_rate = float(rates.max())
        growth = rates * [interval.duration for interval in intervals]
        after = np.r_[np.cumsum(growth[::-1])[-2::-1], 0.0]
        impulses = np.vstack([interval.impulses for interval in intervals])
        lengths = np.array([norm(impulse) for impulse in impulses])
        log_growths = [
            later + mu * (interval.end - interval.times)
            for interval, mu, later in zip(intervals, rates, after, strict=True)
        ]
        logs = np.log(lengths) + np.concatenate(log_growths)
        log_factor = float(logsumexp(logs))
        cause = f"With a growth rate of {self.growth_rate:.4g}, the"
        if log_factor >= LARGEST_LOG:
            require_true_growth(problem, self.growth_rate)
        require_representable(log_factor, problem.time, cause)
        self.impulse_norms, directions = np.exp(logs - log_factor), impulses / lengths[:, None]
        value_map = problem.internal.value_map
        super().__init__(value_map, math.exp(log_factor), directions, discretised.final_lift)
        counts = np.cumsum([interval.times.size for interval in intervals])[:-1]
        scaled = np.split(self.impulse_norms[:, None] * self.directions, counts)
        self.intervals = [
            dataclasses.replace(interval, generator=shifted(interval.generator, rate), impulses=own)
            for interval, rate, own in zip(intervals, rates, scaled, strict=True)
        ]


def require_true_growth(problem: Problem, growth_rate: float) -> None:
    """Raise `ToleranceError` if a growth rate is far above the generator's eigenvalues."""
    if problem.grid or growth_rate * problem.time < _MUCH_GROWTH:
        return
    generator = problem.projector.restrict(at(problem.generator, problem.time / 2))
    true_rate = spectral_abscissa(generator)
    if true_rate is None or (growth_ceiling(generator) - true_rate) * problem.time < _MUCH_GROWTH:
        return
    if true_rate > growth_rate / 10:
        return
    is_growing = true_rate * problem.time > 1e-3
    trend = f"grow at a rate of only {true_rate:.3g}" if is_growing else "do not grow"
    raise ToleranceError(
        f"The generator's eigenvalues {trend}, but it is far from normal: the top eigenvalue of "
        f"(A + A†)/2 is {growth_rate:.4g}. The paper's method must allow for growth at that rate, "
        f"and by time {problem.time:g} the solution is lost beside it. Rescale the unknowns so "
        "that their squares add up to an energy. For a wave written as (u, u_t), use pp.wave, "
        "which does that. With damping, use the unknowns (∇u, u_t)."
    )


def require_representable(log_size: float, time: float, cause: str = "") -> None:
    """Raise `ToleranceError` if a solution of this size would overflow or lose its digits."""
    if not _SMALLEST_LOG < log_size < LARGEST_LOG:
        trend, limit = ("has decayed below", -308) if log_size < 0 else ("can grow to", 308)
        # A size that has already overflowed or underflowed is reported as the limit it passed.
        power = log_size / math.log(10) if math.isfinite(log_size) else limit
        raise ToleranceError(
            f"{cause or 'The'} solution {trend} 1e{power:+.0f} by time {time:g}, which double "
            "precision cannot resolve. Check the generator's sign, shorten the time, or rescale "
            "the initial data."
        )
