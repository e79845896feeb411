"""Extrapolate fields to the nodes beside the domain, so that no value given outside is used."""

import itertools
from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import ndimage, sparse

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.geometry.cell_units import stepped
from pl_penalty.geometry.grid import Grid

Manner: TypeAlias = Literal["level", "sloping", "positive"]


class Neighbours(NamedTuple):
    """Pairs of a node and one of its nearest suitable neighbours."""

    nodes: Array
    neighbours: Array
    offsets: Array
    """The step to the neighbour, indexed [axis, pair]."""

    def averaging(self, size: int) -> Matrix:
        """The matrix that gives each node the mean of some values over its pairs."""
        shares = 1 / np.bincount(self.nodes)[self.nodes]
        return sparse.csr_array((shares, (self.nodes, np.arange(shares.size))), (size, shares.size))


def nearest_neighbours(
    grid: Grid, nodes: Array, suits: Callable[[Array, Array], Array]
) -> Neighbours:
    """Each node's suitable neighbours across a face, or else across an edge, and so on."""
    offsets = np.array(list(itertools.product((-1, 0, 1), repeat=grid.ndim)))
    found = []
    for length in range(1, grid.ndim + 1):
        group = offsets[np.abs(offsets).sum(axis=1) == length].T
        starts, steps = np.repeat(nodes, group.shape[1]), np.tile(group, nodes.size)
        ends = stepped(grid, starts, steps)
        kept = (ends >= 0) & suits(starts, ends)
        found.append((starts[kept], ends[kept], steps[:, kept]))
        nodes = np.setdiff1d(nodes, starts[kept])
    return Neighbours(*map(np.hstack, zip(*found, strict=True)))


class Extension:
    """Fills the nodes that are not `is_read`, from read ones on the same side of any interface.

    Those that are `is_needed` continue their neighbours' values. The others just take the nearest.
    """

    def __init__(self, grid: Grid, is_read: Array, is_needed: Array, sides: Array) -> None:
        def suits(nodes: Array, others: Array) -> Array:
            return (others >= 0) & is_read[others] & (sides[others] == sides[nodes])

        pairs = nearest_neighbours(grid, np.flatnonzero(is_needed & ~is_read), suits)
        self._nodes = np.unique(pairs.nodes)
        self._mean, self._line = pairs.averaging(grid.size)[self._nodes], [pairs.neighbours]
        for distance in 2, 3:
            further = stepped(grid, pairs.nodes, distance * pairs.offsets)
            self._line.append(np.where(suits(pairs.nodes, further), further, self._line[-1]))
        is_kept = (is_read | is_needed).reshape(grid.shape)
        nearest = ndimage.distance_transform_edt(~is_kept, grid.spacing, False, True)
        self._nearest = np.ravel_multi_index(tuple(nearest), grid.shape).ravel()

    def __call__(self, field: Varying, manner: Manner = "level") -> Varying:
        """The field, filled in. A number is left alone.

        "sloping" and "positive" continue the slope too, unless the field jumps there. "positive"
        keeps the sign, and depends smoothly on a field that changes in time.
        """
        if not callable(field) and not np.ndim(field):
            return field
        return derived(lambda t: self._filled(at(field, t), manner), field)

    def _filled(self, values: Array, manner: Manner) -> Array:
        first, second, third = (values[each] for each in self._line)
        change = first - second
        if manner == "positive":
            step = change / np.where(first + second, first + second, 1)
            rise = first * 2 * step / (1 + (4 * step) ** 4)
        else:
            rise = _least_slope(change, second - third) if manner == "sloping" else 0
        filled = values.copy()
        filled[self._nodes] = self._mean @ (first + rise)
        return filled[self._nearest]


def _least_slope(one: Array, other: Array) -> Array:
    """The smaller of two slopes, or zero if their signs differ."""
    if np.iscomplexobj(one):
        return _least_slope(one.real, other.real) + 1j * _least_slope(one.imag, other.imag)
    return np.clip(one, np.minimum(other, 0), np.maximum(other, 0))
