"""The heat equation, with advection and reaction."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from pl_penalty.common.inputs import as_times, describe
from pl_penalty.common.varying import Varying
from pl_penalty.geometry.fields import Field
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.events import as_events
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.diffusion_system import DiffusionSystem
from pl_penalty.pde.volumes.assembly import Medium


def heat(
    grid: Grid,
    initial: Any,
    time: Any,
    *,
    conductivity: Any = 1.0,
    capacity: Any = 1.0,
    velocity: Any = None,
    reaction: Any = 0.0,
    source: Any = None,
    boundary: Any = (),
    events: Any = (),
) -> Problem:
    """State capacity · (u_t + velocity · ∇u) = div(conductivity ∇u) + reaction · u + source.

    A field is a number, a grid-shaped array or a function of the coordinates. A function that
    also has a parameter named ``t`` depends on time.

    Args:
        grid: The nodes.
        initial: u at time zero, a field.
        time: The final time, or a list of times.
        conductivity: A positive field.
        capacity: A positive field.
        velocity: One field for each axis, or a function that returns them all.
        reaction: A field. Where it is positive, u grows.
        source: A field.
        boundary: Conditions, which must cover every wall that the domain touches.
        events: The times at which data jumps. Give both ends of any pulse shorter than a
            thousandth of the latest time, or it may be missed.

    >>> ends = [pp.Dirichlet("x-", lambda t: np.sin(t)), pp.Neumann("x+")]
    >>> pp.heat(pp.Grid(16), 0.0, 0.05, conductivity=lambda x: 1 + x, boundary=ends)
    <Problem: 16 nodes, time 0.05>
    """
    system = heat_system(
        grid, initial, conductivity, capacity, velocity, reaction, source, boundary, events
    )
    return problem_of(system, as_times(time))


def heat_system(
    grid: Grid,
    initial: Any,
    conductivity: Any,
    capacity: Any,
    velocity: Any,
    reaction: Any,
    source: Any,
    boundary: Any,
    events: Any = (),
) -> DiffusionSystem:
    """The system for the unchecked arguments of `heat`."""
    conditions = Boundary(grid, boundary)
    coefficients = [
        Field(grid, conductivity, "conductivity", "positive"),
        Field(grid, reaction, "reaction"),
        Field(grid, capacity, "capacity", "positive"),
        *_velocity_fields(velocity, grid),
    ]
    heating = Field(grid, 0.0 if source is None else source, "source")
    start = Field(grid, initial, "initial")
    return DiffusionSystem(conditions, start, heating, coefficients, _medium, as_events(events))


def _medium(
    conductivity: Varying, reaction: Varying, capacity: Varying, *velocity: Varying
) -> Medium:
    return Medium(conductivity, reaction, capacity, velocity)


def _velocity_fields(velocity: Any, grid: Grid) -> list[Field]:
    if velocity is None:
        return []
    components: list[Any]
    if callable(velocity):
        components = [_component(velocity, axis, grid.ndim) for axis in range(grid.ndim)]
    elif grid.ndim == 1 and np.shape(velocity) in (grid.shape, (grid.size, 1)):
        components = [velocity]
    else:
        components = _per_axis(velocity, grid.ndim, "velocity")
    return [Field(grid, component, "velocity", "real") for component in components]


def _component(function: Callable[..., Any], axis: int, ndim: int) -> Callable[..., Any]:
    @functools.wraps(function)
    def component(*point: Any, **named: Any) -> Any:
        result = function(*point, **named)
        if ndim == 1 and np.ndim(result) < 2 and not isinstance(result, tuple | list):
            return result
        return _per_axis(result, ndim, "The result of the velocity function")[axis]

    return component


def _per_axis(velocity: Any, ndim: int, name: str) -> list[Any]:
    if isinstance(velocity, np.ndarray) and velocity.size == ndim:
        velocity = np.asarray(velocity).ravel()
    components = list(velocity) if np.iterable(velocity) else [velocity]
    if len(components) != ndim:
        raise ValueError(
            f"{name} needs {ndim} component(s), one for each axis; got {describe(velocity)}."
        )
    return components
