"""The problems that a user's function builds near one point of its parameters."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.gradients.formulation import Formulation

# A parameter's scale is at least this share of the typical entry of its array.
_LEAST_SCALE = 1e-3
_ZERO = 1e-14
STEP = 1e-5
"""The step of a difference, as a share of the parameter's scale."""


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Real parameters in one vector, and the function that builds a problem from them.

    Attributes:
        arrays: For each parameter, the number of the user's array that it is an entry of.
        name_of: A parameter's name in a message, given its position.
    """

    build: Callable[[Array], Problem]
    point: Array
    arrays: Array
    name_of: Callable[[int], str]
    may_walk: bool

    @cached_property
    def typical_sizes(self) -> Array:
        """For each parameter, the mean size of its array's entries, or 1 if they are all zero."""
        means = np.bincount(self.arrays, np.abs(self.point)) / np.bincount(self.arrays).clip(1)
        return np.where(means, means, 1.0)[self.arrays]

    @cached_property
    def own_sizes(self) -> Array:
        """Each parameter's size. One that is zero, or a rounding of zero, is given another."""
        is_zero = np.abs(self.point) <= _ZERO * self.typical_sizes
        return np.where(is_zero, np.minimum(self.typical_sizes, 1.0), np.abs(self.point))

    @property
    def steps(self) -> Array:
        """The first steps to try. They suit a field, whose small entries are no more sensitive."""
        return STEP * np.maximum(self.own_sizes, _LEAST_SCALE * self.typical_sizes)

    @property
    def own_steps(self) -> Array:
        """The steps that suit an array whose entries have different units."""
        return STEP * self.own_sizes

    @cached_property
    def uneven(self) -> Array:
        """A factor from ½ to 1 for each parameter, so that moving several does not cancel."""
        return np.random.default_rng(0).uniform(0.5, 1, self.point.size)

    def moved(self, move: Array) -> Formulation | None:
        """The problem after a move of the parameters, or None if they are not valid there."""
        with warnings.catch_warnings(action="ignore"):
            try:
                formulation = Formulation(self.build(self.point + move), self.may_walk)
                _ = formulation.structure
            except Exception:  # however the user's function refuses
                return None
        return formulation
