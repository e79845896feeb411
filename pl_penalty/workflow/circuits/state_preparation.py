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
from pl_penalty.workflow.algorithms.lchs import Blocks
from pl_penalty.workflow.design.layout import Size
from pl_penalty.workflow.design.own_preparation import OwnStart
from pl_penalty.workflow.design.scaled_from_arrays import Scaling

# The flagged filter after it is exact, so this sets only the chance of success.
_FILTER_ERROR = 0.1
_OVERLAP_WORTH_AMPLIFYING = 0.9


@dataclass(frozen=True, eq=False)
class Loading:
    blocks: Blocks
    own: OwnStart | None
    amplify: bool

    @property
    def is_filtered(self) -> bool:
        return self.own is not None and self.own.needs_filter

    @property
    def num_work_wires(self) -> int:
        projector = self.blocks.setting.problem.projector
        return forbidden_work_wires(projector, self.blocks.form) if self.is_filtered else 0

    @property
    def gain(self) -> complex:
        """The factor on the circuit's output. It is 1 unless the preparation is a user's own."""
        if self.own is None or not isinstance(self.blocks.setting, Scaling):
            return self._arrival
        return self._arrival / self._shares.sum()

    def around(self, combination: list[Operator], size: Size) -> list[Operator]:
        system, clock = size.system_wires, size.time_wires
        if not clock:
            return (self._own_gates(size) or [Prepare(self._vectors[0], system)]) + combination
        shares = Prepare(np.sqrt(self._shares), clock)
        sources = SourcePreparation(self._vectors, system, clock)
        return [shares, sources, *self._own_gates(size), *combination, qml.adjoint(shares)]

    def cost(self, size: Size) -> GateCounts:
        width, clock = len(size.system_wires), len(size.time_wires)
        total = count_gates(self._own_gates(size))
        if clock or self.own is None:
            setting = self.blocks.setting
            if isinstance(setting, Scaling):
                is_complex = np.iscomplexobj(self._vectors)
            else:
                is_complex = setting.sample is not None and np.iscomplexobj(setting.sample.initial)
            has_start = self.own is None and not setting.times[0]
            queries = ["initial state"] * has_start + ["source"] * bool(setting.times[-1])
            total += GateCounts.of(rotation_tree_counts(clock, width, is_complex), *queries)
        if clock:
            total += GateCounts.of(rotation_tree_counts(0, clock, is_complex=False)) * 2
        return total.as_part("state preparation")

    @property
    def _search(self) -> dict[str, float] | None:
        """The settings of the filter's amplification, if it has any."""
        if (
            self.own is None
            or not self.amplify
            or abs(self.own.overlap) > _OVERLAP_WORTH_AMPLIFYING
        ):
            return None
        return {"least_overlap": abs(self.own.overlap), "error": _FILTER_ERROR}

    @property
    def _arrival(self) -> complex:
        """The amplitude with which the initial state is loaded."""
        if self.own is None:
            return 1.0
        if self._search is None:
            return self.own.overlap
        length = abs(self.own.overlap)
        return self.own.overlap / length * AmplifiedFilter.amplitude(length, **self._search)

    @property
    def _shares(self) -> Array:
        """The sources are turned down to match the initial state's arrival."""
        first, *later = self.blocks.scaling.shares
        return np.array([first, *(abs(self._arrival) * np.array(later))])

    @cached_property
    def _vectors(self) -> Array:
        """exp(iλPs) b for each impulse b at its time s. Allowed ones stay as they are, and real."""
        scaling = self.blocks.scaling
        vectors = scaling.directions
        if self.own is not None:
            vectors = np.vstack([0 * vectors[:1], vectors[1:] * self._arrival / abs(self._arrival)])
        if self.blocks.has_interaction_picture:
            basis = scaling.problem.projector.forbidden_basis
            forbidden = (basis @ (basis.conj().T @ vectors.T)).T
            if np.abs(forbidden).max() > 1e-14:
                turns = np.exp(1j * self.blocks.penalty * scaling.times) - 1
                vectors = vectors + turns[:, None] * forbidden
        placed = np.zeros((len(vectors), self.blocks.register_size), dtype=complex)
        placed[:, self.blocks.positions] = vectors
        return placed if placed.imag.any() else placed.real

    def _own_gates(self, size: Size) -> list[Operator]:
        if self.own is None:
            return []
        projector, form = self.blocks.setting.problem.projector, self.blocks.form
        system, work, function = Wires(size.system_wires), size.work_wires, self.own.function
        with qml.QueuingManager.stop_recording():
            gates = [
                OwnPreparation(wires=system, function=function, widths=(len(system),))
                if self._search is None
                else AmplifiedFilter(projector, function, system, work, **self._search, form=form)
            ]
            if self.is_filtered:
                gates.append(
                    ConstraintFilter(projector, system, size.filter_wires, work, form=form)
                )
            return [controlled(gate, holding(0, size.time_wires)) for gate in gates]
