r"""Schrödinger's equation

A wave packet meets a barrier, and a part of it goes through: $i u_t = -u_{xx} / 2 + V u$.
"""

import numpy as np

import pl_penalty as pp


def packet(x):
    return np.exp(-((x - 0.3) ** 2) / 0.008 + 60j * x)


def barrier(x):
    return 1800 * np.exp(-((x - 0.55) ** 2) / 0.0005)


ends = [pp.Dirichlet("walls")]
problem = pp.schrodinger(pp.Grid(256), packet, 0.007, potential=barrier, boundary=ends)
solution = pp.solve(problem, tol=1e-3)
solution.plot("schrodinger.png")
