"""The solution at the nodes of a time rule, which every gradient at one point shares."""

from dataclasses import replace
from functools import cached_property
from typing import Protocol

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import at
from pl_penalty.model.panels import inner_span
from pl_penalty.model.problem import Problem, at_earlier_times, problem_of
from pl_penalty.model.system import Arrays, BuiltSystem, ValueMap
from pl_penalty.numerics.gradients.formulation import Formulation
from pl_penalty.numerics.gradients.time_rule import TimeRule
from pl_penalty.numerics.linalg import norm_bound


class Solve(Protocol):
    """From a problem to its values. All that a gradient knows of any solution comes through it."""

    def __call__(self, problem: Problem, gain: float = 1.0) -> Array:
        """`gain` is the factor by which the caller will magnify the values' error."""


class Trajectory:
    """The allowed part z of a solution, with a column for each time. Each is solved on demand."""

    def __init__(self, base: Formulation, rule: TimeRule, values: Array, solve: Solve) -> None:
        self.base, self.rule, self._values, self.solve = base, rule, values, solve

    @cached_property
    def ends(self) -> Array:
        """z at the times of the values."""
        if not self._values_are_unknowns:
            return self._solved_at(self.base.times)
        unknowns = unknowns_from(self._values, self.base.problem)
        return self.base.problem.projector.allowed_part(unknowns)

    @cached_property
    def states(self) -> Array:
        """z at the nodes of the rule."""
        return self._solved_at(self.rule.times) if self.base.order else self.ends

    @cached_property
    def end_rates(self) -> Array:
        """z' just before the times of the values."""
        base, (nodes, weights, _) = self.base, self.rule
        if base.order == 1:
            # The generator magnifies any error in the fast modes.
            stiffness = norm_bound(at(base.problem.generator, base.problem.time))
            ends = self._solved_at(base.times, 1 + stiffness * base.problem.time)
            pairs = zip(ends.T, base.times.tolist(), strict=True)
            rates = np.transpose([base.pull(state, inner_span(0.0, t)[1]) for state, t in pairs])
        else:
            pairs = zip(self.states.T, nodes.tolist(), strict=True)
            pulls = np.reshape([base.pull(*pair) for pair in pairs], (-1, base.problem.size)).T
            is_before = nodes[:, None] < base.times
            rates = base.initial_rate[:, None] + pulls @ (weights[:, None] * is_before)
        return base.problem.projector.allowed_part(rates)

    @property
    def _values_are_unknowns(self) -> bool:
        return self.base.weights.size == self.base.problem.size

    def _solved_at(self, times: Array, gain: float = 1.0) -> Array:
        problem, stated = self.base.problem, self.base.stated
        if not times.size:
            return np.zeros((problem.size, 0))
        if self._values_are_unknowns:
            values = self.solve(at_earlier_times(stated, times), gain)
            unknowns = unknowns_from(values, problem)
        else:
            arrays, events = read_whole(stated.internal.arrays), stated.internal.events
            whole = BuiltSystem(arrays, stated.projector, None, events)
            unknowns = self.solve(problem_of(whole, times), gain).T
        return problem.projector.allowed_part(unknowns)


def unknowns_from(values: Array, problem: Problem) -> Array:
    """The unknowns, with a column for each time, of a problem that has a value for each."""
    return (values.reshape(-1, problem.size) * problem.internal.value_map.weights).T


def read_whole(arrays: Arrays) -> Arrays:
    """The arrays with every unknown among the values, which a wave's rate and fluxes are not."""
    if np.prod(arrays.value_map.shape) == arrays.initial.size:
        return arrays
    return replace(arrays, value_map=ValueMap(arrays.initial.shape), second_order=None, domain=None)
