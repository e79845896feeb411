"""Where a projector acts on a grid, in a form whose length does not grow with the grid."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.node_sets import AnyOf

Span: TypeAlias = tuple[int, int]
"""The first and last index along an axis."""


@dataclass(frozen=True)
class PairBox:
    """v[first] = ratio · v[second], for each first node in a box.

    The box is one node thick along `axis`, and the second nodes have the index `partner` there.
    """

    spans: tuple[Span, ...]
    axis: int
    partner: int
    ratio: complex

    def stretched(self, small: Grid, large: Grid) -> Self:
        """The box on a larger grid, where each axis's middle node stands for the whole middle."""

        def moved(axis: int, index: int, is_last: bool) -> int:
            beyond = index + is_last > small.shape[axis] // 2
            return index + beyond * (large.shape[axis] - small.shape[axis])

        spans = [(moved(a, i, False), moved(a, j, True)) for a, (i, j) in enumerate(self.spans)]
        return replace(self, spans=tuple(spans), partner=moved(self.axis, self.partner, False))


@dataclass(frozen=True)
class ConstraintGeometry:
    """The nodes whose values are fixed (pinned), and the pairs that are proportional (tied).

    `pairs` is None if they form no boxes, and have to be listed one by one.
    """

    grid: Grid
    pinned: AnyOf
    pairs: tuple[PairBox, ...] | None


def pair_boxes(grid: Grid, first: Array, second: Array, ratio: Array) -> tuple[PairBox, ...]:
    """Pairs of nodes that differ along one axis, merged into boxes."""
    own, other = (np.transpose(np.unravel_index(nodes, grid.shape)) for nodes in (first, second))
    groups = defaultdict(list)
    for node, partner, value in zip(own.tolist(), other.tolist(), ratio.tolist(), strict=True):
        axis = next(axis for axis, index in enumerate(node) if index != partner[axis])
        groups[axis, node[axis], partner[axis], value].append(tuple((i, i) for i in node))
    boxes = []
    for (axis, _, partner, value), members in groups.items():
        for along in reversed(range(grid.ndim)):
            members = _merged(members, along)
        boxes += [PairBox(spans, axis, partner, value) for spans in members]
    return tuple(boxes)


def _merged(boxes: list[tuple[Span, ...]], axis: int) -> list[tuple[Span, ...]]:
    """The boxes, joined where they follow each other along an axis and agree along the others."""
    runs: dict[tuple[Span, ...], list[Span]] = defaultdict(list)
    for box in sorted(boxes, key=lambda each: each[axis]):
        run, (start, end) = runs[box[:axis] + box[axis + 1 :]], box[axis]
        if run and run[-1][1] + 1 == start:
            start = run.pop()[0]
        run.append((start, end))
    return [(*rest[:axis], span, *rest[axis:]) for rest, run in runs.items() for span in run]
