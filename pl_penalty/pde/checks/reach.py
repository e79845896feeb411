"""Warn of conditions and materials that reach no node, and so change nothing."""

import numpy as np
from scipy import ndimage

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array
from pl_penalty.geometry.by_region import ByRegion
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.domain import on_walls
from pl_penalty.geometry.flush_faces import past_walls
from pl_penalty.geometry.grid import SMALL_GRID, Grid, Subgrid
from pl_penalty.geometry.node_sets import AnyOf, NodeSet, Wall, thinned, walls_of
from pl_penalty.pde.boundary import Boundary, PlacedCondition, region_of
from pl_penalty.pde.cut.quadrature import open_shares
from pl_penalty.pde.cut.surfaces import repeated, union_of

_PRECEDENCE = "Where conditions meet, Dirichlet wins, and then the later one in the list"
_MOST_WALL_NODES = 2**16


def warn_of_unused_conditions(boundary: Boundary) -> None:
    """Warn of each condition that acts nowhere, unless it was given just to cover the walls."""
    names = {wall: name for name, wall in walls_of(boundary.grid).items()}
    reached = _reached_regions(boundary)
    for condition in boundary.conditions:
        if condition.is_insulated:
            continue
        if not condition.walls:
            if condition not in reached:
                warn(
                    f"The condition {condition.name} reaches no node, so it has no effect. Its "
                    "region is beyond the walls, is covered by other conditions, or only touches "
                    f"walls that have their own. {_PRECEDENCE}. Move its region, or leave it out."
                )
            continue
        missed = [wall for wall in condition.walls if not _is_reached(boundary, condition, wall)]
        is_on_all = "walls" in condition.where
        if is_on_all and (len(missed) < len(condition.walls) or _is_repeated(boundary, condition)):
            continue
        if missed:
            warn(
                f"The condition {condition.name} reaches no node of the wall(s) "
                f"{', '.join(names[wall] for wall in missed)}, so it has no effect there. "
                + _why_missed(boundary, missed[0])
            )


def warn_of_unused_values(name: str, field: ByRegion, grid: Grid, idle: NodeSet | None) -> None:
    """Warn of each region that gives its value to no node but `idle` ones, or to none on a wall."""
    is_left = None
    if grid.size <= SMALL_GRID:
        is_left = on_walls(grid) if idle is None else ~idle.mask(grid)
    for region, value in reversed(field.values):
        if is_left is None:
            is_reached = _meets_grid(region.internal, grid)
        else:
            mask = past_walls(region.internal, grid).mask(grid)
            is_reached, is_left = bool((mask & is_left).any()), is_left & ~mask
        if not is_reached and value != field.elsewhere:
            warn(
                f"The region {region!r} of {name} reaches no node "
                f"{'on a wall' if idle is None else 'that is solved for'}, so none takes its value "
                f"{value:g}. It is outside the domain, on held nodes alone, or under a later "
                "region. Check its place and its units, or leave it out."
            )


def _is_reached(boundary: Boundary, condition: PlacedCondition, wall: Wall) -> bool:
    """Whether a condition that names a wall acts on any of it."""
    grid, ranked = boundary.grid, _ranked(boundary)
    rivals = ranked[ranked.index(condition) + 1 :]
    if any(wall in each.walls for each in rivals):
        return False
    subgrid = thinned(grid, wall, _MOST_WALL_NODES)
    covering = [each for each in boundary.conditions if not (each.walls or each.is_dirichlet)]
    is_taken = _in_any([each for each in rivals if each.is_dirichlet], grid, subgrid)
    if not (is_taken | _in_any(covering, grid, subgrid)).all():
        return True
    if not (boundary.is_cut and covering and grid.size <= SMALL_GRID) or is_taken.all():
        return False
    # A cut part can meet the wall between two nodes.
    solid = union_of(repeated(region_of(each), grid) for each in covering)
    shares = open_shares(solid, grid, (wall.axis, wall.upper)).reshape(grid.shape)
    return bool(shares[wall.mask(grid)].any())


def _reached_regions(boundary: Boundary) -> list[PlacedCondition]:
    """The conditions on regions and masks that decide a node beside the domain."""
    grid, ranked = (
        boundary.grid,
        [each for each in _ranked(boundary) if each.is_dirichlet or not each.walls],
    )
    if grid.size > SMALL_GRID:
        regions = [each for each in ranked if isinstance(each.nodes, Csg)]
        missed = [each for each in regions if not _meets_grid(region_of(each), grid)]
        return [each for each in ranked if each not in missed]
    if all(each.walls or each.is_insulated for each in ranked):
        return []
    owners = np.full(grid.shape, -1)
    for rank, each in enumerate(ranked):
        owners[each.nodes.mask(grid)] = rank
    modes = ["wrap" if wraps else "nearest" for wraps in grid.periodic]
    beside = [
        ndimage.minimum_filter1d(owners, 3, axis, mode=mode) for axis, mode in enumerate(modes)
    ]
    return [ranked[rank] for rank in np.unique(owners[np.min(beside, axis=0) < 0]) if rank >= 0]


def _ranked(boundary: Boundary) -> list[PlacedCondition]:
    """The conditions, in an order in which each wins over those before it."""
    return sorted(boundary.conditions, key=lambda each: each.is_dirichlet)


def _is_repeated(boundary: Boundary, condition: PlacedCondition) -> bool:
    """Whether another condition is of the same kind, and this one adds no value of its own."""
    value = condition.value
    return any(
        each is not condition
        and each.is_dirichlet == condition.is_dirichlet
        and (value.is_zero or not value.is_uniform or np.array_equal(value.data, each.value.data))
        for each in boundary.conditions
    )


def _why_missed(boundary: Boundary, wall: Wall) -> str:
    grid, subgrid = boundary.grid, thinned(boundary.grid, wall, _MOST_WALL_NODES)
    regions = [each for each in boundary.conditions if not each.walls]
    if not _in_any(regions, grid, subgrid).all():
        return f"{_PRECEDENCE}. Change their order, or leave out the one that is not meant."
    names = " and ".join(each.name for each in regions if each.nodes.select(grid, subgrid).any())
    return (
        f"The wall lies outside the domain, in {names}. Make the domain reach the wall, or leave "
        "the wall's condition out."
    )


def _in_any(conditions: list[PlacedCondition], grid: Grid, subgrid: Subgrid) -> Array:
    return AnyOf(tuple(each.nodes for each in conditions)).select(grid, subgrid)


def _meets_grid(region: Csg, grid: Grid) -> bool:
    """Whether the region's bounding box does, which is all that is asked on a very large grid."""
    (low, high), bounds = region.box, np.transpose(grid.bounds)
    return bool((low <= bounds[1]).all() and (high >= bounds[0]).all())
