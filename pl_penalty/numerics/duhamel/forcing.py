"""The forcing f, which is the source of a lifted problem, and its quadrature as impulses."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from pl_penalty.common.inputs import Array
from pl_penalty.model.piecewise import Piecewise, legendre_transform


@dataclass(frozen=True, eq=False)
class Forcing:
    """A forcing f(t): a piecewise polynomial, plus a point mass at each edge where a lift jumps."""

    smooth: Piecewise
    jumps: Array

    @property
    def total_norm(self) -> float:
        """∫‖f‖ dt, point masses included."""
        return self.smooth.integral_of_norm() + np.hypot.reduce(np.abs(self.jumps), axis=1).sum()

    @property
    def support(self) -> tuple[float, float]:
        """The two edges outside which f is zero. They are equal if it is zero throughout."""
        acts = np.array(self.smooth.series.any(axis=(1, 2)) | self.jumps[1:].any(axis=1))
        acts[0] |= self.jumps[0].any()
        panels, edges = np.flatnonzero(acts), self.smooth.edges
        return (edges[panels[0]], edges[panels[-1] + 1]) if panels.size else (0.0, 0.0)

    def impulses(
        self, start: float, end: float, order: int, frequency: float = 0.0
    ) -> tuple[Array, Array]:
        """Gauss nodes s_m between two edges, and the impulses ∫ φ_m(s) exp(iω(s − s_m)) f(s) ds.

        ω is the `frequency`, and φ_m the polynomial that is 1 at s_m and 0 at the other nodes. Only
        the propagator is interpolated, so f may jump or oscillate between the nodes at no cost.
        """
        edges = self.smooth.edges
        first, last = np.searchsorted(edges, [start, end])
        places, weights = special.roots_legendre(order + self.smooth.series.shape[1])
        to_series = legendre_transform(places, weights, places.size)

        def projected(times: Array, values: Array) -> Array:
            return legendre.legvander(2 * (times - start) / (end - start) - 1, order - 1).T @ values

        # A jump at an inner edge belongs to the panel that ends there.
        own = slice(first + (first > 0), last + 1)
        turned = np.exp(1j * frequency * edges[own]) if frequency else np.ones(1)
        moments = projected(edges[own], turned[:, None] * self.jumps[own])
        for panel in range(first, last):
            middle, half = np.mean(edges[panel : panel + 2]), np.ptp(edges[panel : panel + 2]) / 2
            rule = half * weights
            if frequency:
                # Filon's weights, which integrate a polynomial times exp(iωs) exactly.
                filon = _fourier_integrals(frequency * half, places.size) @ to_series
                rule = half * np.exp(1j * frequency * middle) * filon
            values = rule[:, None] * self.smooth.within(places, panel)
            moments = moments + projected(middle + half * places, values)
        nodes, shares = special.roots_legendre(order)
        times = start + (end - start) * (nodes + 1) / 2
        cardinal = legendre_transform(nodes, shares, order).T
        if frequency:
            cardinal = np.exp(-1j * frequency * times)[:, None] * cardinal
        return times, cardinal @ moments


def _fourier_integrals(frequency: float, count: int) -> Array:
    """∫ P_k(x) exp(iωx) dx from −1 to 1, for the first `count` Legendre polynomials."""
    degrees = np.arange(count)
    return 2 * np.array([1, 1j, -1, -1j])[degrees % 4] * special.spherical_jn(degrees, frequency)
