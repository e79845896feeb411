r"""An interface

Heat flows steadily across a plate, and is drawn into a disk that conducts ten times as well:
$\nabla \cdot (k \nabla u) = 0$. The walls hold the values of an endless plate.
"""

import numpy as np

import pl_penalty as pp

disk = pp.Ball((0, 0), 0.5)


def endless_plate(x, y):
    return (x + y / 2) * (1 - 9 / 11 * 0.25 / np.maximum(x**2 + y**2, 0.25))


problem = pp.poisson(
    pp.Grid((30, 25), bounds=[(-1.1, 1.1), (-0.9, 0.9)]),
    conductivity=pp.ByRegion({disk: 10.0}, elsewhere=1.0),
    boundary=[pp.Dirichlet("walls", endless_plate), pp.Interface(disk)],
    surfaces="cut",
)
solution = pp.solve(problem, tol=1e-3)
solution.plot("interface.png")
