"""The volume that each node stands for where surfaces cut the cells, and the heat it stores."""

import numpy as np

from pl_penalty.common.inputs import Array, read_only
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.domain import Domain, cell_volumes
from pl_penalty.pde.boundary import region_of
from pl_penalty.pde.cut.extension import nearest_neighbours
from pl_penalty.pde.cut.quadrature import open_shares
from pl_penalty.pde.cut.small_cells import after_borrowing, links_between
from pl_penalty.pde.cut.solids import least_share
from pl_penalty.pde.cut.surfaces import repeated, union_of
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.conduction import Conduction

# A cell's rate may be this many times a whole cell's: for its faces alone, and with all else.
_MOST_FROM_FACES, _MOST_IN_ALL = 1.5, 1.7


def volumes_of(cells: Cells) -> Array:
    """Each cell's volume, in whole cells. A small one has borrowed from its neighbours."""
    if not (cells.solids or (cells.boundary.is_cut and cells.boundary.interfaces)):
        return cells.box_volume
    grid, shares = cells.grid, cells.solids.volumes if cells.solids else 1.0
    volumes = cells.box_volume * np.where(cells.domain, shares, 1)
    for interface in cells.boundary.interfaces:
        inside = interface.nodes.mask(grid).ravel()
        outer = cells.box_volume * _open_shares(cells, [region_of(interface)])
        foreign = cells.domain * np.clip(np.where(inside, outer, volumes - outer), 0, volumes)
        volumes = volumes + _handed_over(cells, foreign, inside)

    has_face = np.array([~cells.on_lower_wall, ~cells.on_upper_wall])
    loads = (cells.sections * has_face).sum(axis=0) / (cells.box_sections * has_face).sum(axis=0)
    needs = cells.box_volume * np.maximum(loads.max(axis=0), least_share(grid)) / _MOST_FROM_FACES
    needs = np.maximum(needs, _to_absorb(cells) / _MOST_IN_ALL)
    is_alike = cells.domain & cells.domain[cells.ahead] & (cells.sides == cells.sides[cells.ahead])
    links = links_between(cells.ahead, cells.is_open * is_alike * cells.area * cells.spacing)
    return after_borrowing(volumes, needs, links)


def storage_of(
    cells: Cells,
    conduction: Conduction,
    volumes: Array,
    conductivity: Array,
    capacity: Array | float,
    drain: Array | float,
) -> tuple[Array, Array]:
    """The volume in each cell's mass, and how much of that was added to keep its rate down.

    Across an interface the mass is borrowed. At a cut arm or a strong drain it is just added, as
    the surface holds u there.
    """
    if not (fastest := _staircase_rate(cells, conductivity, capacity)):
        return volumes, 0 * volumes
    flows, unit = conduction.conductances(conductivity) * conduction.is_open, cells.ratio * capacity
    masses, most = volumes * unit, _MOST_IN_ALL * fastest
    if cells.boundary.interfaces:
        is_inner = cells.domain & cells.domain[conduction.neighbours]
        links = links_between(conduction.neighbours, flows * is_inner)
        masses = after_borrowing(masses, links.sum(axis=1) / most, links)
    leaving, before = links_between(conduction.neighbours, flows).sum(axis=1), masses
    masses = np.maximum(masses, (leaving + np.abs(drain) / 2) / most)
    for arms in cells.arms:
        # With one rate at every node, the walk's coin needs a wire less. But added mass lags
        # behind data that changes.
        if not any(field.varies for field in arms.condition.fields):
            ends = np.r_[arms.inner, arms.outer]
            masses[ends] = np.maximum(masses[ends], leaving[ends] / fastest)
    return np.where(masses == volumes * unit, volumes, masses / unit), (masses - before) / unit


def domain_of(cells: Cells, volumes: Array) -> Domain:
    """The nodes that carry the solution, with the volumes that weigh them in a mean."""
    boundary, grid = cells.boundary, cells.grid
    staircase = Domain.without(grid, [each.nodes for each in boundary.removed])
    if not boundary.has_cuts:
        return staircase
    held = [each for each in boundary.removed if each.is_dirichlet]
    inside = staircase.inside.ravel() | (cells.solids.is_ghost if cells.solids else False)
    for condition in held:
        inside = inside & ~condition.nodes.mask(grid).ravel()
    boxes, shares = cell_volumes(grid).ravel(), cells.solids.volumes if cells.solids else 1.0
    weights = np.where(cells.domain, volumes, boxes * shares)
    if held:
        weights = weights + boxes * (_open_shares(cells, list(map(region_of, held))) - shares)
        weights = weights + _handed_over(cells, weights * ~inside, inside)
    weights, inside = (
        (inside * np.maximum(weights, 0)).reshape(grid.shape),
        inside.reshape(grid.shape),
    )
    return Domain(grid, read_only(inside), read_only(weights), staircase.clearance)


def _staircase_rate(cells: Cells, conductivity: Array, capacity: Array | float) -> float:
    """About the largest rate of any cell, if the surfaces were staircases."""
    is_whole = cells.domain & ~(cells.solids.is_ghost if cells.solids else np.False_)
    own, rates = np.broadcast_to(conductivity * cells.ratio, cells.area.shape), 0.0
    for others in cells.ahead, cells.behind:
        beside = np.take_along_axis(own, others, 1) * (is_whole | cells.is_dirichlet)[others]
        harmonic = 2 * own * (beside / np.where(own + beside, own + beside, 1))
        rates += (harmonic / cells.spacing**2).sum(axis=0) / (cells.ratio * capacity)
    # On a coarse grid, no cell may have all its neighbours.
    least = ((2 * conductivity / cells.spacing**2).sum(axis=0) / capacity)[is_whole].min()
    return float(max(np.asarray(rates)[is_whole].max(), least))


def _open_shares(cells: Cells, regions: list[Csg]) -> Array:
    """The share of each cell that is outside these regions and the solids."""
    parts = [repeated(each, cells.grid) for each in regions]
    return open_shares(
        union_of(parts + ([cells.solids.region] if cells.solids else [])), cells.grid
    )


def _handed_over(cells: Cells, amounts: Array, sides: Array) -> Array:
    """The change to each cell if these amounts go to its nearest unknowns on the other side."""

    def suits(nodes: Array, others: Array) -> Array:
        return cells.domain[others] & (sides[others] != sides[nodes])

    pairs = nearest_neighbours(cells.grid, np.flatnonzero(amounts > 0), suits)
    gifts, size = amounts @ pairs.averaging(amounts.size), amounts.size
    return np.bincount(pairs.neighbours, gifts, size) - np.bincount(pairs.nodes, gifts, size)


def _to_absorb(cells: Cells) -> Array | float:
    """The volume at which an absorbing surface damps each cell as fast as a staircase would."""
    if not (cells.solids and cells.boundary.absorbs):
        return 0.0
    nodes, parts, areas, _, normals = cells.solids.patches
    absorbs = np.array([each.absorbs for each in cells.solids.conditions])[parts]
    rates = np.maximum((np.abs(normals) / cells.spacing).sum(axis=0), 1 / cells.spacing.max())
    return np.bincount(nodes, absorbs * areas / rates, cells.grid.size) * cells.domain
