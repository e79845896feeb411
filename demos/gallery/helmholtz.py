r"""A driven membrane

A force that oscillates at one spot sets up a standing wave: Helmholtz's equation,
$\Delta u + k^2 u + f = 0$.
"""

import numpy as np

import pl_penalty as pp


def force(x, y):
    return 100 * np.exp(-((x - 0.4) ** 2 + (y - 0.3) ** 2) / 0.01)


grid = pp.Grid((32, 24), bounds=[(0, 1.5), (0, 1)])
problem = pp.poisson(grid, force, reaction=67.0, boundary=[pp.Dirichlet("walls")])
solution = pp.solve(problem, tol=1e-3)
solution.plot("helmholtz.png")
