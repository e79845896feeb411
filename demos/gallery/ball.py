r"""Heat in three dimensions

A hot spot spreads in a cube with cold walls, past a cold ball: $u_t = \Delta u$. The picture is a
slice.
"""

import numpy as np

import pl_penalty as pp


def hot_spot(x, y, z):
    return np.exp(-((x - 0.3) ** 2 + (y - 0.4) ** 2 + (z - 0.5) ** 2) / 0.03)


cold = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.65, 0.6, 0.5), 0.21))]
solution = pp.solve(pp.heat(pp.Grid((24, 20, 17)), hot_spot, 0.02, boundary=cold), tol=1e-3)
solution.plot("ball.png", at={"z": 0.5})
