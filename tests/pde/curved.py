"""Problems with curved surfaces and closed forms. Each builder gives the problem and the truth."""

import numpy as np
from scipy.special import jn_zeros, jv

import pl_penalty as pp
from tests.pde.manufactured import DATA, Ripple, box
from tests.support.independent import distance, order

KINDS = {"Dirichlet": (1, 0), "Neumann": (0, 1), "Robin": (3, 1)}
# The axes, and each sphere's centre and radius. A negative radius is a hole.
SHAPES = {
    "disk": (2, [((0.62, 0.41), 0.37)]),
    "annulus": (2, [((0.62, 0.41), 0.37), ((0.6, 0.43), -0.13)]),
    "ball": (3, [((0.62, 0.41, 0.46), 0.37)]),
}


def radii(points, centre):
    return np.sqrt(sum((x - c) ** 2 for x, c in zip(points, centre, strict=True)))


def outward(centre, radius):
    def normal(points):
        length = np.sign(radius) * radii(points, centre)
        return [(x - c) / np.where(length, length, 1) for x, c in zip(points, centre, strict=True)]

    return normal


class Wavelet(Ripple):
    """The complex ripple, which solves Schrödinger's equation."""

    def __call__(self, *point, t=0.0, times=1.0):
        exponent = sum(k * x for k, x in zip(self.wavenumbers, point, strict=False))
        return times * np.exp(exponent + self.rate * t)


def in_a_shape(size, shape, kind, equation="heat", data="non-zero", surfaces="cut"):
    """The truth is NaN outside the shape."""
    (ndim, spheres), ripple = SHAPES[shape], DATA[data]
    grid = box(size, ndim)
    if equation == "schrodinger":
        ripple = Wavelet(0.5j * sum(k**2 for k in ripple.wavenumbers[:ndim]))
    regions = [~pp.Ball(centre, r) if r > 0 else pp.Ball(centre, -r) for centre, r in spheres]
    boundary = [
        ripple.condition(region, outward(*sphere), *KINDS[kind])
        for region, sphere in zip(regions, spheres, strict=True)
    ]
    options = {"boundary": boundary, "surfaces": surfaces}
    time = {"heat": 0.03, "wave": 0.3, "schrodinger": 0.02, "poisson": 0.0}[equation]
    factor = {"wave": ripple.rate**2, "poisson": 2.0}.get(equation, ripple.rate)
    source = ripple.field(lambda p, t: ripple(*p, t=t, times=factor) - ripple.laplacian(p, t))
    if equation == "poisson":
        problem = pp.poisson(grid, source, reaction=-2.0, **options)
    elif equation == "schrodinger":
        problem = pp.schrodinger(grid, ripple, time, **options)
    else:
        if equation == "wave":
            options["initial_rate"] = lambda *p: ripple(*p, times=ripple.rate)
        problem = getattr(pp, equation)(grid, ripple, time, source=source, **options)
    is_outside = np.any([region.mask(grid) for region in regions], axis=0)
    return problem, np.where(is_outside, np.nan, ripple(*grid.coordinates, t=time))


def inclusion(size, ndim=2, contrast=1.0, ratio=1.0, resistance=0.0, surfaces="cut"):
    """A heated ball of another conductivity in an oblique, steady gradient."""
    centre, radius, heating = (0.62, 0.41, 0.46)[:ndim], 0.27, 6.0
    # Inside, the gradient is `within`. Outside, a `dipole` adds to it.
    equations = [[contrast, ndim - 1], [1 + resistance * contrast / radius, -ratio]]
    within, dipole = np.linalg.solve(equations, [1, ratio])
    fall = heating * radius**2 / (2 * ndim)
    level = fall / contrast - ratio * fall + resistance * heating * radius / ndim

    def exact(*points):
        r = radii(points, centre)
        along = sum(g * (x - c) for g, x, c in zip((1.7, -1, 0.6), points, centre, strict=False))
        bowl = heating * r**2 / (2 * ndim)
        outer = along * (1 + dipole * (radius / np.maximum(r, radius)) ** ndim) - bowl
        return np.where(r <= radius, within * along + level - bowl / contrast, outer)

    problem = pp.poisson(
        box(size, ndim),
        heating,
        conductivity=lambda *points: np.where(radii(points, centre) <= radius, contrast, 1.0),
        boundary=[
            pp.Dirichlet("walls", exact),
            pp.Interface(pp.Ball(centre, radius), ratio, resistance),
        ],
        surfaces=surfaces,
    )
    return problem, exact(*problem.grid.coordinates)


def readme_problem(size, surfaces="cut"):
    """The truth is a Fourier–Bessel series."""
    radius, time = 0.45, 0.018

    def initial(x, y):
        return np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.04)

    grid, rim = pp.Grid((size, size)), ~pp.Ball((0.5, 0.5), radius)
    places = (grid.coordinates[0] - 0.5 + 1j * (grid.coordinates[1] - 0.5)) / radius
    nodes, weights = np.polynomial.legendre.leggauss(60)
    r, turns = (nodes + 1) / 2, np.exp(2j * np.pi * np.arange(64) / 64)
    points = 0.5 + 0.5j + radius * np.outer(r, turns)
    angular, exact = np.fft.fft(initial(points.real, points.imag)) / turns.size, 0.0
    for m in range(8):
        for zero in jn_zeros(m, 5):
            amount = (weights * r * jv(m, zero * r)) @ angular[:, m] / jv(m + 1, zero) ** 2
            shape = jv(m, zero * abs(places)) * np.exp(1j * m * np.angle(places))
            exact += (
                (2 if m else 1) * (amount * shape).real * np.exp(-((zero / radius) ** 2) * time)
            )
    problem = pp.heat(grid, initial, time, boundary=[pp.Dirichlet(rim, 0.0)], surfaces=surfaces)
    return problem, np.where(rim.mask(grid), np.nan, exact)


def error_inside(values, exact):
    """The relative distance over the nodes where the truth is not NaN."""
    is_inside = ~np.isnan(exact)
    return distance(values[is_inside], exact[is_inside])


def convergence_inside(sizes, build):
    """The order, and the error on the finest grid."""
    errors = [error_inside(pp.reference(problem), exact) for problem, exact in map(build, sizes)]
    return order(sizes, errors), errors[-1]
