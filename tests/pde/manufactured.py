"""Closed-form fields with no symmetry, and the data that makes each solve an equation."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

import pl_penalty as pp
from tests.support.independent import distance, order

LENGTHS = 1.3, 0.8, 0.9


@dataclass
class Ripple:
    """u = Re[amplitude · exp(wavenumbers · x + rate · t)]."""

    rate: complex
    amplitude: complex = 1 + 0.4j
    wavenumbers: tuple = (0.6 + 2.1j, -0.9 + 1.3j, 0.4 - 1.7j)

    def __call__(self, *point, t=0.0, times=1.0):
        """With `times` a product of wavenumbers and rates, a derivative of u."""
        exponent = sum(k * x for k, x in zip(self.wavenumbers, point, strict=False))
        return (times * self.amplitude * np.exp(exponent + self.rate * t)).real

    def slope(self, direction, point, t):
        along = sum(k * n for k, n in zip(self.wavenumbers, direction, strict=False))
        return self(*point, t=t, times=along)

    def laplacian(self, point, t):
        return self(*point, t=t, times=sum(k**2 for k in self.wavenumbers[: len(point)]))

    def field(self, function):
        """A function of (point, t) as a field, which has no t if nothing changes."""
        if self.rate:
            return lambda *point, t: function(point, t)
        return lambda *point: function(point, 0.0)

    def condition(self, where, normal, alpha, beta, **options):
        """alpha u + beta ∂u/∂n, where `normal` gives n at a point."""

        def data(point, t):
            return alpha * self(*point, t=t) + beta * self.slope(normal(point), point, t)

        value = self.field(data) if self.amplitude else 0.0
        if not beta:
            return pp.Dirichlet(where, value)
        if not alpha:
            return pp.Neumann(where, value, **options)
        return pp.Robin(where, alpha, beta, value, **options)

    def on_walls(self, kinds, **options):
        """One (alpha, beta) for each wall, in the order x-, x+, y-, …"""
        return [
            self.condition(
                "xyz"[wall // 2] + "-+"[wall % 2],
                lambda point, wall=wall: np.eye(3)[wall // 2] * (-1, 1)[wall % 2],
                *kind,
                **options,
            )
            for wall, kind in enumerate(kinds)
        ]


DATA = {"zero": Ripple(0, amplitude=0), "non-zero": Ripple(0), "varying": Ripple(-1.5 + 6j)}
HELD, CLOSED = (1, 0), (0, 1)
WALL_KINDS = {
    "Dirichlet": [HELD] * 6,
    "Neumann": [CLOSED] * 6,
    "Robin": [(2, 1), (1, 3), (0.5, 1), (4, 1.5), (1, 1), (3, 1)],
    "mixed": [CLOSED, (2, 1), HELD, (1, 0.5), (1, 2), CLOSED],
}


def eigenmode(kinds, ndim):
    """A mode of −Δ that meets the walls' conditions with zero data, and its eigenvalue."""

    def phase(wavenumber, kind):
        return np.arctan2(kind[1] * wavenumber, kind[0])

    def mismatch(wavenumber, axis):
        ends = phase(wavenumber, kinds[2 * axis]) + phase(wavenumber, kinds[2 * axis + 1])
        return wavenumber * LENGTHS[axis] + ends - 2 * np.pi

    wavenumbers = [brentq(mismatch, 0.1, 20, args=(axis,), xtol=1e-14) for axis in range(ndim)]

    def mode(*point):
        factors = zip(wavenumbers, point, kinds[::2], strict=False)
        return np.prod([np.sin(k * x + phase(k, kind)) for k, x, kind in factors], axis=0)

    return mode, sum(k**2 for k in wavenumbers)


def box(size, ndim):
    """A grid whose axes differ in length, count and spacing."""
    counts = [size + 1, 3 * size // 4 + 1, size // 2 + 1][:ndim]
    return pp.Grid(counts, [(0, length) for length in LENGTHS[:ndim]])


def convergence(sizes, build):
    """The order and the finest error, where `build` gives a problem and its exact values."""
    errors = []
    for size in sizes:
        problem, exact = build(size)
        errors.append(distance(pp.reference(problem), exact))
    return order(sizes, errors), errors[-1]
