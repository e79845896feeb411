"""Constraints on the entries of a solution vector."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pl_penalty.model.grid import Grid
from pl_penalty.model.inputs import (
    Array,
    as_numbers,
    describe,
    read_only,
    require_zero,
    set_frozen,
)
from pl_penalty.model.nodes import NodeSet


@dataclass(frozen=True, eq=False, init=False)
class Pin:
    """The constraint ``v[indices] = value``.

    Args:
        indices: An index, a sequence of them, or a boolean mask. Negative ones count from the end.
        value: Zero, the only value supported.

    >>> pp.Projector(4, [pp.Pin([0, -1])]).matrix().diagonal()
    array([1., 0., 0., 1.])
    """

    indices: Array
    value: Any

    def __init__(self, indices: Any, value: Any = 0.0) -> None:
        require_zero(value, "A Pin's value")
        listed = sorted(indices) if isinstance(indices, set | frozenset) else indices
        set_frozen(self, indices=_as_indices(listed, "indices"), value=0.0)


@dataclass(frozen=True, eq=False, init=False)
class Tie:
    """The constraint ``v[first] = ratio * v[second] + offset``.

    Args:
        first: An index, or a sequence of them. Negative ones count from the end.
        second: The partner of each index in `first`.
        ratio: A real or complex number, or one for each pair.
        offset: Zero, the only offset supported.

    >>> pp.Projector(2, [pp.Tie(0, 1, ratio=2)]).matrix()
    array([[ 0.2, -0.4],
           [-0.4,  0.8]])
    """

    first: Array
    second: Array
    ratio: Array
    offset: Any

    def __init__(self, first: Any, second: Any, ratio: Any = 1.0, offset: Any = 0.0) -> None:
        require_zero(offset, "A Tie's offset")
        left, right = _as_indices(first, "first"), _as_indices(second, "second")
        count, partners = (
            int(side.sum()) if side.dtype == bool else side.size for side in (left, right)
        )
        ratios = as_numbers(ratio, "ratio")
        if count != partners or ratios.shape not in ((), (count,)):
            raise ValueError(
                "A Tie needs one second index for each first, and one ratio or one for each pair; "
                f"got {count} first, {partners} second and {ratios.size} ratio(s)."
            )
        set_frozen(self, first=left, second=right, ratio=np.broadcast_to(ratios, count), offset=0.0)


@dataclass(frozen=True)
class PinnedNodes:
    """A pin on grid nodes, kept as a description so that a huge grid need not be listed."""

    grid: Grid
    nodes: NodeSet

    @property
    def indices(self) -> Array:
        return self.nodes.mask(self.grid).ravel()


Constraint: TypeAlias = Pin | Tie | PinnedNodes


def resolve_indices(indices: Array, size: int) -> Array:
    """Positions from 0 to size − 1, from a boolean mask or from indices of either sign."""
    if indices.dtype == bool:
        if indices.size != size:
            raise ValueError(
                f"A boolean mask needs one entry for each of the {size} unknowns, "
                f"got {indices.size}."
            )
        return np.flatnonzero(indices)
    outside = indices[(indices < -size) | (indices >= size)]
    if outside.size:
        raise ValueError(
            f"Index {outside[0]} is out of range for {size} unknowns. "
            f"Use indices from {-size} to {size - 1}."
        )
    return indices % size


def _as_indices(value: Any, name: str) -> Array:
    numbers = as_numbers(value, name)
    if np.asarray(value).dtype == bool:
        return read_only(numbers.astype(bool).ravel())
    if np.squeeze(numbers).ndim > 1:
        raise ValueError(
            f"{name} must be flat, got shape {numbers.shape}. "
            "Convert grid positions with np.ravel_multi_index."
        )
    if np.iscomplexobj(numbers) or (numbers % 1).any():
        raise ValueError(f"{name} must be whole numbers or a boolean mask, got {describe(value)}.")
    return read_only(numbers.astype(np.int64).ravel())
