"""The nodes of a grid that carry a solution, and what is read from them: probes and means."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pl_penalty.common.inputs import Array, as_numbers, describe, read_only
from pl_penalty.geometry.cell_units import wrapped
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid, cell_ends, radial_weight
from pl_penalty.geometry.node_sets import AnyOf, NodeSet, walls_of
from pl_penalty.geometry.places import as_place, placed_on
from pl_penalty.geometry.probing import DomainSurfaces

# In cells. Interpolated distances misplace a surface, most of all a corner, by up to about this.
_SURFACE_MARGIN = 0.3
# In cells. A point this close to a node or a wall is on it.
_ROUNDING = 1e-9
# The nodes that are fitted to at once, which bounds the memory.
_MOST_FITTED = 2**16


@dataclass(frozen=True, eq=False)
class Domain:
    """The grid less its regions and masks. Each array is shaped like the grid.

    For several fields, each array has a first axis for the field.

    Attributes:
        inside: Whether the node carries the solution. Nodes on a wall do, held or not.
        volumes: The node's share of the domain, in whole cells. It is zero outside.
        clearance: About the distance from the node to the nearest region, in cells, and at most 2.
            It is negative in a region, and places a surface between the nodes.
        surfaces: For each field, what places its surfaces exactly, or None.
    """

    grid: Grid
    inside: Array
    volumes: Array
    clearance: Array
    surfaces: tuple[DomainSurfaces | None, ...] = (None,)

    @classmethod
    def without(cls, grid: Grid, removed: Sequence[NodeSet]) -> Self:
        """The domain that these sets of nodes leave."""
        inside, clearance = np.ones(grid.shape, dtype=bool), np.full(grid.shape, 2.0)
        for nodes in removed:
            mask = nodes.mask(grid)
            inside &= ~mask
            if isinstance(nodes, Csg):
                distance = nodes.distance(np.ix_(*grid.axes), grid) / max(grid.spacing)
                clearance = np.minimum(clearance, distance)
            else:
                clearance = np.minimum(clearance, np.where(mask, -0.5, 0.5))
        volumes = inside * cell_volumes(grid)
        return cls(grid, read_only(inside), read_only(volumes), read_only(clearance))

    @classmethod
    def stacked(cls, domains: Sequence["Domain"]) -> Self:
        """The domains of several fields on one grid, as one."""
        arrays = zip(
            *((each.inside, each.volumes, each.clearance) for each in domains), strict=True
        )
        inside, volumes, clearance = (read_only(np.stack(each)) for each in arrays)
        surfaces = tuple(each.surfaces[0] for each in domains)
        return cls(domains[0].grid, inside, volumes, clearance, surfaces)

    def of_field(self, field: int) -> "Domain":
        arrays = self.inside[field], self.volumes[field], self.clearance[field]
        return Domain(self.grid, *arrays, (self.surfaces[field],))

    def interpolated(self, values: Array, points: Any, times: Array, magnitudes: bool) -> Array:
        """Values whose last axes are the grid's, with those replaced by the points' own shape.

        A point that is in the domain of only some fields gives NaN for the others. With
        `magnitudes`, the values at these `times` have lost their signs.
        """
        grid, given = self.grid, _as_points(points, self.grid)
        listed, frames = given.reshape(-1, grid.ndim), values.reshape(len(times), -1, grid.size)
        is_coupled, positions = self.inside.ndim > grid.ndim, _positions_of(grid, listed)
        fields = list(map(self.of_field, range(frames.shape[1]))) if is_coupled else [self]
        found = np.stack(
            [
                _probed(own, frames[:, n], times, positions, magnitudes)
                for n, own in enumerate(fields)
            ],
            axis=1,
        )
        if (is_outside := np.isnan(found).all(axis=(0, 1))).any():
            raise ValueError(
                f"{_first_of(listed, is_outside)} outside the domain, in a region or mask of the "
                "boundary conditions. Give points among the nodes where solution.domain is true."
            )
        return found.reshape(values.shape[: -grid.ndim] + given.shape[:-1])

    def volumes_in(self, where: Any) -> Array:
        """`volumes`, with zeros outside a place that is given as for a condition."""
        if where is None:
            return self.volumes
        return self.volumes * placed_on(as_place(where), self.grid)[0].mask(self.grid)


def cell_volumes(grid: Grid) -> Array:
    """The volume of each node's cell, in whole cells, shaped like the grid."""
    widths = [np.ones(count) for count in grid.shape]
    for axis in np.flatnonzero(np.logical_not(grid.periodic)):
        widths[axis][[0, -1]] = 0.5
    widths[0] = widths[0] * radial_weight(grid, *cell_ends(grid, 0))
    return functools.reduce(np.multiply, np.ix_(*widths))


def on_walls(grid: Grid) -> Array:
    """Whether each node is on a wall of the grid's box."""
    return AnyOf(tuple(walls_of(grid).values())).mask(grid)


def pinned_regions(grid: Grid, pinned: Array) -> Array:
    """A guess at which pinned nodes are in regions: all but wall nodes beside a free inner node."""
    is_pinned = np.isin(np.arange(grid.size), pinned).reshape(grid.shape)
    inward = (
        np.arange(count) if wraps or count < 3 else np.clip(np.arange(count), 1, count - 2)
        for count, wraps in zip(grid.shape, grid.periodic, strict=True)
    )
    return is_pinned & is_pinned[np.ix_(*inward)]


def _as_points(points: Any, grid: Grid) -> Array:
    """The points, with their coordinates along the last axis."""
    array = as_numbers(points, "points")
    is_one_point = isinstance(points, tuple) and array.shape == (1,)
    if grid.ndim == 1 and array.ndim < 2 and not is_one_point:
        array = array[..., None]
    if array.shape[-1:] != (grid.ndim,) or np.iscomplexobj(array):
        names = ", ".join(grid.axis_names)
        raise ValueError(
            f"points must be one real point ({names}), or an array with one in each row; got "
            f"{describe(points)}, of shape {array.shape}. Join coordinates with "
            f"np.stack([{names}], axis=-1)."
        )
    return array


def _probed(
    domain: Domain, frames: Array, times: Array, positions: Array, magnitudes: bool
) -> Array:
    """One field at some positions, as [time, position], with NaN outside its domain."""
    grid, (surfaces,) = domain.grid, domain.surfaces
    steps = np.transpose(list(itertools.product((0, 1), repeat=grid.ndim)))
    below, fractions = np.divmod(positions[:, None], 1)
    corners = tuple(below.astype(int) + steps[:, :, None])
    nodes = np.ravel_multi_index(corners, grid.shape, mode="wrap")
    weights = np.where(steps[:, :, None], fractions, 1 - fractions).prod(axis=0)
    kept = weights * domain.inside.ravel()[nodes]
    with np.errstate(invalid="ignore"):
        found = (frames[:, nodes] * kept).sum(axis=1) / kept.sum(axis=0)
    # A node just beyond a cut surface carries the solution too.
    is_node = kept.max(axis=0) == 1
    is_inside = is_node | ((weights * domain.clearance.ravel()[nodes]).sum(0) >= -_SURFACE_MARGIN)
    if surfaces is not None:
        is_inside |= surfaces.holds(grid, positions)
        is_own = surfaces.usable(grid, domain.inside, positions, steps)[1]
        beside = np.flatnonzero(is_inside & ~is_node & ((weights > 0) & ~is_own).any(axis=0))
        size = max(1, _MOST_FITTED // 4**grid.ndim)
        for batch in (beside[start : start + size] for start in range(0, beside.size, size)):
            fits = surfaces.fitted(
                grid, domain.inside, frames, times, positions[:, batch], magnitudes
            )
            found = found.astype(np.result_type(found, fits), copy=False)
            found[:, batch] = np.where(np.isnan(fits), found[:, batch], fits)
    return np.where(is_inside, found, np.nan)


def _positions_of(grid: Grid, points: Array) -> Array:
    """Points that are given in rows, as positions within the grid."""
    positions = (points - np.array(grid.bounds)[:, 0]) / grid.spacing
    positions = np.where(
        np.abs(positions - positions.round()) < _ROUNDING, positions.round(), positions
    )
    is_beyond = (positions < 0) | (positions > np.array(grid.shape) - 1)
    if (is_outside := (is_beyond & ~np.array(grid.periodic)).any(axis=1)).any():
        bounds = " and ".join(
            f"{name} from {low:g} to {high:g}"
            for name, (low, high) in zip(grid.axis_names, grid.bounds, strict=True)
        )
        raise ValueError(
            f"{_first_of(points, is_outside)} outside the domain, beyond a wall. Give {bounds}."
        )
    return wrapped(grid, positions.T)


def _first_of(points: Array, is_chosen: Array) -> str:
    """The subject and verb of a message about some of the points."""
    first, others = points[is_chosen][0], int(is_chosen.sum()) - 1
    name = f"The point ({', '.join(f'{each:.10g}' for each in first)})"
    return f"{name} and {others:,} more are" if others else f"{name} is"
