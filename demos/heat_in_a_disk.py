"""u_t = Δu in a disk whose rim is held at zero, starting from an off-centre hot spot."""

import numpy as np

import pl_penalty as pp

problem = pp.heat(
    pp.Grid((16, 16)),
    initial=lambda x, y: np.exp(-((x - 0.4) ** 2 + (y - 0.55) ** 2) / 0.04),
    time=0.018,
    boundary=[pp.Dirichlet(~pp.Ball((0.5, 0.5), 0.45), 0.0)],
)
solution = pp.solve(problem, tol=1e-3, device="lightning.qubit")
print(solution)
print(f"Error against the classical solution: {solution.error():.1e}")
solution.plot("heat-in-a-disk.png")
