"""The wave equation in a first-order form that is nearly skew, with its fluxes on cell faces.

For x = √mass · w, the unknowns are (η x, x', G x), where G takes differences across the faces.
The generator is skew but for η ≈ 1/t, so LCHS succeeds. G x leaves out the Dirichlet nodes,
whose pull is a source; that way no boundary data has to be differentiated.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix, read_only
from pl_penalty.common.varying import Varying, at, derived, is_zero
from pl_penalty.geometry.fields import Field, readings_by_name
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.constraints import Pin
from pl_penalty.model.events import Readings, hidden_pulses
from pl_penalty.model.matrix_free.problem import MatrixFreeProblem
from pl_penalty.model.panels import find_panels
from pl_penalty.model.piecewise import Piecewise
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import Arrays, SecondOrder, Stiffness, System, ValueMap
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.matrix_free.building import matrix_free_problem
from pl_penalty.pde.volumes.assembly import Assembly, Medium
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.conduction import num_directions

# The logarithm of the speed may change at most this fast, in units of the whole time.
_FASTEST_CHANGE = 1e4
# Between two panels it may differ by this, which is what the polynomials miss a kink by.
_LARGEST_STEP = 1e-5
_MOST_SQUARED = 1e140


class WaveSystem(System):
    order = 2

    def __init__(
        self,
        boundary: Boundary,
        initial: Field,
        initial_rate: Field,
        speed: Field,
        source: Field,
        time: float,
        events: Array,
    ) -> None:
        self.grid, self.size = boundary.grid, boundary.grid.size * (2 + num_directions(boundary))
        self.has_staircase = boundary.has_staircase
        self.generator_varies = speed.varies or boundary.changes_matrix
        self._boundary, self._time, self.events = boundary, time, events
        self._initial, self._speed, self._source = (initial, initial_rate), speed, source

    def projector(self) -> Projector:
        return Projector(self.size, self._assembly.pins)

    def arrays(self) -> Arrays:
        initial, rate = (at(field.everywhere(), 0.0) for field in self._initial)
        return self._assembly.arrays(initial, rate)

    def moved_to(self, grid: Grid) -> "WaveSystem":
        boundary = self._boundary.moved_to(grid)
        fields = *self._initial, self._speed, self._source
        initial, rate, speed, source = (each.moved_to(grid, boundary.excluded) for each in fields)
        return WaveSystem(boundary, initial, rate, speed, source, self._time, self.events)

    def functions_of_time(self) -> Mapping[str, Readings]:
        return readings_by_name([self._speed, self._source, *self._boundary.fields])

    def matrix_free(self) -> MatrixFreeProblem:
        initial, rate = self._initial
        return matrix_free_problem(
            self._boundary,
            [self._speed],
            _medium_of,
            initial=initial,
            source=self._source,
            initial_rate=rate,
        )

    def stiffness(self) -> Stiffness | None:
        if self.generator_varies or self._boundary.absorbs:
            return None
        return Stiffness.sampled(self._boundary.grid, [self._speed], np.square)

    @cached_property
    def _assembly(self) -> "_Assembly":
        speed, source = self._speed.everywhere(), self._source.everywhere()
        return _Assembly(Cells(self._boundary), speed, source, self._time, self.events)


class _Assembly:
    def __init__(
        self, cells: Cells, speed: Varying, source: Varying, time: float, events: Array
    ) -> None:
        self._cells, self._time, count = cells, time, cells.grid.size
        _require_squarable(time or 1.0, "time")
        _require_squarable(float(np.max(at(speed, 0.0))), "speed")
        medium = Medium([derived(lambda t: at(speed, t) ** 2, speed)], reaction=0.0, source=source)
        # The equation for u alone has the matrices of heat, untied.
        self._heat = heat = Assembly(cells, medium, has_ties=False)
        self._source, self._drain, links = cells.extended(source), heat.drain, heat.conduction
        self._masses = heat.storage * cells.ratio
        self._damping = derived(self._damping_at, speed) if cells.boundary.absorbs else None
        # A Robin wall stores energy in u, and the larger η there keeps the generator skew.
        stored = np.abs([at(self._drain, t) for t in np.linspace(0, time, 9)]).max(axis=0)
        self._eta = np.sqrt((time or 1.0) ** -2 + stored / self._masses)
        weights = self._eta * np.sqrt(self._masses) / cells.ratio
        self._unit, self._weights = weights.max(), weights / weights.max()
        self._value_pins = cells.pins(self._weights)
        self.pins = [
            *self._value_pins,
            Pin(count + np.flatnonzero(~cells.domain)),
            Pin(2 * count + np.flatnonzero(~links.is_open)),
        ]
        self._face_roots = derived(lambda t: np.sqrt(at(heat.conductances, t).ravel()), speed)
        own = sparse.diags_array(self._masses**-0.5, format="csr")
        self._differences = sparse.vstack(
            [own[ends] - own for ends in links.neighbours], format="coo"
        )
        self._flux = _Flux(self._face_roots, self._differences.tocsr(), links.is_open.ravel())
        self._flux_growth = self._flux_growth_rate(events) if callable(speed) and time else 0.0

    def arrays(self, initial: Array, rate: Array) -> Arrays:
        cells, data = self._cells, [pin.value for pin in self._value_pins]
        heat, source = self._heat, self._source
        initial, rate = (cells.extended(field, "sloping") for field in (initial, rate))
        position, momentum = (self._weights / self._eta * field for field in (initial, rate))
        flux = self._flux.of(cells.domain * position, 0.0)

        def forcing(t: float) -> Array:
            supply = at(source, t) * heat.volumes + at(heat.inflow, t)
            pull = self._flux.pull(self._dirichlet_values(t) / self._eta, t)
            force = cells.domain * (supply / (self._unit * np.sqrt(self._masses)) - pull)
            return read_only(np.pad(force, (force.size, flux.size)))

        inputs, smoother = [source, heat.inflow], None
        if not all(map(is_zero, data)):
            inputs += [*data, self._face_roots]
            smoother = partial(_whole_flux, self._flux, self._eta)
        return Arrays(
            derived(self._generator, self._face_roots, self._drain),
            read_only(np.r_[self._eta * position, momentum, flux]),
            derived(forcing, *inputs) if smoother or not all(map(is_zero, inputs)) else None,
            ValueMap(cells.grid.shape, self._weights),
            smoother,
            second_order=self._second_order(initial, rate),
            domain=heat.domain,
        )

    def _second_order(self, initial: Array, rate: Array) -> SecondOrder | None:
        """The equation for u alone, if its matrix is constant and nothing damps it."""
        assembly = self._heat
        if callable(assembly.conductances) or callable(self._drain) or self._damping is not None:
            return None
        arrays = assembly.arrays(initial)
        if any(callable(pin.value) for pin in self._value_pins):
            # A lift that moves inside the domain would have to be differentiated twice.
            arrays = replace(arrays, smoother=None)
        return SecondOrder(arrays, assembly.projector, read_only(arrays.value_map.weights * rate))

    def _damping_at(self, t: float) -> Array:
        """The rate at which absorbing surfaces slow each cell. Their flux is −speed · u_t."""
        cells, speed = self._cells, np.sqrt(at(self._heat.conductivity, t)[0])
        absorbing = (each for each in self._heat.surfaces if each.condition.absorbs)
        areas = sum(each.in_cells(np.ones(1), cells.grid.size) for each in absorbing)
        return areas * speed / self._heat.storage

    def _dirichlet_values(self, t: float) -> Array:
        values = [at(pin.value, t) for pin in self._value_pins]
        field = np.zeros(self._eta.size, np.result_type(float, *values))
        for pin, value in zip(self._value_pins, values, strict=True):
            field[pin.indices] = value
        return field

    def _generator(self, t: float) -> Matrix:
        """The block matrix [[0, η, 0], [−restoring, −damping, −Gᵀ], [0, G, flux growth]]."""
        nodes, differences = self._cells.nodes, self._differences
        rates, fluxes = nodes.size + nodes, 2 * nodes.size + np.arange(differences.shape[0])
        gradient = at(self._face_roots, t)[differences.row] * differences.data
        blocks = [
            (nodes, rates, self._eta),
            (rates, nodes, -at(self._drain, t) / (self._masses * self._eta)),
            (rates[differences.col], fluxes[differences.row], -gradient),
            (fluxes[differences.row], rates[differences.col], gradient),
            (fluxes, fluxes, np.broadcast_to(at(self._flux_growth, t), fluxes.shape)),
        ]
        if self._damping is not None:
            blocks.append((rates, rates, -at(self._damping, t)))
        rows, columns, entries = map(np.concatenate, zip(*blocks, strict=True))
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(fluxes[-1] + 1,) * 2)
        read_only(matrix.data)
        return matrix

    def _flux_growth_rate(self, events: Array) -> Piecewise:
        """How fast a flux grows because the speed does."""
        pulses = hidden_pulses([self._face_roots], self._time, events[events < self._time])
        known = events if pulses is None else np.union1d(events, pulses)
        edges = find_panels(self._face_roots, self._time, known).edges
        is_unused = self._face_roots(0.0) == 0
        logs = Piecewise.fit(lambda t: np.log(self._face_roots(t) + is_unused), edges)
        rate, ends = logs.derivative(), logs.within(np.array([-1.0, 1.0]))
        jumps = np.abs(rate.series).max(axis=(1, 2)) * self._time > _FASTEST_CHANGE
        # A jump at an event lies between two panels, and inside neither.
        jumps[1:] |= np.abs(ends[1:, 0] - ends[:-1, 1]).max(axis=1) > _LARGEST_STEP
        if jumps.any():
            raise ValueError(
                f"The speed function jumps at t = {edges[jumps.argmax()]:g}, but it must be "
                "continuous in time. Smooth the change."
            )
        return rate


@dataclass(frozen=True, eq=False)
class _Flux:
    """The matrix G = `roots` · `differences` on the open faces. `roots` is √conductance."""

    roots: Varying
    differences: Matrix
    is_open: Array

    def of(self, position: Array, t: float) -> Array:
        return self.is_open * at(self.roots, t) * (self.differences @ position)

    def pull(self, position: Array, t: float) -> Array:
        """Gᵀ G x, for x = `position`."""
        return (at(self.roots, t) * self.of(position, t)) @ self.differences


def _medium_of(speed: float) -> Medium:
    return Medium([speed**2], reaction=0.0)


def _require_squarable(size: float, name: str) -> None:
    if not 1 / _MOST_SQUARED < size < _MOST_SQUARED:
        raise ValueError(
            f"A wave's {name} is squared, so it must lie between {1 / _MOST_SQUARED:g} and "
            f"{_MOST_SQUARED:g}; got {size:.3g}. State the problem in another unit of time."
        )


def _whole_flux(flux: _Flux, eta: Array, least_lift: Array, t: float) -> Array:
    """The lift that puts the Dirichlet nodes back into the fluxes, which makes those smooth."""
    return np.pad(-flux.of(least_lift[: eta.size] / eta, t), (2 * eta.size, 0))
