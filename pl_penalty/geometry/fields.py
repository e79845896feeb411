"""Fields on a grid: a number, a grid-shaped array, or a function of the coordinates and time."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from scipy import ndimage

from pl_penalty.common.inputs import Array, as_numbers, set_frozen
from pl_penalty.common.labelled import Labelled, with_labels
from pl_penalty.common.varying import Remembered, Varying, at, is_zero, result_of
from pl_penalty.geometry.by_region import ByRegion, require_axes, values_at
from pl_penalty.geometry.flush_faces import field_past_walls
from pl_penalty.geometry.grid import (
    Grid,
    Subgrid,
    as_grid_array,
    require_grid_memory,
    subgrid_points,
)
from pl_penalty.geometry.node_sets import AnyOf, NodeSet
from pl_penalty.geometry.point_functions import PointFunction

Kind: TypeAlias = Literal["any", "real", "not negative", "positive"]


@dataclass(frozen=True, eq=False)
class Field:
    """A field, which stays a description until its values are asked for."""

    grid: Grid
    data: Any
    name: str
    kind: Kind = "any"
    outside: NodeSet = field(default=AnyOf(()))
    """The nodes that are not solved for. An invalid value there becomes the nearest node's."""
    regional: ByRegion | None = None
    """The `ByRegion` that was given, if any, extended past the walls. `data` then evaluates it."""
    readings: list[Callable[[float], Array]] = field(default_factory=list, init=False)
    """The functions of t that `everywhere` and `on` have returned."""

    def __post_init__(self) -> None:
        if isinstance(self.data, PointFunction):
            return
        if isinstance(given := self.data, ByRegion):
            require_axes(given, self.grid, self.name)
            given = field_past_walls(given, self.grid)
            numbers = np.array([given.elsewhere, *(value for _, value in given.values)])
            self._checked(numbers, self.name, None)
            set_frozen(self, regional=given, data=partial(values_at, given, self.grid))
        if callable(self.data):
            set_frozen(self, data=PointFunction(self.data, self.grid.ndim, self.name))
            return
        array, idle = with_labels(self.data, self.name, finite=False), None
        if isinstance(array, Labelled) or array.ndim:
            array = as_grid_array(self.grid, array, self.name)
            idle = _idle_nodes(self.outside.mask(self.grid))
        set_frozen(self, data=self._checked(array, self.name, idle))

    @property
    def is_uniform(self) -> bool:
        """Whether it is one number, everywhere and always."""
        return not callable(self.data) and not self.data.ndim

    @property
    def is_zero(self) -> bool:
        """Whether it is given as zeros, and not as a function."""
        return is_zero(self.data)

    @property
    def varies(self) -> bool:
        """Whether it depends on time."""
        return callable(self.data) and self.data.varies

    def moved_to(self, grid: Grid, outside: NodeSet) -> Self:
        """The same field on another grid.

        Raises:
            ValueError: If it is an array.
        """
        self.require_refinable()
        return replace(self, grid=grid, outside=outside)

    def require_refinable(self) -> None:
        """Refuse an array, which has no values between this grid's nodes."""
        if not (callable(self.data) or self.is_uniform):
            raise unmovable(f"{self.name} is an array", "a number or a function of the coordinates")

    def everywhere(self) -> Varying:
        """The values at every node, flattened."""
        require_grid_memory(self.grid, 64)
        if callable(self.data):
            idle = _idle_nodes(self.outside.mask(self.grid))
            return self._noted(self._sampled(self.grid.coordinates, idle))
        return np.broadcast_to(self.data, self.grid.shape).ravel()

    def on(
        self, nodes: Array, points: Sequence[Array] | None = None, *, strict: bool = True
    ) -> Varying:
        """The values at some nodes. A function is read at `points` instead, if they are given.

        With ``strict=False``, an undefined value becomes zero and raises no error.
        """
        if not callable(self.data):
            return np.broadcast_to(self.data, self.grid.shape).flat[nodes]
        if not nodes.size:
            return np.empty(0)
        idle = None if strict else _IdleNodes(np.ones(nodes.size, dtype=bool))
        located = self.grid.locate(nodes) if points is None else points
        return self._noted(self._sampled(located, idle))

    def on_subgrid(self, subgrid: Subgrid) -> Varying:
        """The values at every combination of some indices along each axis, flattened."""
        if callable(self.data):
            idle = _idle_nodes(self.outside.select(self.grid, subgrid))
            return self._sampled(subgrid_points(self.grid, subgrid), idle)
        values = self.data[np.ix_(*subgrid)] if self.data.ndim else self.data
        return np.broadcast_to(values, tuple(map(len, subgrid))).ravel()

    def at_indices(self, indices: Sequence[Array]) -> Array:
        """The unchecked values at time zero, given an array of node indices for each axis."""
        if not callable(self.data):
            return np.broadcast_to(self.data, self.grid.shape)[tuple(indices)]
        lows, steps = (low for low, _ in self.grid.bounds), self.grid.spacing
        points = [low + step * own for low, step, own in zip(lows, steps, indices, strict=True)]
        idle = _IdleNodes(np.ones(points[0].shape, dtype=bool))
        return at(self._sampled(points, idle), 0.0).reshape(idle.mask.shape)

    def _noted(self, values: Varying) -> Varying:
        self.readings.extend([values] * callable(values))
        return values

    def _sampled(self, points: Sequence[Array], idle: "_IdleNodes | None") -> Varying:
        def values(t: float) -> Array:
            subject = result_of(self.name, t if self.varies else None)
            return self._checked(self.data(points, t, idle and idle.mask), subject, idle).ravel()

        return Remembered(values) if self.varies else values(0.0)

    def _checked(self, values: Array, subject: str, idle: "_IdleNodes | None") -> Array:
        has_sign = self.kind in ("not negative", "positive")
        if idle is not None:
            is_valid = np.isfinite(values) & (self.kind == "any" or values.imag == 0)
            # A zero outside would close a held wall.
            is_valid &= not has_sign or values.real > 0
            values = idle.mended(values, is_valid, float(has_sign))
        values = as_numbers(values, subject)
        if self.kind != "any" and np.iscomplexobj(values):
            raise TypeError(f"{subject} must be real, got {values[values.imag != 0].flat[0]}.")
        if has_sign and (values.min() < 0 or (self.kind == "positive" and not values.all())):
            needed = "greater than zero" if self.kind == "positive" else "zero or more"
            scope = " at every node that is solved for" * bool(values.ndim)
            raise ValueError(f"{subject} must be {needed}{scope}, got {values.min():g}.")
        return values


@dataclass(frozen=True, eq=False)
class _IdleNodes:
    """The points of a sample that are not solved for, so that an invalid value is no error."""

    mask: Array

    def mended(self, values: Array, is_valid: Array, stand_in: float) -> Array:
        """The values, with each invalid idle one replaced by the nearest other, or `stand_in`."""
        is_kept = is_valid | ~self.mask
        if is_kept.all():
            return values
        return np.where(is_kept, values, stand_in if self.mask.all() else values[self._nearest])

    @cached_property
    def _nearest(self) -> tuple[Array, ...]:
        return tuple(ndimage.distance_transform_edt(self.mask, None, False, True))


def _idle_nodes(mask: Array) -> _IdleNodes | None:
    return _IdleNodes(mask) if mask.any() else None


def unmovable(cause: str, remedy: str) -> ValueError:
    """The refusal to state a problem on another grid."""
    return ValueError(
        f"The grid's error cannot be estimated, as {cause}, which cannot be refined. Give "
        f"{remedy} instead, or state the problem on a finer grid and compare pp.reference."
    )


def readings_by_name(fields: Sequence[Field]) -> dict[str, list[Callable[[float], Array]]]:
    """The fields' `readings`. The components of a vector share a name, and are listed together."""
    found: dict[str, list[Callable[[float], Array]]] = defaultdict(list)
    for each in fields:
        found[each.name] += each.readings
    return found
