"""Blocks computed classically in closed form, and applied as `qml.QubitUnitary`."""

from collections.abc import Sequence

from pennylane.operation import Operator

from pl_penalty.model.inputs import read_only
from pl_penalty.model.memory import COMPLEX_BYTES
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.dense_blocks import dense_blocks, rounding_estimate
from pl_penalty.numerics.quadrature.rule import Quadrature
from pl_penalty.templates.lchs import LCHS
from pl_penalty.workflow.blocks.interface import Blocks
from pl_penalty.workflow.budget import Share

# The faster eigendecomposition serves while its rounding is below this share of the budget.
_NEGLIGIBLE_SHARE = 1e-3


class DenseBlocks(Blocks):
    @staticmethod
    def memory(projector: Projector, num_terms: int) -> int:
        return num_terms * COMPLEX_BYTES * 4**projector.num_wires + workspace_bytes(projector.size)

    def errors(self) -> dict[str, Share]:
        return {"rounding": Share(self._rounding(self._precise), "estimate")}

    def combine(
        self, quadrature: Quadrature, wires: Sequence[int], index_wires: Sequence[int], method: str
    ) -> Operator:
        blocks = dense_blocks(
            self.splitting,
            self.projector,
            self.penalty,
            self.time,
            quadrature.nodes,
            precise=self._precise,
        )
        return LCHS(quadrature.weights, read_only(blocks), wires, index_wires, method=method)

    @property
    def _precise(self) -> bool:
        return self._rounding(precise=False) > _NEGLIGIBLE_SHARE * self.allowed_error

    def _rounding(self, precise: bool) -> float:
        size = self.projector.size
        return rounding_estimate(self.splitting, size, self.penalty, self.time, precise=precise)
