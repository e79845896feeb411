"""A problem in the unknowns that its gradient is taken in."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem, second_order_problem, times_of, values_shape


@dataclass(frozen=True, eq=False)
class Formulation:
    """The equation Q(A x + b) = 0, x' or x'' for the unknowns x = z + g, where g is the lift.

    Attributes:
        stated: The problem as the user built it.
        may_walk: Whether a wave may be taken in second order, as the walk solves it.
    """

    stated: Problem
    may_walk: bool

    @cached_property
    def order(self) -> int:
        """The number of derivatives in time: 0 for a steady problem."""
        if (order := self.stated.internal.order) < 2:
            return order
        second = self.stated.internal.arrays.second_order
        is_walked = self.may_walk and second and not np.iscomplexobj(second.arrays.generator)
        return 2 if is_walked else 1

    @cached_property
    def problem(self) -> Problem:
        """The problem that holds A, b and g."""
        return second_order_problem(self.stated, self.events) if self.order == 2 else self.stated

    @property
    def initial_rate(self) -> Array:
        second = self.stated.internal.arrays.second_order
        assert second is not None
        return second.initial_rate

    @cached_property
    def times(self) -> Array:
        """The times of the values, in their order. A steady problem has the one time 0."""
        return np.atleast_1d(times_of(self.stated)) if self.order else np.zeros(1)

    @property
    def events(self) -> Array:
        """The events that the user gave."""
        return self.stated.internal.system.events

    @cached_property
    def weights(self) -> Array:
        """For each value, the factor from it to its unknown."""
        value_map = self.problem.internal.value_map
        return np.broadcast_to(value_map.weights, math.prod(value_map.shape))

    @cached_property
    def sizes(self) -> Hashable:
        """The numbers of nodes, unknowns and times."""
        return self.order, self.problem.size, values_shape(self.stated)

    @cached_property
    def held(self) -> Hashable:
        """Which unknowns are pinned and tied, and how many directions are forbidden."""
        projector = self.problem.projector
        indices = projector.pinned, projector.pairs.first, projector.pairs.second
        return projector.rank, *(each.tobytes() for each in indices)

    @property
    def structure(self) -> Hashable:
        """The discrete structure, which must be equal for two problems to be differenced."""
        return self.sizes, self.held, self.events.size

    def lifts(self, times: Array) -> Array:
        """The lift g, with a column for each time."""
        return np.transpose([at(self.problem.internal.lift, t) for t in times.tolist()])

    def pull(self, state: Array, t: float) -> Array:
        """A (z + g) + b, for the allowed state z."""
        internal = self.problem.internal
        unknowns = state + at(internal.lift, t)
        return at(self.problem.generator, t) @ unknowns + at(internal.source, t)
