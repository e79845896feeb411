"""The response to each input, as a function of an eigenvalue h of the equation's matrix H.

A *response* is the solution of the scalar equation in which h stands for H, driven by one input's
initial value or its profile in time.
"""

import itertools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from pl_penalty.common.inputs import Array
from pl_penalty.model.piecewise import Piecewise, legendre_transform
from pl_penalty.numerics.walk.inputs import Inputs

# While |rate| · half a panel is below this, Gauss points integrate the kernel to rounding.
_GENTLE = 40
_POINTS, _WEIGHTS = legendre.leggauss(64)
_EIGENVALUES_AT_ONCE = 2**14


class Mode(ABC):
    """The scalar equation that one eigenvector's coefficient obeys."""

    forgets: bool
    """Whether lower eigenvalues die away faster, so that the distant past can be left out."""

    @abstractmethod
    def free(self, eigenvalues: Array, time: float) -> Array:
        """The solution after a time, from a start of 1."""

    @abstractmethod
    def kernel(self, eigenvalues: Array, ages: Array | float) -> Array:
        """The solution at these ages after a unit point mass in the forcing."""

    @abstractmethod
    def exponentials(self, eigenvalues: Array) -> list[tuple[Array | float, Array]]:
        """Pairs (weight, rate), such that the kernel is Σ weight · exp(rate · age)."""

    @abstractmethod
    def rise(self, eigenvalue: float, time: float, growth: float) -> float:
        """How far above an eigenvalue the solution is exp(growth) times as large."""

    @abstractmethod
    def degree(self, scale: float, time: float, digits: float) -> float:
        """About the degree for an error ε, where `digits` is ln(1/ε) and `scale` the walk's."""


@dataclass(frozen=True)
class FirstOrder(Mode):
    """y' = (shift + phase · h) y + f."""

    shift: complex
    phase: complex

    @property
    def forgets(self) -> bool:  # type: ignore[override]
        return self.phase.real > 0

    def free(self, eigenvalues: Array, time: float) -> Array:
        return self.kernel(eigenvalues, time)

    def kernel(self, eigenvalues: Array, ages: Array | float) -> Array:
        return np.exp((self.shift + self.phase * eigenvalues) * ages)

    def exponentials(self, eigenvalues: Array) -> list[tuple[Array | float, Array]]:
        return [(1.0, self.shift + self.phase * eigenvalues)]

    def rise(self, eigenvalue: float, time: float, growth: float) -> float:
        return growth / (time * self.phase.real) if time and self.forgets else math.inf

    def degree(self, scale: float, time: float, digits: float) -> float:
        if not self.forgets:
            return scale * time
        return min(scale * time + digits, math.sqrt(2 * scale * time * digits / self.phase.real))


class SecondOrder(Mode):
    """y'' = h y + f."""

    forgets = False

    def free(self, eigenvalues: Array, time: float) -> Array:
        return np.cos(np.sqrt(-eigenvalues + 0j) * time).real

    def kernel(self, eigenvalues: Array, ages: Array | float) -> Array:
        return ages * np.sinc(np.sqrt(-eigenvalues + 0j) * ages / np.pi).real

    def exponentials(self, eigenvalues: Array) -> list[tuple[Array | float, Array]]:
        roots = np.sqrt(eigenvalues + 0j)
        weights = np.divide(0.5, roots, out=np.zeros_like(roots), where=roots != 0)
        return [(weights, roots), (-weights, -roots)]

    def rise(self, eigenvalue: float, time: float, growth: float) -> float:
        if not time:
            return math.inf
        return (math.sqrt(max(eigenvalue, 0)) + growth / time) ** 2 - eigenvalue

    def degree(self, scale: float, time: float, digits: float) -> float:
        return time * math.sqrt(scale / 2)


def responses(mode: Mode, inputs: Inputs, eigenvalues: Array, begin: float, end: float) -> Array:
    """The solution at `end`, indexed [input, eigenvalue], from what entered after `begin`.

    If `begin` is zero, that includes the start and any point mass at time zero.
    """
    smooth, jumps = inputs.profiles.smooth, inputs.profiles.jumps
    start = inputs.start * mode.free(eigenvalues, end) if inputs.start and not begin else 0.0
    forced = np.zeros((jumps.shape[1], eigenvalues.size), np.result_type(jumps, eigenvalues))
    for time, jump in zip(smooth.edges, jumps, strict=True):
        if jump.any() and (begin < time or not begin) and time <= end:
            forced = forced + np.outer(jump, mode.kernel(eigenvalues, end - time))
    pieces = np.array_split(eigenvalues, -(-eigenvalues.size // _EIGENVALUES_AT_ONCE))
    for panel, (first, last) in enumerate(itertools.pairwise(np.clip(smooth.edges, begin, end))):
        if first < last and smooth.series[panel].any():
            series = _series_between(smooth, panel, first, last)
            parts = [_integral(mode, series, own, end - last, last - first) for own in pieces]
            forced = forced + np.hstack(parts)
    return np.vstack([np.broadcast_to(start, eigenvalues.shape), forced])


def _series_between(smooth: Piecewise, panel: int, first: float, last: float) -> Array:
    """The Legendre series on part of a panel, indexed [degree, input]."""
    ends, series = smooth.edges[panel : panel + 2], smooth.series[panel]
    if (first, last) == tuple(ends):
        return series
    places = np.interp(np.interp(_POINTS, [-1, 1], [first, last]), ends, [-1, 1])
    return legendre_transform(_POINTS, _WEIGHTS, len(series)) @ smooth.within(places, panel)


def _integral(mode: Mode, series: Array, eigenvalues: Array, age: float, width: float) -> Array:
    """∫ kernel · profile over a span of time that ended `age` ago, as [input, eigenvalue]."""
    half = width / 2
    is_gentle = np.abs(mode.exponentials(eigenvalues)[0][1]) * half <= _GENTLE
    kernels = mode.kernel(eigenvalues[is_gentle], (age + half * (1 - _POINTS))[:, None])
    gentle = (legendre.legval(_POINTS, series) * _WEIGHTS) @ kernels
    sharp = sum(
        weight * np.exp(rates * age) * (series.T @ _moments(-rates * half, len(series)))
        for weight, rates in mode.exponentials(eigenvalues[~is_gentle])
    )
    total = np.zeros((series.shape[1], eigenvalues.size), gentle.dtype)
    total[:, is_gentle] = gentle
    total[:, ~is_gentle] = sharp if np.iscomplexobj(total) else np.real(sharp)
    return half * total


def _moments(z: Array, count: int) -> Array:
    """∫ exp(z (x − 1)) P_k(x) dx from −1 to 1, indexed [k, z]. The recurrence needs a large |z|."""
    far_end = np.exp(-2 * z)
    moments = [(1 - far_end) / z, (1 + far_end) / z - (1 - far_end) / z**2]
    for k in range(1, count - 1):
        moments.append(moments[-2] - (2 * k + 1) / z * moments[-1])
    return np.array(moments[:count])
