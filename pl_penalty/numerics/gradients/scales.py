"""Find the finite-difference step for a parameter whose value, such as zero, gives no scale.

The parameter is moved by a *ladder* of ever longer steps, its *rungs*. A block of the Lagrangian's
terms is *straight* at a rung if its secant there agrees with the next one, and otherwise *bends*.
The step is the shortest that changes every block by far more than rounding, or else the last before
a block bends. No circuit is run.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.numerics.gradients.differences import MOST_BEND, ROUNDING
from pl_penalty.numerics.gradients.lagrangian import Lagrangian, Terms
from pl_penalty.numerics.gradients.neighbourhood import STEP, Neighbourhood

# Each rung is this many times the last, and there are this many on each side of the first guess.
_RATIO, _RUNGS = 100.0, 15
# A block that changes only this many rungs after the others is still found.
_HORIZON = 2
# Shares of a block's size: a change that leaves enough digits, and one that is no longer small.
_ENOUGH, _TOO_MUCH = 1e-7, 1e-3
# Secants that agree this well gain nothing from a longer step.
_EXACT = 1e-8

_Ladder: TypeAlias = Callable[[float], Array | None]
"""From a rung to the fingerprint there, or None if the problem there is not valid."""


class _Rung(NamedTuple):
    """For each block, its largest change since the rung below, and up to the rung above."""

    rise: Array
    next_rise: Array
    misfit: Array
    """How far the two secants are apart, as a change over this rung."""
    errors: Array
    """The misfit's share of the rise. It is above 1 if that is weak, and infinite if it bends."""


class Scales:
    """Measures the scales of the parameters of `near`."""

    def __init__(self, near: Neighbourhood, lagrangian: Lagrangian) -> None:
        self._near, self._lagrangian, self._centre = near, lagrangian, lagrangian.centre
        self._heights = self._centre.block_maxima(np.abs(self._centre.fingerprint))

    def factors(self) -> Array:
        """What to multiply each parameter's size by. It is 1 unless that is zero or too small."""
        near = self._near
        steps, factors = near.uneven * near.steps, np.ones(near.point.size)
        # A field's zeros share one search, and so do its other entries.
        labels = np.where(near.is_field, -1 - 2 * near.arrays - near.is_zero, np.arange(steps.size))
        for is_moved in (labels == label for label in np.unique(labels)):
            is_zero = bool(near.is_zero[is_moved].all())
            if is_zero or self._is_weak(steps * is_moved):
                factors[is_moved] = self._factor(steps * is_moved, is_zero)
        return factors

    def lengthening(self, move: Array) -> float:
        """What to multiply a move by that changes too little."""
        # Entries of a field often have no effect at all, as on held nodes, which one move shows.
        far = self._fingerprint(_RATIO**_RUNGS * move)
        return self._factor(move, False) if far is None or self._change(far).any() else 1.0

    def _factor(self, move: Array, is_guess: bool) -> float:
        """What to multiply a move by for a good step. Only a guess may be shortened."""
        onsets = []
        for side in move, -move:
            at = cache(lambda rung, side=side: self._fingerprint(_RATIO**rung * side))
            first = self._first_rung(at) if is_guess else 0
            if (best := self._best_rung(at, first)) is not None:
                return _RATIO**best
            if is_guess and at(first) is not None:
                onsets += [*itertools.islice(self._changing_rungs(at, first), 1)]
        # With no slope on either side, the scale is the distance to the first change, so that the
        # search for jumps reaches it. That search goes at least a quarter of the scale.
        return 4 * STEP * _RATIO ** min(onsets) if onsets else 1.0

    def _is_weak(self, move: Array) -> bool:
        """Whether the move changes no block, or some block by too little."""
        if (far := self._fingerprint(_RATIO**_HORIZON * move)) is None:
            return False
        changes = self._change(far)
        is_weak = changes < _RATIO**_HORIZON * _ENOUGH * self._heights
        return bool(is_weak[changes > 0].any() or not changes.any())

    def _first_rung(self, at: _Ladder) -> int:
        """The highest rung, from the guess down, that changes every block gently or not at all."""
        for rung in range(0, -_RUNGS, -1):
            if (here := at(rung)) is not None and (found := self._judged(at, rung)):
                changes = self._change(here)
                is_small = (changes <= _TOO_MUCH * self._heights) | (self._heights == 0)
                # A line that misses the point has bent on a scale far below the rung.
                is_direct = abs(changes * (1 - 1 / _RATIO) - found.rise) <= _TOO_MUCH * changes
                if (np.isfinite(found.errors) & is_small & is_direct)[changes > 0].all():
                    return rung
        return -_RUNGS

    def _best_rung(self, at: _Ladder, first: int) -> int | None:
        """The rung to take, or None if no block is straight at any."""
        best, heights = None, self._heights
        least_errors, is_steady = np.full(heights.size, np.inf), np.zeros(heights.size, dtype=bool)
        for rung in range(first, _RUNGS):
            found = self._judged(at, rung)
            if not found or (np.isfinite(least_errors) & np.isinf(found.errors)).any():
                break
            # A change that sets in late and strongly is past a kink, and says nothing of the point.
            # Below the guess it may be the first units of a rounding, as in exp(p) − 1.
            is_late = ~is_steady & (found.rise > _ENOUGH * heights) & (found.next_rise > found.rise)
            if rung > first and is_late.any() and (rung > 0 or self._has_slope(at, rung, is_late)):
                break
            if (found.errors < least_errors).any():
                best = rung
            least_errors = np.minimum(least_errors, found.errors)
            is_steady |= np.isfinite(found.errors)
            is_steady |= np.minimum(2 * found.misfit, found.next_rise) < found.rise
            # A block that is zero is served by any step, so it gives no scale.
            has_scale = heights[least_errors < 1].any()
            if best is not None and has_scale and rung >= max(best + _HORIZON, 0):
                break
        return best

    def _has_slope(self, at: _Ladder, rung: int, is_asked: Array) -> bool:
        """Whether some of the blocks change under a tiny further move, unlike a step function."""
        here, beside = at(rung), at(rung + _EXACT)
        if here is None or beside is None:
            return True
        return bool((here != beside)[is_asked[self._centre.block_of]].any())

    def _changing_rungs(self, at: _Ladder, first: int) -> Iterator[int]:
        for rung in range(first, _RUNGS):
            if (here := at(rung)) is None or self._change(here).any():
                yield rung

    def _judged(self, at: _Ladder, rung: int) -> _Rung | None:
        """None if the problem is not valid around the rung."""
        if (above := at(rung + 1)) is None or (here := at(rung)) is None:
            return None
        if (below := at(rung - 1)) is None:
            return None
        # Secants leave out the point itself, so a surface may leave the nodes that it lies on.
        changes = here - below, above - here, (above - here) / _RATIO - (here - below)
        rise, next_rise, misfit = (self._centre.block_maxima(np.abs(each)) for each in changes)
        rounding = ROUNDING * self._heights
        is_straight = (rise > rounding) & (misfit <= MOST_BEND * rise + rounding)
        enough = _ENOUGH * self._heights
        errors = np.where(rise < enough, enough, np.maximum(misfit, _EXACT * rise))
        errors = np.divide(errors, rise, out=np.full(rise.size, np.inf), where=is_straight)
        return _Rung(rise, next_rise, misfit, errors)

    def _change(self, fingerprint: Array) -> Array:
        """Each block's largest change from the point, with zero for one that could be rounding."""
        changes = self._centre.block_maxima(np.abs(fingerprint - self._centre.fingerprint))
        return changes * (changes > ROUNDING * self._heights)

    def _fingerprint(self, move: Array) -> Array | None:
        """The fingerprint after a move, even one that changes the pins. None if it is not valid."""
        base, moved = self._lagrangian.base, self._near.moved(move)
        if moved is None or (moved.sizes, moved.events.size) != (base.sizes, base.events.size):
            return None
        with warnings.catch_warnings(action="ignore"):
            try:
                fingerprint = Terms(self._lagrangian, moved).fingerprint
            except Exception:  # however the user's function of t refuses so long a move
                return None
        return fingerprint if np.isfinite(fingerprint).all() else None
