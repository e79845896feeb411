"""Equations of first order in time, kept as descriptions until their arrays are needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import at, derived
from pl_penalty.geometry.constrained_nodes import ConstraintGeometry, PairBox, pair_boxes
from pl_penalty.geometry.fields import Field, readings_by_name
from pl_penalty.geometry.grid import Grid, reshaped
from pl_penalty.geometry.node_sets import AnyOf, Mask
from pl_penalty.geometry.stencil import Offset, Stencil
from pl_penalty.model.constraints import Constraint, Pin
from pl_penalty.model.events import Readings
from pl_penalty.model.matrix_free.problem import MatrixFreeProblem
from pl_penalty.model.projector import Projector, grid_projector
from pl_penalty.model.system import Arrays, BuiltSystem, Stiffness, System, ValueMap
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.matrix_free.building import matrix_free_problem
from pl_penalty.pde.volumes.assembly import Assembly, Medium
from pl_penalty.pde.volumes.cells import Cells

# A wall changes nothing past its third node, so the middle one of these stands for any number.
_SMALL_COPY_NODES = 9


class DiffusionSystem(System):
    """Heat or Schrödinger's equation. `medium` builds a `Medium` from the coefficients' values."""

    grid: Grid

    def __init__(
        self,
        boundary: Boundary,
        initial: Field,
        source: Field,
        coefficients: Sequence[Field],
        medium: Callable[..., Medium],
        events: Array,
    ) -> None:
        self.grid, self.size, self.events = boundary.grid, boundary.grid.size, events
        self._boundary, self._initial, self._source = boundary, initial, source
        self._coefficients, self._medium = coefficients, medium
        self.has_staircase = boundary.has_staircase
        self.generator_varies = boundary.changes_matrix or any(each.varies for each in coefficients)

    @property
    def fields(self) -> list[Field]:
        """The source, the coefficients and the conditions' data."""
        return [self._source, *self._coefficients, *self._boundary.fields]

    def functions_of_time(self) -> Mapping[str, Readings]:
        return readings_by_name(self.fields)

    def projector(self) -> Projector:
        pinned = self._boundary.excluded
        if self._boundary.is_cut and self._boundary.solids.parts:
            # Which nodes behind the surface are unknowns depends on their cells.
            pinned = AnyOf((Mask(~self._cells.domain.reshape(self.grid.shape)),))
        geometry = ConstraintGeometry(self.grid, pinned, self._pair_boxes())
        return grid_projector(geometry, self._constraints)

    def arrays(self) -> Arrays:
        return self._assembly.arrays(at(self._initial.everywhere(), 0.0))

    def moved_to(self, grid: Grid) -> "DiffusionSystem":
        boundary = self._boundary.moved_to(grid)
        fields = self._initial, self._source, *self._coefficients
        initial, source, *coefficients = (each.moved_to(grid, boundary.excluded) for each in fields)
        return DiffusionSystem(boundary, initial, source, coefficients, self._medium, self.events)

    def stiffness(self) -> Stiffness | None:
        def diffusivity(*values: Array) -> Array:
            medium = self._medium(*values)
            return np.mean(medium.conductivity, axis=0) / medium.capacity

        fields, form = self._coefficients, self._medium(*(1.0 for _ in self._coefficients))
        if form.velocity or self.generator_varies:
            return None
        return Stiffness.sampled(self.grid, fields, diffusivity, form.phase)

    def matrix_free(self) -> MatrixFreeProblem:
        return matrix_free_problem(
            self._boundary,
            self._coefficients,
            self._medium,
            initial=self._initial,
            source=self._source,
            pairs=self._pair_boxes(),
            stencil=_stencil(self.grid, self._uniform_medium) if self._is_stencil else None,
        )

    def coarsened(self, shape: tuple[int, ...]) -> System:
        """A stencil takes the data and the pins of the nearest nodes, so they may be arrays."""
        if not self._is_stencil:
            return super().coarsened(shape)
        fine, coarse = self.grid, reshaped(self.grid, shape)
        subgrid = [
            np.minimum(np.rint((axis - axis[0]) / step), count - 1).astype(int)
            for axis, step, count in zip(coarse.axes, fine.spacing, fine.shape, strict=True)
        ]
        pinned = self._boundary.excluded.select(fine, subgrid).ravel()
        medium, heating = self._uniform_medium, self._source.on_subgrid(subgrid)
        source = derived(lambda t: at(heating, t) * ~pinned / medium.capacity, heating)
        arrays = Arrays(
            _stencil(coarse, medium).matrix(),
            at(self._initial.on_subgrid(subgrid), 0.0),
            None if self._source.is_zero else source,
            ValueMap(coarse.shape),
        )
        return BuiltSystem(arrays, Projector(coarse.size, [Pin(pinned)]), coarse, self.events)

    @cached_property
    def _cells(self) -> Cells:
        return Cells(self._boundary)

    @cached_property
    def _assembly(self) -> Assembly:
        medium = self._medium(*(field.everywhere() for field in self._coefficients))
        return Assembly(self._cells, replace(medium, source=self._source.everywhere()))

    @property
    def _is_uniform(self) -> bool:
        """Whether the generator is the same at every node that is away from the boundary."""
        is_plain = not (self.grid.symmetry or self._boundary.has_cuts)
        return is_plain and all(field.is_uniform for field in self._coefficients)

    @property
    def _is_stencil(self) -> bool:
        """Whether the generator is the same at every node."""
        return self._is_uniform and self._boundary.is_all_dirichlet

    @property
    def _uniform_medium(self) -> Medium:
        return self._medium(*(field.data.item() for field in self._coefficients))

    @cached_property
    def _small_copy(self) -> tuple[Grid, Assembly]:
        """The grid and assembly of this uniform box, with its middle nodes cut out."""
        shape = np.minimum(self.grid.shape, _SMALL_COPY_NODES)
        lengths = (shape - np.logical_not(self.grid.periodic)) * self.grid.spacing
        grid = Grid(shape, [(0, length) for length in lengths], self.grid.periodic)
        medium = self._medium(*(np.full(grid.size, field.data) for field in self._coefficients))
        return grid, Assembly(Cells(self._boundary.box_on(grid)), medium)

    def _pair_boxes(self) -> tuple[PairBox, ...] | None:
        boundary = self._boundary
        if boundary.is_cut or not (
            boundary.interfaces or any(c.is_tied for c in boundary.conditions)
        ):
            return ()
        if not (self._is_uniform and boundary.is_uniform_box and self.grid.ndim <= 4):
            return None
        grid, assembly = self._small_copy
        boxes = pair_boxes(grid, *assembly.projector.pairs)
        return tuple(box.stretched(grid, self.grid) for box in boxes)

    def _constraints(self) -> Sequence[Constraint]:
        return self._assembly.projector.constraints


def _stencil(grid: Grid, medium: Medium) -> Stencil:
    """The generator for uniform coefficients and Dirichlet conditions."""
    centre = (0,) * grid.ndim
    terms: list[tuple[Offset, complex]] = [(centre, medium.reaction / medium.capacity)]
    conductivities = np.broadcast_to(medium.conductivity, grid.ndim).tolist()
    for axis, step in enumerate(grid.spacing):
        diffusion = conductivities[axis] / (medium.capacity * step**2)
        drift = medium.velocity[axis] / (2 * step) if medium.velocity else 0.0
        for sign in (-1, 1):
            offset = tuple(sign * (each == axis) for each in range(grid.ndim))
            terms += [(offset, diffusion - sign * drift), (centre, -diffusion)]
    return Stencil.of(grid.shape, ((offset, medium.phase * weight) for offset, weight in terms))
