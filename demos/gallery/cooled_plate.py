r"""A steady plate

Benchmark T4 of NAFEMS: $\Delta u = 0$ in a plate with one edge at 100 °C, one insulated, and two
that air at 0 °C cools. Its published temperature at (0.6, 0.2) is 18.3 °C.
"""

import pl_penalty as pp

problem = pp.poisson(
    pp.Grid((19, 31), bounds=[(0, 0.6), (0, 1.0)]),
    conductivity=52.0,
    boundary=[
        pp.Dirichlet("y-", 100.0),
        pp.Neumann("x-", tie=False),
        pp.Robin(["x+", "y+"], alpha=750.0, beta=52.0, tie=False),
    ],
)
solution = pp.solve(problem, tol=1e-3)
print(solution.at((0.6, 0.2)))
solution.plot("cooled_plate.png")
