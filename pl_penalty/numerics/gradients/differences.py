"""The Lagrangian's slopes, by central differences that move many parameters at once.

A group of parameters is moved twice: by its steps, and by its steps times a different number, or
*code*, for each. If a term depends on only one parameter of the group, its *owner*, the ratio of
its two changes is that parameter's code. If any term fits no code, the group is tried again in
smaller ones.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.numerics.gradients.lagrangian import Lagrangian, Multipliers, Terms

ROUNDING = 1e-12
"""A term that changes by less than this share has not changed."""

MOST_BEND = 1e-2
"""A second difference above this share of the first is a kink, a jump or too long a step."""

_CODE_ERROR = 1e-8
# A surface that touches a face leaves the square root of a rounding, which is less than this.
_LEAST_JUMP = 1e-6
# Primes, so that neighbours on a grid seldom fall in one group.
_GROUP_COUNTS = 1, 7, 13, 23, 41, 71, 127, 223, 389
# A group takes four problems and a parameter two, and some groups fail.
_LEAST_GROUP = 4


class Slopes(NamedTuple):
    """One entry for each parameter. A slope is NaN where the terms are not smooth over the step."""

    slopes: Array
    changes: Array
    """The largest relative change of a term."""


class _Extrapolated:
    """The terms one step behind the centre, on the parabola through it and two steps ahead."""

    def __init__(self, centre: Terms, near: Terms, far: Terms) -> None:
        self._points = centre, near, far
        self.fingerprint = self._behind(*(each.fingerprint for each in self._points))

    def real_terms(self, multipliers: Multipliers, is_needed: Array) -> Array:
        return self._behind(*(each.real_terms(multipliers, is_needed) for each in self._points))

    @staticmethod
    def _behind(centre: Array, near: Array, far: Array) -> Array:
        return far + 3 * (centre - near)


_Side: TypeAlias = Terms | _Extrapolated


class Differences:
    def __init__(self, lagrangian: Lagrangian, multipliers: Multipliers) -> None:
        self._terms_at, self._centre = lagrangian.terms_at, lagrangian.centre
        self._multipliers = multipliers

    def central(self, steps: Array, arrays: Array) -> Slopes:
        """The slopes of the parameters that have a step. Groups keep within each of `arrays`."""
        found = Slopes(np.full(steps.size, np.nan), np.zeros(steps.size))
        for array in np.unique(arrays[steps != 0]).tolist():
            waiting = np.flatnonzero((steps != 0) & (arrays == array))
            for count in _GROUP_COUNTS:
                if waiting.size >= _LEAST_GROUP * count:
                    waiting = np.setdiff1d(waiting, [*self._grouped(waiting, count, steps, found)])
            for parameter in waiting:
                self._measure(np.array([parameter]), steps, found)
        return found

    def one_sided(self, parameter: int, steps: Array) -> float:
        """The mean slope of the sides on which the terms have one, or NaN if neither does."""
        move = steps * (np.arange(steps.size) == parameter)
        slopes = [
            rise / (sign * move.sum()) for sign in (1, -1) for rise in self._rises(sign * move)
        ]
        return float(np.mean(slopes)) if slopes else np.nan

    def _rises(self, move: Array) -> Iterator[float]:
        """The Lagrangian's rise over a move, from points beside the centre, if it is steady."""
        near, middle, far = (self._terms_at(thirds * move / 3) for thirds in (1, 2, 3))
        if near is None or middle is None or far is None:
            return
        pairs = itertools.pairwise([self._centre, near, middle, far])
        first, second, third = (self._centre.block_maxima(change_of(*pair)) for pair in pairs)
        sizes = self._centre.block_maxima(np.abs(self._centre.fingerprint))
        has_jump = first > 2 * second + _LEAST_JUMP * sizes
        # A square root slows down, as where a surface starts to cut a face.
        is_slowing = third < (1 - MOST_BEND) * second - ROUNDING * sizes
        if not (has_jump | is_slowing).any():
            yield 1.5 * self._rise(near, far, change_of(far, near) > 0).sum()

    def _grouped(self, waiting: Array, count: int, steps: Array, found: Slopes) -> Iterator[int]:
        """Measure in this many groups, and yield the parameters that are done."""
        lead = 0
        for group in (waiting[waiting % count == each] for each in range(count)):
            if group.size and self._measure(group, steps, found):
                lead += 1
                yield from group.tolist()
            elif group.size and (lead := lead - 1) < -1:
                return

    def _measure(self, group: Array, steps: Array, found: Slopes) -> bool:
        """Fill in the group's slopes, if its terms can be told apart."""
        if (sides := self._sides(group, steps[group], steps.size)) is None:
            return False
        behind, ahead = sides
        centre, rise = self._centre.fingerprint, ahead.fingerprint - behind.fingerprint
        sizes = np.abs([centre, ahead.fingerprint, behind.fingerprint]).max(axis=0)
        changes = np.maximum(change_of(ahead, self._centre), change_of(behind, self._centre))
        is_changed = changes > 0
        owners = np.zeros(is_changed.sum(), dtype=int)
        if group.size > 1:
            if (decoded := self._owners(group, steps, rise, sizes, is_changed)) is None:
                return False
            owners = decoded

        def maxima(figures: Array) -> Array:
            """Indexed [parameter, block]."""
            table = np.zeros((group.size, self._centre.block_of[-1] + 1))
            np.maximum.at(table, (owners, self._centre.block_of[is_changed]), figures[is_changed])
            return table

        bend = np.abs(ahead.fingerprint + behind.fingerprint - 2 * centre) - ROUNDING * sizes
        is_smooth = (maxima(bend) <= MOST_BEND * maxima(np.abs(rise))).all(axis=1)
        found.changes[group] = maxima(changes / np.where(sizes, sizes, 1)).max(axis=1)
        if is_smooth.any():
            rises = np.bincount(owners, self._rise(behind, ahead, is_changed), group.size)
            found.slopes[group] = np.where(is_smooth, rises / (2 * steps[group]), np.nan)
        return True

    def _owners(
        self, group: Array, steps: Array, rise: Array, sizes: Array, is_changed: Array
    ) -> Array | None:
        """The place in the group of each changed term's parameter, or None if some term has two."""
        # Uneven codes, so that the mean of two is never a third.
        jitter = np.random.default_rng(0).random(group.size) / 2
        codes = 1 + (np.arange(group.size) + jitter) / group.size
        if (sides := self._sides(group, codes * steps[group], steps.size)) is None:
            return None
        coded = sides[1].fingerprint - sides[0].fingerprint
        ratios = (coded / np.where(rise, rise, 1)).real
        owners = np.searchsorted((codes[1:] + codes[:-1]) / 2, ratios)
        misses = np.abs(coded - codes[owners] * rise)
        is_decoded = misses <= _CODE_ERROR * np.abs(rise) + ROUNDING * sizes / 16
        # A term that bends without rising has no ratio to tell its owner by.
        is_decoded &= ~is_changed | (np.abs(rise) > ROUNDING * sizes / 2)
        return owners[is_changed] if is_decoded.all() else None

    def _sides(self, group: Array, moves: Array, count: int) -> tuple[_Side, _Side] | None:
        """The terms behind and ahead of the centre. Past a bound, they are extrapolated."""
        move = np.zeros(count)
        move[group] = moves
        behind, ahead = self._terms_at(-move), self._terms_at(move)
        if behind and ahead:
            return behind, ahead
        if ahead and (far := self._terms_at(2 * move)):
            return _Extrapolated(self._centre, ahead, far), ahead
        if behind and (far := self._terms_at(-2 * move)):
            return behind, _Extrapolated(self._centre, behind, far)
        return None

    def _rise(self, start: _Side, end: _Side, is_changed: Array) -> Array:
        before, after = (each.real_terms(self._multipliers, is_changed) for each in (start, end))
        return after - before


def change_of(moved: _Side, centre: Terms) -> Array:
    """How far each term of the fingerprint has moved, or zero if that could be rounding."""
    distances = np.abs(moved.fingerprint - centre.fingerprint)
    sizes = np.maximum(np.abs(moved.fingerprint), np.abs(centre.fingerprint))
    return np.where(distances > ROUNDING * sizes, distances, 0.0)
