"""The Lagrangian of a weighted sum of the values, as a function of the problem.

With the solution z and the adjoint λ held fixed, it has the same gradient as the sum:

    Re [ Σ cotangent · values(Q z + g) + λ(0)† Q x(0) + ∫ λ† Q (A (Q z + g) + b) dt ].

It needs no solve, only the arrays of a problem. It is kept as a vector of terms, mostly one for
each unknown, because a parameter of a field changes few of them. A *block* is the terms from one
part of the formula, such as the source. The *multipliers* are all that is held fixed. With random
multipliers the terms are a *fingerprint*, which shows what a parameter changes without any solve.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.model.panels import inner_span
from pl_penalty.numerics.gradients.adjoints import Adjoint
from pl_penalty.numerics.gradients.formulation import Formulation
from pl_penalty.numerics.gradients.free_levels import FreeLevels
from pl_penalty.numerics.gradients.neighbourhood import Neighbourhood
from pl_penalty.numerics.gradients.time_rule import TimeRule


class RandomMultipliers(NamedTuple):
    """Multipliers with no zeros and no symmetry, so that every change of a term shows."""

    cotangent: Array
    ends: Array
    states: Array
    adjoints: Array
    starts: Array
    time_slopes: Array


Multipliers: TypeAlias = Adjoint | RandomMultipliers
"""What the Lagrangian holds fixed. `Adjoint` and `Trajectory` say what each part is."""


class Lagrangian:
    """The Lagrangian of the problems near `base`. Its `centre` is the terms of `base` itself."""

    def __init__(
        self, base: Formulation, near: Neighbourhood, rule: TimeRule, levels: FreeLevels | None
    ) -> None:
        self.base, self._near, self.rule, self.levels = base, near, rule, levels
        size, times, rng = base.problem.size, base.times.size, np.random.default_rng(0)

        def drawn(*shape: int) -> Array:
            return rng.uniform(1, 2, shape) * np.exp(2j * np.pi * rng.random(shape))

        counts = times, rule.times.size, rule.times.size, base.order
        # Each problem projects them itself, so a tie that a parameter opens shows its conductance.
        ends, states, adjoints, starts = (drawn(size, count) for count in counts)
        cotangent = drawn(base.weights.size, times)
        self.random = RandomMultipliers(cotangent, ends, states, adjoints, starts.T, drawn(times))
        self.centre = Terms(self, base)

    def terms_at(self, move: Array) -> "Terms | None":
        """The terms after a move, or None if the problem there is invalid or differently made."""
        moved = self._near.moved(move)
        if moved is None or moved.structure != self.base.structure:
            return None
        try:
            return Terms(self, moved)
        except ValueError:  # a function of t is out of range at some time
            return None


class Terms:
    """The terms of one problem, in blocks. A block reads only the multipliers that it needs."""

    def __init__(self, lagrangian: Lagrangian, own: Formulation) -> None:
        self._base, self._rule, self._levels = lagrangian.base, lagrangian.rule, lagrangian.levels
        self._own, self._problem = own, own.problem
        self._scales = _unit_changes(self._base, own)[:, None]
        self._blocks: list[Callable[[Multipliers], Array]] = [
            *(self._output, self._held_output, self._generator, self._held, self._source),
            *([self._start, self._time, self._events] if own.order else []),
        ]
        random = [block(lagrangian.random) for block in self._blocks]
        self.fingerprint = np.concatenate(random)
        """The terms for random multipliers, which need no circuit."""
        self.block_of = np.repeat(np.arange(len(random)), [each.size for each in random])

    def real_terms(self, multipliers: Multipliers, is_needed: Array) -> Array:
        """The terms that are needed. A block that holds none of them is not evaluated."""
        terms = np.zeros(self.block_of.size)
        for block in np.unique(self.block_of[is_needed]).tolist():
            terms[self.block_of == block] = self._blocks[block](multipliers).real
        return terms[is_needed]

    def block_maxima(self, figures: Array) -> Array:
        """The largest figure in each block, given one for each term."""
        return np.maximum.reduceat(figures, np.flatnonzero(np.diff(self.block_of, prepend=-1)))

    def _output(self, fixed: Multipliers) -> Array:
        return self._read(fixed, self._state(fixed.ends))

    def _held_output(self, fixed: Multipliers) -> Array:
        return self._read(fixed, self._own.lifts(self._own.times))

    def _generator(self, fixed: Multipliers) -> Array:
        return self._integral(fixed, self._applied(self._state(fixed.states)))

    def _held(self, fixed: Multipliers) -> Array:
        return self._integral(fixed, self._lift_pulls)

    def _source(self, fixed: Multipliers) -> Array:
        return self._integral(fixed, self._sources)

    def _start(self, fixed: Multipliers) -> Array:
        data = [self._problem.initial, *([self._own.initial_rate] if self._own.order == 2 else [])]
        return np.sum(self._dual(fixed.starts.T) * np.transpose(data), axis=1)

    def _time(self, fixed: Multipliers) -> Array:
        return self._own.times * fixed.time_slopes

    def _events(self, fixed: Multipliers) -> Array:
        """An event that comes later leaves the earlier equation in force for longer."""
        count = self._rule.num_events
        delays = (self._own.events - self._base.events)[:count]
        terms = np.zeros(count, dtype=complex)
        for event in np.flatnonzero(delays).tolist():
            node, t = [event - count], float(self._own.events[event])
            state = self._state(fixed.states[:, node])[:, 0]
            sides = inner_span(0.0, t)[1], inner_span(t, 2 * t + 1)[0]
            jump = self._own.pull(state, sides[0]) - self._own.pull(state, sides[1])
            terms[event] = delays[event] * (self._dual(fixed.adjoints[:, node])[:, 0] @ jump)
        return terms

    def _state(self, states: Array) -> Array:
        return self._problem.projector.allowed_part(states * self._scales)

    def _dual(self, adjoints: Array) -> Array:
        return self._problem.projector.allowed_part(adjoints / self._scales).conj()

    def _read(self, fixed: Multipliers, unknowns: Array) -> Array:
        if self._levels:
            unknowns = self._levels.centred(self._problem, unknowns)
        weights = self._own.weights
        return np.sum(fixed.cotangent * unknowns[: weights.size], axis=1) / weights

    def _integral(self, fixed: Multipliers, pulls: Array) -> Array:
        return (self._dual(fixed.adjoints) * pulls) @ self._rule.weights

    def _applied(self, states: Array) -> Array:
        """A times each node's column. One column stands for all nodes."""
        if not callable(self._problem.generator):
            return self._problem.generator @ states
        columns = np.broadcast_to(states, (len(states), self._rule.times.size)).T
        pairs = zip(self._generators, columns, strict=True)
        return np.reshape([matrix @ column for matrix, column in pairs], columns.shape).T

    @cached_property
    def _generators(self) -> list[Matrix]:
        return [self._problem.generator(t) for t in self._rule.times.tolist()]

    @cached_property
    def _lift_pulls(self) -> Array:
        return self._applied(self._sampled(self._problem.internal.lift))

    @cached_property
    def _sources(self) -> Array:
        source = self._problem.internal.source
        return self._sampled(
            source - self._levels.excess(self._problem) if self._levels else source
        )

    def _sampled(self, vector: Array | Callable[[float], Array]) -> Array:
        if not callable(vector):
            return vector[:, None]
        return np.reshape(
            [vector(t) for t in self._rule.times.tolist()], (-1, self._problem.size)
        ).T


def _unit_changes(base: Formulation, own: Formulation) -> Array:
    """For each unknown, how its field's unit has changed.

    An equation takes that unit from its largest cell, so one parameter would change every term.
    """
    fields = base.weights.size // base.stated.grid.size if base.stated.grid else 1
    ratios = np.median((own.weights / base.weights).reshape(fields, -1), axis=1)
    return np.repeat(ratios, base.problem.size // fields)
