"""What a circuit solves exactly: constant generators in turn, and impulses added along the way.

An *interval* is a span of time with one constant generator. An *impulse* is a vector added to the
state at one time: the initial data, or a weighted sample of the source. A *gap* is the time between
two impulses, or between one and an end of its interval.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.classical.exponentials import propagator
from pl_penalty.numerics.classical.modes import Modes, modes_of
from pl_penalty.numerics.linalg import norm_bound

# With this many gaps, and ‖A‖t in this range, one eigendecomposition is quicker than an exponential
# for each gap. Beyond the range its rounding, about 1e-16 ‖A‖t, would show.
_MANY_GAPS, _LEAST_SPAN, _MOST_SPAN = 8, 1e3, 1e6


@dataclass(frozen=True, eq=False)
class Interval:
    """A constant generator from `start` to `end`. At each of `times`, the state gains an impulse.

    The initial data is the first interval's first impulse.
    """

    generator: Matrix
    start: float
    end: float
    times: Array
    impulses: Array

    @property
    def duration(self) -> float:
        return self.end - self.start

    def gaps(self) -> Iterator[tuple[Array | float, float]]:
        """Each impulse with its gap, the time until the next. A zero impulse opens the list."""
        gaps = np.diff(np.r_[self.start, self.times, self.end])
        return zip([0.0, *self.impulses], gaps.tolist(), strict=True)


def evolve_classically(
    intervals: Sequence[Interval], projector: Projector, penalty: float
) -> Array:
    """The final state, computed classically."""
    state = np.zeros(projector.size)
    for interval in intervals:
        if penalty == math.inf and (modes := _modes_if_quicker(interval, projector)):
            durations = interval.end - np.r_[interval.start, interval.times]
            state = modes.evolved_sum(np.vstack([state, interval.impulses]), durations)
            continue
        advance = propagator(interval.generator, projector, penalty)
        for impulse, gap in interval.gaps():
            state = advance(state + impulse, gap) if gap else state + impulse
    return state


def _modes_if_quicker(interval: Interval, projector: Projector) -> Modes | None:
    if interval.times.size < _MANY_GAPS:
        return None
    is_stiff = _LEAST_SPAN < norm_bound(interval.generator) * interval.duration < _MOST_SPAN
    return modes_of(interval.generator, projector) if is_stiff else None
