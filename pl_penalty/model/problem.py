"""A linear initial-value problem with constraints."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import norm

from pl_penalty.model.constraints import Constraint
from pl_penalty.model.fields import Field
from pl_penalty.model.generators import as_generator
from pl_penalty.model.grid import Grid
from pl_penalty.model.inputs import (
    Array,
    Matrix,
    as_numbers,
    as_real,
    describe,
    read_only,
    set_frozen,
)
from pl_penalty.model.projector import Projector
from pl_penalty.model.stencil import Stencil


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """The equation v' = generator · v from v(0) = `initial` to `time`, under `constraints`.

    Its solution is that of z' = Q A Q z with z(0) = Q v(0), where Q = I − P. A problem is
    immutable, and keeps its own copy of every array.

    Args:
        generator: A square array, a SciPy sparse matrix or a PennyLane operator, of any size.
        initial: The starting vector. It is projected onto the constraints.
        time: The final time, zero or more.
        constraints: `Pin` and `Tie` objects.

    >>> pp.Problem([[-1, 2], [0, -3]], [1, 4], time=0.5, constraints=[pp.Tie(0, 1)])
    <Problem: 2 unknowns (0 pinned, 2 tied), time 0.5>
    """

    time: float
    projector: Projector
    grid: Grid | None
    _generator: Any
    _initial: Array | Field

    def __init__(self, generator: Any, initial: Any, time: float, *, constraints: Any = ()) -> None:
        duration = as_real(time, "time")
        if duration < 0:
            raise ValueError(
                f"time must not be negative, got {duration:g}. "
                "To run backwards, negate the generator instead."
            )
        grid = initial.grid if isinstance(initial, Field) else None
        if grid is None:
            initial = _as_vector(initial)
        size = grid.size if grid else initial.size
        set_frozen(
            self,
            time=duration,
            grid=grid,
            _initial=initial,
            _generator=generator
            if isinstance(generator, Stencil)
            else as_generator(generator, size),
            projector=Projector(size, constraints),
        )

    @property
    def size(self) -> int:
        """The number of unknowns, constrained ones included."""
        return self.projector.size

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a solution's values."""
        return self.grid.shape if self.grid else (self.size,)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.projector.constraints

    @cached_property
    def generator(self) -> Matrix:
        """The matrix A, dense or sparse."""
        if isinstance(self._generator, Stencil):
            return as_generator(self._generator.matrix(), self.size)
        return self._generator

    @cached_property
    def initial(self) -> Array:
        """The initial data as given, flattened."""
        if isinstance(self._initial, Field):
            return read_only(self._initial.values().ravel())
        return self._initial

    @cached_property
    def projected_initial(self) -> Array:
        """Q v(0), where the evolution starts."""
        allowed = self.projector.allowed_part(self.initial)
        # A tie that cancels its pair leaves rounding noise, which is not data.
        noise = 4 * np.finfo(float).eps * np.abs(self.initial)
        return read_only(np.where(np.abs(allowed) < noise, 0, allowed))

    @property
    def projection_change(self) -> float:
        """How much the projection changed the initial data: ‖P v(0)‖ / ‖v(0)‖."""
        length = norm(self.initial)
        return float(norm(self.initial - self.projected_initial) / length) if length else 0.0

    @property
    def is_real(self) -> bool:
        """Whether the generator, the initial data and the constraints are all real."""
        parts = self.generator, self.initial, self.projector.pairs.ratio
        return not any(np.iscomplexobj(part) for part in parts)

    @property
    def outline(self) -> str:
        """The problem's size and time, in a few words."""
        if self.grid:
            return f"{'×'.join(map(str, self.shape))} nodes, time {self.time:g}"
        pins, pairs = self.projector.pinned.size, self.projector.pairs.first.size
        held = f" ({pins} pinned, {2 * pairs} tied)" if pins or pairs else ""
        return f"{self.size} unknown{'s' * (self.size > 1)}{held}, time {self.time:g}"

    def __repr__(self) -> str:
        return f"<Problem: {self.outline}>"


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must come from pp.Problem or pp.heat, got {describe(problem)}. "
            "Wrap a matrix as pp.Problem(generator, initial, time)."
        )


def _as_vector(initial: Any) -> Array:
    array = as_numbers(initial, "initial")
    if not array.size or np.squeeze(array).ndim > 1:
        raise ValueError(
            f"initial must be a vector with one entry for each unknown, got shape {array.shape}. "
            "Flatten an array on a grid with .ravel()."
        )
    return read_only(array.ravel())
