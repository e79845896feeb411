"""Gradients of a steady problem with floating parts, each fixed only up to a constant."""

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.classical.floating import floating_parts, part_means
from pl_penalty.numerics.linalg import norm_bound


class FreeLevels:
    """Each floating part has zero mean, and a constant is taken from its source to balance it."""

    def __init__(self, problem: Problem, members: Matrix) -> None:
        self._problem, self._members = problem, members
        self._levels, self._units = self._levels_of(problem), self._units_of(problem)
        self._overlaps = (self._levels.T @ self._units).diagonal()
        forcing = problem.generator @ problem.internal.lift + problem.internal.source
        self._constants = self._levels.T @ forcing / self._overlaps

    @classmethod
    def of(cls, problem: Problem) -> "FreeLevels | None":
        """The problem's floating parts, or None if it has none."""
        basis, matrix = problem.projector.allowed_basis, problem.generator
        restricted = problem.projector.restrict(matrix)
        null = floating_parts(restricted, basis, problem.internal.arrays.uniform)
        if not null.shape[1]:
            return None
        if abs(restricted.conj().T @ null).max() > 64 * EPSILON * norm_bound(restricted):
            raise ValueError(
                "A steady problem with a flow has a gradient only if something fixes its level, "
                "and nothing does here. Add a Dirichlet or Robin condition, or a reaction."
            )
        return cls(problem, (basis @ null) != 0)

    def centred(self, nearby: Problem, unknowns: Array) -> Array:
        """The unknowns of a nearby problem, moved to zero mean in each part."""
        levels = self._levels_of(nearby)
        return unknowns - levels @ (part_means(nearby.internal.arrays, levels) @ unknowns)

    def excess(self, nearby: Problem) -> Array:
        """The constants that balance this problem, as a source of a nearby one."""
        return self._units_of(nearby) @ self._constants

    def balanced_source(self, source: Array) -> Array:
        """The adjoint of `centred`, which leaves a source that has a steady state."""
        means = part_means(self._problem.internal.arrays, self._levels)
        # The second pass balances the rounding that is left when the first cancels everything.
        for _ in range(2):
            source = source - means.T @ (self._levels.T @ source)
        return source

    def levelled(self, adjoint: Array) -> Array:
        """The adjoint at the level where a change in the constants has no effect."""
        return adjoint - self._levels @ (self._units.T @ adjoint / self._overlaps)

    def _levels_of(self, problem: Problem) -> Matrix:
        return sparse.diags_array(np.asarray(problem.internal.arrays.uniform)) @ self._members

    def _units_of(self, problem: Problem) -> Matrix:
        return sparse.diags_array(problem.internal.value_map.weights) @ self._members
