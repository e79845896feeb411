"""Finite volumes: one cell around each node, and one face between each pair of neighbours."""

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import at, derived
from pl_penalty.geometry.grid import require_grid_memory
from pl_penalty.model.constraints import Pin
from pl_penalty.pde.boundary import Boundary, PlacedCondition

_BYTES_PER_FACE = 400
_LARGEST = 1e290


class Cells:
    """Node arrays are flat. Face arrays are indexed [axis, node], for the face ahead of the node.

    Equations are written for w = u / `ratio`, which is continuous across an interface.

    Attributes:
        owner: The position in ``boundary.conditions`` of the one that takes a node out of the
            domain, or −1 for a node in it.
        is_dirichlet: Whether a Dirichlet condition holds the node.
        ratio: The product of the ratios of the interfaces that the node is inside.
        volume: The cell's volume, in units of a whole cell. It is halved at each wall.
        ahead, behind: The neighbour along each axis, wrapping around.
        section: The cell's cross-section across each axis, in the same units.
        area: The face's area: the smaller section of its two cells.
        is_open: Whether anything flows through the face.
    """

    def __init__(self, boundary: Boundary) -> None:
        self.boundary, self.grid = boundary, boundary.grid
        grid = self.grid
        require_grid_memory(grid, _BYTES_PER_FACE * (1 + grid.ndim))
        self.owner = np.full(grid.size, -1)
        is_solid = boundary.solids.mask(grid).ravel()
        # Dirichlet wins, then the later condition. But a wall ends where a solid covers it.
        for position, condition in sorted(
            enumerate(boundary.conditions), key=lambda each: each[1].is_dirichlet
        ):
            if condition.is_dirichlet or not condition.walls:
                reached = condition.nodes.mask(grid).ravel()
                self.owner[reached & ~is_solid if condition.walls else reached] = position
        self.domain = self.owner < 0
        dirichlet = np.flatnonzero([condition.is_dirichlet for condition in boundary.conditions])
        self.is_dirichlet = np.isin(self.owner, dirichlet)
        self.ratio = np.ones(grid.size)
        for _, nodes, ratio in boundary.interfaces:
            self.ratio[nodes.mask(grid).ravel()] *= ratio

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
        widths = np.where(self.domain & (self.on_lower_wall | self.on_upper_wall), 0.5, 1.0)
        self.volume = widths.prod(axis=0)
        self.section = self.volume / (widths * self.spacing)
        self.area = np.minimum(self.section, np.take_along_axis(self.section, self.ahead, 1))
        # Dirichlet walls stay joined around the back, which leaves the periodic stencil untouched.
        present = self.domain | self.is_dirichlet
        joined = self.is_dirichlet & self.is_dirichlet[self.ahead]
        self.is_open = np.where(self.on_upper_wall, joined, present & present[self.ahead])

    def conductances(self, conductivity: Array) -> Array:
        """The flow through each face for a unit step in w. Its two half cells are in series."""
        with np.errstate(over="ignore", divide="ignore"):
            resistivity = 1 / (conductivity * self.ratio)
            flows = 2 * self.area / (self.spacing * (resistivity + resistivity[self.ahead]))
        require_ordinary(flows, "A conductivity or squared speed, over the squared spacing,")
        return flows

    def pins(self, weights: Array) -> list[Pin]:
        """Constraints on the unknowns `weights` · u at the nodes outside the domain."""
        return [
            self._pin(condition, np.flatnonzero(self.owner == position), weights)
            for position, condition in enumerate(self.boundary.conditions)
            if (self.owner == position).any()
        ]

    def _pin(self, condition: PlacedCondition, nodes: Array, weights: Array) -> Pin:
        if not condition.is_dirichlet:
            return Pin(nodes)
        alpha, value = condition.alpha.on(nodes), condition.value.on(nodes)

        def pin_values(t: float) -> Array:
            divisor = at(alpha, t)
            condition.require_solvable(divisor, np.zeros(nodes.size), t)
            return weights[nodes] * at(value, t) / divisor

        return Pin(nodes, derived(pin_values, alpha, value))


def require_ordinary(numbers: Array, name: str) -> None:
    """Refuse numbers whose largest is so near the ends of double precision that it lost digits."""
    if not 1 / _LARGEST < (largest := np.abs(numbers).max()) < _LARGEST:
        raise ValueError(
            f"{name} comes to {largest:.3g}, which is too near the ends of double precision. "
            "State the problem in other units, so that this is closer to 1."
        )
