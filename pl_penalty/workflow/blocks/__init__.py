"""Ways to implement the Hamiltonian simulations U(k), one a file."""

from collections.abc import Mapping

from pl_penalty.workflow.blocks.dense import DenseBlocks
from pl_penalty.workflow.blocks.dyson import DysonBlocks
from pl_penalty.workflow.blocks.interface import Blocks
from pl_penalty.workflow.blocks.trotter import TrotterBlocks

BLOCK_METHODS: Mapping[str, type[Blocks]] = {
    "dense": DenseBlocks,
    "dyson": DysonBlocks,
    "trotter": TrotterBlocks,
}
