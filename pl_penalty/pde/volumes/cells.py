"""Finite volumes: one cell around each node, and one face between each pair of neighbours."""

from functools import cached_property

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.geometry.grid import cell_ends, radial_weight, require_grid_memory
from pl_penalty.model.constraints import Pin
from pl_penalty.pde.boundary import Boundary, PlacedCondition, region_of
from pl_penalty.pde.cut.arms import Arms, cut_arms
from pl_penalty.pde.cut.extension import Extension, Manner
from pl_penalty.pde.cut.solids import CutSolids

_BYTES_PER_FACE = 400
_LARGEST = 1e290


class Cells:
    """Node arrays are flat. Face arrays are indexed [axis, node], for the face ahead of the node.

    Equations are written for w = u / `ratio`, which is continuous across an interface.

    Attributes:
        solids: How Neumann and Robin regions cut the cells, or None if none does.
        arms: The arms that Dirichlet regions cut.
        owner: The position in ``boundary.conditions`` of the one that takes a node out of the
            domain, or −1 for a node in it.
        is_dirichlet: Whether a Dirichlet condition holds the node.
        sides: A number for each node, which differs across an interface.
        ratio: The product of the ratios of the interfaces that the node is inside.
        box_volume: The cell's volume before any cut, in whole cells. It is halved at each wall.
        ahead, behind: The neighbour along each axis, wrapping around.
        box_sections, sections: The area of the cell's lower and of its upper faces, in the same
            units, before and after any cut.
        area: The face's area: the smaller section of its two cells, over the length of a cut arm.
        is_open: Whether anything flows through the face.
    """

    def __init__(self, boundary: Boundary) -> None:
        self.boundary, self.grid = boundary, boundary.grid
        grid = self.grid
        require_grid_memory(grid, _BYTES_PER_FACE * (1 + grid.ndim) * (1 + boundary.has_cuts))
        has_solids = boundary.is_cut and not all(each.is_dirichlet for each in boundary.removed)
        self.solids = CutSolids(boundary) if has_solids else None
        self.owner = _owners(boundary, self.solids)
        self.domain = self.owner < 0
        dirichlet = np.flatnonzero([condition.is_dirichlet for condition in boundary.conditions])
        self.is_dirichlet = np.isin(self.owner, dirichlet)
        self.ratio, self.sides = np.ones(grid.size), np.zeros(grid.size, dtype=int)
        for interface in boundary.interfaces:
            inside = interface.nodes.mask(grid).ravel()
            self.ratio[inside] *= interface.ratio
            self.sides[inside] += self.sides.max() + 1
            self.sides = np.unique(self.sides, return_inverse=True)[1]

        self.nodes = np.arange(grid.size)
        arranged = self.nodes.reshape(grid.shape)
        self.spacing = np.array(grid.spacing)[:, None]
        self.ahead, self.behind = (
            np.array([np.roll(arranged, step, axis).ravel() for axis in range(grid.ndim)])
            for step in (-1, 1)
        )
        walled = ~np.array(grid.periodic)[:, None]
        self.on_upper_wall = walled & (self.ahead < self.nodes)
        self.on_lower_wall = walled & (self.behind > self.nodes)
        self.box_volume, self.box_sections = self._box_measures()
        self.sections = self.box_sections * (self.solids.faces if self.solids else 1)
        self.area = np.minimum(
            self.sections[1], np.take_along_axis(self.sections[0], self.ahead, 1)
        )
        # Dirichlet walls stay joined around the back, which leaves the periodic stencil untouched.
        present = self.domain | self.is_dirichlet
        joined = self.is_dirichlet & self.is_dirichlet[self.ahead]
        self.is_open = np.where(self.on_upper_wall, joined, present & present[self.ahead])
        self.is_open &= self.area > 0
        self.arms = self._cut_arms() if boundary.has_cuts else []
        for arms in self.arms:
            self.area[arms.faces] /= arms.fractions

    def extended(self, field: Varying, manner: Manner = "level") -> Varying:
        """A field's values, with those on or beyond a cut surface continued from the domain."""
        return self._extension(field, manner) if self.boundary.has_cuts else field

    def held_values(self, condition: PlacedCondition, nodes: Array) -> Varying:
        """The values of a Dirichlet condition at its nodes. Behind a cut surface, any will do."""
        strict = not (self.boundary.is_cut and condition in self.boundary.removed)
        return condition.held_values(nodes, strict=strict)

    def pins(self, weights: Array) -> list[Pin]:
        """Constraints on the unknowns `weights` · u at the nodes outside the domain."""
        return [
            self._pin(condition, np.flatnonzero(self.owner == position), weights)
            for position, condition in enumerate(self.boundary.conditions)
            if (self.owner == position).any()
        ]

    def ends_of(self, faces: tuple[Array, ...], inside: Array) -> tuple[Array, Array, Array]:
        """For faces between the nodes `inside` and the rest: the inner nodes, and the outer ones.

        Last comes the sign of the step outwards, which is 1 where the outer node is ahead.
        """
        ends, leaves = np.array([faces[1], self.ahead[faces]]), inside[faces[1]]
        inner, outer = np.where(leaves, ends, ends[::-1])
        return inner, outer, np.where(leaves, 1, -1)

    def _pin(self, condition: PlacedCondition, nodes: Array, weights: Array) -> Pin:
        if not condition.is_dirichlet:
            return Pin(nodes)
        values = self.held_values(condition, nodes)
        return Pin(nodes, derived(lambda t: weights[nodes] * at(values, t), values))

    def _box_measures(self) -> tuple[Array, Array]:
        """`box_volume`, and the sections before any cut. Only the domain's cells end at a wall."""
        grid = self.grid
        widths = np.where(self.domain & (self.on_lower_wall | self.on_upper_wall), 0.5, 1.0)
        volume = widths.prod(axis=0)
        sections = np.array([volume / (widths * self.spacing)] * 2)
        if grid.symmetry:
            rows = self.nodes // (grid.size // grid.shape[0])
            whole = np.maximum(grid.axes[0][rows] + np.c_[[-0.5, 0.5]] * grid.spacing[0], 0)
            ends = np.where(self.domain, np.array(cell_ends(grid, 0))[:, rows], whole)
            volume = volume * radial_weight(grid, *ends)
            sections[:, 0] *= radial_weight(grid, ends)
            sections[:, 1:] *= radial_weight(grid, *ends)
        return volume, sections

    def _cut_arms(self) -> list[Arms]:
        faces = np.nonzero(self.is_open & (self.domain != self.domain[self.ahead]))
        inner, outer, signs = self.ends_of(faces, self.domain)
        return cut_arms(self.boundary, faces[0], signs, inner, outer)

    @cached_property
    def _extension(self) -> Extension:
        boundary, grid = self.boundary, self.grid
        is_read = np.ones(grid.shape, dtype=bool)
        for condition in boundary.removed:
            is_read &= ~condition.nodes.mask(grid)
        # A field that jumps at an interface may give a node on it the value of either side.
        for region in map(region_of, boundary.interfaces):
            is_read &= ~(region.mask(grid) & (~region).mask(grid))
        is_needed = self.domain | (self.domain[self.ahead] | self.domain[self.behind]).any(axis=0)
        return Extension(grid, is_read.ravel(), is_needed, self.sides)


def _owners(boundary: Boundary, solids: CutSolids | None) -> Array:
    """Dirichlet wins, then the later condition. But a wall ends where a solid covers it."""
    grid = boundary.grid
    owner, is_solid = np.full(grid.size, -1), boundary.solids.mask(grid).ravel()
    for position, condition in sorted(
        enumerate(boundary.conditions), key=lambda each: each[1].is_dirichlet
    ):
        if not condition.walls:
            is_spared = solids.is_ghost if solids and not condition.is_dirichlet else np.False_
            owner[condition.nodes.mask(grid).ravel() & ~is_spared] = position
        for wall in condition.walls * condition.is_dirichlet:
            is_bare = ~is_solid
            if solids:
                is_bare |= solids.is_ghost & (solids.faces[int(wall.upper), wall.axis] > 0)
            owner[wall.mask(grid).ravel() & is_bare] = position
    return owner


def require_ordinary(numbers: Array, name: str) -> None:
    """Refuse numbers whose largest is so near the ends of double precision that it lost digits."""
    if not 1 / _LARGEST < (largest := np.abs(numbers).max()) < _LARGEST:
        raise ValueError(
            f"{name} comes to {largest:.3g}, which is too near the ends of double precision. "
            "State the problem in other units, so that this is closer to 1."
        )
