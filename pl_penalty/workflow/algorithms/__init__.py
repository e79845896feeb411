"""The algorithms. Only this folder may import an algorithm's own numerics and templates."""

from pl_penalty.workflow.algorithms.choice import ALGORITHMS, LCHSOptions, Unstated, chosen_circuits
from pl_penalty.workflow.algorithms.lchs.design import BLOCK_METHODS

__all__ = ["ALGORITHMS", "BLOCK_METHODS", "LCHSOptions", "Unstated", "chosen_circuits"]
