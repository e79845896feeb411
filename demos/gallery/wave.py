r"""A wave and an obstacle

A pulse spreads on a membrane and scatters off a post: $u_{tt} = \Delta u$, with $u = 0$ on the post
and the frame.
"""

import numpy as np

import pl_penalty as pp

problem = pp.wave(
    pp.Grid((80, 56), bounds=[(0, 1.5), (0, 1)]),
    initial=lambda x, y: np.exp(-((x - 0.45) ** 2 + (y - 0.5) ** 2) / 0.004),
    time=0.55,
    boundary=[pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.85, 0.42), 0.12))],
)
solution = pp.solve(problem, tol=1e-3)
solution.plot("wave.png")
