"""The matrices of heat and Schrödinger's equation, on finite volumes.

With masses M = volume · capacity, the cells' values w obey M w' = K w + F, for a stiffness K and a
source F. The unknowns are √M w, which keeps the generator symmetric when K is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix, read_only
from pl_penalty.common.varying import Varying, at, derived, is_zero
from pl_penalty.geometry.domain import Domain
from pl_penalty.model.constraints import Tie
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import Arrays, ValueMap
from pl_penalty.pde.volumes.cells import Cells, require_ordinary
from pl_penalty.pde.volumes.closed_surfaces import closed_surfaces, wall_terms
from pl_penalty.pde.volumes.conduction import Conduction
from pl_penalty.pde.volumes.crossings import surfaces_of
from pl_penalty.pde.volumes.cut_volumes import domain_of, storage_of, volumes_of
from pl_penalty.pde.volumes.held_surfaces import with_arm_inflow
from pl_penalty.pde.volumes.interface_flow import swept_areas
from pl_penalty.pde.volumes.smooth_lift import InverseDistanceAverage
from pl_penalty.pde.volumes.tied_pairs import Pairing, pairings_of


@dataclass(frozen=True, eq=False)
class Medium:
    """capacity (u_t / phase + velocity · ∇u) = div(conductivity ∇u) + reaction u + source."""

    conductivity: Sequence[Varying]
    """One field, or one for each axis."""
    reaction: Varying
    capacity: Varying = 1.0
    velocity: Sequence[Varying] = ()
    source: Varying = 0.0
    phase: complex = 1


class Assembly:
    """The matrices of one medium on one set of cells.

    Attributes:
        conductivity: The medium's, with one row or one for each axis.
        conductances: Those of `conduction`.
        volumes, storage: The volume for each cell's source and reaction, and that for its mass.
        drain, inflow: Through the boundary, each cell gains inflow − drain · w.
    """

    def __init__(self, cells: Cells, medium: Medium, *, has_ties: bool = True) -> None:
        self._cells, self._medium = cells, (medium := _extended(cells, medium))
        self.conductivity, velocity = _stacked(medium.conductivity), _stacked(medium.velocity)
        self._carried = None
        if medium.velocity:
            self._carried = derived(
                lambda t: at(velocity, t) * cells.ratio * at(medium.capacity, t),
                velocity,
                medium.capacity,
            )
        self.conduction, self.surfaces = Conduction(cells), closed_surfaces(cells)
        self.conductances = self.conduction.conductances(self.conductivity)
        self.drain, inflow = wall_terms(cells, self.surfaces, self.conductivity)
        self.inflow = with_arm_inflow(cells, inflow, self.conductances, self._carried)
        self._true_volumes = self.volumes = self.storage = volumes_of(cells)
        if cells.boundary.has_cuts:
            self.storage, added = self._capped_storage()
            # Added mass must react too, or it would outlast the rest. A source alone is better
            # left as it is, which keeps the steady state.
            if is_zero(medium.source) or not is_zero(medium.reaction):
                self.volumes = self.volumes + added

        self._pairings = []
        if has_ties and not cells.boundary.is_cut:
            at_start = at(self.conductivity, 0.0), at(self.drain, 0.0)
            self._pairings = pairings_of(cells, self.surfaces, self.conduction, *at_start)
        self._is_open = self.conduction.is_open.copy()
        for pairing in self._pairings:
            if pairing.is_across:
                self._is_open[pairing.axis, pairing.first] = False
        self._masses = self._masses_at(0.0)
        shared = _pair_means(self._masses, [each for each in self._pairings if each.is_swap])
        self._unit = (shared / cells.ratio**2).max()
        self._roots = np.sqrt(shared / self._unit)
        self._weights = self._roots / cells.ratio
        self._own_share = self.volumes / self.storage * self._masses / shared

    @cached_property
    def domain(self) -> Domain:
        domain = domain_of(self._cells, self._true_volumes)
        surfaces = surfaces_of(self._cells, self.conduction, self.conductivity, domain.inside)
        return replace(domain, surfaces=(surfaces,))

    @cached_property
    def projector(self) -> Projector:
        ties = [self._tie(pairing) for pairing in self._pairings]
        return Projector(self._cells.grid.size, [*self._cells.pins(self._weights), *ties])

    def arrays(self, initial: Array) -> Arrays:
        cells, medium = self._cells, self._medium
        coefficients = self.conductances, medium.reaction, medium.capacity, self._carried
        is_forced = not (is_zero(medium.source) and is_zero(self.inflow))
        forcing = medium.source, self.inflow, medium.capacity
        beside_domain = cells.domain[cells.ahead] | cells.domain[cells.behind]
        rim = np.flatnonzero(cells.is_dirichlet & beside_domain.any(axis=0))
        inside = np.flatnonzero(cells.domain)
        smoother = InverseDistanceAverage(cells.grid, rim, inside, self._roots)
        return Arrays(
            derived(self._generator, self.drain, *coefficients),
            read_only(self._start(cells.extended(initial, "sloping"))),
            derived(self._source, *forcing) if is_forced else None,
            ValueMap(cells.grid.shape, self._weights),
            smoother if rim.size else None,
            self._roots,
            domain=self.domain,
            own_share=self._own_share,
        )

    def _capped_storage(self) -> tuple[Array, Array]:
        """If the medium changes in time, the cap is that for a uniform one."""
        cells, conductivity, capacity = self._cells, self.conductivity, self._medium.capacity
        if callable(conductivity) or callable(capacity):
            conductivity, capacity = np.ones((1, cells.grid.size)), 1.0
        drain = at(wall_terms(cells, self.surfaces, conductivity)[0], 0.0)
        return storage_of(cells, self.conduction, self.volumes, conductivity, capacity, drain)

    def _masses_at(self, t: float) -> Array:
        return self.storage * self._cells.ratio * at(self._medium.capacity, t)

    def _row_factors(self, t: float) -> Array | complex:
        """Each row's factor. Tied nodes share one, so P stays orthogonal as the capacity varies."""
        factor = self._medium.phase / self._unit
        if not callable(self._medium.capacity):
            return factor
        then, now = (_pair_means(m, self._pairings) for m in (self._masses, self._masses_at(t)))
        return factor * then / now

    def _generator(self, t: float) -> Matrix:
        cells, medium = self._cells, self._medium
        axes, lower = np.nonzero(self._is_open)
        upper = self.conduction.neighbours[axes, lower]
        conductance = at(self.conductances, t)[axes, lower]
        rows, columns = np.r_[lower, upper], np.r_[upper, lower]
        diffusion, drift = np.tile(conductance, 2), self._drift(t, axes, lower, upper)
        # A Dirichlet node's own drift would cancel but for a closed face, and only adds growth.
        leaving = np.bincount(rows, diffusion + drift * cells.domain[rows], cells.grid.size)
        own = at(medium.reaction, t) * self.volumes * cells.ratio - at(self.drain, t) - leaving
        rows, columns = np.r_[rows, cells.nodes], np.r_[columns, cells.nodes]
        with np.errstate(over="ignore", invalid="ignore"):
            entries = np.r_[diffusion + drift, own] / (self._roots[rows] * self._roots[columns])
            entries = entries * np.broadcast_to(self._row_factors(t), cells.nodes.shape)[rows]
        if diffusion.any():
            require_ordinary(entries, "The equation's fastest rate")
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(cells.grid.size,) * 2)
        matrix.eliminate_zeros()
        read_only(matrix.data)
        return matrix

    def _drift(self, t: float, axes: Array, lower: Array, upper: Array) -> Array:
        """Central advection across each face, in its lower node's row and then its upper's."""
        cells = self._cells
        if self._carried is None:
            return np.zeros(2 * lower.size)
        # A diagonal link has no face to carry anything through.
        is_face = axes < cells.grid.ndim
        carried, axes = at(self._carried, t), axes * is_face
        behind, ahead = carried[axes, lower], carried[axes, upper]
        # A Dirichlet node's row does not change the answer, so it is made skew and adds no growth.
        behind = np.where(cells.is_dirichlet[lower], ahead, behind)
        ahead = np.where(cells.is_dirichlet[upper], behind, ahead)
        areas = cells.area / 2 * np.ones((2, 1, 1))
        if self.conduction.is_split.any():
            conducting = at(self.conductivity, t), at(self.conductances, t)
            areas = swept_areas(cells, self.conduction, *conducting, carried)
        return np.r_[-behind, ahead] * (is_face * areas[:, axes, lower]).ravel()

    def _source(self, t: float) -> Array:
        supply = at(self._medium.source, t) * self.volumes + at(self.inflow, t)
        return read_only(self._cells.domain * supply * self._row_factors(t) / self._roots)

    def _tie(self, pairing: Pairing) -> Tie:
        own, other = self._roots[pairing.first], self._roots[pairing.second]
        offset = own * pairing.offset
        return Tie(pairing.first, pairing.second, pairing.ratio * own / other, offset)

    def _start(self, initial: Array) -> Array:
        """The unknowns, moved so that projecting them takes no value out of the data's range.

        A pair that must be equal takes its mean by the true masses, which keeps its heat. At a
        Robin wall the inner node keeps its value, and the wall's node follows from it.
        """
        given = initial / self._cells.ratio
        data = [array for each in self._pairings for array in (each.ratio, each.offset)]
        fitted = given.astype(np.result_type(given, *data))
        for pairing in self._pairings:
            first, second = pairing.first, pairing.second
            if pairing.is_equality:
                share = self._masses[first] / (self._masses[first] + self._masses[second])
                fitted[second] += share * (given[first] - given[second])
            fitted[first] = pairing.ratio * fitted[second] + pairing.offset
        unknowns = self._roots * given
        if not self._pairings:
            return unknowns
        return unknowns + self.projector.allowed_part(self._roots * (fitted - given))


def _extended(cells: Cells, medium: Medium) -> Medium:
    return Medium(
        [cells.extended(each, "positive") for each in medium.conductivity],
        cells.extended(medium.reaction),
        cells.extended(medium.capacity),
        [cells.extended(each) for each in medium.velocity],
        cells.extended(medium.source),
        medium.phase,
    )


def _stacked(fields: Sequence[Varying]) -> Varying:
    return derived(lambda t: np.array([at(each, t) for each in fields]), *fields)


def _pair_means(masses: Array, pairings: Sequence[Pairing]) -> Array:
    means = masses.copy()
    for pairing in pairings:
        first, second = pairing.first, pairing.second
        means[first] = means[second] = (masses[first] + masses[second]) / 2
    return means
