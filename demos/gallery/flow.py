r"""Dye in a flow

A blob spreads while a vortex carries it a quarter turn: $u_t + w \cdot \nabla u = D \Delta u$. The
walk cannot take a flow that circulates, so this is the paper's method.
"""

import numpy as np

import pl_penalty as pp

problem = pp.heat(
    pp.Grid((24, 21), bounds=[(-1, 1), (-1, 1)]),
    initial=lambda x, y: np.exp(-((x - 0.3) ** 2 + y**2) / 0.06),
    time=np.pi / 2,
    conductivity=0.012,
    velocity=lambda x, y: (-y, x),
    boundary=[pp.Dirichlet("walls")],
)
solution = pp.solve(problem, tol=1e-3)
solution.plot("flow.png")
