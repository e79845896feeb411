"""The conductances between nodes.

An arm is the line between two neighbours along an axis. A link is any pair of nodes that exchange
heat: an arm, or a diagonal in a square of four nodes that an interface cuts.
"""

import itertools
from typing import NamedTuple

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.geometry.grid import radial_weight
from pl_penalty.pde.boundary import Boundary, PlacedInterface, region_of
from pl_penalty.pde.cut.contact import contact_shares
from pl_penalty.pde.cut.oblique import LINKS, link_changes
from pl_penalty.pde.cut.surfaces import first_entries, repeated
from pl_penalty.pde.volumes.cells import Cells, require_ordinary
from pl_penalty.pde.volumes.normals import surface_between

# No material's share of an arm, and no |n · e|, is taken to be less than this.
_LEAST_SHARE = 1e-9
# A link that is weaker than this, relative to its node's strongest, is rounding.
_WEAKEST_LINK = 1e-11


class _Squares(NamedTuple):
    """The squares of four nodes, in the plane of two `axes`, that one interface alone cuts."""

    interface: PlacedInterface
    axes: tuple[int, int]
    corners: Array
    """Indexed [corner, square]."""
    directions: list[int]
    """The direction of each of a square's links."""


class Conduction:
    """Link arrays are indexed [direction, node]. The axes come first, and then any diagonals.

    Attributes:
        neighbours: The node that the link leads to.
        is_open: Whether it may conduct.
        resistance: The contact resistance on each arm, for a unit of the face's area.
        is_split: Whether an interface that is cut, or that has a resistance, crosses the arm.
        share: The share of the arm that is on its lower node's side.
    """

    def __init__(self, cells: Cells) -> None:
        self._cells, boundary = cells, cells.boundary
        self.resistance = np.zeros_like(cells.area)
        self.share = np.full_like(cells.area, 0.5)
        self.is_split = np.zeros_like(cells.is_open)
        for interface in boundary.interfaces:
            if boundary.is_cut or interface.resistance:
                self._place(interface)
        planes = _planes(boundary)
        diagonals = [
            side[second, cells.ahead[first]]
            for first, second in planes
            for side in (cells.ahead, cells.behind)
        ]
        self.neighbours = np.vstack([cells.ahead, *diagonals])
        self.is_open = np.pad(cells.is_open, [(0, len(diagonals)), (0, 0)])
        self._squares = [
            self._cut_squares(interface, axes, cells.grid.ndim + 2 * position)
            for interface, (position, axes) in itertools.product(
                boundary.interfaces, enumerate(planes)
            )
        ]
        self._num_squares = np.zeros(self.is_open.shape, dtype=np.uint8)
        for squares in self._squares:
            np.add.at(self._num_squares, _links(squares.directions, squares.corners), 1)
        self.is_open |= self._num_squares > 0

    def conductances(self, conductivity: Varying) -> Varying:
        """The flow along each link for a unit step in w.

        `conductivity` has one row, or one for each axis. Only a constant one that is the same along
        every axis gives the diagonals any weight.
        """

        def flows(t: float) -> Array:
            found = self._across_faces(values := at(conductivity, t) * self._cells.ratio)
            if not self._squares:
                return found
            found = np.pad(found, [(0, len(self.neighbours) - len(found)), (0, 0)])
            is_plain = not callable(conductivity) and (values == values[0]).all()
            return self._with_diagonals(found, values[0]) if is_plain else found

        return derived(flows, conductivity)

    def drops(self, conductivity: Array, resistance: Array) -> Array:
        """The shares of each arm's step in w that fall on its lower and its upper node's side.

        They are indexed [side, axis, node]. The rest falls across the contact `resistance`.
        """
        cells = self._cells
        lower = np.broadcast_to(conductivity * cells.ratio, cells.area.shape)
        upper = np.take_along_axis(lower, cells.ahead, 1)
        larger = np.maximum(np.maximum(lower, upper), np.finfo(float).tiny)
        # These are the resistances times both conductivities, either of which may be zero.
        sides = np.array([self.share * upper, (1 - self.share) * lower]) / larger
        total = sides.sum(axis=0) + resistance / cells.spacing * lower * (upper / larger)
        return np.where(total > 0, sides / np.where(total > 0, total, 1), 0.5)

    def _across_faces(self, conductivity: Array) -> Array:
        """The two cells' parts of each arm are in series."""
        cells = self._cells
        with np.errstate(over="ignore", divide="ignore"):
            lower = np.broadcast_to(1 / conductivity, cells.area.shape)
            upper = np.take_along_axis(lower, cells.ahead, 1)
            if not conductivity.all():
                # A conductivity that fades to zero at a wall is half its neighbour's at the face.
                ends_at_wall = np.take_along_axis(cells.on_upper_wall, cells.ahead, 1)
                lower, upper = (
                    np.where(cells.on_lower_wall & np.isinf(lower), 3 * upper, lower),
                    np.where(ends_at_wall & np.isinf(upper), 3 * lower, upper),
                )
            series = self.share * lower + (1 - self.share) * upper
            flows = cells.area / (cells.spacing * series + self.resistance)
        if conductivity.all() or flows.any():
            require_ordinary(flows, "A conductivity or squared speed, over the squared spacing,")
        return flows

    def _place(self, interface: PlacedInterface) -> None:
        """Find where an interface crosses the arms, and add its resistance to them."""
        cells, grid = self._cells, self._cells.grid
        inside = interface.nodes.mask(grid).ravel()
        crosses = cells.is_open & ~cells.on_upper_wall & (inside != inside[cells.ahead])
        self.is_split |= crosses
        axes, lower = faces = np.nonzero(crosses)
        within, without, signs = cells.ends_of(faces, inside)
        steps = -signs * cells.spacing[axes, 0]
        if cells.boundary.is_cut:
            region, outer_share = repeated(region_of(interface), grid), np.empty(lower.size)
            for axis in np.unique(axes):
                starts = np.array(grid.locate(without[own := axes == axis]))
                outer_share[own] = first_entries(region, grid, starts, axis, steps[own])
            share = np.where(signs > 0, 1 - outer_share, outer_share)
            self.share[faces] = np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE)
        if not (interface.resistance and lower.size):
            return
        if cells.boundary.is_cut:
            slant = contact_shares(region_of(interface), grid)[faces]
        else:
            moves = np.eye(grid.ndim)[:, axes] * steps
            normals = surface_between(interface.nodes, grid, without, within, moves)[1]
            slant = np.abs(normals[axes, np.arange(axes.size)])
        contact = interface.resistance / cells.ratio[within]
        self.resistance[faces] += contact / np.maximum(slant, _LEAST_SHARE)

    def _cut_squares(self, interface: PlacedInterface, axes: tuple[int, int], row: int) -> _Squares:
        """The squares whose edges are all whole. Their diagonals are this `row` and the next."""
        cells, (first, second) = self._cells, axes
        is_whole = cells.is_open & ~cells.on_upper_wall
        if cells.solids:
            is_whole &= cells.solids.faces[1] > 1 - _LEAST_SHARE
        for arms in cells.arms:
            is_whole[arms.faces] = False
        ahead = cells.ahead
        corners = np.array([cells.nodes, ahead[first], ahead[second, ahead[first]], ahead[second]])
        inside, sides = interface.nodes.mask(cells.grid).ravel()[corners], cells.sides[corners]
        is_alone = ((sides == sides[:, None]) == (inside == inside[:, None])).all(axis=(0, 1))
        directions = [first, first, second, second, row, row + 1]
        is_kept = is_whole[np.c_[directions[:4]], corners[LINKS[:4, 0]]].all(axis=0)
        is_kept &= is_alone & inside.any(axis=0) & ~inside.all(axis=0)
        return _Squares(interface, axes, corners[:, is_kept], directions)

    def _with_diagonals(self, flows: Array, conductivity: Array) -> Array:
        cells, grid, strongest = self._cells, self._cells.grid, flows.max(axis=0)
        spare = flows / np.maximum(self._num_squares, 1)
        for interface, axes, corners, directions in self._squares:
            if not (corners := corners[:, (conductivity[corners] > 0).all(axis=0)]).size:
                continue
            points, inside = grid.locate(corners), interface.nodes.mask(grid).ravel()[corners]
            ratio, links = (cells.ratio[corners] * inside).max(axis=0), _links(directions, corners)
            at_wall = np.delete(cells.on_lower_wall | cells.on_upper_wall, axes, 0)[:, corners[0]]
            volume = 0.5 ** at_wall.sum(axis=0) * radial_weight(grid, points[0].mean(axis=0))
            # Units in which the cells and the conductivity are about 1 keep the algebra in range.
            length, largest = grid.spacing[axes[0]], conductivity[corners].max(axis=0)
            unit = largest * volume / length**2
            changes = link_changes(
                region_of(interface).distance(points, grid) / length,
                inside,
                conductivity[corners] / largest,
                interface.resistance / ratio * largest / length,
                cells.spacing[list(axes), 0] / length,
                spare[links] / unit,
            )
            np.add.at(flows, links, changes * unit)
        is_diagonal = np.arange(len(flows))[:, None] >= grid.ndim
        return np.where(flows > _WEAKEST_LINK * strongest * is_diagonal, flows, 0)


def _links(directions: list[int], corners: Array) -> tuple[Array, Array]:
    """The index of some squares' links in an array of all links."""
    return np.c_[directions], corners[LINKS[:, 0]]


def num_directions(boundary: Boundary) -> int:
    """How many links lead from each node."""
    return boundary.grid.ndim + 2 * len(_planes(boundary))


def _planes(boundary: Boundary) -> list[tuple[int, int]]:
    """The pairs of axes whose squares may have diagonal links."""
    has_diagonals = boundary.is_cut and boundary.interfaces
    return list(itertools.combinations(range(boundary.grid.ndim if has_diagonals else 0), 2))
