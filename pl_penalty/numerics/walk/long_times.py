"""Functions that agree with the responses on the spectrum alone, and suit a long time better.

Two changes use the top eigenvalues, which are classical scalars.

- A window. Of all that entered before it, only the slowest mode is left. So the earlier history
  is replaced by its value at that eigenvalue, and the degree stops growing with the time.
- A cut-off. Above the spectrum a response can be far larger than on it, which would scale the
  answer down to rounding. A smooth step removes that part.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.numerics.walk.chebyshev import Functions, Span
from pl_penalty.numerics.walk.inputs import Inputs
from pl_penalty.numerics.walk.responses import Mode, responses
from pl_penalty.numerics.walk.spectrum import Spectrum

WORTH_CUTTING = 100.0
"""A response is cut off if it rises this many times over, above the spectrum."""
# The logarithm of a response's rise at the middle of the step. The degree falls as its inverse.
_HEADROOM = 3.0
# Past this many of its widths, the step has left only rounding.
_STEP_WIDTHS = 8
_SAMPLES, _BISECTIONS = 200, 6


class Shaped(NamedTuple):
    """The functions to fit, and the sum of their largest errors on the spectrum."""

    functions: Functions
    degree: float
    """About the degree that they need."""
    window: float
    error: float | None = None
    """None if they are the responses themselves."""


def largest_response(mode: Mode, inputs: Inputs, time: float, top: float, bottom: float) -> float:
    """Σ over the inputs of the largest response between two eigenvalues."""
    values = responses(mode, inputs, _samples(np.array([top]), bottom), 0.0, time)
    return float(np.abs(values).max(axis=1).sum())


def plain(mode: Mode, inputs: Inputs, span: Span, time: float, digits: float) -> Shaped:
    """The responses as they are."""

    def functions(eigenvalues: Array) -> Array:
        return responses(mode, inputs, eigenvalues, 0.0, time)

    return Shaped(functions, mode.degree(span.scale, time, digits), time)


class LongTime:
    """The responses on a spectrum whose top is known."""

    def __init__(
        self, mode: Mode, inputs: Inputs, span: Span, time: float, spectrum: Spectrum
    ) -> None:
        eigenvalues, uncertainty = spectrum
        self._mode, self._inputs, self._span, self._time = mode, inputs, span, time
        self._top, self._samples = float(eigenvalues[0]), _samples(eigenvalues, span.bottom)
        self._exact = responses(mode, inputs, self._samples, 0.0, time)
        nudged = responses(mode, inputs, eigenvalues[:1] + uncertainty * bool(self._top), 0.0, time)
        self._doubt = float(np.abs(nudged - self._exact[:, :1]).sum())

    @property
    def size(self) -> float:
        """Σ over the inputs of the largest response on the spectrum: about the most it can be."""
        return float(np.abs(self._exact).max(axis=1).sum())

    def shaped(self, error: float) -> Shaped:
        """The functions with the shortest window that keeps within `error`."""
        window = self._shortest_window(error / 2) if self._mode.forgets else self._time
        digits = math.log(max(self.size / error, math.e))
        functions = self._windowed(window)
        degree = self._mode.degree(self._span.scale, window, digits)
        is_changed = window < self._time
        if not np.abs(functions(np.array([self._span.top]))).sum() <= WORTH_CUTTING * self.size:
            rise = self._mode.rise(self._top, window, _HEADROOM)
            if self._top + rise < self._span.top:
                widths = float(special.erfcinv(min(error / self.size, 0.01)))
                functions, is_changed = _cut_off(functions, self._top + rise, rise / widths), True
                # The walk's phase is arccos x, in which the step is narrower than in x.
                slope = math.sqrt(2 * self._span.scale * (self._span.top - self._top))
                degree = max(degree, 2 * widths**2 * min(slope, self._span.scale) / rise)
        left = self._error(functions) + self._doubt * (window < self._time)
        return Shaped(functions, degree, window, left if is_changed else None)

    def _error(self, functions: Functions) -> float:
        return float(np.abs(functions(self._samples) - self._exact).max(axis=1).sum())

    def _shortest_window(self, error: float) -> float:
        def passes(window: float) -> bool:
            return self._error(self._windowed(window)) <= error

        # Below 1 / scale, a shorter window no longer lowers the degree.
        long = max(1 / self._span.scale, 4 * EPSILON * self._time)
        while long < self._time and not passes(long):
            long *= 2
        long = min(long, self._time)
        short = long / 2
        for _ in range(_BISECTIONS):
            middle = (short + long) / 2
            short, long = (short, middle) if passes(middle) else (middle, long)
        return long

    def _windowed(self, window: float) -> Functions:
        mode, inputs, time = self._mode, self._inputs, self._time
        begin = time - window
        history = responses(mode, inputs, np.array([self._top]), 0.0, begin) if begin else None

        def functions(eigenvalues: Array) -> Array:
            recent = responses(mode, inputs, eigenvalues, begin, time)
            if history is None:
                return recent
            return recent + history * mode.free(eigenvalues, time - begin)

        return functions


def _samples(eigenvalues: Array, bottom: float) -> Array:
    """The known eigenvalues, and points from the last of them down, which crowd at the top."""
    reach = max(eigenvalues[-1] - bottom, 0.0)
    return np.r_[eigenvalues, eigenvalues[-1] - reach * np.geomspace(EPSILON, 1, _SAMPLES)]


def _cut_off(functions: Functions, middle: float, width: float) -> Functions:
    def stepped(eigenvalues: Array) -> Array:
        # Beyond the step the responses might overflow, so they are not evaluated there.
        capped = np.minimum(eigenvalues, middle + _STEP_WIDTHS * width)
        return functions(capped) * special.erfc((eigenvalues - middle) / width) / 2

    return stepped
