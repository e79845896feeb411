"""Small problems that can be stated without arrays, and a matrix summed from an edge table."""

import numpy as np

import pl_penalty as pp
from pl_penalty.geometry.index_formulas import holds

GRID = pp.Grid((7, 8), [(0, 1.5), (-1, 0.4)])
BOX, DISK = pp.Box((0.5, -0.6), (0.8, -0.3)), pp.Ball((1.0, -0.2), 0.4)
WALLS = pp.Dirichlet("walls")
MIXED = [
    pp.Neumann("x-", tie=False),
    pp.Robin(["x+", "y+"], 2, 0.7, tie=False),
    pp.Dirichlet("y-"),
]
TIED = [pp.Neumann(["x-", "y+"]), pp.Robin("x+", 2, 0.7), pp.Dirichlet("y-")]


def bump(x, y):
    return np.exp(-((x - 0.4) ** 2) - 2 * (y + 0.5) ** 2 + x * y) - 0.3


def heat(boundary, grid=GRID, time=0.02, **options):
    return pp.heat(grid, bump, time, boundary=boundary, **options)


HERMITIAN = {
    "held disk": heat([WALLS, pp.Dirichlet(DISK)], conductivity=(1, 0.4), reaction=3, source=bump),
    "closed walls": heat(MIXED, capacity=2.5),
    "tied walls": heat(TIED),
    "insulated disk": heat([*MIXED, pp.Neumann(DISK, tie=False), pp.Dirichlet(BOX)]),
    "Robin box": heat([WALLS, pp.Robin(BOX, 3, 1, tie=False)], conductivity=(1, 0.4)),
    "Robin slope": heat(
        [*MIXED, pp.Robin(~pp.HalfSpace((1, 2), 1.2), 3, 1, tie=False)], conductivity=(1, 0.4)
    ),
    "materials": heat(
        MIXED,
        conductivity=pp.ByRegion({DISK: 0.3, BOX: 2}, 1),
        capacity=pp.ByRegion({DISK: 3}, 1.5),
        source=pp.ByRegion({BOX: -20}, 4),
    ),
    "heater": heat([WALLS], source=pp.ByRegion({BOX: 30, DISK: -10}, 0)),
    "periodic": heat([pp.Dirichlet(DISK)], pp.Grid((6, 8), GRID.bounds, periodic=True)),
    "wave": pp.wave(
        GRID, bump, 0.2, initial_rate=3, speed=pp.ByRegion({BOX: 0.5}, 1), boundary=MIXED
    ),
    "Schrödinger": pp.schrodinger(
        GRID,
        lambda x, y: bump(x, y) * np.exp(2j * x),
        0.03,
        potential=pp.ByRegion({DISK: 20}, 0),
        boundary=[WALLS],
    ),
    "steady": pp.poisson(GRID, bump, reaction=-1, boundary=[WALLS, pp.Neumann(BOX, tie=False)]),
}
# The generators of these are not multiples of Hermitian matrices.
FLOWING = {
    "flow": heat([WALLS, pp.Dirichlet(DISK)], velocity=(2, -3)),
    "flow past solids": heat(
        [*MIXED, pp.Neumann(BOX, tie=False)], velocity=(2, pp.ByRegion({DISK: 1}, -3))
    ),
    "absorbing well": pp.schrodinger(
        GRID, bump, 0.03, potential=pp.ByRegion({DISK: 5 - 9j}, 0), boundary=MIXED
    ),
}


def table_matrix(table):
    """The matrix on the padded grid, summed edge by edge and averaged over the random register."""
    shape, count = table.padded_shape, 2**table.num_random_bits
    total = table.constant * np.eye(np.prod(shape), dtype=complex)
    *lower, drawn = np.indices((*shape, count)).reshape(len(shape) + 1, -1)
    for axis, (usual, *others) in enumerate(table.edges):
        upper, period = list(lower), table.periods[axis]
        upper[axis] = np.where(lower[axis] < period, (lower[axis] + 1) % period, lower[axis])
        blocks, matches = np.tile(usual.block + 0j, (drawn.size, 1, 1)), 0
        for edge in others:
            is_own = holds(edge.lower, [*lower, drawn]) & holds(edge.upper, [*upper, drawn])
            blocks[is_own], matches = edge.block, matches + is_own
        assert np.max(matches) <= 1
        ends = np.transpose([np.ravel_multi_index(each, shape) for each in (lower, upper)])
        np.add.at(total, (ends[:, :, None], ends[:, None]), blocks / count)
    return total


def positions(stated):
    """The place of each node on the padded grid."""
    return np.ravel_multi_index(np.indices(stated.grid.shape), stated.edges.padded_shape).ravel()
