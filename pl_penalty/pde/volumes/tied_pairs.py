"""Choose the pairs of nodes that the projector ties. No node is in two of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.closed_surfaces import ClosedSurface


@dataclass(frozen=True, eq=False)
class Pairing:
    """w[first] = ratio · w[second] + offset, for neighbours along one axis."""

    first: Array
    second: Array
    ratio: Array | float
    offset: Varying
    cuts: int | None = None
    """Across an interface, the axis of the faces that the ties replace: those ahead of `first`."""

    @property
    def is_swap(self) -> bool:
        """Whether a wall's pair moves as one, so that sharing its mass makes it the plain swap."""
        return self.cuts is None and bool(np.all(self.ratio == 1)) and not callable(self.offset)


def pairings_of(cells: Cells, surfaces: Sequence[ClosedSurface]) -> list[Pairing]:
    """The pairs of nodes to tie. Interfaces choose first, then the later conditions.

    A face that is left untied still meets its condition.
    """
    taken, grid, found = ~cells.domain, cells.grid, []
    for _, region, _ in cells.boundary.interfaces:
        inside = region.mask(grid).ravel()
        for axis, ahead in enumerate(cells.ahead):
            first = np.flatnonzero(cells.is_open[axis] & (inside != inside[ahead]))
            first = first[_claim(taken, first, ahead[first])]
            found.append(Pairing(first, ahead[first], 1.0, 0.0, cuts=axis))
    for surface in reversed(surfaces):
        if surface.condition.tie and not callable(surface.loss):
            found.append(_wall_pairing(cells, surface, taken))
    return [pairing for pairing in found if pairing.first.size]


def _wall_pairing(cells: Cells, surface: ClosedSurface, taken: Array) -> Pairing:
    """The pairs that obey (u[wall] − u[inner]) / step = gain − loss · u[wall]."""
    axis, nodes = surface.side.axis, surface.nodes
    inner = (cells.behind if surface.side.upper else cells.ahead)[axis, nodes]
    step = cells.spacing[axis] * surface.slant
    divisor = 1 + step * surface.loss
    usable = np.flatnonzero(
        surface.is_steepest
        & cells.is_open[axis, inner]
        & cells.is_open[axis, cells.behind[axis, inner]]
        & (cells.ratio[nodes] == cells.ratio[inner])
        # A wall that feeds u faster than the grid resolves would make the row singular.
        & (divisor.real > 0.5)
    )
    kept = usable[_claim(taken, nodes[usable], inner[usable])]
    scale = step[kept] / (divisor[kept] * cells.ratio[nodes[kept]])
    offset = derived(lambda t: scale * at(surface.gain, t)[kept], surface.gain)
    return Pairing(nodes[kept], inner[kept], 1 / divisor[kept], offset)


def _claim(taken: Array, first: Array, second: Array) -> Array:
    """Mark pairs as taken, in order, and return a mask of those that were still free."""
    claimed = np.zeros(first.size, dtype=bool)
    for position, (one, other) in enumerate(zip(first.tolist(), second.tolist(), strict=True)):
        if not (taken[one] or taken[other]):
            taken[one] = taken[other] = claimed[position] = True
    return claimed
