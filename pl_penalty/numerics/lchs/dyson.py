"""The segments, order and time bits of a truncated Dyson series, from bounds on its error.

A *segment* is the span of time that one series covers. Each gap between two impulses is cut into
equal segments. The *clock* is the register of time bits.

The derivation is in docs/dyson.md. Every error is that of the weighted sum Σ c_j U(k_j), so a far
node, which sets the segments' length, counts only by its small weight.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pl_penalty.common.inputs import Array

# The series' coefficients fall as the clock gets finer. Stopping here keeps the order free of λ.
_FINEST_COUNTED, _TAIL_TERMS = 6, 60


class IntervalNorms(NamedTuple):
    """The durations of one interval's gaps, and the norms of its Hamiltonian."""

    durations: Array
    scale: float
    """The factor by which HAM-T divides the Hamiltonian."""
    norms: Array
    """A bound on the centred Hamiltonian's norm at each node, which is at most `scale`."""


@dataclass(frozen=True, eq=False)
class Schedule:
    segments: list[list[int]]
    """The number of segments, indexed [interval, gap]."""
    order: int
    time_bits: int
    series_error: float
    clock_error: float

    @property
    def num_segments(self) -> int:
        return sum(map(sum, self.segments))


def longest_segment(has_clock: bool) -> float:
    """The largest scale · duration at which the series' weights add up to no more than 2."""
    return 1 / 2 if has_clock else math.log(2)


def series_weights(length: float, order: int, *, has_clock: bool) -> Array:
    """Each order k's weight: length^k / k!. With a clock, ordering its times gives the 1/k!."""
    return np.array([length**k / (1 if has_clock else math.factorial(k)) for k in range(order + 1)])


def schedule(
    intervals: Sequence[IntervalNorms],
    weights: Array,
    rate: float,
    series_error: float,
    clock_error: float,
) -> Schedule:
    """The schedule of fewest segments, then time bits, then orders. `rate` is λ, or 0 if unused."""
    longest = longest_segment(rate > 0)
    counts = [np.maximum(1, np.ceil(s.durations * s.scale / longest)) for s in intervals]
    sizes = np.abs(weights)

    def moment(power: int, of_norm: int) -> float:
        """Σ |c_j| · norm_j^of_norm · length^power, over the nodes and the segments."""
        total = 0.0
        for interval, count in zip(intervals, counts, strict=True):
            if interval.scale:
                lengths = interval.scale * interval.durations / count
                spread = sizes @ (interval.norms / interval.scale) ** of_norm
                turns = (rate / interval.scale) ** (power - of_norm)
                total += float(count @ lengths**power * spread * turns)
        return total

    coarse = moment(3, 1) / 24 + moment(3, 2) / 6 + moment(3, 3) / 12 if rate else 0.0
    bits = max(1, math.ceil(math.log(coarse / clock_error, 4))) if coarse else 0
    truncations = (
        (order, moment(order + 1, order + 1) * _tail_factor(order, bits, longest))
        for order in itertools.count(1)
    )
    order, error = next(each for each in truncations if each[1] <= series_error)
    segments = [[int(each) for each in count] for count in counts]
    return Schedule(segments, order, bits, error, coarse / 4**bits)


def _tail_factor(order: int, bits: int, longest: float) -> float:
    """The C such that an amplified segment of length x has an error of at most C x^(order + 1)."""
    # The whole series is a product of M Cayley factors (1 + x/2M) / (1 − x/2M).
    ties = 4.0 ** -(min(bits, _FINEST_COUNTED) + 1) if bits else 0.0
    series = [1.0, 1.0]
    for k in range(1, order + _TAIL_TERMS):
        series.append((series[k] + (k - 1) * ties * series[k - 1]) / (k + 1))
    factor = sum(each * longest**power for power, each in enumerate(series[order + 1 :]))
    most = factor * longest ** (order + 1)
    # The second part is what leaks into the ancillas, which the next segment reuses.
    return factor * math.hypot(1 + 3 * most / 2 + most**2 / 2, math.sqrt(3 + most))
