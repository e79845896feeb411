"""u_tt = u_xx on a string at rest, shaken at one end and free at the other."""

import numpy as np

import pl_penalty as pp

problem = pp.wave(
    pp.Grid(40),
    initial=0.0,
    time=0.8,
    boundary=[pp.Dirichlet("x-", lambda t: np.sin(5 * t) ** 3), pp.Neumann("x+")],
)
solution = pp.solve(problem, tol=1e-3)
print(solution)
print(f"Error against the classical solution: {solution.error():.1e}")
solution.plot("wave-on-a-string.png")
