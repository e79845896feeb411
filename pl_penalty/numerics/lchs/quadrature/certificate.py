"""An error bound for any LCHS nodes and weights."""

import math

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.numerics.linalg import gauss_rule

# 128 Gauss points resolve exp(ikx) to rounding while k times the panel's width is at most 150.
_POINTS, _WEIGHTS = gauss_rule(128)
_PANEL_PHASE = 150.0
_TERMS_AT_ONCE = 1024


def certificate(nodes: Array, weights: Array, tau: float) -> float:
    """Bound ‖Σ c_j U(k_j) − propagator‖, for every H, every λ, and every L ⪰ 0 with ‖L‖t ≤ τ.

    With ρ(x) = Σ c_j exp(−i k_j x) − exp(−x) and norms in L²(0, τ), the bound is
    (‖ρ‖ ‖ρ'‖ + (|ρ(0)|² + |ρ(τ)|²) / 2)^½: Carlson's inequality at its best tail rate.
    """
    panels = max(1, math.ceil(tau * max(1.0, np.abs(nodes).max()) / _PANEL_PHASE))
    width = tau / panels
    starts, offsets = width * np.arange(panels), width * _POINTS
    decay = np.exp(-np.add.outer(starts, offsets))
    value, slope = -decay + 0j, decay + 0j
    for first in range(0, nodes.size, _TERMS_AT_ONCE):
        k, c = nodes[first : first + _TERMS_AT_ONCE], weights[first : first + _TERMS_AT_ONCE]
        # exp(−ik(start + offset)) factorises, which turns the sum into a matrix product.
        at_starts = c * np.exp(-1j * np.outer(starts, k))
        within = np.exp(-1j * np.outer(k, offsets))
        value += at_starts @ within
        slope += (-1j * k * at_starts) @ within
    ends = np.array([0.0, tau])
    at_ends = np.exp(-1j * np.outer(ends, nodes)) @ weights - np.exp(-ends)
    value_norm, slope_norm = (
        np.linalg.norm(samples * np.sqrt(width * _WEIGHTS)) for samples in (value, slope)
    )
    return math.sqrt(value_norm * slope_norm + np.sum(np.abs(at_ends) ** 2) / 2)
