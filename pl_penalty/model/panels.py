"""Find where a function of time is smooth, by sampling it.

A *panel* is a span of time on which the function is close to one polynomial. A *breakpoint* is the
time of a jump or a kink, and an *event* is a time at which the function is known to jump.

The time span is bisected until a polynomial follows the function on each panel, and neighbouring
panels are then merged. A jump or a kink ends up in a very narrow panel of its own, a *sliver*. A
pulse that falls between all of the first samples is not seen, so what rests on panels is an
estimate. Each span between two events is sampled on its own, however short it is.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pl_penalty.common.inputs import Array

PROBES = 1024
_FEWEST_PROBES = 32
# An event may differ from the time at which the user's function jumps by a few roundings.
_EVENT_ROUNDINGS, _TIME_ROUNDINGS = 4, 16

_DEGREE = 16
# These include both ends, so that a jump just inside a panel is seen.
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_TARGET = 1e-13
# Noise, or a table with thousands of kinks, stops here and reports the error that is left.
_MOST_BISECTIONS = 1024
_ROUGH_WIDTH = 1e-5
# An earlier time reuses the panels if it has this share of the samples, and keeps to this error.
_LEAST_SHARED_SPAN, _MOST_SHARED_ERROR = 1 / 16, 1e-12


@dataclass(frozen=True, eq=False)
class Panels:
    """Panels of [0, time], on each of which some functions are close to polynomials."""

    edges: Array
    error: float = 0.0
    """The mean distance from those polynomials, relative to the functions' mean sizes."""
    is_complex: bool = False
    shares: Array | None = None
    """For one function, the part of its size that lies before each evenly spaced sample."""
    events: Array = field(default_factory=lambda: np.empty(0))
    """The edges that are events."""

    def until(self, time: float) -> "Panels | None":
        """These panels cut short, or None if the shorter span needs samples of its own."""
        share = time / self.edges[-1] if time else 0.0
        if self.shares is None or share < _LEAST_SHARED_SPAN:
            return None
        # The error is relative to the function's size within the span.
        seen = self.shares[int(share * self.shares.size) - 1]
        if not max(self.error, _TARGET / 100) <= _MOST_SHARED_ERROR * seen:
            return None
        edges = np.r_[self.edges[self.edges < time * (1 - _TARGET)], time]
        return Panels(edges, self.error / seen, self.is_complex)

    @property
    def is_rough(self) -> Array:
        """For each panel, whether it is a sliver around a jump or a kink."""
        return np.diff(self.edges) < _ROUGH_WIDTH * self.edges[-1]

    @property
    def breakpoints(self) -> Array:
        """The start, the time of each jump, kink or event, and the end."""
        edges, time, gap = [0.0], self.edges[-1], 10 * _ROUGH_WIDTH * self.edges[-1]
        for edge in self.edges[:-1][self.is_rough]:
            if edges[-1] + gap < edge < time - gap:
                edges.append(edge)
        return np.r_[np.union1d(edges, self.events), time]


def find_panels(value: Any, time: float, events: Array) -> Panels:
    """The panels on which a vector or a matrix, perhaps a function of t, is smooth."""
    if not callable(value) or not time:
        constant = value(0.0) if callable(value) else value
        return Panels(np.array([0.0, time]), is_complex=np.iscomplexobj(constant))
    events = events[(events > 0) & (events < time)]
    edges, error, size, is_complex = [0.0], 0.0, 0.0, False
    for start, end in itertools.pairwise([0.0, *events.tolist(), time]):
        sampler, share = _Sampler(value, start, end, time), (end - start) / time
        panels = _merged(sampler, sorted(_bisected(sampler), key=lambda panel: panel.start))
        edges += [*(start + panel.end * (end - start) for panel in panels[:-1]), end]
        error += share * sum(panel.error for panel in panels)
        size += share * sum(panel.size for panel in panels)
        is_complex = is_complex or sampler.is_complex
    sums = np.cumsum(np.abs(sampler.probed).max(axis=1)) / len(sampler.probed)
    shares = None if events.size else sums / (max(size, sums[-1]) or 1.0)
    return Panels(np.unique(edges), error / (size or 1.0), is_complex, shares, events)


def inner_span(start: float, end: float) -> tuple[float, float]:
    """The ends moved a few roundings inwards, past any jump that lies on them."""
    margin = min(_EVENT_ROUNDINGS * math.ulp(end), (end - start) / 2)
    return start + min(margin, _EVENT_ROUNDINGS * math.ulp(start or end * 1e-16)), end - margin


def probe_times(start: float, end: float, time: float, total: int = PROBES) -> Array:
    """The sample times from `start` to `end`, if the whole `time` has `total` of them."""
    return start + (end - start) * _probe_fractions(total * ((end - start) / time))


def _probe_fractions(share: float) -> Array:
    count = max(_FEWEST_PROBES, round(share))
    # Off the round fractions, where a periodic function might always vanish.
    return (np.arange(count) + (np.sqrt(5) - 1) / 2) / count


def common_panels(panel_sets: Iterable[Panels]) -> Panels:
    """Panels with the edges of all the given ones, on which all their functions are smooth."""
    listed = list(panel_sets)
    edges = np.unique(np.concatenate([each.edges for each in listed]))
    return Panels(
        edges if edges.size > 1 else np.zeros(2),
        sum(each.error for each in listed),
        any(each.is_complex for each in listed),
    )


class _Panel(NamedTuple):
    """A panel whose ends are fractions of the sampled span. Error and size are integrals on it."""

    error: float
    start: float
    end: float
    size: float


class _Sampler:
    """Samples three randomly weighted sums of a function's entries, in place of all of them."""

    def __init__(
        self, function: Callable[[float], Any], start: float, end: float, time: float
    ) -> None:
        self._function, self._start, self._width = function, start, end - start
        self._inner, length = inner_span(start, end), function(start).shape[0]
        self._left, self._right = np.random.default_rng(0).normal(size=(2, length, 3))
        self._peak, self.is_complex = 0.0, False
        self._probes = _probe_fractions(PROBES * (self._width / time))
        self.probed = self._sums_at(self._probes)

    def panel(self, start: float, end: float) -> _Panel:
        sums = self._sums_at(np.interp(_POINTS, [-1, 1], [start, end]))
        series = _TO_SERIES @ sums
        inside = slice(*np.searchsorted(self._probes, [start, end]))
        places = 2 * (self._probes[inside] - start) / (end - start) - 1
        misses = chebyshev.chebvander(places, _DEGREE) @ series - self.probed[inside]
        misfit = np.abs(np.vstack([series[-2:], misses])).max()
        size = np.abs(np.vstack([sums, self.probed[inside]])).max(axis=1).mean()
        return _Panel(float(misfit) * (end - start), start, end, float(size) * (end - start))

    def is_resolved(self, panel: _Panel) -> bool:
        """Whether the error is no more than that caused by rounding t, so bisecting cannot help."""
        rounding = _TIME_ROUNDINGS * math.ulp(self._start + panel.end * self._width) / self._width
        return min(panel.error / (self._peak or 1.0), panel.end - panel.start) <= rounding

    def _sums_at(self, fractions: Array) -> Array:
        times = np.clip(self._start + fractions * self._width, *self._inner)
        values = map(self._function, times.tolist())
        sums = np.array([self._sums(value) for value in values])
        self._peak = max(self._peak, float(np.abs(sums).max()))
        self.is_complex |= np.iscomplexobj(sums)
        return sums

    def _sums(self, value: Any) -> Array:
        columns = value[:, None] if value.ndim == 1 else value @ self._right
        return (self._left * columns).sum(axis=0)


def _bisected(sampler: _Sampler) -> list[_Panel]:
    whole = sampler.panel(0.0, 1.0)
    heap, sizes = [(-whole.error, whole)], {whole: whole.size}
    for _ in range(_MOST_BISECTIONS):
        # The size is added up afresh, as a narrow pulse makes it fall by many powers of ten.
        if not heap or heap[0][1].error <= _TARGET * sum(sizes.values()):
            break
        if sampler.is_resolved(worst := heapq.heappop(heap)[1]):
            continue
        del sizes[worst]
        for ends in itertools.pairwise([worst.start, (worst.start + worst.end) / 2, worst.end]):
            half = sampler.panel(*ends)
            sizes[half] = half.size
            heapq.heappush(heap, (-half.error, half))
    return list(sizes)


def _merged(sampler: _Sampler, panels: list[_Panel]) -> list[_Panel]:
    merged, error_apart, size = [panels[0]], panels[0].error, sum(panel.size for panel in panels)
    for panel in panels[1:]:
        joined = sampler.panel(merged[-1].start, panel.end)
        error_apart += panel.error
        if joined.error <= 2 * error_apart + _TARGET * size * (joined.end - joined.start):
            merged[-1] = joined
        else:
            merged.append(panel)
            error_apart = panel.error
    return merged
