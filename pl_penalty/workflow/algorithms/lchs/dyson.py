"""Blocks in gates: segments of a truncated Dyson series, in the penalty's interaction picture."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from pennylane.operation import Operator

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import EPSILON
from pl_penalty.common.memory import format_bytes, require_memory
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.numerics.lchs.dyson import IntervalNorms, Schedule, schedule
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.forms import LOOKUP, WIDE
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.encodings.generator import SplitEncoding
from pl_penalty.templates.lchs.dyson_segment import DysonSegment
from pl_penalty.templates.lchs.generators import EdgeGenerator
from pl_penalty.templates.lchs.interaction_hamiltonian import (
    HamiltonianParts,
    InteractionHamiltonian,
    hamiltonian_of,
)
from pl_penalty.templates.lchs.node_sum import NodeSum
from pl_penalty.templates.lchs.nodes import Nodes, computed_nodes, node_table
from pl_penalty.workflow.algorithms.lchs.blocks import EncodedBlocks
from pl_penalty.workflow.algorithms.lchs.own_encoding import split_encoding
from pl_penalty.workflow.algorithms.lchs.stepped import BYTES_PER_GATE, SteppedBlocks
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import ScaledProblem

_SERIES_SHARE, _CLOCK_SHARE = 0.2, 0.25
# A circuit with more wires, or a larger τ, is only costed, so it takes the wide form.
_MOST_SIMULATED_WIRES, _LONGEST_SIMULATED = 32, 256.0
# In a simulation, the rounding errors of about this many gates add up for each unit of τ.
_ROUNDING_GATES = 2000


class DysonBlocks(SteppedBlocks, EncodedBlocks):
    """Every U(k) at once, as `DysonSegment`s that read k from the index wires."""

    longest_built = _LONGEST_SIMULATED
    # The budget holds for the sum of the terms only if they all keep to one schedule.
    shared_with_terms = ("_schedule",)

    @property
    def remedy(self) -> str:
        others = "blocks, form and block_encoding"
        if self.scaled.problem.size > QUICK_SIZE or self.quadrature.is_modelled:
            others += f", and use {self.scaled.problem.internal.smaller} and a shorter time"
        return (
            "plan.resources() costs it without running. Dyson blocks run only on a few unknowns, "
            f"with a loose tol and a moderate penalty. To solve it otherwise, leave out {others}."
        )

    @classmethod
    def edge_generator(cls, request: Request) -> EdgeGenerator:
        # A user's own circuits act on the index without padding.
        may_pad = request.block_encoding is None and request.state_preparation is None
        return EdgeGenerator.of(request.problem, may_pad=may_pad)

    @classmethod
    def reserved(cls, scaled: ScaledProblem, penalty: float) -> dict[str, Share]:
        length = min(scaled.tau + scaled.eta, _LONGEST_SIMULATED)
        return {
            "Dyson series": Share(_SERIES_SHARE * scaled.allowed_error, "bound"),
            "time register": Share(_CLOCK_SHARE * scaled.allowed_error, "bound"),
            "rounding": Share(_ROUNDING_GATES * EPSILON * (1 + length), "estimate"),
        }

    def _block_errors(self) -> dict[str, Share]:
        timing, errors = self._schedule, super()._block_errors()
        errors["Dyson series"] = Share(timing.series_error, "bound")
        errors["time register"] = Share(timing.clock_error, "bound")
        return {source: share for source, share in errors.items() if share.error}

    @cached_property
    def form(self) -> str:
        if not self._is_buildable:
            return WIDE
        if self.scaled.request.form == LOOKUP:
            return LOOKUP
        outer = Layout(self.scaled.problem.size, self.quadrature.num_terms, self.scaled.times.size)
        width = outer.num_wires + self._num_ancillas(self._hamiltonians_in(LOOKUP))
        return LOOKUP if width <= _MOST_SIMULATED_WIRES else WIDE

    @cached_property
    def layout(self) -> Layout:
        ancillas = self._num_ancillas(self._hamiltonians)
        work = max(each.num_work_wires for each in self._hamiltonians)
        size = self.scaled.projector.size
        return Layout(size, self._nodes.index_size, ancillas=ancillas, work=work)

    def require_buildable(self, layout: Layout) -> None:
        if not self._is_buildable:
            layout = replace(layout, terms=self.num_terms)  # a single term cannot be built either
            needed = format_bytes(layout.memory(self.memory(layout)))
            raise TooLargeError(
                f"The circuit has {layout.num_wires} qubits and {self._schedule.num_segments:,} "
                f"segments, and simulating it needs {needed} of memory. It was planned without "
                f"its data or weights, so it cannot be built. {self.remedy}"
            )
        segments = layout.passes * self._schedule.num_segments
        require_memory(2 * BYTES_PER_GATE * segments, f"Listing {segments:,} segments", self.remedy)

    def summary_rows(self) -> dict[str, str]:
        timing, origins = self._schedule, [part.encoder.description for part, _ in self._encodings]
        count, bits = timing.num_segments, timing.time_bits
        segments = f"{count:,} segment{'s' * (count != 1)}"
        clock = f"{bits} time bit{'s' * (bits > 1)}" if bits else "no time register"
        oracles = "look-ups" if self.form == LOOKUP else "arithmetic, where the geometry allows"
        return super().summary_rows() | {
            "Dyson series": f"{segments} of order {timing.order}, {clock}",
            "Block encoding": "; ".join(dict.fromkeys(origins)),
            "Oracles": oracles,
        }

    @property
    def _is_buildable(self) -> bool:
        """Whether the data and the weights exist as arrays."""
        return self.scaled.vectors is not None and not self.quadrature.is_modelled

    @cached_property
    def _encodings(self) -> list[SplitEncoding]:
        own, generators = self.scaled.request.block_encoding, self.scaled.generators
        return [split_encoding(own, g) if own else g.cheapest_encoding() for g in generators]

    @cached_property
    def _hamiltonians(self) -> list[InteractionHamiltonian]:
        return self._hamiltonians_in(self.form)

    def _hamiltonians_in(self, form: str) -> list[InteractionHamiltonian]:
        nodes = (
            computed_nodes(self.quadrature) if form == WIDE else node_table(self.quadrature.nodes)
        )
        projector = self.scaled.projector
        parts = (HamiltonianParts(NodeSum(*own, nodes), projector, form) for own in self._encodings)
        return [hamiltonian_of(each, self.penalty) for each in parts]

    @cached_property
    def _schedule(self) -> Schedule:
        sizes, intervals = np.abs(self.quadrature.nodes), []
        for (gaps, _), hamiltonian in zip(self._gaps, self._hamiltonians_in(LOOKUP), strict=True):
            encoder = hamiltonian.internal.encoder
            norms = sizes * encoder.dissipation.weight + encoder.hamiltonian.weight
            intervals.append(IntervalNorms(gaps, hamiltonian.scale, norms))
        errors = _SERIES_SHARE * self.scaled.allowed_error, _CLOCK_SHARE * self.scaled.allowed_error
        rate = self.penalty if self.has_interaction_picture else 0.0
        return schedule(intervals, self.quadrature.weights, rate, *errors)

    @property
    def _series(self) -> dict[str, int]:
        return {"order": self._schedule.order, "time_bits": self._schedule.time_bits}

    @property
    def _nodes(self) -> Nodes:
        return self._hamiltonians[0].internal.encoder.nodes

    def _num_ancillas(self, hamiltonians: list[InteractionHamiltonian]) -> int:
        if not self._schedule.num_segments:
            return 0
        most = max(DysonSegment.num_ancillas(each, **self._series) for each in hamiltonians)
        return most + (self.scaled.times.size > 1)

    def _evolve(self, interval: int, gap: int, layout: Layout) -> list[Operator]:
        return self._segment(interval, gap, layout) * self._schedule.segments[interval][gap]

    def _evolution_cost(self, layout: Layout, flag: int | None) -> GateCounts:
        # The segments of one interval differ only in their angles.
        total = GateCounts()
        for interval, segments in enumerate(self._schedule.segments):
            if segments:
                segment = switched(self._segment(interval, 0, layout), flag)
                total += count_gates(segment) * sum(segments)
        return total

    def _segment(self, interval: int, gap: int, layout: Layout) -> list[Operator]:
        """One segment, followed by the gates that leave its interaction picture."""
        hamiltonian = self._hamiltonians[interval]
        duration = self._gaps[interval][0][gap] / self._schedule.segments[interval][gap]
        segment = DysonSegment(
            hamiltonian,
            duration,
            layout.system_wires,
            layout.index_wires,
            layout.ancilla_wires[: DysonSegment.num_ancillas(hamiltonian, **self._series)],
            layout.work_wires,
            control_wire=layout.ancilla_wires[-1] if layout.time_wires else None,
            **self._series,
        )
        return [segment, *self._projector_evolution(duration, layout)]
