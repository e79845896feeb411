"""The generator's block for each kind of edge.

An edge is a pair of neighbouring nodes, with the 2 × 2 block that their face adds to the generator.
The blocks add up to the matrix that `Assembly` builds.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import Array, wires_for
from pl_penalty.geometry.index_formulas import (
    ALWAYS,
    Formula,
    all_of,
    any_of,
    negated,
)
from pl_penalty.geometry.node_sets import Wall
from pl_penalty.model.matrix_free.edge_table import ROUNDING, Edge, EdgeTable
from pl_penalty.pde.boundary import Boundary, PlacedCondition
from pl_penalty.pde.matrix_free.kinds import Material, Solid
from pl_penalty.pde.matrix_free.slants import num_random_bits, slants_of
from pl_penalty.pde.volumes.assembly import Medium

# A reaction below this part of the largest entry is lost to rounding in an edge's block.
_RESOLVED = 64 * ROUNDING


class _Place(NamedTuple):
    """The nodes along an axis that are at its closed `wall`, or else at no such wall."""

    test: Formula
    wall: Wall | None

    @property
    def width(self) -> float:
        return 0.5 if self.wall else 1.0


class EdgeBlocks:
    """The edges of a grid with these materials and solids.

    Attributes:
        closed: The Neumann or Robin condition of each wall that has one.
    """

    def __init__(
        self, boundary: Boundary, materials: Sequence[Material], solids: Sequence[Solid]
    ) -> None:
        self._grid, self._solids = boundary.grid, solids
        is_open = negated(any_of(*(solid.test for solid in solids)))
        self._materials = [Material(all_of(test, is_open), medium) for test, medium in materials]
        closing = (each for each in boundary.conditions if not each.is_dirichlet)
        self.closed = {wall: each for each in closing for wall in each.walls}
        leaky = [solid.condition for solid in solids if _loss(solid.condition)]
        self._random_bits = max((num_random_bits(each, self._grid) for each in leaky), default=0)
        self._is_uniform = len(materials) == 1 and not (solids or self.closed)

    def table(self) -> EdgeTable:
        grid = self._grid
        pairs = zip(grid.shape, grid.periodic, strict=True)
        periods = tuple(count if wraps else 2 ** wires_for(count) for count, wraps in pairs)
        edges = tuple(tuple(self._edges(axis, period)) for axis, period in enumerate(periods))
        background = self._materials[0].medium
        constant = background.phase * background.reaction / background.capacity
        table = EdgeTable(periods, edges, self._random_bits, constant)
        reactions = (abs(self._reaction(each.medium)) for each in self._materials)
        if any(0 < each < _RESOLVED * table.largest for each in reactions):
            raise NotApplicableError("on so fine a grid, rounding loses how its reaction varies")
        return table

    def _edges(self, axis: int, period: int) -> Iterator[Edge]:
        kinds: list[Material | Solid] = [*self._materials, *self._solids]
        for places, ends in itertools.product(
            self._places(axis, period), itertools.product(kinds, kinds)
        ):
            lower, upper = (all_of(p.test, k.test) for p, k in zip(places, ends, strict=True))
            for test, block in self._blocks(axis, places, ends):
                yield Edge(all_of(lower, test), upper, tuple(block.ravel().tolist()))

    def _places(self, axis: int, period: int) -> list[tuple[_Place, _Place]]:
        """The places that an edge's two nodes can have. The padding counts as the upper wall."""
        count, ends = self._grid.shape[axis], (Wall(axis, False), Wall(axis, True))
        walls = {end: _Place(end.formula(self._grid), end) for end in ends if end in self.closed}
        inner = _Place(negated(any_of(*(place.test for place in walls.values()))), None)

        def place(node: int) -> _Place:
            is_end = node == 0 or node >= count - 1
            return walls.get(Wall(axis, node > 0), inner) if is_end else inner

        nodes = 0, 1, count - 2, count - 1, period - 1
        pairs = ((place(node), place((node + 1) % period)) for node in nodes)
        return list(dict.fromkeys([(inner, inner), *pairs]))

    def _blocks(
        self, axis: int, places: Sequence[_Place], ends: Sequence[Material | Solid]
    ) -> list[tuple[Formula, Array]]:
        """An edge's block, or several with a further test of the lower node for each."""
        media = [each.medium if isinstance(each, Material) else None for each in ends]
        outward = Wall(axis, True), Wall(axis, False)
        is_walled = [place.wall == wall for place, wall in zip(places, outward, strict=True)]
        lower, upper = media
        if lower and upper and not any(is_walled):
            return [(ALWAYS, self._open_block(axis, places, lower, upper))]

        options = []
        for end, medium in enumerate(media):
            if medium is None:
                continue
            losses: list[tuple[Formula, complex]] = [(ALWAYS, 0.0)]
            if is_walled[end]:
                conductivity = self._conductivities(medium)[axis]
                losses = [(ALWAYS, conductivity * _loss(self.closed[outward[end]]))]
            elif isinstance(solid := ends[1 - end], Solid) and not any(is_walled):
                losses = self._surface_losses(solid, medium, axis, is_ahead=not end)
            volume = self._grid.spacing[axis] * places[end].width * medium.capacity
            own = self._reaction(medium)
            options.append([(test, medium.phase * (own - loss / volume)) for test, loss in losses])
        # A solid's own entry does not matter, and repeating its neighbour's takes the fewest gates.
        return [
            (all_of(first[0], last[0]), np.diag([first[1], last[1]]))
            for choice in itertools.product(*options)
            for first, last in zip(choice[:1], choice[-1:], strict=True)
        ]

    def _open_block(self, axis: int, places: Sequence[_Place], *media: Medium) -> Array:
        step = self._grid.spacing[axis]
        one, other = (self._conductivities(each)[axis] for each in media)
        conductance = one and 2 * one * (other / (one + other)) / step**2
        behind, ahead = (
            each.capacity * each.velocity[axis] / (2 * step) if each.velocity else 0.0
            for each in media
        )
        block = conductance * np.array([[-1, 1], [1, -1]]) + [[0, -behind], [ahead, 0]]
        if not self._is_uniform:  # otherwise a node's two edges cancel, and would only add growth
            block += np.diag([behind, -ahead])
        roots = np.sqrt([p.width * each.capacity for p, each in zip(places, media, strict=True)])
        reactions = np.diag([self._reaction(each) for each in media])
        return media[0].phase * (block / np.outer(roots, roots) + reactions)

    def _surface_losses(
        self, solid: Solid, medium: Medium, axis: int, is_ahead: bool
    ) -> list[tuple[Formula, complex]]:
        """The flow out through a whole face, for a unit of u."""
        if not (loss := _loss(solid.condition)):
            return [(ALWAYS, 0.0)]
        found: list[tuple[Formula, complex]] = []
        along = self._conductivities(medium)
        for test, share, squares in slants_of(
            solid.condition, self._grid, axis, is_ahead, self._random_bits
        ):
            if squares is None and np.ptp(along):
                raise NotApplicableError(
                    f"{solid.condition.name} is Robin on a ball, and the conductivity is not the "
                    "same along every axis"
                )
            conductivity = float(along[0] if squares is None else along @ squares)
            found.append((test, loss * share * conductivity))
        return found

    def _conductivities(self, medium: Medium) -> Array:
        if len(self._materials) > 1 and not np.all(medium.conductivity):
            raise NotApplicableError("its conductivity is zero somewhere")
        return np.broadcast_to(np.array(medium.conductivity), self._grid.ndim)

    def _reaction(self, medium: Medium) -> complex:
        """The part of a node's reaction, beyond the background's, that each of its edges takes."""
        own, usual = (m.reaction / m.capacity for m in (medium, self._materials[0].medium))
        return (own - usual) / (2 * self._grid.ndim)


def _loss(condition: PlacedCondition) -> complex:
    """The factor in ∂u/∂n = −loss · u."""
    if not (condition.alpha.is_uniform and condition.beta.is_uniform):
        raise NotApplicableError(f"the alpha and beta of {condition.name} are not both numbers")
    return (condition.alpha.data / condition.beta.data).item()


def feeds(condition: PlacedCondition, phase: complex) -> bool:
    """Whether a Robin surface makes the solution grow."""
    return not condition.is_dirichlet and (phase * _loss(condition)).real < 0
