"""Small heat problems and their answers by SciPy."""

import numpy as np
from scipy import linalg

import pl_penalty as pp

WALLS = [pp.Dirichlet("walls")]
TAU_8 = 8 / (8 * 15**2)
"""The time at which τ = 8 on 16×16 nodes."""


def bump(x, y):
    return np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.04)


def disk(count, tau):
    rim = [pp.Dirichlet(~pp.Ball((0.5, 0.5), 0.45))]
    return pp.heat(pp.Grid((count, count)), bump, tau / (8 * (count - 1) ** 2), boundary=rim)


def swing(x):
    return np.sin(2 * np.pi * x) + 0.3 * x


def rod(count=8, time=0.01):
    return pp.heat(pp.Grid(count), swing, time, boundary=WALLS)


def rod_answer(count=8, time=0.01):
    inner = (count - 1) ** 2 * linalg.toeplitz(np.r_[-2, 1, np.zeros(count - 4)])
    return np.pad(linalg.expm(time * inner) @ swing(np.linspace(0, 1, count)[1:-1]), 1)


def scores(solution, expected):
    """Each value's distance from the truth, in standard errors."""
    return np.abs(solution.values - expected) / solution.stderr
