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


class DenseBlocks(Blocks):
    @staticmethod
    def memory(projector: Projector, num_terms: int) -> int:
        return num_terms * COMPLEX_BYTES * 4**projector.num_wires + workspace_bytes(projector.size)

    def errors(self) -> dict[str, Share]:
        rounding = rounding_estimate(self.splitting, self.projector.size, self.penalty, self.time)
        return {"rounding": Share(rounding, "estimate")}

    def combine(
        self, quadrature: Quadrature, wires: Sequence[int], index_wires: Sequence[int], method: str
    ) -> Operator:
        blocks = dense_blocks(
            self.splitting, self.projector, self.penalty, self.time, quadrature.nodes
        )
        return LCHS(quadrature.weights, read_only(blocks), wires, index_wires, method=method)
