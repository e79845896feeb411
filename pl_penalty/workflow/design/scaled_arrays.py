"""Scale a problem's arrays, so that its impulses have total norm 1 and nothing grows."""

import dataclasses
import math
import sys

import numpy as np
from scipy.linalg import norm
from scipy.special import logsumexp

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.duhamel.discretisation import Discretisation
from pl_penalty.numerics.linalg import shifted
from pl_penalty.numerics.splitting import split

LARGEST_LOG = math.log(sys.float_info.max) - 1
# The smallest entries of an answer must still be normal numbers.
_SMALLEST_LOG = math.log(sys.float_info.min / sys.float_info.epsilon)


class ScaledArrays:
    """The unknowns are `factor` times the final state of `intervals`, plus `final_lift`.

    Each interval's growth rate μ is taken out of its generator and put into the impulses before it.

    Attributes:
        splittings: Each generator as μ − L − iH, on the allowed subspace alone if `is_projected`.
        impulse_norms: The norm of each scaled impulse.
        directions: Each impulse as a unit vector, in rows.
    """

    def __init__(self, problem: Problem, discretised: Discretisation, is_projected: bool) -> None:
        self.is_projected, self._value_map = is_projected, problem.internal.value_map
        self.final_lift, intervals = discretised.final_lift, discretised.intervals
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
        if not _SMALLEST_LOG < log_factor < LARGEST_LOG:
            trend = "can grow to" if log_factor > 0 else "has decayed below"
            raise ToleranceError(
                f"With a growth rate of {self.growth_rate:.4g}, the solution {trend} "
                f"1e{log_factor / math.log(10):+.0f} by time {problem.time:g}, which double "
                "precision cannot resolve. Check the generator's sign, shorten the time, or "
                "rescale the initial data."
            )
        self.factor, self.impulse_norms = math.exp(log_factor), np.exp(logs - log_factor)
        self.directions = impulses / lengths[:, None]
        counts = np.cumsum([interval.times.size for interval in intervals])[:-1]
        scaled = np.split(self.impulse_norms[:, None] * self.directions, counts)
        self.intervals = [
            dataclasses.replace(interval, generator=shifted(interval.generator, rate), impulses=own)
            for interval, rate, own in zip(intervals, rates, scaled, strict=True)
        ]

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
