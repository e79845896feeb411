"""Blocks computed classically in closed form, and applied as `qml.QubitUnitary`."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from pennylane.operation import Operator

from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.common.workers import Workers, num_threads
from pl_penalty.model.forbidden_parts import without_pins
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.lchs.dense_blocks import Evolutions, commutation_error, rounding_estimate
from pl_penalty.numerics.linalg import norm_bound
from pl_penalty.numerics.splitting import Splitting
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.lchs.block_table import BlockTable
from pl_penalty.templates.lchs.combination import LCHS
from pl_penalty.templates.lchs.generators import MatrixGenerator
from pl_penalty.templates.lchs.nodes import SpacedNodes, are_equally_spaced
from pl_penalty.workflow.algorithms.lchs.blocks import Blocks, require_certifiable
from pl_penalty.workflow.algorithms.lchs.dense_timing import building_seconds
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.scaled_problem import ScaledProblem
from pl_penalty.workflow.devices.timing import simulation_seconds

# A faster way to compute the blocks is used if its error is below this share of the budget.
_NEGLIGIBLE_SHARE = 1e-3


class DenseBlocks(Blocks):
    """A table with a block for each term.

    If L and H commute and the nodes are equally spaced, U(k) is a product over the index's bits.
    The table then has one block for each bit, and one for the largest k.
    """

    shared_with_terms = ("_evolutions",)

    @classmethod
    def require_plannable(
        cls, problem: Problem, layout: Layout, intervals: int, *, at_least: bool = False
    ) -> None:
        """One term at a time must fit, as with ``combine="host"``."""
        require_certifiable(problem, layout.terms * _row_bytes(layout), layout, at_least=at_least)
        needed = _row_bytes(layout) + workspace_bytes(layout.unknowns) * intervals // 2
        remedy = f"Use {problem.internal.smaller}: each term takes memory as the unknowns' square."
        if layout.times > 1 or intervals > 1:
            remedy += " A shorter time also takes less."
        replace(layout, terms=1).require_memory(needed, remedy, at_least=True)

    @classmethod
    def reserved(cls, scaled: ScaledProblem, penalty: float) -> dict[str, Share]:
        error = _rounding(scaled, penalty, _needs_precision(scaled, penalty))
        if _commutes(scaled):
            error += commutation_error(scaled.intervals, _splittings(scaled))
        return {"rounding": Share(error, "estimate")}

    @property
    def layout(self) -> Layout:
        return Layout(self.scaled.projector.size, self.num_terms)

    def memory(self, layout: Layout) -> int:
        rows = min(layout.terms, self._num_rows("select"))
        table = (2 if layout.passes > 1 else 1) * rows * _row_bytes(layout)
        # Each interval may hold L and H again, in the adapted basis or as eigenvectors.
        intervals = 2 * (len(self.scaled.intervals) - 1) * COMPLEX_BYTES * layout.unknowns**2
        return table + intervals + num_threads(rows, self.workspace) * self.workspace

    def seconds(self, layout: Layout) -> float:
        rows, intervals = self._num_rows("select"), len(self.scaled.intervals)
        picks = 1 if self._bits("select") else len(layout.index_wires)
        block = GateKind("QubitUnitary", picks + len(layout.time_wires), len(layout.system_wires))
        gates = KindCounts({block: rows * layout.times})
        # Preparing and undoing the weights takes a pass over the state for each of its gates.
        gates.update(dict.fromkeys([GateKind("RY"), GateKind("PauliX", 1)], 2 * layout.terms))
        applying = simulation_seconds(gates, layout.num_wires)
        return building_seconds(layout, rows, intervals, self._is_real) + applying

    @property
    def task_bytes(self) -> int:
        return math.prod(self._evolutions.shape) * COMPLEX_BYTES + self.workspace

    def precompute(self, method: str, workers: Workers | None) -> Array:
        rows, evolutions = self._num_rows(method), self._evolutions
        needed = rows * math.prod(evolutions.shape) * COMPLEX_BYTES + self.workspace
        require_memory(needed, f"A table of {rows:,} dense block(s)", self.remedy)
        nodes, with_h = self.quadrature.nodes.tolist(), rows
        if bits := self._bits(method):
            nodes, with_h = [bits.reach, *(-step for step in bits.steps)], 1
        write = partial(_row, evolutions, nodes, with_h)
        table = np.zeros((rows, *evolutions.shape), dtype=complex)
        if workers is None:
            for position, row in enumerate(table):
                write(position, row)
        else:
            workers.fill(table, write, "Building blocks", self.workspace)
        return table

    def operations(self, layout: Layout, method: str, precomputed: Array) -> list[Operator]:
        system, index, times = layout.system_wires, layout.index_wires, layout.time_wires
        weights = self.quadrature.weights
        turn = self._projector_evolution(self.scaled.problem.time, layout)
        if not (bits := self._bits(method)):
            whole = LCHS(weights, precomputed, system, index, time_wires=times, method=method)
            return [whole, *turn]
        picks = [[], *([wire] for wire in index)]
        tables: list[Operator] = [
            BlockTable(row[None], system, pick, times)
            for row, pick in zip(precomputed, picks, strict=True)
        ]
        return self._weighted(tables, bits, layout)

    def cost(self, layout: Layout, flag: int | None = None) -> GateCounts:
        index, clock, width = map(len, (layout.index_wires, layout.time_wires, layout.system_wires))
        counts, zeros = KindCounts(), sum(index - j.bit_count() for j in range(layout.terms))
        controls = clock + (flag is not None)
        if self._bits("select"):
            counts[GateKind("QubitUnitary", controls, width)] = layout.times
            counts[GateKind("QubitUnitary", 1 + controls, width)] = index * layout.times
            zeros = index
        else:
            counts[GateKind("QubitUnitary", index + controls, width)] = layout.terms * layout.times
        if clock:  # a selection within a selection has two X gates for each control on 0
            counts[GateKind("PauliX")] = 2 * zeros
        turn = switched(self._projector_evolution(self.scaled.problem.time, layout), flag)
        blocks = GateCounts.of(counts).as_part("dense blocks")
        return blocks + self._weights_cost(layout, flag) + count_gates(turn)

    @cached_property
    def _evolutions(self) -> Evolutions:
        return Evolutions(
            self.scaled.intervals,
            _splittings(self.scaled),
            self.scaled.problem.projector,
            self.penalty,
            precise=_needs_precision(self.scaled, self.penalty),
            commuting=_commutes(self.scaled),
        )

    def _bits(self, method: str) -> SpacedNodes | None:
        """The equally spaced nodes if the table has a block for each index bit, and else None."""
        nodes, is_constant = self.quadrature.nodes, len(self.scaled.intervals) == 1
        if method != "select" or not is_constant or nodes.size < 3 or not are_equally_spaced(nodes):
            return None
        return SpacedNodes(nodes.size, float(nodes[-1])) if _commutes(self.scaled) else None

    def _num_rows(self, method: str) -> int:
        bits = self._bits(method)
        return 1 + bits.num_wires if bits else self.quadrature.num_terms

    @property
    def _is_real(self) -> bool:
        """Whether the eigendecompositions are in real arithmetic."""
        splittings = _splittings(self.scaled)
        return self.scaled.problem.is_real and all(each.hamiltonian is None for each in splittings)

    @cached_property
    def workspace(self) -> int:
        """The peak bytes of one eigendecomposition and its products, beyond the blocks."""
        matrices = (2.5 if self._is_real else 5) + 2 * (len(self.scaled.intervals) > 1)
        return int(matrices * COMPLEX_BYTES * self.scaled.problem.size**2)


def _row(
    evolutions: Evolutions, nodes: list[float], with_h: int, position: int, out: Array | None = None
) -> Array:
    return evolutions.blocks(nodes[position], out, with_h=position < with_h)


def _row_bytes(layout: Layout) -> int:
    return COMPLEX_BYTES * layout.times * 4 ** len(layout.system_wires)


def _splittings(scaled: ScaledProblem) -> list[Splitting]:
    """L and H on each interval, as matrices."""
    return [each.splitting for each in scaled.generators if isinstance(each, MatrixGenerator)]


def _commutes(scaled: ScaledProblem) -> bool:
    """Whether L and H can be taken to commute, at a negligible error."""
    is_projected = scaled.request.penalty == math.inf
    if not scaled.tau or not (is_projected or scaled.problem.projector.internal.is_zero):
        return False
    error = commutation_error(scaled.intervals, _splittings(scaled))
    return error <= _NEGLIGIBLE_SHARE * scaled.allowed_error


def _needs_precision(scaled: ScaledProblem, penalty: float) -> bool:
    return _rounding(scaled, penalty, precise=False) > _NEGLIGIBLE_SHARE * scaled.allowed_error


def _rounding(scaled: ScaledProblem, penalty: float, precise: bool) -> float:
    projector, total = scaled.problem.projector, 0.0
    for interval, parts in zip(scaled.intervals, _splittings(scaled), strict=True):
        total += rounding_estimate(
            parts, projector.size, penalty, interval.duration, precise=precise
        )
        if scaled.request.penalty == math.inf and projector.rank > projector.pinned.size:
            # Projecting rounds in proportion to the whole generator, forbidden part and all.
            whole = norm_bound(without_pins(interval.generator, projector))
            total += EPSILON * whole * interval.duration
    return total
