"""The wave equation."""

from typing import Any

import numpy as np

from pl_penalty.common.inputs import as_times
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.events import as_events
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.checks.regions import warn_of_lost_regions
from pl_penalty.pde.wave_system import WaveSystem


def wave(
    grid: Grid,
    initial: Any,
    time: Any,
    *,
    initial_rate: Any = 0.0,
    speed: Any = 1.0,
    source: Any = None,
    boundary: Any = (),
    surfaces: str = "staircase",
    events: Any = (),
) -> Problem:
    """State u_tt = div(speed² ∇u) + source.

    The unknowns are u, u_t and the flux along each axis, in that order and scaled so that their
    squares add up to the energy. A solution's values are u alone.

    Args:
        grid: The nodes.
        initial: u at time zero, a field as in `heat`.
        time: The final time, or a list of times.
        initial_rate: u_t at time zero, a field.
        speed: A positive field. It may jump in space, but not in time.
        source: A field.
        boundary: Conditions, which must cover every wall that the domain touches. They are
            imposed by pins alone, so ``tie`` has no effect.
        surfaces: As in `heat`.
        events: The times at which data jumps, as in `heat`.

    >>> string = pp.wave(pp.Grid(10), lambda x: x * (1 - x), 0.5, boundary=pp.Dirichlet("walls"))
    >>> string.size, string.shape
    (30, (10,))
    """
    conditions, times = Boundary(grid, boundary, surfaces, is_wave=True), as_times(time)
    system = WaveSystem(
        conditions,
        conditions.field(initial, "initial"),
        conditions.field(initial_rate, "initial_rate"),
        conditions.field(speed, "speed", "positive"),
        conditions.field(0.0 if source is None else source, "source"),
        float(np.max(times)),
        as_events(events),
    )
    warn_of_lost_regions(conditions)
    return problem_of(system, times)
