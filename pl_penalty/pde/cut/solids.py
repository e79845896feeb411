"""How the regions of Neumann, Robin and absorbing conditions cut the cells.

The method is that of Ng, Min and Gibou: a face conducts by its open share, and a cell holds heat by
its open volume.
"""

import numpy as np

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.pde.boundary import Boundary, region_of
from pl_penalty.pde.cut.quadrature import open_shares, patches_of
from pl_penalty.pde.cut.surfaces import repeated, union_of

# A sharp corner makes one or two cells look thin.
_MOST_THIN_CELLS = 2


class CutSolids:
    """The cells' open shares, from 0 to 1.

    Attributes:
        conditions: Those whose regions are solid. `patches` refer to them by position.
        region: The union of those regions.
        volumes: The open share of each cell.
        faces: That of its lower and of its upper faces, indexed [side, axis, node].
        is_ghost: Whether the node is in the solid, but its cell is open enough to be an unknown.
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
        self._warn_of_leaks(grid, is_solid)

    def _warn_of_leaks(self, grid: Grid, is_solid: Array) -> None:
        """Warn of a solid with both its sides in one cell, which has one value for the two."""
        nodes, _, areas, centres, normals = self.patches

        def total(values: Array | float) -> Array:
            return np.bincount(nodes, areas * values, grid.size)

        facing = np.array([total(each) for each in normals])
        middles = np.array([total(each)[nodes] for each in centres]) / total(1.0)[nodes]
        is_opposed = np.linalg.norm(facing, axis=0) < total(0.5)
        # In a narrow channel the normals are opposed too, but they point away from each other.
        is_thin = is_opposed & (total((normals * (centres - middles)).sum(axis=0)) < 0)
        is_flat = is_solid & (self.volumes > 1 - 1e-6) & (total(1.0) == 0)
        if is_flat.any() or is_thin.sum() > _MOST_THIN_CELLS * (grid.ndim > 1):
            place = ", ".join(f"{x:.3g}" for x in grid.locate((is_flat | is_thin).argmax()))
            warn(
                f"A region of the boundary is thinner than a cell near ({place}), so with "
                "surfaces='cut' u passes through it. Refine the grid, or use surfaces='staircase'."
            )


def least_share(grid: Grid) -> float:
    """The smallest share of a face or of a step that counts. It shrinks, to keep second order."""
    return 0.25 / max(grid.shape)
