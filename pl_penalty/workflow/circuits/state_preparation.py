"""Load the data: the initial state, and with a source a second linear combination over time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.templates.constraints.amplified_filter import AmplifiedFilter
from pl_penalty.templates.constraints.flagging import ConstraintFilter
from pl_penalty.templates.constraints.forbidden import forbidden_work_wires
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.own_circuits import OwnPreparation
from pl_penalty.templates.core.patterns import controlled, holding
from pl_penalty.templates.core.prepare import Prepare, rotation_tree_counts
from pl_penalty.templates.core.source_preparation import SourcePreparation
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.own_preparation import OwnStart

# An exact filter follows the amplified one, so this error lowers only the chance of success.
_FILTER_ERROR = 0.1
_OVERLAP_WORTH_AMPLIFYING = 0.9


@dataclass(frozen=True, eq=False)
class StatePreparation:
    """The gates around an algorithm that load its impulses, weighted by their norms."""

    algorithm: Algorithm

    @property
    def is_filtered(self) -> bool:
        """Whether what the constraints forbid is filtered out of the user's own state."""
        return self._own is not None and self._own.needs_filter

    @property
    def num_work_wires(self) -> int:
        projector = self.algorithm.scaled.problem.projector
        return forbidden_work_wires(projector, self.algorithm.form) if self.is_filtered else 0

    @property
    def gain(self) -> complex:
        """The factor on the circuit's output. It is 1 unless the preparation is a user's own."""
        return 1.0 if self._own is None else self._start_amplitude / self._weights.sum()

    def around(self, evolution: list[Operator], layout: Layout) -> list[Operator]:
        """The algorithm's gates, `evolution`, with the preparation before and after them."""
        system, clock = layout.system_wires, layout.time_wires
        if not clock:
            return (self._own_gates(layout) or [Prepare(self._vectors[0], system)]) + evolution
        weights = Prepare(np.sqrt(self._weights), clock)
        sources = SourcePreparation(self._vectors, system, clock)
        return [weights, sources, *self._own_gates(layout), *evolution, qml.adjoint(weights)]

    def cost(self, layout: Layout) -> GateCounts:
        width, clock = len(layout.system_wires), len(layout.time_wires)
        total = count_gates(self._own_gates(layout))
        if clock or self._own is None:
            scaled = self.algorithm.scaled
            is_complex = scaled.has_complex_impulses(lambda: self._vectors)
            has_start = self._own is None and scaled.has_start
            queries = ["initial state"] * has_start + ["source"] * scaled.has_source
            total += GateCounts.of(rotation_tree_counts(clock, width, is_complex), *queries)
        if clock:
            total += GateCounts.of(rotation_tree_counts(0, clock, is_complex=False)) * 2
        return total.as_part("state preparation")

    @property
    def _own(self) -> OwnStart | None:
        return self.algorithm.scaled.own_start

    @property
    def _search(self) -> dict[str, float] | None:
        """The options of the `AmplifiedFilter` for the user's state, or None if it needs none."""
        if self._own is None or not self.algorithm.scaled.request.amplify:
            return None
        if (overlap := abs(self._own.overlap)) > _OVERLAP_WORTH_AMPLIFYING:
            return None
        return {"least_overlap": overlap, "error": _FILTER_ERROR}

    @property
    def _start_amplitude(self) -> complex:
        """The amplitude with which the initial state is loaded."""
        if self._own is None:
            return 1.0
        if self._search is None:
            return self._own.overlap
        length = abs(self._own.overlap)
        return self._own.overlap / length * AmplifiedFilter.amplitude(length, **self._search)

    @property
    def _weights(self) -> Array:
        """Each impulse's weight. The later ones shrink to match the initial state's amplitude."""
        first, *later = self.algorithm.scaled.impulse_norms
        return np.array([first, *(abs(self._start_amplitude) * np.array(later))])

    @cached_property
    def _vectors(self) -> Array:
        """The unit vector to prepare for each impulse. It is zero where the user prepares it."""
        vectors, amplitude = self.algorithm.scaled.arrays.directions, self._start_amplitude
        if self._own is not None:
            vectors = np.vstack([0 * vectors[:1], vectors[1:] * amplitude / abs(amplitude)])
        placed = np.zeros((len(vectors), self.algorithm.register_size), dtype=complex)
        placed[:, self.algorithm.positions] = self.algorithm.as_loaded(vectors)
        return placed if placed.imag.any() else placed.real

    def _own_gates(self, layout: Layout) -> list[Operator]:
        if self._own is None:
            return []
        projector, form = self.algorithm.scaled.problem.projector, self.algorithm.form
        system, work, function = Wires(layout.system_wires), layout.work_wires, self._own.function
        with qml.QueuingManager.stop_recording():
            gates = [
                OwnPreparation(wires=system, function=function, widths=(len(system),))
                if self._search is None
                else AmplifiedFilter(projector, function, system, work, **self._search, form=form)
            ]
            if self.is_filtered:
                gates += [ConstraintFilter(projector, system, layout.filter_wires, work, form=form)]
            return [controlled(gate, holding(0, layout.time_wires)) for gate in gates]
