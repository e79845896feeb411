"""The heat equation."""

from typing import Any

import numpy as np

from pl_penalty.model.fields import Field
from pl_penalty.model.grid import Grid
from pl_penalty.model.inputs import as_point, as_positive, as_real, describe
from pl_penalty.model.problem import Problem
from pl_penalty.model.stencil import Stencil
from pl_penalty.pde.boundary import boundary_constraints


def heat(
    grid: Grid,
    initial: Any,
    time: float,
    *,
    conductivity: float = 1.0,
    capacity: float = 1.0,
    velocity: Any = None,
    reaction: float = 0.0,
    boundary: Any = (),
) -> Problem:
    """State capacity · (u_t + velocity · ∇u) = conductivity · Δu + reaction · u on a grid.

    Derivatives are second-order central differences, and the coefficients are constants.

    Args:
        grid: The nodes.
        initial: u at time zero: a number, a grid-shaped array or a function of the coordinates.
        time: The final time.
        conductivity: A positive number.
        capacity: A positive number.
        velocity: One number for each axis.
        reaction: A number. A positive one makes u grow.
        boundary: `Dirichlet` conditions, which must cover every wall that the domain touches.

    >>> pp.heat(pp.Grid(16), lambda x: x * (1 - x), 0.05, boundary=[pp.Dirichlet("walls")])
    <Problem: 16 nodes, time 0.05>
    """
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a pp.Grid, such as pp.Grid((16, 8)); got {describe(grid)}.")
    for name, coefficient in (
        ("conductivity", conductivity),
        ("capacity", capacity),
        ("reaction", reaction),
    ):
        _require_constant(coefficient, name)
    inertia = as_positive(capacity, "capacity")
    spacing = np.array(grid.spacing)
    diffusion = as_positive(conductivity, "conductivity") / inertia / spacing**2
    drift = np.array(_as_velocity(velocity, grid)) / (2 * spacing)
    stencil = Stencil(
        grid,
        center=as_real(reaction, "reaction") / inertia - 2 * diffusion.sum(),
        behind=tuple(diffusion + drift),
        ahead=tuple(diffusion - drift),
    )
    return Problem(
        stencil,
        Field(grid, initial, "initial"),
        time,
        constraints=boundary_constraints(grid, boundary),
    )


def _require_constant(coefficient: Any, name: str) -> None:
    if callable(coefficient) or np.ndim(coefficient):
        raise NotImplementedError(
            f"{name} must be one number, got {describe(coefficient)}: variable coefficients are "
            "not supported. Build the matrix yourself and pass it to pp.Problem."
        )


def _as_velocity(velocity: Any, grid: Grid) -> tuple[float, ...]:
    components = (0.0,) * grid.ndim if velocity is None else as_point(velocity, "velocity")
    if len(components) != grid.ndim:
        raise ValueError(
            f"velocity needs {grid.ndim} component(s), one for each axis; got {components}."
        )
    return components
