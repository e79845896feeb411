"""How the regions of Neumann, Robin and absorbing conditions cut the cells.

Such a region is called a solid, and what lies outside every solid is open. The method is that of
Ng, Min and Gibou: a face conducts in proportion to its open area, and a cell holds heat in
proportion to its open volume.
"""

import numpy as np

from pl_penalty.geometry.grid import Grid
from pl_penalty.pde.boundary import Boundary, region_of
from pl_penalty.pde.cut.quadrature import open_shares, patches_of
from pl_penalty.pde.cut.surfaces import repeated, union_of


class CutSolids:
    """The cells' open shares, from 0 to 1.

    Attributes:
        conditions: Those whose regions are solid. `patches` refer to them by position.
        region: The union of those regions.
        volumes: The open share of each cell.
        faces: That of its lower and of its upper faces, indexed [side, axis, node].
        is_ghost: Whether the node is a ghost: one that lies in a solid, but is an unknown because
            enough of its cell is open.
    """

    def __init__(self, boundary: Boundary) -> None:
        self.conditions = [each for each in boundary.removed if not each.is_dirichlet]
        grid = boundary.grid
        parts = [repeated(region_of(each), grid) for each in self.conditions]
        self.region = union_of(parts)
        self.volumes = open_shares(self.region, grid)
        faces = [(axis, upper) for upper in (False, True) for axis in range(grid.ndim)]
        self.faces = np.reshape(
            [open_shares(self.region, grid, f) for f in faces], (2, grid.ndim, -1)
        )
        self.patches = patches_of(self.region, parts, grid)
        widest = self.faces.max(axis=(0, 1))
        is_solid = boundary.solids.mask(grid).ravel()
        self.is_ghost = is_solid & (widest > least_share(grid))


def least_share(grid: Grid) -> float:
    """The smallest share of a face or of a step that counts. It shrinks, to keep second order."""
    return 0.25 / max(grid.shape)
