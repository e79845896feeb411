r"""Dye in a flow

A blob spreads while a vortex carries it a quarter turn: $u_t + w \cdot \nabla u = D \Delta u$. The
walk cannot take a flow that circulates, so this is the paper's method.
"""

import numpy as np

import pl_penalty as pp


def vortex(x, y):
    spin = 2 * np.exp(-(x**2 + y**2) / 0.32)
    return -spin * y, spin * x


problem = pp.heat(
    pp.Grid((24, 23), bounds=[(-1, 1), (-1, 1)]),
    initial=lambda x, y: np.exp(-((x - 0.4) ** 2 + y**2) / 0.06),
    time=1.3,
    conductivity=0.023,  # enough to keep the cell Péclet number below 2
    velocity=vortex,
    boundary=[pp.Dirichlet("walls")],
)
solution = pp.solve(problem, tol=1e-3)
solution.plot("flow.png")
