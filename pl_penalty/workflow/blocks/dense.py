"""Blocks computed classically in closed form, and applied as `qml.QubitUnitary`."""

from pennylane.operation import Operator

from pl_penalty.model.inputs import read_only
from pl_penalty.model.memory import COMPLEX_BYTES
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.dense_blocks import dense_blocks, rounding_estimate
from pl_penalty.numerics.quadrature.rule import Quadrature
from pl_penalty.templates.lchs import LCHS
from pl_penalty.workflow.blocks.interface import Blocks
from pl_penalty.workflow.budget import Share
from pl_penalty.workflow.size import Size

# The faster eigendecomposition serves while its rounding is below this share of the budget.
_NEGLIGIBLE_SHARE = 1e-3


class DenseBlocks(Blocks):
    @staticmethod
    def memory(size: Size) -> int:
        blocks = size.terms * size.times * 4 ** len(size.system_wires)
        # Each leg holds its generator, L and H, and the last two again in the adapted basis.
        legs = 5 * (size.legs - 1) * size.unknowns**2
        return COMPLEX_BYTES * (blocks + legs) + workspace_bytes(size.unknowns)

    def errors(self) -> dict[str, Share]:
        return {"rounding": Share(self._rounding(self._precise), "estimate")}

    def combine(self, quadrature: Quadrature, size: Size, method: str) -> Operator:
        blocks = dense_blocks(
            self.legs,
            self.splittings,
            self.projector,
            self.penalty,
            quadrature.nodes,
            precise=self._precise,
        )
        return LCHS(
            quadrature.weights,
            read_only(blocks),
            size.system_wires,
            size.index_wires,
            time_wires=size.time_wires,
            method=method,
        )

    @property
    def _precise(self) -> bool:
        return self._rounding(precise=False) > _NEGLIGIBLE_SHARE * self.allowed_error

    def _rounding(self, precise: bool) -> float:
        return sum(
            rounding_estimate(
                parts, self.projector.size, self.penalty, leg.duration, precise=precise
            )
            for leg, parts in zip(self.legs, self.splittings, strict=True)
        )
