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
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.gate_kinds import KindCounts
from pl_penalty.templates.core.own_circuits import OwnPreparation
from pl_penalty.templates.core.patterns import between, controlled, holding
from pl_penalty.templates.core.prepare import Prepare, rotation_tree_counts
from pl_penalty.templates.core.source_preparation import SourcePreparation
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.loading import PreparedTrain
from pl_penalty.workflow.design.own_preparation import OwnStart

# An exact filter follows the amplified one, so this error lowers only the chance of success.
_FILTER_ERROR = 0.1
_OVERLAP_WORTH_AMPLIFYING = 0.9


@dataclass(frozen=True, eq=False)
class StatePreparation:
    """The gates around an algorithm that load its impulses, weighted by their norms."""

    algorithm: Algorithm

    @property
    def num_filters(self) -> int:
        """Its flags: one if what is forbidden is filtered out, and one for any regions' factors."""
        return self._is_filtered + any(each.factors for each in self._trains)

    @property
    def num_work_wires(self) -> int:
        projector, form = self.algorithm.scaled.projector, self.algorithm.form
        own = forbidden_work_wires(projector, form) if self._is_filtered else 0
        return max([own, *(each.num_work_wires for each in self._trains)])

    @property
    def gain(self) -> complex:
        """The factor on the circuit's output. It is 1 for a table."""
        is_table = self._own is None and not self._trains
        return 1.0 if is_table else self._start_amplitude / self._weights.sum()

    def around(self, evolution: list[Operator], layout: Layout) -> list[Operator]:
        """The algorithm's gates, `evolution`, with the preparation before and after them."""
        system, clock, gates = layout.system_wires, layout.time_wires, self._gates(layout)
        if not clock:
            return (gates or [Prepare(self._vectors[0], system)]) + evolution
        weights = Prepare(np.sqrt(self._weights), clock)
        table = [] if self._trains else [SourcePreparation(self._vectors, system, clock)]
        return [weights, *table, *gates, *evolution, qml.adjoint(weights)]

    def cost(self, layout: Layout, flag: int | None = None) -> GateCounts:
        """The gates of `around`, `switched` by any flag."""
        scaled = self.algorithm.scaled
        width, clock = len(layout.system_wires), len(layout.time_wires)
        total, controls = count_gates(switched(self._gates(layout), flag)), int(flag is not None)
        if clock or self._own is None:
            has_start = self._own is None and scaled.has_start
            queries = ["initial state"] * has_start + ["source"] * scaled.has_source
            table = KindCounts()
            if not self._trains:
                is_complex = (
                    self._vectors.dtype == complex if scaled.vectors else scaled.has_complex_data
                )
                table = rotation_tree_counts(controls + clock, width, is_complex)
            total += GateCounts.of(table, *queries)
        if clock:
            total += GateCounts.of(rotation_tree_counts(controls, clock, is_complex=False)) * 2
        return total.as_part("state preparation")

    @property
    def _trains(self) -> tuple[PreparedTrain, ...]:
        return self.algorithm.scaled.loading.trains[: self.algorithm.scaled.impulse_norms.size]

    @property
    def _is_filtered(self) -> bool:
        if self._trains:
            return not self.algorithm.scaled.projector.internal.is_zero
        return self._own is not None and self._own.needs_filter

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
        """Each impulse's weight, which makes up for the amplitude that it is loaded with."""
        norms = self.algorithm.scaled.impulse_norms
        if self._trains:
            return norms / self.algorithm.scaled.loading.of_each("amplitude", norms.size)
        first, *later = norms
        return np.array([first, *(abs(self._start_amplitude) * np.array(later))])

    @cached_property
    def _vectors(self) -> Array:
        """The unit vector to prepare for each impulse. It is zero where the user prepares it."""
        vectors = self.algorithm.scaled.required_vectors().directions
        amplitude = self._start_amplitude
        if self._own is not None:
            vectors = np.vstack([0 * vectors[:1], vectors[1:] * amplitude / abs(amplitude)])
        placed = np.zeros((len(vectors), self.algorithm.layout.unknowns), dtype=complex)
        placed[:, self.algorithm.positions] = self.algorithm.as_loaded(vectors)
        return placed if placed.imag.any() else placed.real

    def _gates(self, layout: Layout) -> list[Operator]:
        """The gates that load other than from a table."""
        with qml.QueuingManager.stop_recording():
            return self._train_gates(layout) if self._trains else self._own_gates(layout)

    def _train_gates(self, layout: Layout) -> list[Operator]:
        projector, form = self.algorithm.scaled.projector, self.algorithm.form
        flags, work, gates = layout.filter_wires, layout.work_wires, []
        # A dilation has one more wire, in front.
        index = layout.system_wires[-projector.num_wires :]
        for first, train in enumerate(self._trains):
            last = layout.times - 1 if train is self._trains[-1] else first
            own = train.gates(index, flags.stop - 1, work)
            for pattern in between(first, last, layout.time_wires):
                gates += [controlled(gate, pattern) for gate in own]
        if self._is_filtered:
            gates.append(ConstraintFilter(projector, index, flags[:1], work, form=form))
        return gates

    def _own_gates(self, layout: Layout) -> list[Operator]:
        if self._own is None:
            return []
        projector, form = self.algorithm.scaled.projector, self.algorithm.form
        system, work, function = Wires(layout.system_wires), layout.work_wires, self._own.function
        gates = [
            OwnPreparation(wires=system, function=function, widths=(len(system),))
            if self._search is None
            else AmplifiedFilter(projector, function, system, work, **self._search, form=form)
        ]
        if self._is_filtered:
            gates += [ConstraintFilter(projector, system, layout.filter_wires, work, form=form)]
        return [controlled(gate, holding(0, layout.time_wires)) for gate in gates]
