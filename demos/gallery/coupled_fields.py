r"""Coupled fields

A solute $u$ diffuses, and binds to a nearly fixed form $v$: $u_t = u_{xx} - 5 (u - v)$ and
$v_t = 0.1 v_{xx} + 5 (u - v)$.
"""

import numpy as np

import pl_penalty as pp

grid, ends = pp.Grid(32), [pp.Dirichlet("walls")]
mobile = pp.heat(grid, lambda x: np.sin(np.pi * x) + np.sin(2 * np.pi * x), 0.1, boundary=ends)
bound = pp.heat(grid, 0.0, 0.1, conductivity=0.1, boundary=ends)
solution = pp.solve(pp.couple([mobile, bound], [[-5, 5], [5, -5]]), tol=1e-3, algorithm="walk")
solution.plot("coupled_fields.png")
