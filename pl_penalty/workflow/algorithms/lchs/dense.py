"""Blocks computed classically in closed form, and applied as `qml.QubitUnitary`."""

import math
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array, read_only
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.common.workers import Workers, num_threads
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.lchs.dense_blocks import Evolutions, commutation_error, rounding_estimate
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.lchs.block_table import BlockTable
from pl_penalty.templates.lchs.combination import LCHS, InverseLCHS, index_preparations
from pl_penalty.templates.lchs.nodes import EvenNodes, are_even
from pl_penalty.workflow.algorithms.lchs.blocks import Blocks
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.capacity import require_capacity, require_certifiable
from pl_penalty.workflow.design.layout import Size
from pl_penalty.workflow.design.scaled_from_arrays import Scaling
from pl_penalty.workflow.design.scaled_from_facts import Setting

# A faster way to the blocks serves while its error is below this share of the budget.
_NEGLIGIBLE_SHARE = 1e-3
_SMALLER = (
    "a coarser grid or fewer unknowns: each term takes memory as their square. A shorter time or "
    "a larger tol means fewer terms. To cost the problem without running it, use "
    "pp.plan(..., blocks='dyson').resources()."
)


class DenseBlocks(Blocks):
    """A table with a block for each term.

    If L and H commute and the nodes are even, U(k) is a product over the bits of the index, and
    the table has one block for each bit, and one for the largest k.
    """

    remedy = f"Use combine='host', which holds few terms at a time. Or use {_SMALLER}"
    shared_with_terms = ("_evolutions",)

    @classmethod
    def require_plannable(cls, size: Size, *, at_least: bool = False) -> None:
        """One term at a time must fit, as with ``combine="host"``."""
        require_certifiable(size.terms * _row_bytes(size), size, at_least=at_least)
        needed = _row_bytes(size) + workspace_bytes(size.unknowns) * size.intervals // 2
        require_capacity(needed, replace(size, terms=1), f"Use {_SMALLER}", at_least=True)

    @classmethod
    def reserved(cls, setting: Setting, penalty: float, allowed_error: float) -> dict[str, Share]:
        assert isinstance(setting, Scaling)
        error = _rounding(setting, penalty, _needs_precision(setting, penalty, allowed_error))
        if _commutes(setting, allowed_error):
            error += commutation_error(setting.intervals, setting.splittings)
        return {"rounding": Share(error, "estimate")}

    def memory(self, size: Size) -> int:
        rows = min(size.terms, self._num_rows("select"))
        table = (2 if size.passes > 1 else 1) * rows * _row_bytes(size)
        # Each interval may hold L and H again, in the adapted basis or as eigenvectors.
        intervals = 2 * (size.intervals - 1) * COMPLEX_BYTES * size.unknowns**2
        return table + intervals + num_threads(rows, self._workspace) * self._workspace

    @property
    def task_bytes(self) -> int:
        return math.prod(self._evolutions.shape) * COMPLEX_BYTES + self._workspace

    def require_buildable(self, size: Size) -> None:
        require_capacity(self.memory(size), size, self.remedy)

    def matrices(self, method: str, workers: Workers | None) -> Array:
        rows, evolutions = self._num_rows(method), self._evolutions
        needed = rows * math.prod(evolutions.shape) * COMPLEX_BYTES + self._workspace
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
            workers.fill(table, write, self._workspace)
        return read_only(table)

    def combine(self, size: Size, method: str, matrices: Array) -> list[Operator]:
        system, index, times = size.system_wires, size.index_wires, size.time_wires
        weights, turn = (
            self.quadrature.weights,
            self._projector_evolution(self.setting.problem.time, size),
        )
        if not (bits := self._bits(method)):
            return [LCHS(weights, matrices, system, index, time_wires=times, method=method), *turn]
        opening, closing = index_preparations(bits.placed(weights), Wires(index))
        picks = [[], *([wire] for wire in index)]
        tables = [
            BlockTable(row[None], system, pick, times)
            for row, pick in zip(matrices, picks, strict=True)
        ]
        return [opening, *tables, closing]

    def cost(self, size: Size) -> GateCounts:
        index, clock, width = map(len, (size.index_wires, size.time_wires, size.system_wires))
        counts, zeros = KindCounts(), sum(index - j.bit_count() for j in range(size.terms))
        if self._bits("select"):
            counts[GateKind("QubitUnitary", clock, width)] = size.times
            counts[GateKind("QubitUnitary", 1 + clock, width)] = index * size.times
            zeros = index
        else:
            counts[GateKind("QubitUnitary", index + clock, width)] = size.terms * size.times
        if clock:  # a selection within a selection has two X gates for each control on 0
            counts[GateKind("PauliX")] = 2 * zeros
        turn = count_gates(self._projector_evolution(self.setting.problem.time, size))
        return GateCounts.of(counts).as_part("dense blocks") + self._weights_cost(size) + turn

    def inverse(self, operation: Operator) -> Operator:
        if isinstance(operation, BlockTable):
            return operation.inverse()
        if isinstance(operation, LCHS):
            return InverseLCHS.of(operation)
        return super().inverse(operation)

    @cached_property
    def _evolutions(self) -> Evolutions:
        scaling = self.scaling
        return Evolutions(
            scaling.intervals,
            scaling.splittings,
            scaling.problem.projector,
            self.penalty,
            precise=_needs_precision(scaling, self.penalty, self.allowed_error),
            commuting=_commutes(scaling, self.allowed_error),
        )

    def _bits(self, method: str) -> EvenNodes | None:
        """The nodes, if the selection goes bit by bit."""
        nodes = self.quadrature.nodes
        if (
            method != "select"
            or len(self.scaling.intervals) > 1
            or nodes.size < 3
            or not are_even(nodes)
        ):
            return None
        commutes = _commutes(self.scaling, self.allowed_error)
        return EvenNodes(nodes.size, float(nodes[-1])) if commutes else None

    def _num_rows(self, method: str) -> int:
        bits = self._bits(method)
        return 1 + bits.num_wires if bits else self.quadrature.num_terms

    @cached_property
    def _workspace(self) -> int:
        """The peak of one eigendecomposition and its products, beyond the blocks."""
        scaling, problem = self.scaling, self.scaling.problem
        is_real = problem.is_real and all(each.hamiltonian is None for each in scaling.splittings)
        matrices = (2.5 if is_real else 5) + 2 * (len(scaling.intervals) > 1)
        return int(matrices * COMPLEX_BYTES * problem.size**2)


def _row(
    evolutions: Evolutions, nodes: list[float], with_h: int, position: int, out: Array | None = None
) -> Array:
    return evolutions.blocks(nodes[position], out, with_h=position < with_h)


def _row_bytes(size: Size) -> int:
    return COMPLEX_BYTES * size.times * 4 ** len(size.system_wires)


def _commutes(scaling: Scaling, allowed_error: float) -> bool:
    if not scaling.tau or not (scaling.is_projected or scaling.problem.projector.internal.is_zero):
        return False
    return (
        commutation_error(scaling.intervals, scaling.splittings)
        <= _NEGLIGIBLE_SHARE * allowed_error
    )


def _needs_precision(scaling: Scaling, penalty: float, allowed_error: float) -> bool:
    return _rounding(scaling, penalty, precise=False) > _NEGLIGIBLE_SHARE * allowed_error


def _rounding(scaling: Scaling, penalty: float, precise: bool) -> float:
    return sum(
        rounding_estimate(parts, scaling.problem.size, penalty, interval.duration, precise=precise)
        for interval, parts in zip(scaling.intervals, scaling.splittings, strict=True)
    )
