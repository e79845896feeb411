"""Boolean formulas over integer comparisons on a node's indices.

They involve no rounding, so NumPy and a reversible circuit pick exactly the same nodes.
"""

import functools
import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array


@dataclass(frozen=True)
class Quadric:
    """Σ (squares[a] · i_a + slopes[a]) · i_a, for a node's index i_a along each axis.

    It does not depend on any axes past its own.
    """

    squares: tuple[int, ...]
    slopes: tuple[int, ...]

    @classmethod
    def index(cls, axis: int, ndim: int) -> "Quadric":
        """The index along one axis."""
        return cls((0,) * ndim, tuple(int(each == axis) for each in range(ndim)))

    @property
    def axis(self) -> int | None:
        """The axis a if the quadric is simply i_a, and otherwise None."""
        is_index = not any(self.squares) and sum(map(abs, self.slopes)) == sum(self.slopes) == 1
        return self.slopes.index(1) if is_index else None

    def extent(self, shape: Sequence[int]) -> tuple[int, int]:
        """Its least and greatest values on a grid."""
        least = greatest = 0
        for square, slope, count in zip(self.squares, self.slopes, shape, strict=False):
            vertex = -slope // (2 * square) if square else 0
            places = {min(max(place, 0), count - 1) for place in (0, vertex, vertex + 1, count)}
            values = [(square * place + slope) * place for place in places]
            least, greatest = least + min(values), greatest + max(values)
        return least, greatest

    def at(self, indices: Sequence[Array]) -> Array:
        """Its values, for index arrays that broadcast against each other."""
        terms = list(zip(self.squares, self.slopes, indices, strict=False))
        reach = 1 + max(int(index.max(initial=0)) for index in indices)
        largest = sum((abs(square) * reach + abs(slope)) * reach for square, slope, _ in terms)
        kind = np.int64 if largest < 2**62 else object
        return functools.reduce(
            operator.add,
            ((square * index.astype(kind) + slope) * index for square, slope, index in terms),
        )


@dataclass(frozen=True)
class Comparison:
    """The test quadric ≤ limit if `at_most`, and otherwise quadric > limit."""

    quadric: Quadric
    limit: int
    at_most: bool = True


@dataclass(frozen=True)
class Junction:
    """The AND of its parts if `needs_all`, and otherwise their OR."""

    parts: tuple["Formula", ...]
    needs_all: bool


Formula: TypeAlias = Comparison | Junction


def joined(parts: Iterable[Formula], *, needs_all: bool) -> Formula:
    """A junction without repeats or needless nesting."""
    flat: dict[Formula, None] = {}
    for part in parts:
        if isinstance(part, Junction) and part.needs_all == needs_all:
            flat |= dict.fromkeys(part.parts)
        else:
            flat[part] = None
    return next(iter(flat)) if len(flat) == 1 else Junction(tuple(flat), needs_all)


ALWAYS, NEVER = Junction((), needs_all=True), Junction((), needs_all=False)


def all_of(*parts: Formula) -> Formula:
    return NEVER if NEVER in parts else joined(parts, needs_all=True)


def any_of(*parts: Formula) -> Formula:
    return ALWAYS if ALWAYS in parts else joined(parts, needs_all=False)


def negated(formula: Formula) -> Formula:
    if isinstance(formula, Comparison):
        return replace(formula, at_most=not formula.at_most)
    return Junction(tuple(map(negated, formula.parts)), not formula.needs_all)


def comparisons_in(formula: Formula) -> list[Comparison]:
    if isinstance(formula, Comparison):
        return [formula]
    return [each for part in formula.parts for each in comparisons_in(part)]


def quadrics_in(formula: Formula) -> list[Quadric]:
    """The quadric of each comparison."""
    return [each.quadric for each in comparisons_in(formula)]


def holds(formula: Formula, indices: Sequence[Array]) -> Array:
    """The formula at each node, for index arrays that broadcast against each other."""
    if isinstance(formula, Comparison):
        return (formula.quadric.at(indices) <= formula.limit) == formula.at_most
    start = np.full(np.broadcast_shapes(*(index.shape for index in indices)), formula.needs_all)
    combine = operator.and_ if formula.needs_all else operator.or_
    return functools.reduce(combine, (holds(part, indices) for part in formula.parts), start)


def whole_quadric(
    squares: Sequence[Fraction], slopes: Sequence[Fraction], shape: Sequence[int], error: Fraction
) -> tuple[Quadric, Fraction]:
    """A quadric q with small whole coefficients, and a factor f.

    At every node, q / f is within `error` of the quadric with the given coefficients.
    """
    unit = max(squares) or max(map(abs, slopes))
    reaches = [count**2 for count in shape] + list(shape)
    ratios = [value / unit for value in (*squares, *slopes)]
    errors = [error / (unit * reach * len(ratios)) for reach in reaches]
    fixed_point = math.ceil(1 / min(slack for slack, r in zip(errors, ratios, strict=True) if r))
    scale = min(fixed_point, math.lcm(*map(_least_denominator, ratios, errors)))
    whole = tuple(round(scale * ratio) for ratio in ratios)
    return Quadric(whole[: len(shape)], whole[len(shape) :]), scale / unit


def _least_denominator(value: Fraction, error: Fraction) -> int:
    most = 1
    while abs((near := value.limit_denominator(most)) - value) > error:
        most *= 2
    return near.denominator
