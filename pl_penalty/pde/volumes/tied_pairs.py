"""Choose the pairs of nodes that the projector ties. No node is in two of them.

A tie is a linear constraint between two neighbours. It imposes a Neumann or Robin condition by a
one-sided difference, or the ratio across an interface.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.closed_surfaces import ClosedFaces, ClosedSurface
from pl_penalty.pde.volumes.conduction import Conduction

# An overshoot below this share of the flow between a pair is rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Pairing:
    """w[first] = ratio · w[second] + offset, for neighbours along one axis."""

    first: Array
    second: Array
    ratio: Array
    offset: Array
    drain: Array
    """What the pair's own condition takes from `first`, for each unit of w there."""
    axis: int
    is_across: bool = False
    """Whether the ties replace faces, as across an interface: those ahead of `first`."""
    is_even: bool = True
    """Whether every pair's condition has the same data."""

    @property
    def is_equality(self) -> bool:
        return bool((self.ratio == 1).all() and not self.offset.any())

    @property
    def is_swap(self) -> bool:
        """Whether it sets a wall's node equal to its neighbour.

        Both then take their mean mass, so that the projector is the paper's (I − SWAP) / 2.
        """
        return self.is_equality and not self.is_across

    def only(self, kept: Array) -> Self:
        names = "first", "second", "ratio", "offset", "drain"
        return replace(self, **{name: getattr(self, name)[kept] for name in names})


def pairings_of(
    cells: Cells,
    surfaces: Sequence[ClosedSurface],
    conduction: Conduction,
    conductivity: Array,
    drain: Array | float,
) -> list[Pairing]:
    """The pairs of nodes to tie. Interfaces choose first, and then walls.

    Pairs that want the same node are all left untied, so that no axis or side is favoured. A face
    that is left untied still meets its condition.
    """
    conductances = conduction.conductances(conductivity)
    # A tie would carry heat through a face that resists it.
    may_tie = cells.is_open & (conductances > 0) & (conduction.resistance == 0)
    across = _uncontested(_interface_pairings(cells, may_tie), ~cells.domain)
    taken = ~cells.domain | (_claims(across, cells.grid.size) > 0)
    tied = [s for s in reversed(surfaces) if s.condition.is_tied and isinstance(s, ClosedFaces)]
    at_walls = _uncontested([_wall_pairing(cells, s, conductivity, may_tie) for s in tied], taken)
    drains = np.broadcast_to(drain, cells.nodes.shape).real
    bounded = [_without_overshoot(cells, each, conductances, drains) for each in at_walls]
    return [pairing for pairing in across + bounded if pairing.first.size]


def _interface_pairings(cells: Cells, may_tie: Array) -> list[Pairing]:
    found = []
    for axis, ahead in enumerate(cells.ahead if cells.boundary.interfaces else []):
        first = np.flatnonzero(may_tie[axis] & (cells.sides != cells.sides[ahead]))
        ones = np.ones(first.size)
        found.append(Pairing(first, ahead[first], ones, 0 * ones, 0 * ones, axis, is_across=True))
    return found


def _wall_pairing(
    cells: Cells, surface: ClosedFaces, conductivity: Array, may_tie: Array
) -> Pairing:
    """The pairs that could obey (u[wall] − u[inner]) / step = gain − loss · u[wall]."""
    axis, nodes, condition = surface.side.axis, surface.nodes, surface.condition
    inner = (cells.behind if surface.side.upper else cells.ahead)[axis, nodes]
    step = cells.spacing[axis] * surface.slant
    divisor, normal = 1 + step * surface.loss, surface.normal_part(conductivity)
    usable = (
        surface.is_steepest
        & may_tie[axis, inner]
        & may_tie[axis, cells.behind[axis, inner]]
        & (normal > 0)
        & (cells.ratio[nodes] == cells.ratio[inner])
        # A wall that feeds u faster than the grid resolves would make the row singular.
        & (divisor.real > 0.5)
    )
    ratio = 1 / np.where(usable, divisor, 1)
    offset = step * ratio * surface.gain / cells.ratio[nodes]
    is_even = condition.value.is_zero or (condition.value.is_uniform and condition.alpha.is_uniform)
    drain = (surface.area * surface.loss * cells.ratio[nodes] * normal).real
    return Pairing(nodes, inner, ratio, offset, drain, axis, is_even=is_even).only(usable)


def _claims(pairings: Sequence[Pairing], size: int) -> Array:
    """How many pairs each node is in."""
    members = [nodes for each in pairings for nodes in (each.first, each.second)]
    return np.bincount(np.concatenate([np.empty(0, dtype=int), *members]), minlength=size)


def _uncontested(wanted: Sequence[Pairing], taken: Array) -> list[Pairing]:
    free = [each.only(~taken[each.first] & ~taken[each.second]) for each in wanted]
    is_sole = _claims(free, taken.size) == 1
    return [each.only(is_sole[each.first] & is_sole[each.second]) for each in free]


def _without_overshoot(
    cells: Cells, pairing: Pairing, conductances: Array, drains: Array
) -> Pairing:
    """The Robin pairs that keep the maximum principle.

    With all around it at 1, a tied wall node is held lower, at its ratio. The heat that it then
    takes in, along the wall or through other walls, goes to its inner neighbour. It must be no
    more than that one loses.
    """
    axes = np.arange(cells.grid.ndim)[:, None]
    while not pairing.is_equality:
        first, ratio = pairing.first, pairing.ratio.real
        beside = np.vstack([cells.ahead[:, first], cells.behind[:, first]])
        faces = np.vstack([axes, axes]), np.vstack([0 * axes + first, cells.behind[:, first]])
        links = conductances[faces] * cells.is_open[faces]
        # A neighbour that is tied to the same data is held as low.
        shortfalls = np.zeros(cells.grid.size)
        shortfalls[first] = (1 - ratio) * pairing.is_even
        taken_in = (links * (1 - ratio - shortfalls[beside])).sum(axis=0) - pairing.drain * ratio
        taken_in += (drains[first] - pairing.drain) * (1 - ratio)
        lost = (links * (beside == pairing.second)).sum(axis=0) * (1 - ratio)
        overshoots = (ratio < 1) & (ratio * taken_in > (1 + _ROUNDING) * lost)
        if not overshoots.any():
            break
        pairing = pairing.only(~overshoots)
    return pairing
