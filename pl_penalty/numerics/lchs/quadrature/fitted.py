"""Weights fitted to the certificate, on equally spaced nodes.

The sum Σ c_j exp(−i k_j x) has period τ + gap. It must follow exp(−x) on [0, τ], and has the gap
in which to climb back. A wider gap needs lower frequencies, so fewer terms, but a larger Σ|c_j|.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, qr, solve_triangular
from scipy.special import roots_legendre

from pl_penalty.common.blas import one_blas_thread
from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array
from pl_penalty.numerics.bisection import least_passing
from pl_penalty.numerics.lchs.quadrature.certificate import certificate
from pl_penalty.numerics.lchs.quadrature.rule import Proposal, centred_nodes

MOST_ALPHA = 2.5
# Beyond this τ the best kernel no longer changes, so one fit serves every longer period.
_LONGEST_FIT = 64.0
_REWEIGHTINGS = 5
# Σ|c_j| costs this many times error² · ln(1 / error), which settles it near 2.3.
_RIDGE = 0.7


class _Fit(NamedTuple):
    nodes: Array
    weights: Array
    gap: float


def fitted(tau: float, error: float) -> Proposal:
    """The fewest equally spaced terms found that certify `error` with Σ|c_j| ≤ 2.5."""
    if tau <= _LONGEST_FIT:
        fit = _smallest_fit(tau, error, MOST_ALPHA)
        return Proposal(fit.nodes.size, lambda: (fit.nodes, fit.weights))
    # Resampling moves the error and Σ|c_j| a little, so both start with room to spare.
    fit = _smallest_fit(_LONGEST_FIT, 0.85 * error, MOST_ALPHA - 0.05)
    count = math.ceil(fit.nodes.size * (tau + fit.gap) / (_LONGEST_FIT + fit.gap))
    return Proposal(count, lambda: _resample(fit, tau, count))


@functools.lru_cache(maxsize=64)
@one_blas_thread()
def _smallest_fit(tau: float, error: float, most_alpha: float) -> _Fit:
    best: _Fit | None = None
    for gap in (6.0,) if tau > 24 else (4.0, 3.0, 6.0):
        generous = math.ceil((tau + gap) * (0.3 * math.log(1 / error) + 0.3)) + 2
        most = best.nodes.size - 1 if best else generous
        best = _smallest_with_gap(tau, error, most_alpha, gap, most) or best
    if best is None:
        raise ToleranceError(
            f"The quadrature must be accurate to {error:.1e} at τ = {tau:.3g}, which is too close "
            "to rounding to be fitted. Raise tol or shorten the time."
        )
    return best


def _smallest_with_gap(
    tau: float, error: float, most_alpha: float, gap: float, most: int
) -> _Fit | None:
    @functools.cache
    def attempt(count: int) -> _Fit | None:
        nodes = centred_nodes(count, 2 * math.pi / (tau + gap))
        weights = _least_squares(nodes, tau, error)
        meets = np.abs(weights).sum() <= most_alpha and certificate(nodes, weights, tau) <= error
        return _Fit(nodes, weights, gap) if meets else None

    if most < 1:
        return None
    # The guess is seldom more than a term or two off, so the search widens from it.
    guess = round((tau + gap) * (0.205 * math.log(1 / error) - 0.05))
    low, high, stride = 0, min(max(guess, 1), most), 1
    while attempt(high) is None:
        if high == most:
            return None
        low, high, stride = high, min(high + stride, most), 2 * stride
    while not low and high > stride and attempt(high - stride):
        high, stride = high - stride, 2 * stride
    fewest = max(1, (low or high - stride) + 1)
    return attempt(least_passing(lambda count: bool(attempt(count)), fewest, high))


def _least_squares(nodes: Array, tau: float, error: float) -> Array:
    """The weights c_j that minimise certificate² + a multiple of Σ|c_j|, by a reweighted ridge.

    The sum is real, so it is fitted as Σ h_j (cos k_j x + sin k_j x) with real h_j.
    """
    count = nodes.size
    triangle = np.zeros((count + 1, count + 1), order="F")
    factor = qr(_residual_rows(nodes, tau), mode="r")[0][: count + 1]
    triangle[: len(factor)] = factor
    sizes = 1 / np.hypot(1, nodes)
    sizes *= MOST_ALPHA / sizes.sum()
    for _ in range(_REWEIGHTINGS):
        ridge = error * np.sqrt(_RIDGE * math.log(1 / error) / sizes)
        # QR of the triangle stacked on the ridge: normal equations would lose half the digits.
        stacked = lapack.dtpqrt(count + 1, min(count, 32), triangle, np.diag([*ridge, 0]))[0]
        real = solve_triangular(stacked[:-1, :-1], stacked[:-1, -1])
        weights = ((1 + 1j) * real + (1 - 1j) * real[::-1]) / 2
        sizes = np.maximum(np.abs(weights), 1e-6 * error)
    return weights


def _residual_rows(nodes: Array, tau: float) -> Array:
    """Rows [basis | target] whose squared residual is s‖ρ‖² + ‖ρ'‖²/s + |ρ(0)|² + |ρ(τ)|².

    ρ is the residual of `certificate`, and s the rate of its tail.
    """
    reach = max(nodes[-1], 1.0)
    tail_rate = 0.8 * reach
    points, weights = roots_legendre(math.ceil(0.6 * reach * tau) + 24)
    x = np.append(tau * (points + 1) / 2, [0, tau])
    phases = np.outer(x, nodes)
    cos, sin = np.cos(phases), np.sin(phases)
    values = np.column_stack([cos + sin, np.exp(-x)])
    slopes = np.column_stack([(cos - sin) * nodes, -np.exp(-x)])
    root = np.sqrt(tau * weights / 2)[:, None]
    scale = math.sqrt(tail_rate)
    return np.vstack([root * scale * values[:-2], root / scale * slopes[:-2], values[-2:]])


def _resample(fit: _Fit, tau: float, count: int) -> tuple[Array, Array]:
    """Nodes and weights for a longer τ: one period of the fitted sum, expanded in a longer one."""
    short, long = _LONGEST_FIT + fit.gap, tau + fit.gap
    nodes = centred_nodes(count, 2 * math.pi / long)
    weights = np.zeros(count, dtype=complex)
    for node, weight in zip(fit.nodes, fit.weights, strict=True):
        weights += weight * np.sinc((nodes - node) * short / (2 * math.pi))
    return nodes, weights * short / long
