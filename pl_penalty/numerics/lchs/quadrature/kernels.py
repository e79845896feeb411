"""The published LCHS kernels g. Each weight is a quadrature weight times g(k)."""

import math
from collections.abc import Callable

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.numerics.lchs.quadrature.rule import Proposal, centred_nodes
from pl_penalty.numerics.linalg import gauss_rule

_BETA = 0.75


def cauchy(tau: float, error: float) -> Proposal:
    """An, Liu and Lin: g = 1 / π(1 + k²), on a uniform grid. Its terms grow as 1 / error."""
    reach = 1 / math.tan(math.pi * error / 4)
    step = 2 * math.pi / (tau + math.log(8 / error))
    return _uniform(lambda k: 1 / (math.pi * (1 + k**2)), reach, step)


def low_somma(tau: float, error: float) -> Proposal:
    """Low and Somma: g = exp(1 − ik − (k² + 1) / 4γ²) / π(1 + k²), on their uniform grid.

    These are their parameters for c = 1, with the error halved between truncation and step.
    """
    gamma_squared = 1 + math.log((1 + 1 / (2 * math.pi)) / (error / 2))
    step = math.pi / (tau / 2 + math.log(64 * math.exp(1.5) / (15 * error / 2)))

    def kernel(k: Array) -> Array:
        return np.exp(1 - 1j * k - (k**2 + 1) / (4 * gamma_squared)) / (math.pi * (1 + k**2))

    return _uniform(kernel, 2 * gamma_squared, step)


def an_childs_lin(tau: float, error: float) -> Proposal:
    """An, Childs and Lin: g = exp(2^β − (1 + ik)^β) / 2π(1 − ik), by composite Gauss; β = 3/4."""
    # |g| falls as exp(−cos(βπ/2) |k|^β), and each Gauss point gains about a factor of e³.
    digits = math.log(2 / error)
    reach = (digits / math.cos(_BETA * math.pi / 2)) ** (1 / _BETA)
    width = 16 / max(16, tau)
    order = math.ceil(width * tau / 4 + digits / 3) + 1
    panels = 2 * math.ceil(reach / width)

    def build() -> tuple[Array, Array]:
        points, weights = gauss_rule(order)
        k = np.add.outer(centred_nodes(panels, width), width * (points - 0.5)).ravel()
        kernel = np.exp(2**_BETA - (1 + 1j * k) ** _BETA) / (2 * math.pi * (1 - 1j * k))
        return k, np.tile(width * weights, panels) * kernel

    return Proposal(panels * order, build, order)


def _uniform(kernel: Callable[[Array], Array], reach: float, step: float) -> Proposal:
    count = 2 * math.ceil(reach / step) + 1

    def build() -> tuple[Array, Array]:
        nodes = centred_nodes(count, step)
        return nodes, step * kernel(nodes) + 0j

    return Proposal(count, build)
