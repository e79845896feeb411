"""How many times a source must enter at, judged from norms alone."""

import math

import numpy as np

from pl_penalty.common.inputs import Array

# The logarithms of the Bernstein ellipses that are tried.
_WIDTHS = np.geomspace(1e-9, 30, 2000)
# One more than the Lebesgue constant of up to a million Chebyshev points.
_LEBESGUE = 11.0


def interpolation_order(tau: float, eta: float, error: float) -> tuple[int, float]:
    """How many points interpolate exp(−s(L + iH)) over a time t to `error`, and the error left.

    Here τ = ‖L‖t and η = ‖H‖t. On the ellipse of width w, the exponential's norm is at most
    exp(τ (cosh w − 1) / 2 + η sinh w / 2), and Chebyshev's coefficients fall as exp(−w) from that.
    """
    growth = tau * np.sinh(_WIDTHS / 2) ** 2 + eta * np.sinh(_WIDTHS) / 2
    start = growth + np.log(2 * _LEBESGUE / -np.expm1(-_WIDTHS))
    count = max(1, math.ceil(((start - math.log(error)) / _WIDTHS).min()))
    return count, math.exp((start - count * _WIDTHS).min())


def chebyshev_times(count: int, time: float) -> Array:
    return time * np.sin(np.pi * (np.arange(count) + 0.5) / (2 * count)) ** 2
