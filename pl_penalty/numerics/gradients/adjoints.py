"""The adjoint problems of a weighted sum of the values. They run backwards from each time."""

import itertools
import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.model.constraints import LinearConstraint, Pin, Tie
from pl_penalty.model.panels import inner_span
from pl_penalty.model.problem import Problem, problem_of
from pl_penalty.model.projector import Projector
from pl_penalty.model.steady import Steady
from pl_penalty.model.system import Arrays, BuiltSystem, SecondOrder, ValueMap
from pl_penalty.numerics.gradients.free_levels import FreeLevels
from pl_penalty.numerics.gradients.trajectories import Trajectory, read_whole, unknowns_from


class Adjoint:
    """The adjoint λ of Re Σ `cotangent` · values. Each part of it is solved on demand.

    Attributes:
        cotangent: The weights of the sum, with a column for each time.
    """

    def __init__(self, trajectory: Trajectory, levels: FreeLevels | None, cotangent: Array) -> None:
        self.cotangent, self._trajectory, self._levels = cotangent, trajectory, levels
        self._base, self._problem = trajectory.base, trajectory.base.problem
        self._projector, weights = _without_values(self._problem.projector), self._base.weights
        padding = [(0, self._problem.size - weights.size), (0, 0)]
        kicks = np.pad(cotangent.conj() / weights[:, None], padding)
        self._kicks = kicks if kicks.imag.any() else kicks.real

    @property
    def ends(self) -> Array:
        return self._trajectory.ends

    @property
    def states(self) -> Array:
        return self._trajectory.states

    @cached_property
    def time_slopes(self) -> Array:
        """For each time, how fast the sum changes with it while the lift stays as it is."""
        return np.sum(self._kicks.conj() * self._trajectory.end_rates, axis=0)

    @property
    def adjoints(self) -> Array:
        """λ, with a column for each node of the time rule."""
        return self._at_nodes[0] if self._base.order else self._steady

    @cached_property
    def starts(self) -> Array:
        """The sum's gradient in the initial data, and in a second row that in any initial rate."""
        return (self._at_nodes if "_at_nodes" in vars(self) else self._swept(np.empty(0)))[1]

    @cached_property
    def _steady(self) -> Array:
        source, levels = self._projector.allowed_part(self._kicks[:, 0]), self._levels
        if levels:
            source = self._projector.allowed_part(levels.balanced_source(self._kicks[:, 0]))
        arrays = replace(self._arrays(0.0, 0.0), source=source if source.any() else None)
        adjoint = self._solved(problem_of(self._system(arrays), math.inf, Steady))[:, 0]
        return (levels.levelled(adjoint) if levels else adjoint)[:, None]

    @cached_property
    def _at_nodes(self) -> tuple[Array, Array]:
        return self._swept(self._trajectory.rule.times)

    def _swept(self, nodes: Array) -> tuple[Array, Array]:
        """λ at the nodes, and `starts`. At each output time, λ jumps by that time's cotangent."""
        times, size = self._base.times, self._problem.size
        found = np.zeros((size, nodes.size), dtype=complex)
        # A second-order adjoint has its rate in the first row, which is what takes the kicks.
        state = np.zeros((self._base.order, size))

        def kicked(state: Array, t: float) -> Array:
            kick = self._projector.allowed_part(self._kicks[:, times == t].sum(axis=1))
            return np.vstack([state[0] + kick, state[1:]])

        for end, start in itertools.pairwise(np.unique(np.r_[0.0, times])[::-1].tolist()):
            is_within = (nodes >= start) & (nodes < end)
            stops, places = np.unique(-np.r_[nodes[is_within], start], return_inverse=True)
            path, state = self._followed(kicked(state, end), end, -stops)
            found[:, is_within] = path[:, places[:-1]]
        return found, kicked(state, 0.0)

    def _followed(self, state: Array, end: float, stops: Array) -> tuple[Array, Array]:
        """λ at each of some falling times, and the state at the last, from the state at `end`."""
        if self._base.order == 2:
            rate, adjoint = state
            push = self._projector.allowed_part(self._arrays(0.0, 0.0).generator @ adjoint)
            path = self._wave(adjoint, rate, end - stops)
            return path, np.vstack([self._wave(rate, push, end - stops[-1:]).T, path[:, -1]])
        events = end - self._base.stated.internal.events[::-1]
        arrays = replace(self._arrays(float(stops[-1]), end), initial=state[0])
        system = self._system(arrays, events[events > 0] if callable(arrays.generator) else None)
        try:
            path = self._solved(problem_of(system, end - stops))
        except ToleranceError:
            # An adjoint may decay past what one circuit resolves, which shorter stages do not.
            if stops.size == 1:
                raise
            later, earlier = np.array_split(stops, 2)
            head, middle = self._followed(state, end, later)
            path = np.hstack([head, self._followed(middle, float(later[-1]), earlier)[0]])
        return path, path[:, -1:].T

    def _wave(self, initial: Array, rate: Array, times: Array) -> Array:
        """The adjoint wave at some times. It is stated both in first and in second order."""
        arrays, size = replace(self._arrays(0.0, 0.0), initial=initial), self._problem.size
        doubled = Arrays(
            sparse.block_array(
                [[None, sparse.eye_array(size)], [arrays.generator, None]], format="csr"
            ),
            np.r_[initial, rate],
            None,
            ValueMap(arrays.value_map.shape, self._base.weights),
            second_order=SecondOrder(arrays, self._projector, rate),
        )
        pinned = self._projector.pinned
        projector = Projector(2 * size, [Pin(np.r_[pinned, size + pinned])])
        problem: Problem = problem_of(BuiltSystem(doubled, projector, self._problem.grid), times)
        return unknowns_from(self._trajectory.solve(problem), self._problem)

    def _arrays(self, start: float, end: float) -> Arrays:
        """The arrays of the adjoint equation, whose time runs back from `end` to `start`."""
        arrays = read_whole(self._problem.internal.arrays)
        generator = _backwards(arrays.generator, start, end)
        return replace(arrays, generator=generator, source=None, smoother=None)

    def _system(self, arrays: Arrays, events: Array | None = None) -> BuiltSystem:
        grid = self._problem.grid if arrays.value_map.shape == self._problem.shape else None
        return BuiltSystem(arrays, self._projector, grid, np.empty(0) if events is None else events)

    def _solved(self, problem: Problem) -> Array:
        return self._projector.allowed_part(unknowns_from(self._trajectory.solve(problem), problem))


def _backwards(generator: Varying, start: float, end: float) -> Varying:
    """The generator's conjugate transpose, as a function of the time elapsed back from `end`."""

    def adjoint(elapsed: float) -> Matrix:
        matrix = at(generator, float(np.clip(end - elapsed, *inner_span(start, end)))).conj().T
        return sparse.csr_array(matrix) if sparse.issparse(matrix) else matrix.copy()

    return derived(adjoint, generator)


def _without_values(projector: Projector) -> Projector:
    """The same projector, from constraints whose values are all zero."""
    rows = [each.matrix for each in projector.constraints if isinstance(each, LinearConstraint)]
    local = [Pin(projector.pinned), Tie(*projector.pairs)]
    return Projector(projector.size, [*local, *map(LinearConstraint, rows)])
