"""Blocks computed classically in closed form, and applied as `qml.QubitUnitary`."""

from pennylane.operation import Operator

from pl_penalty.model.inputs import read_only
from pl_penalty.model.memory import COMPLEX_BYTES
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.dense_blocks import dense_blocks, rounding_estimate
from pl_penalty.templates.kinds import Counts, GateKind
from pl_penalty.templates.lchs import LCHS, InverseLCHS
from pl_penalty.templates.tally import Tally, tally
from pl_penalty.workflow.blocks.interface import Blocks
from pl_penalty.workflow.budget import Share
from pl_penalty.workflow.capacity import require_capacity, require_certifiable
from pl_penalty.workflow.scaling import Scaling
from pl_penalty.workflow.size import Size
from pl_penalty.workflow.sketch import Setting

# The faster eigendecomposition serves while its rounding is below this share of the budget.
_NEGLIGIBLE_SHARE = 1e-3


class DenseBlocks(Blocks):
    holds_matrices = True
    remedy = (
        "Use a coarser grid or fewer unknowns: each term takes memory as their square. A shorter "
        "time or a larger tol means fewer terms. To cost the problem without running it, use "
        "pp.plan(..., blocks='dyson').resources()."
    )

    @classmethod
    def require_plannable(cls, size: Size, *, at_least: bool = False) -> None:
        require_certifiable(_memory(size), size, at_least=at_least)
        require_capacity(_memory(size), size, cls.remedy, at_least=at_least)

    @classmethod
    def reserved(cls, setting: Setting, penalty: float, allowed_error: float) -> dict[str, Share]:
        assert isinstance(setting, Scaling)
        precise = _needs_precision(setting, penalty, allowed_error)
        return {"rounding": Share(_rounding(setting, penalty, precise), "estimate")}

    def memory(self, size: Size) -> int:
        return _memory(size)

    def require_buildable(self, size: Size) -> None:
        self.require_plannable(size)

    def combine(self, size: Size, method: str) -> list[Operator]:
        scaling = self.scaling
        blocks = dense_blocks(
            scaling.legs,
            scaling.splittings,
            scaling.problem.projector,
            self.penalty,
            self.quadrature.nodes,
            precise=_needs_precision(scaling, self.penalty, self.allowed_error),
        )
        combination = LCHS(
            self.quadrature.weights,
            read_only(blocks),
            size.system_wires,
            size.index_wires,
            time_wires=size.time_wires,
            method=method,
        )
        return [combination, *self._turn(scaling.problem.time, size)]

    def tally(self, size: Size) -> Tally:
        index, clock = len(size.index_wires), len(size.time_wires)
        block = GateKind("QubitUnitary", index + clock, len(size.system_wires))
        counts = Counts({block: size.terms * size.times if index else 2**clock})
        if clock:  # a selection within a selection has two X gates for each control on 0
            counts[GateKind("PauliX")] = 2 * sum(index - j.bit_count() for j in range(size.terms))
        turn = tally(self._turn(self.setting.problem.time, size))
        return Tally.of(counts).as_part("dense blocks") + self._weights_tally(size) + turn

    def inverse(self, operation: Operator) -> Operator:
        return (
            InverseLCHS.of(operation) if isinstance(operation, LCHS) else super().inverse(operation)
        )


def _memory(size: Size) -> int:
    copies = 2 if size.passes > 1 else 1
    blocks = copies * size.terms * size.times * 4 ** len(size.system_wires)
    # Each leg holds its generator, L and H, and the last two again in the adapted basis.
    legs = 5 * (size.legs - 1) * size.unknowns**2
    return COMPLEX_BYTES * (blocks + legs) + workspace_bytes(size.unknowns)


def _needs_precision(scaling: Scaling, penalty: float, allowed_error: float) -> bool:
    return _rounding(scaling, penalty, precise=False) > _NEGLIGIBLE_SHARE * allowed_error


def _rounding(scaling: Scaling, penalty: float, precise: bool) -> float:
    return sum(
        rounding_estimate(parts, scaling.problem.size, penalty, leg.duration, precise=precise)
        for leg, parts in zip(scaling.legs, scaling.splittings, strict=True)
    )
