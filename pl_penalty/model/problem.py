"""A linear initial-value problem with constraints."""

import functools
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.inputs import (
    Array,
    as_numbers,
    as_times,
    read_only,
    require_type,
    set_frozen,
)
from pl_penalty.common.varying import Varying, as_varying, at, is_zero, read_entries
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.constraints import Constraint
from pl_penalty.model.events import as_events
from pl_penalty.model.generators import as_generator
from pl_penalty.model.problem_internals import ProblemInternals
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import Arrays, BuiltSystem, GivenSystem, System, ValueMap


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """The equation v' = generator · v + source from v(0) = `initial` to `time`, with `constraints`.

    Its solution meets the constraints at all times, and Q(v' − A v − b) = 0, where Q = I − P
    projects onto the directions that they leave free. A problem is immutable, and keeps its own
    copy of every array. Functions of t are called again later, so they must not change.

    Args:
        generator: A square array, a SciPy sparse matrix or a PennyLane operator, of any size, or
            a function of t that returns one.
        initial: The starting vector. It is projected onto the constraints.
        time: The final time, zero or more. A list of times, in any order, gives the solution's
            values a first axis.
        source: A vector, or a function of t that returns one.
        constraints: `Pin`, `Tie` and `LinearConstraint` objects.
        events: The times at which data jumps. Give both ends of any pulse shorter than a
            thousandth of the latest time, or it may be missed.

    Attributes:
        time: The latest time.
        times: The list of times as an array, or None if one number was given.

    >>> pp.Problem([[-1, 2], [0, -3]], [1, 4], time=0.5, constraints=[pp.Tie(0, 1)])
    <Problem: 2 unknowns (0 pinned, 2 tied), time 0.5>
    """

    time: float
    times: Array | None
    internal: ProblemInternals

    def __init__(
        self,
        generator: Any,
        initial: Any,
        time: Any,
        *,
        source: Any = None,
        constraints: Any = (),
        events: Any = (),
    ) -> None:
        system = _given_system(generator, initial, source, constraints, events)
        set_system(self, system, as_times(time))

    @property
    def grid(self) -> Grid | None:
        """The grid, if the problem came from an equation."""
        return self.internal.system.grid

    @property
    def size(self) -> int:
        """The number of unknowns, constrained ones included."""
        return self.internal.system.size

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a solution's values at one time."""
        return self.internal.system.shape

    @property
    def projector(self) -> Projector:
        """The projector P onto what the constraints forbid."""
        return self.internal.projector

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.projector.constraints

    @property
    def generator(self) -> Varying:
        """The matrix A, dense or sparse, or the function of t that gives it."""
        return self.internal.arrays.generator

    @property
    def source(self) -> Varying | None:
        """The vector b, the function of t that gives it, or None."""
        return self.internal.arrays.source

    @property
    def initial(self) -> Array:
        """The unknowns at time zero, before they are projected."""
        return self.internal.arrays.initial

    @cached_property
    def projected_initial(self) -> Array:
        """The nearest vector to `initial` that meets the constraints."""
        return read_only(self.internal.allowed_initial + at(self.internal.lift, 0.0))

    @property
    def projection_change(self) -> float:
        """How much the projection changed the initial values, relative to their size."""
        before, after = map(self.internal.value_map.decode, (self.initial, self.projected_initial))
        length = max(norm(before.ravel()), norm(after.ravel()))
        return float(norm((after - before).ravel()) / length) if length else 0.0

    @property
    def is_real(self) -> bool:
        """Whether the generator, the data and the constraints are all real."""
        parts = self.initial, self.projector.forbidden_basis
        return not (self.internal.panels.is_complex or any(map(np.iscomplexobj, parts)))

    @property
    def outline(self) -> str:
        """The problem's size and time, in a few words."""
        when = f"time {self.time:g}" if self.internal.order else "steady"
        if self.times is not None and self.times.size > 1:
            when = f"{self.times.size:,} times from {self.times.min():g} to {self.time:g}"
        if self.grid:
            fields = f"{self.shape[0]} fields on " * (self.shape != self.grid.shape)
            return f"{fields}{'×'.join(map(str, self.grid.shape))} nodes, {when}"
        pins, pairs = self.projector.pinned.size, self.projector.pairs.first.size
        rows = self.projector.rank - pins - pairs
        linear = f", {rows} linear condition{'s' * (rows > 1)}" if rows else ""
        held = f" ({pins} pinned, {2 * pairs} tied{linear})" if self.projector.rank else ""
        return f"{self.size} unknown{'s' * (self.size > 1)}{held}, {when}"

    def __repr__(self) -> str:
        return f"<Problem: {self.outline}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return problem_of, (self.internal.system_to_pickle(), times_of(self), type(self))


_Kind = TypeVar("_Kind", bound=Problem)


def problem_of(system: System, time: float | Array, kind: type[_Kind] = Problem) -> _Kind:  # type: ignore[assignment]
    """The problem that follows a system to one checked time or several, as equations make it."""
    problem = kind.__new__(kind)
    set_system(problem, system, time)
    return problem


def set_system(
    problem: Problem, system: System, time: float | Array, longer: ProblemInternals | None = None
) -> None:
    """Fill in a problem that is being built."""
    latest, times = float(np.max(time)), read_only(np.array(time)) if np.ndim(time) else None
    set_frozen(problem, time=latest, times=times, internal=ProblemInternals(system, latest, longer))


def times_of(problem: Problem) -> float | Array:
    """The problem's one time or its several, as `problem_of` takes them."""
    return problem.time if problem.times is None else problem.times


def values_shape(problem: Problem) -> tuple[int, ...]:
    """The shape of a solution's values, with the axis for any list of times."""
    return *np.shape(times_of(problem)), *problem.shape


def at_each_time(problem: Problem) -> list[Problem]:
    """The problem at each of its different times, earliest first. They share its arrays."""
    if problem.times is None:
        return [problem]
    return [at_earlier_times(problem, time) for time in np.unique(problem.times).tolist()]


def at_earlier_times(problem: Problem, time: float | Array) -> Problem:
    """The problem at one time or several, none later than its own. It shares the arrays."""
    earlier = Problem.__new__(Problem)
    set_system(earlier, problem.internal.system, time, longer=problem.internal)
    return earlier


def second_order_problem(problem: Problem, events: Array) -> Problem:
    """A wave's equation for u alone, whose generator gives the second derivative in time."""
    second = problem.internal.arrays.second_order
    assert second is not None
    system = BuiltSystem(second.arrays, second.projector, problem.grid, events)
    return problem_of(system, times_of(problem))


def require_problem(problem: object) -> None:
    needed = "problem must come from pp.Problem or an equation such as pp.heat"
    remedy = "Wrap a matrix as pp.Problem(generator, initial, time)."
    require_type(problem, Problem, needed, remedy)


def require_one_time(problem: Any) -> None:
    """Refuse anything but a problem with one finite time, which the paper's quantities need."""
    require_problem(problem)
    if problem.times is not None or not problem.internal.order:
        raise ValueError(
            f"This needs a problem with one finite time, got {problem!r}. State it with a number "
            "as its time."
        )


def _given_system(
    generator: Any, initial: Any, source: Any, constraints: Any, events: Any
) -> System:
    start = as_unknowns(initial, "initial")
    read = functools.partial(read_entries, start.size)
    forcing = 0.0 if source is None else as_varying(source, "source", read)
    arrays = Arrays(
        as_generator(generator, start.size),
        start,
        None if is_zero(forcing) else forcing,
        ValueMap(start.shape),
    )
    return GivenSystem(arrays, Projector(start.size, constraints), events=as_events(events))


def as_unknowns(value: Any, name: str) -> Array:
    """The vector whose length is the number of unknowns."""
    array = as_numbers(value, name)
    if not array.size or np.squeeze(array).ndim > 1:
        raise ValueError(
            f"{name} must be a vector with one entry for each unknown, got shape {array.shape}. "
            "Flatten an array that is indexed [x, y, z] with np.ravel(array)."
        )
    return read_only(array.ravel())
