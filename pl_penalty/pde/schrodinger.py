"""Schrödinger's equation."""

from typing import Any

from pl_penalty.common.inputs import as_times
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.events import as_events
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.checks.regions import warn_of_lost_regions
from pl_penalty.pde.diffusion_system import DiffusionSystem
from pl_penalty.pde.volumes.assembly import Medium


def schrodinger(
    grid: Grid,
    initial: Any,
    time: Any,
    *,
    potential: Any = 0.0,
    mass: Any = 1.0,
    boundary: Any = (),
    surfaces: str = "staircase",
    events: Any = (),
) -> Problem:
    """State i u_t = −div(∇u / (2 · mass)) + potential · u, with ħ = 1.

    Args:
        grid: The nodes.
        initial: u at time zero, a field as in `heat`. It need not be normalised.
        time: The final time, or a list of times.
        potential: A field. A negative imaginary part absorbs.
        mass: A positive field.
        boundary: Conditions, which must cover every wall that the domain touches.
        surfaces: As in `heat`.
        events: The times at which data jumps, as in `heat`.

    >>> walls = [pp.Dirichlet("walls")]
    >>> box = pp.schrodinger(pp.Grid(16), lambda x: x * (1 - x), 0.1, boundary=walls)
    >>> pp.plan(box).num_terms  # nothing decays, so one Hamiltonian simulation is enough
    1
    """
    field = (conditions := Boundary(grid, boundary, surfaces)).field
    coefficients = [field(potential, "potential"), field(mass, "mass", "positive")]
    start, no_source = field(initial, "initial"), field(0.0, "source")
    system = DiffusionSystem(conditions, start, no_source, coefficients, _medium, as_events(events))
    warn_of_lost_regions(conditions)
    return problem_of(system, as_times(time))


def _medium(potential: Varying, mass: Varying) -> Medium:
    return Medium(
        conductivity=[derived(lambda t: 0.5 / at(mass, t), mass)],
        reaction=derived(lambda t: -at(potential, t), potential),
        phase=1j,
    )
