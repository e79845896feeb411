"""A product formula for a stencil, split into even and odd faces.

A *face* joins two neighbouring nodes. A *kick* is the reflection I − 2P, which is applied between
the steps in place of the penalty. The LCHS sum of these products is the classical splitting itself,
so its error is measured on that.
"""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import expm, norm

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array, wires_for
from pl_penalty.geometry.stencil import Stencil
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.bisection import least_passing
from pl_penalty.numerics.duhamel.intervals import Interval, evolve_classically

_MOST_KICKS = 2**13
_ROUNDING = 1e-12


class FaceLayer(NamedTuple):
    """Every second face along one axis, for a time."""

    axis: int
    is_odd: bool
    duration: float


class Kick(NamedTuple):
    """A reflection that reads only some axes. It negates `mask`, which broadcasts to the grid."""

    axes: tuple[int, ...]
    mask: Array


@dataclass(frozen=True)
class Faces:
    """Across a face of axis a, the generator is diffusion[a] · (X − I) + drift[a] · iY.

    Each axis is padded with pinned nodes to a power of two, so that it has wires of its own.
    """

    nodes: tuple[int, ...]
    diffusion: tuple[float, ...]
    drift: tuple[float, ...]

    @classmethod
    def of(cls, stencil: Stencil) -> Self | None:
        """A stencil's faces, or None unless it is real, links only neighbours, and diffuses."""
        weights, shape = stencil.neighbours, stencil.shape
        if any(weight.imag for _, weight in stencil.terms):
            return None
        diffusion, drift = [], []
        for count, unit in zip(shape, np.eye(len(shape), dtype=int), strict=True):
            behind, ahead = (weights.pop(tuple(sign * unit), 0.0).real for sign in (-1, 1))
            diffusion.append((ahead + behind) / 2)
            skew = (ahead - behind) / 2 if count > 2 else 0.0
            drift.append(skew if abs(skew) > _ROUNDING * abs(diffusion[-1]) else 0.0)
        if weights or min(diffusion) < 0:
            return None
        return cls(shape, tuple(diffusion), tuple(drift))

    @property
    def widths(self) -> tuple[int, ...]:
        return tuple(map(wires_for, self.nodes))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(2**width for width in self.widths)

    @property
    def positions(self) -> Array:
        """Each node's index on the padded grid."""
        return np.ravel_multi_index(tuple(np.indices(self.nodes)), self.shape).ravel()

    @property
    def dissipation_norm(self) -> float:
        """A bound on ‖L‖: the sum of the norms of its layers."""
        return 4 * sum(self.diffusion)

    def pinned(self, projector: Projector) -> Array:
        """A flat mask of the pins and the padding."""
        mask = np.ones(math.prod(self.shape), dtype=bool)
        mask[np.delete(self.positions, projector.pinned)] = False
        return mask

    def kicks(self, pinned: Array) -> list[Kick]:
        """The reflections that make one kick, from a flat mask of the pins.

        Where the pins fill whole planes, as walls do, each axis reflects its own, in fewer gates.
        That is the kick of the penalty Σ P_axis, which forbids what P does.
        """
        mask, axes = pinned.reshape(self.shape), tuple(range(len(self.shape)))
        planes = [mask.all(axes[:axis] + axes[axis + 1 :], keepdims=True) for axis in axes]
        if np.array_equal(functools.reduce(np.logical_or, planes), mask):
            return [Kick((axis,), np.array(own)) for axis, own in enumerate(planes) if own.any()]
        return [Kick(axes, mask)]

    def layers(self, duration: float) -> Iterator[FaceLayer]:
        """The layers of one second-order step. Different axes commute."""
        for axis in range(len(self.nodes)):
            half = FaceLayer(axis, False, duration / 2)
            yield from (half, FaceLayer(axis, True, duration), half)


def num_kicks(duration: float, longest_step: float) -> int:
    """The kicks in a duration. Their number is even, so that together they are the identity."""
    return 2 * max(1, math.ceil(duration / (2 * longest_step) - 1e-9))


def steps_between(duration: float, kicks: int) -> list[float]:
    step = duration / kicks
    return [step / 2, *[step] * (kicks - 1), step / 2]


def longest_step(
    faces: Faces, intervals: Sequence[Interval], projector: Projector, error: float
) -> tuple[float, float]:
    """A long step that keeps the final state within `error`, and the error that it leaves."""
    [interval], positions = intervals, faces.positions
    exact = np.zeros(math.prod(faces.shape), dtype=complex)
    exact[positions] = evolve_classically(intervals, projector, math.inf)
    flips = sum((kick.mask for kick in faces.kicks(faces.pinned(projector))), np.zeros(faces.shape))
    signs = (-1) ** flips.ravel()

    @functools.cache
    def miss(pairs: int) -> float:
        state = np.zeros(exact.size, dtype=interval.impulses.dtype)
        for impulse, gap in interval.gaps():
            state[positions] += impulse
            kicks = num_kicks(gap, interval.duration / (2 * pairs))
            for count, step in enumerate(steps_between(gap, kicks) if gap else ()):
                state = _advance(faces, signs * state if count else state, step)
        return float(norm(state - exact))

    pairs = 1
    while not miss(pairs) <= error:
        if 2 * pairs >= _MOST_KICKS:
            raise ToleranceError(
                f"Even with {_MOST_KICKS:,} steps, the product formula's error is "
                f"{miss(pairs) / error:.2g} times its share of tol. Raise tol, shorten the time, "
                "or leave blocks out."
            )
        pairs *= 2
    pairs = least_passing(lambda fewer: miss(fewer) <= error, pairs // 2 + 1, pairs)
    return interval.duration / (2 * pairs), miss(pairs)


def _advance(faces: Faces, state: Array, step: float) -> Array:
    field = state.reshape(faces.shape)
    for axis, is_odd, duration in faces.layers(step):
        across = _face_matrix(duration * faces.diffusion[axis], duration * faces.drift[axis])
        aligned = np.roll(np.moveaxis(field, axis, -1), -is_odd, -1)
        aligned = (aligned.reshape(-1, 2) @ across.T).reshape(aligned.shape)
        field = np.moveaxis(np.roll(aligned, is_odd, -1), -1, axis)
    return field.ravel()


@functools.lru_cache(maxsize=64)
def _face_matrix(diffusion: float, drift: float) -> Array:
    turn = expm(drift / 2 * np.array([[0, 1], [-1, 0]]))
    return turn @ expm(diffusion * np.array([[-1, 1], [1, -1]])) @ turn
