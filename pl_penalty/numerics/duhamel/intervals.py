"""What a circuit solves exactly: constant generators in turn, and impulses added along the way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.classical.exponentials import propagator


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
        advance = propagator(interval.generator, projector, penalty)
        for impulse, gap in interval.gaps():
            state = advance(state + impulse, gap) if gap else state + impulse
    return state
