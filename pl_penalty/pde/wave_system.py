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
from pl_penalty.model.constraints import Pin
from pl_penalty.model.events import Readings, hidden_pulses
from pl_penalty.model.panels import find_panels
from pl_penalty.model.piecewise import Piecewise
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import Arrays, SecondOrder, Stiffness, System, ValueMap
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.volumes.assembly import Assembly, Medium
from pl_penalty.pde.volumes.cells import Cells
from pl_penalty.pde.volumes.closed_surfaces import closed_surfaces, wall_terms

# The logarithm of the speed may change at most this fast, in units of the whole time.
_FASTEST_CHANGE = 1e4
# Between two panels it may differ by this, which is what the polynomials miss a kink by.
_LARGEST_STEP = 1e-5
_MOST_SQUARED = 1e140


class WaveSystem(System):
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
        self.grid, self.size = boundary.grid, boundary.grid.size * (2 + boundary.grid.ndim)
        self._boundary, self._time, self.events = boundary, time, events
        self._initial, self._speed, self._source = (initial, initial_rate), speed, source

    def projector(self) -> Projector:
        return Projector(self.size, self._assembly.pins)

    def arrays(self) -> Arrays:
        initial, rate = (at(field.everywhere(), 0.0) for field in self._initial)
        arrays = self._assembly.arrays(initial, rate, self._source.everywhere())
        return replace(arrays, domain=self._boundary.domain())

    def functions_of_time(self) -> Mapping[str, Readings]:
        return readings_by_name([self._speed, self._source, *self._boundary.fields])

    def stiffness(self) -> Stiffness | None:
        if self._speed.varies or self._boundary.changes_matrix:
            return None
        return Stiffness.sampled(self._boundary.grid, [self._speed], np.square, None)

    @cached_property
    def _assembly(self) -> "_Assembly":
        return _Assembly(Cells(self._boundary), self._speed.everywhere(), self._time, self.events)


class _Assembly:
    def __init__(self, cells: Cells, speed: Varying, time: float, events: Array) -> None:
        self._cells, self._time, count = cells, time, cells.grid.size
        _require_squarable(time or 1.0, "time")
        _require_squarable(float(np.max(at(speed, 0.0))), "speed")
        self._stiffness = derived(lambda t: at(speed, t) ** 2, speed)
        self._drain, self._inflow = wall_terms(cells, closed_surfaces(cells), self._stiffness)
        self._masses = cells.volume * cells.ratio
        # A Robin wall stores energy in u, and the larger η there keeps the generator skew.
        stored = np.abs([at(self._drain, t) for t in np.linspace(0, time, 9)]).max(axis=0)
        self._eta = np.sqrt((time or 1.0) ** -2 + stored / self._masses)
        weights = self._eta * np.sqrt(self._masses) / cells.ratio
        self._unit, self._weights = weights.max(), weights / weights.max()
        self._value_pins = cells.pins(self._weights)
        self.pins = [
            *self._value_pins,
            Pin(count + np.flatnonzero(~cells.domain)),
            Pin(2 * count + np.flatnonzero(~cells.is_open)),
        ]
        self._face_roots = derived(
            lambda t: np.sqrt(cells.conductances(at(self._stiffness, t)).ravel()), speed
        )
        own = sparse.diags_array(self._masses**-0.5, format="csr")
        self._differences = sparse.vstack([own[ahead] - own for ahead in cells.ahead], format="coo")
        self._flux = _Flux(self._face_roots, self._differences.tocsr(), cells.is_open.ravel())
        self._flux_growth = self._flux_growth_rate(events) if callable(speed) and time else 0.0

    def arrays(self, initial: Array, rate: Array, source: Varying) -> Arrays:
        cells, data = self._cells, [pin.value for pin in self._value_pins]
        position, momentum = (self._weights / self._eta * field for field in (initial, rate))
        flux = self._flux.of(cells.domain * position, 0.0)

        def forcing(t: float) -> Array:
            supply = at(source, t) * cells.volume + at(self._inflow, t)
            pull = self._flux.pull(self._dirichlet_values(t) / self._eta, t)
            force = cells.domain * (supply / (self._unit * np.sqrt(self._masses)) - pull)
            return read_only(np.pad(force, (force.size, flux.size)))

        inputs, smoother = [source, self._inflow], None
        if not all(map(is_zero, data)):
            inputs += [*data, self._face_roots]
            smoother = partial(_whole_flux, self._flux, self._eta)
        return Arrays(
            derived(self._generator, self._face_roots, self._drain),
            read_only(np.r_[self._eta * position, momentum, flux]),
            derived(forcing, *inputs) if smoother or not all(map(is_zero, inputs)) else None,
            ValueMap(cells.grid.shape, self._weights),
            smoother,
            second_order=self._second_order(initial, rate, source),
        )

    def _second_order(self, initial: Array, rate: Array, source: Varying) -> SecondOrder | None:
        """The equation for u alone, if its matrix is constant. That matrix is heat's, untied."""
        if callable(self._stiffness) or callable(self._drain):
            return None
        medium = Medium(self._stiffness, reaction=0.0, source=source)
        assembly = Assembly(self._cells, medium, has_ties=False)
        arrays = assembly.arrays(initial)
        if any(callable(pin.value) for pin in self._value_pins):
            # A lift that moves inside the domain would have to be differentiated twice.
            arrays = replace(arrays, smoother=None)
        return SecondOrder(arrays, assembly.projector, read_only(arrays.value_map.weights * rate))

    def _dirichlet_values(self, t: float) -> Array:
        values = [at(pin.value, t) for pin in self._value_pins]
        field = np.zeros(self._eta.size, np.result_type(float, *values))
        for pin, value in zip(self._value_pins, values, strict=True):
            field[pin.indices] = value
        return field

    def _generator(self, t: float) -> Matrix:
        """The block matrix [[0, η, 0], [−restoring, 0, −Gᵀ], [0, G, flux growth]]."""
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
        rows, columns, entries = map(np.concatenate, zip(*blocks, strict=True))
        matrix = sparse.csr_array((entries, (rows, columns)), shape=(fluxes[-1] + 1,) * 2)
        read_only(matrix.data)
        return matrix

    def _flux_growth_rate(self, events: Array) -> Piecewise:
        """How fast a flux grows because the speed does."""
        pulses = hidden_pulses([self._face_roots], self._time, events[events < self._time])
        known = events if pulses is None else np.union1d(events, pulses)
        edges = find_panels(self._face_roots, self._time, known).edges
        logs = Piecewise.fit(lambda t: np.log(self._face_roots(t)), edges)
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


def _require_squarable(size: float, name: str) -> None:
    if not 1 / _MOST_SQUARED < size < _MOST_SQUARED:
        raise ValueError(
            f"A wave's {name} is squared, so it must lie between {1 / _MOST_SQUARED:g} and "
            f"{_MOST_SQUARED:g}; got {size:.3g}. State the problem in another unit of time."
        )


def _whole_flux(flux: _Flux, eta: Array, least_lift: Array, t: float) -> Array:
    """The lift that puts the Dirichlet nodes back into the fluxes, which makes those smooth."""
    return np.pad(-flux.of(least_lift[: eta.size] / eta, t), (2 * eta.size, 0))
