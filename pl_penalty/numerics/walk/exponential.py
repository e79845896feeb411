"""exp(−iTx) as a Chebyshev series, whose coefficients are Bessel functions (Jacobi and Anger)."""

import math

import numpy as np
from scipy import special

from pl_penalty.common.inputs import Array

# Past order T, J_k(T) falls like an Airy function, over a number of orders that grows as T^(1/3).
_WIDTHS, _FEWEST = 14, 30


def exponential_degree(length: float, error: float) -> tuple[int, float]:
    """The least degree that is within `error` for every T up to `length`, and its own error."""
    first = math.floor(length)
    orders = first + np.arange(1, _FEWEST + _WIDTHS * length ** (1 / 3))
    tails = 2 * np.r_[np.cumsum(np.abs(special.jv(orders, length))[::-1])[::-1], 0.0]
    excess = int(np.argmax(tails <= error))
    return first + excess, float(tails[excess])


def exponential_series(lengths: Array, degree: int) -> Array:
    """The coefficients up to `degree`, in a row for each T."""
    orders = np.arange(degree + 1)
    factors = (1 + (orders > 0)) * np.array([1, -1j, -1, 1j])[orders % 4]
    return factors * special.jv(orders, lengths[:, None])
