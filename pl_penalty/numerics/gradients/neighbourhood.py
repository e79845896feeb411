"""The problems that a user's function builds near one point of its parameters."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.gradients.formulation import Formulation

# An array with this many entries is taken for a field.
_LEAST_FIELD = 16
# An entry of a field has at least this share of the typical entry as its scale.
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
        factors: What each parameter's size is multiplied by to give its scale, once measured.
    """

    build: Callable[[Array], Problem]
    point: Array
    arrays: Array
    name_of: Callable[[int], str]
    may_walk: bool
    factors: Array | None = None

    @cached_property
    def typical_sizes(self) -> Array:
        """For each parameter, the mean size of its array's entries."""
        means = np.bincount(self.arrays, np.abs(self.point)) / np.bincount(self.arrays).clip(1)
        return means[self.arrays]

    @cached_property
    def is_zero(self) -> Array:
        """Which parameters are zero, or a rounding of zero."""
        return np.abs(self.point) <= _ZERO * self.typical_sizes

    @cached_property
    def own_sizes(self) -> Array:
        """Each parameter's scale. Until it is measured, that is its size, or 1 for a zero."""
        return self._scaled(np.where(self.is_zero, 1.0, np.abs(self.point)))

    @cached_property
    def is_field(self) -> Array:
        """Which parameters are entries of a field, and so are likely to share their units."""
        return (np.bincount(self.arrays) >= _LEAST_FIELD)[self.arrays]

    @property
    def steps(self) -> Array:
        """The first steps to try. A field's small entries are no more sensitive than its others."""
        least = _LEAST_SCALE * self.typical_sizes * (self.is_field & ~self.is_zero)
        return STEP * np.maximum(self.own_sizes, self._scaled(least))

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

    def _scaled(self, sizes: Array) -> Array:
        return sizes if self.factors is None else self.factors * sizes
