"""The algorithms. Only this folder may import an algorithm's own numerics and templates."""

from pl_penalty.workflow.algorithms.lchs.design import BLOCK_METHODS, design_lchs

__all__ = ["BLOCK_METHODS", "design_lchs"]
