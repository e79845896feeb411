"""Where a problem's values lie: all that a picture of them needs."""

from typing import NamedTuple

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.problem import Problem


class Domain(NamedTuple):
    outline: str
    grid: Grid | None
    shape: tuple[int, ...]
    pinned: Array
    ties: Array
    """The flat indices of the tied unknowns, indexed [pair, member]."""

    @classmethod
    def of(cls, problem: Problem) -> "Domain":
        pinned, pairs = problem.projector.pinned, problem.projector.pairs
        return cls(problem.outline, problem.grid, problem.shape, pinned, np.transpose(pairs[:2]))
