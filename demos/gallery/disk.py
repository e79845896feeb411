r"""Heat in a disk

A warm lobe and a cold one fade in a disk whose rim is held at zero: $u_t = \Delta u$. The rim is a
cut surface, so it is a circle and not a staircase.
"""

import numpy as np
from scipy.special import j1, jn_zeros

import pl_penalty as pp


def lobes(x, y):
    return j1(jn_zeros(1, 1)[0] * np.hypot(x, y)) * np.cos(np.arctan2(y, x) - 0.5)


grid = pp.Grid((40, 36), bounds=[(-1.1, 1.1), (-1.05, 1.05)])
rim = pp.Dirichlet(~pp.Ball((0, 0), 1))
solution = pp.solve(pp.heat(grid, lobes, 0.05, boundary=[rim], surfaces="cut"), tol=1e-3)
solution.plot("disk.png")
