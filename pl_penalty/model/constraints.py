"""Constraints on a solution vector. A *pin* fixes one entry, and a *tie* links two."""

import functools
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array, as_numbers, as_vector, describe, read_only, set_frozen
from pl_penalty.common.labelled import Labelled, axes_meant, with_labels
from pl_penalty.common.reprs import PrintsAsCall
from pl_penalty.common.varying import Varying, as_varying, read_entries


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Pin(PrintsAsCall):
    """The constraint ``v[indices] = value``.

    Args:
        indices: An index, a sequence of them, or a boolean mask. Negative ones count from the end.
        value: A number, one for each index, or a function of t that returns either.

    >>> pp.Projector(4, [pp.Pin([0, -1])]).matrix().diagonal()
    array([1., 0., 0., 1.])
    """

    indices: Array
    value: Varying

    def __init__(self, indices: Any, value: Any = 0.0) -> None:
        listed = sorted(indices) if isinstance(indices, set | frozenset) else indices
        pinned = _as_indices(listed, "indices")
        set_frozen(self, indices=pinned, value=_as_data(value, "Pin value", _count(pinned)))


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Tie(PrintsAsCall):
    """The constraint ``v[first] = ratio * v[second] + offset``.

    Args:
        first: An index, or a sequence of them. Negative ones count from the end.
        second: The partner of each index in `first`.
        ratio: A real or complex number, or one for each pair.
        offset: A number, one for each pair, or a function of t that returns either.

    >>> pp.Projector(2, [pp.Tie(0, 1, ratio=2)]).matrix()
    array([[ 0.2, -0.4],
           [-0.4,  0.8]])
    """

    first: Array
    second: Array
    ratio: Array
    offset: Varying

    def __init__(self, first: Any, second: Any, ratio: Any = 1.0, offset: Any = 0.0) -> None:
        left, right = _as_indices(first, "first"), _as_indices(second, "second")
        count, partners = _count(left), _count(right)
        ratios = as_vector(as_numbers(ratio, "ratio"))
        if count != partners or ratios.shape not in ((), (count,)):
            raise ValueError(
                "A Tie needs one second index for each first, and one ratio or one for each pair; "
                f"got {count} first, {partners} second and {ratios.size} ratio(s)."
            )
        set_frozen(
            self,
            first=left,
            second=right,
            ratio=np.broadcast_to(ratios, count),
            offset=_as_data(offset, "Tie offset", count),
        )


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LinearConstraint(PrintsAsCall):
    """The constraint ``matrix @ v = value``.

    Its rows may overlap or repeat each other and any pin or tie, as long as their values agree.
    In a circuit it is a dense unitary, so prefer a `Pin` or a `Tie` where one will do.

    Args:
        matrix: One row for each condition, dense or sparse. A vector is one row.
        value: A number, one for each row, or a function of t that returns either.

    >>> zero_mean = pp.LinearConstraint(np.ones(4))
    >>> pp.Projector(4, [zero_mean]).matrix()[0].round(6)
    array([0.25, 0.25, 0.25, 0.25])
    """

    matrix: Array
    value: Varying

    def __init__(self, matrix: Any, value: Any = 0.0) -> None:
        rows = np.atleast_2d(as_numbers(matrix, "A LinearConstraint's matrix"))
        if rows.ndim != 2 or not rows.any():
            raise ValueError(
                "A LinearConstraint's matrix needs one row for each condition, not all zero; "
                f"got {describe(matrix)}."
            )
        set_frozen(self, matrix=rows, value=_as_data(value, "LinearConstraint value", len(rows)))


Constraint: TypeAlias = Pin | Tie | LinearConstraint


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


def _count(indices: Array) -> int:
    return int(indices.sum()) if indices.dtype == bool else indices.size


def _as_data(value: Any, name: str, count: int) -> Varying:
    return as_varying(value, name, functools.partial(read_entries, count))


def _require_grid_order(mask: Array | Labelled, name: str) -> None:
    """Refuse an xarray whose labels say that it would not flatten as a grid's nodes do."""
    if not isinstance(mask, Labelled) or len(mask.dims) < 2:
        return
    meant = axes_meant(mask.dims)
    rises = all((each[1:] > each[:-1]).all() for each in mask.coordinates.values())
    if set(meant) <= set("xyz") and not (rises and meant == sorted(meant)):
        ordered = [dim for _, dim in sorted(zip(meant, mask.dims, strict=True))]
        raise ValueError(
            f"{name} is a mask with the dimensions {mask.dims}, whose order or directions are not "
            f"a grid's. Use .sortby({ordered}).transpose{tuple(ordered)} for the order of a grid's "
            "nodes, or .values for the order in which it is stored."
        )


def _as_indices(value: Any, name: str) -> Array:
    numbers = as_numbers(value, name)
    if np.asarray(value).dtype == bool:
        _require_grid_order(with_labels(value, name), name)
        return read_only(numbers.astype(bool).ravel())
    if np.squeeze(numbers).ndim > 1:
        raise ValueError(
            f"{name} must be flat, got shape {numbers.shape}. "
            "Convert grid positions with np.ravel_multi_index."
        )
    if np.iscomplexobj(numbers) or (numbers % 1).any():
        raise ValueError(f"{name} must be whole numbers or a boolean mask, got {describe(value)}.")
    return read_only(numbers.astype(np.int64).ravel())
