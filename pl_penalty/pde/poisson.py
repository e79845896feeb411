"""Steady diffusion, with advection and reaction: Poisson's, Laplace's and Helmholtz's equations."""

import math
from typing import Any

from pl_penalty.geometry.grid import Grid
from pl_penalty.model.problem import problem_of
from pl_penalty.model.steady import Steady
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.heat import heat_system


def poisson(
    grid: Grid,
    source: Any = 0.0,
    *,
    conductivity: Any = 1.0,
    velocity: Any = None,
    reaction: Any = 0.0,
    boundary: Any = (),
    surfaces: str = "staircase",
) -> Steady:
    """State velocity · ∇u = div(conductivity ∇u) + reaction · u + source.

    By default that is −Δu = source. Where nothing fixes the level of u, as with Neumann conditions
    all round, the solution is the one with zero mean, and the source must balance the flux.

    Args:
        grid: The nodes.
        source: A field, as in `heat`. No field may depend on time.
        conductivity: A field that is zero or more, or one for each axis.
        velocity: One field for each axis, or a function that returns them all.
        reaction: A field. With k² here, the equation is Helmholtz's.
        boundary: Conditions, which must cover every wall that the domain touches.
        surfaces: As in `heat`.

    >>> rod = pp.poisson(pp.Grid(5), 8.0, boundary=[pp.Dirichlet("x-"), pp.Dirichlet("x+", 4)])
    >>> pp.solve(rod, tol=1e-6).values.round(4)
    array([0.  , 1.75, 3.  , 3.75, 4.  ])
    """
    conditions = Boundary(grid, boundary, surfaces)
    system = heat_system(conditions, 0.0, conductivity, 1.0, velocity, reaction, source)
    for field in system.fields:
        if field.varies:
            raise TypeError(
                f"The {field.name} function has a parameter named t, but a steady problem has no "
                "time. Give a function of the coordinates alone, or use pp.heat."
            )
    return problem_of(system, math.inf, Steady)
