r"""A battery's particle

Lithium soaks into a sphere of radius 5 µm at a fixed rate, for ten minutes: $u_t = D \Delta u$, in
mol/m³. By symmetry one axis, the radius, is enough.
"""

import pl_penalty as pp

grid = pp.Grid(32, bounds=[(0, 5e-6)], symmetry="spherical")
problem = pp.heat(grid, 25_000, 600, conductivity=1e-14, boundary=[pp.Neumann("x+", 1e9)])
solution = pp.solve(problem, tol=1e-4)
solution.plot("particle.png")
