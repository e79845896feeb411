"""Closed forms for symmetry, materials, open ends and coupling: a problem, and the truth."""

import numpy as np
from scipy.linalg import expm
from scipy.special import j0, ndtr

import pl_penalty as pp

HELD = pp.Dirichlet("walls")
EXCHANGE = [[-5, 5], [5, -5]]


def cylinder(size):
    grid = pp.Grid((size + 1, 3 * size // 4), [(0, 1), (0, 2)], symmetry="cylindrical")

    def mode(r, z):
        return j0(2.4048255577 * r) * np.sin(np.pi * z / 2)

    factor = np.exp(-0.1 * (2.4048255577**2 + np.pi**2 / 4))
    return pp.heat(grid, mode, 0.1, boundary=HELD), factor * mode(*grid.coordinates)


def sphere(size, equation="heat"):
    grid = pp.Grid(size + 1, symmetry="spherical")
    factor = {"heat": np.exp(-0.3 * np.pi**2), "wave": np.cos(0.3 * np.pi)}.get(
        equation, np.exp(-0.15j * np.pi**2)
    )
    problem = getattr(pp, equation)(grid, lambda r: np.sinc(r), 0.3, boundary=HELD)
    return problem, factor * np.sinc(grid.axes[0])


def pipe(size):
    """Heated through its bore, and cooled by air."""
    grid = pp.Grid(size + 1, [(0.2, 1)], symmetry="cylindrical")
    problem = pp.poisson(grid, boundary=[pp.Neumann("x-", 5), pp.Robin("x+", 2, 1, tie=False)])
    return problem, 0.5 - np.log(grid.axes[0])


def ball_in_a_cylinder(size):
    grid = pp.Grid((size, 3 * size // 2), [(0, 1.1), (-1.2, 1.1)], symmetry="cylindrical")
    rim = ~pp.Ball((0, 0), 1)
    r, z = grid.coordinates
    cooled = pp.Robin(rim, 2, 1, lambda r, z: 3 * z)
    problem = pp.poisson(grid, 6.0, boundary=cooled, surfaces="cut")
    return problem, np.where(rim.mask(grid), np.nan, 2 - r**2 - z**2 + z)


def anisotropic(size, conductivity=(1, 0.1)):
    def mode(x, y):
        return np.sin(np.pi * x) * np.sin(2 * np.pi * y)

    grid = pp.Grid((size + 1, 3 * size // 2))
    problem = pp.heat(grid, mode, 0.05, conductivity=conductivity, boundary=HELD)
    return problem, np.exp(-0.07 * np.pi**2) * mode(*grid.coordinates)


def advection(size):
    grid = pp.Grid(2 * size, periodic=True)

    def start(x):
        return 1 + np.sin(2 * np.pi * x)

    return pp.heat(grid, start, 1.0, conductivity=0, velocity=1), start(grid.axes[0])


def from_zero_conductivity(size):
    grid = pp.Grid(size + 1)
    problem = pp.heat(
        grid, lambda x: np.sin(np.pi * x), 0.5, conductivity=lambda t: t, boundary=HELD
    )
    return problem, np.exp(-(np.pi**2) / 8) * np.sin(np.pi * grid.axes[0])


def black_scholes(size):
    """A put with strike 1, rate 0.05 and volatility 0.4, a year before it expires."""
    grid, rate, volatility = pp.Grid(6 * size + 1, [(0, 6)]), 0.05, 0.4
    problem = pp.heat(
        grid,
        lambda s: np.maximum(1 - s, 0),
        1.0,
        conductivity=lambda s: (volatility * s) ** 2 / 2,
        velocity=lambda s: (volatility**2 - rate) * s,
        reaction=-rate,
        boundary=[pp.Dirichlet("x-", lambda t: np.exp(-rate * t)), pp.Dirichlet("x+")],
    )
    s = np.maximum(grid.axes[0], 1e-300)
    low = (np.log(s) + rate) / volatility - volatility / 2
    return problem, np.exp(-rate) * ndtr(-low) - s * ndtr(-low - volatility)


def open_ends(size):
    grid = pp.Grid(4 * size + 1)

    def pulse(x):
        return np.exp(-100 * (x - 0.45) ** 2)

    x = grid.axes[0]
    problem = pp.wave(grid, pulse, 0.3, speed=1.6, boundary=pp.Absorbing("walls"))
    return problem, (pulse(x - 0.48) + pulse(x + 0.48)) / 2


def two_fields(size, time=0.1):
    grid = pp.Grid(size + 1)
    first = pp.heat(grid, lambda x: np.sin(np.pi * x), time, boundary=HELD)
    second = pp.heat(grid, 0.0, time, conductivity=0.1, boundary=HELD)
    amounts = expm(np.max(time) * (EXCHANGE - np.pi**2 * np.diag([1, 0.1])))[:, 0]
    return pp.couple([first, second], EXCHANGE), np.outer(amounts, np.sin(np.pi * grid.axes[0]))


CLOSED_FORMS = {
    "cylinder": cylinder,
    "sphere": sphere,
    "wave in a sphere": lambda size: sphere(size, "wave"),
    "Schrödinger in a sphere": lambda size: sphere(size, "schrodinger"),
    "pipe": pipe,
    "ball in a cylinder": ball_in_a_cylinder,
    "conductivity for each axis": anisotropic,
    "pure advection": advection,
    "conductivity t": from_zero_conductivity,
    "Black–Scholes": black_scholes,
    "open ends": open_ends,
    "two fields": two_fields,
}
