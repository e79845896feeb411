"""Find where a function of time is smooth, by sampling it.

The time span is bisected until a polynomial follows the function on each panel, and neighbouring
panels are then merged. A jump or a kink ends up in a sliver of its own. A pulse that falls between
all of the first samples is not seen, so what rests on panels is an estimate.
"""

import heapq
import itertools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from pl_penalty.common.inputs import Array

_PROBES = 1024
# A source or value that looks constant was probably written as a function for a short pulse.
_CLOSER_LOOK = 16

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
    """The mean distance from those polynomials, relative to the functions' largest values."""
    is_complex: bool = False
    peaks: Array | None = None
    """For one function, its largest value up to each evenly spaced sample, relative to all."""

    def until(self, time: float) -> "Panels | None":
        """These panels cut short, or None if the shorter span needs samples of its own."""
        share = time / self.edges[-1] if time else 0.0
        if self.peaks is None or share < _LEAST_SHARED_SPAN:
            return None
        # The error is relative to the span, and to the function's size within it.
        seen = share * self.peaks[int(share * self.peaks.size) - 1]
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
        """The start, the time of each jump or kink, and the end."""
        edges, time, gap = [0.0], self.edges[-1], 10 * _ROUGH_WIDTH * self.edges[-1]
        for edge in self.edges[:-1][self.is_rough]:
            if edges[-1] + gap < edge < time - gap:
                edges.append(edge)
        return np.array([*edges, time])


def find_panels(value: Any, time: float) -> Panels:
    """The panels on which a vector or a matrix, perhaps a function of t, is smooth."""
    if not callable(value) or not time:
        constant = value(0.0) if callable(value) else value
        return Panels(np.array([0.0, time]), is_complex=np.iscomplexobj(constant))
    sampler = _Sampler(value, time)
    panels = _merged(sampler, sorted(_bisected(sampler), key=lambda panel: panel.start))
    return Panels(
        time * np.array([0.0, *(panel.end for panel in panels)]),
        sum(panel.error for panel in panels) / (sampler.scale or 1.0),
        sampler.is_complex,
        np.maximum.accumulate(np.abs(sampler.probed).max(axis=1)) / (sampler.scale or 1.0),
    )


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
    """One panel. Its ends are fractions of the time, and its error is misfit × width."""

    error: float
    start: float
    end: float


class _Sampler:
    """Samples three randomly weighted sums of a function's entries, in place of all of them."""

    def __init__(self, function: Callable[[float], Any], time: float) -> None:
        self._function, self._time = function, time
        first = function(0.0)
        self._left, self._right = np.random.default_rng(0).normal(size=(2, first.shape[0], 3))
        self.scale, self.is_complex = 0.0, False
        self._probe(_PROBES)
        if first.ndim == 1 and (self.probed == self.probed[0]).all():
            self._probe(_CLOSER_LOOK * _PROBES)

    def panel(self, start: float, end: float) -> _Panel:
        series = _TO_SERIES @ self._sums_at(np.interp(_POINTS, [-1, 1], [start, end]))
        inside = slice(*np.searchsorted(self._probes, [start, end]))
        places = 2 * (self._probes[inside] - start) / (end - start) - 1
        misses = chebyshev.chebvander(places, _DEGREE) @ series - self.probed[inside]
        misfit = np.abs(np.vstack([series[-2:], misses])).max()
        return _Panel(float(misfit) * (end - start), start, end)

    def _probe(self, count: int) -> None:
        # Off the round fractions, where a periodic function might always vanish.
        self._probes = (np.arange(count) + (np.sqrt(5) - 1) / 2) / count
        self.probed = self._sums_at(self._probes)

    def _sums_at(self, fractions: Array) -> Array:
        values = (self._function(float(fraction * self._time)) for fraction in fractions)
        sums = np.array([self._sums(value) for value in values])
        self.scale = max(self.scale, float(np.abs(sums).max()))
        self.is_complex |= np.iscomplexobj(sums)
        return sums

    def _sums(self, value: Any) -> Array:
        columns = value[:, None] if value.ndim == 1 else value @ self._right
        return (self._left * columns).sum(axis=0)


def _bisected(sampler: _Sampler) -> list[_Panel]:
    whole = sampler.panel(0.0, 1.0)
    heap = [(-whole.error, whole)]
    for _ in range(_MOST_BISECTIONS):
        worst = heap[0][1]
        if worst.error <= _TARGET * sampler.scale or worst.end - worst.start < _TARGET:
            break
        heapq.heappop(heap)
        for ends in itertools.pairwise([worst.start, (worst.start + worst.end) / 2, worst.end]):
            half = sampler.panel(*ends)
            heapq.heappush(heap, (-half.error, half))
    return [panel for _, panel in heap]


def _merged(sampler: _Sampler, panels: list[_Panel]) -> list[_Panel]:
    merged, error_apart = [panels[0]], panels[0].error
    for panel in panels[1:]:
        joined = sampler.panel(merged[-1].start, panel.end)
        error_apart += panel.error
        if joined.error <= 2 * error_apart + _TARGET * sampler.scale * (joined.end - joined.start):
            merged[-1] = joined
        else:
            merged.append(panel)
            error_apart = panel.error
    return merged
