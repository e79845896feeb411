"""Ways to implement the Hamiltonian simulations U(k), one a file."""

from collections.abc import Mapping

from pl_penalty.workflow.algorithms.lchs.blocks import Blocks
from pl_penalty.workflow.algorithms.lchs.dense import DenseBlocks
from pl_penalty.workflow.algorithms.lchs.dyson import DysonBlocks
from pl_penalty.workflow.algorithms.lchs.trotter import TrotterBlocks

BLOCK_METHODS: Mapping[str, type[Blocks]] = {
    "dense": DenseBlocks,
    "dyson": DysonBlocks,
    "trotter": TrotterBlocks,
}
