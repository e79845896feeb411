"""The heat equation, with advection and reaction."""

import functools
from typing import Any

import numpy as np

from pl_penalty.common.inputs import as_times
from pl_penalty.common.varying import Varying
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.events import as_events
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.pde.axis_fields import components, one_or_components
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.checks.peclet import warn_of_oscillation
from pl_penalty.pde.checks.regions import warn_of_lost_regions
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
    surfaces: str = "staircase",
    events: Any = (),
) -> Problem:
    """State capacity · (u_t + velocity · ∇u) = div(conductivity ∇u) + reaction · u + source.

    A field is a number, a grid-shaped array or a function of the coordinates. A function that
    also has a parameter named ``t`` depends on time. Values outside the domain do not matter.

    Args:
        grid: The nodes.
        initial: u at time zero, a field.
        time: The final time, or a list of times.
        conductivity: A field that is zero or more, or one for each axis, as for `velocity`.
        capacity: A positive field.
        velocity: One field for each axis, or a function that returns them all.
        reaction: A field. Where it is positive, u grows.
        source: A field.
        boundary: Conditions, which must cover every wall that the domain touches.
        surfaces: ``"staircase"`` takes a region's nodes as they are, which is first order.
            ``"cut"`` places its true surface between them, which is second order.
        events: The times at which data jumps. Give both ends of any pulse shorter than a
            thousandth of the latest time, or it may be missed.

    >>> ends = [pp.Dirichlet("x-", lambda t: np.sin(t)), pp.Neumann("x+")]
    >>> pp.heat(pp.Grid(16), 0.0, 0.05, conductivity=lambda x: 1 + x, boundary=ends)
    <Problem: 16 nodes, time 0.05>
    """
    conditions, times = Boundary(grid, boundary, surfaces), as_times(time)
    medium = conductivity, capacity, velocity, reaction
    system = heat_system(conditions, initial, *medium, source, float(np.max(times)), events)
    return problem_of(system, times)


def heat_system(
    boundary: Boundary,
    initial: Any,
    conductivity: Any,
    capacity: Any,
    velocity: Any,
    reaction: Any,
    source: Any,
    time: float = 0.0,
    events: Any = (),
) -> DiffusionSystem:
    """The system for the unchecked arguments of `heat`, with warnings of what the grid loses."""
    grid, field = boundary.grid, boundary.field
    conductivities = one_or_components(conductivity, grid, "conductivity")
    velocities = [] if velocity is None else components(velocity, grid, "velocity")
    reacting, storing = field(reaction, "reaction"), field(capacity, "capacity", "positive")
    conducting = [field(each, "conductivity", "not negative") for each in conductivities]
    moving = [field(each, "velocity", "real") for each in velocities]
    start, heating = field(initial, "initial"), field(0.0 if source is None else source, "source")
    warn_of_lost_regions(boundary)
    warn_of_oscillation(boundary, conducting, storing, moving, time)
    coefficients = [reacting, storing, *conducting, *moving]
    medium = functools.partial(_medium, len(conducting))
    return DiffusionSystem(boundary, start, heating, coefficients, medium, as_events(events))


def _medium(count: int, reaction: Varying, capacity: Varying, *rest: Varying) -> Medium:
    """`rest` holds `count` conductivities, and then the velocity."""
    return Medium(rest[:count], reaction, capacity, rest[count:])
