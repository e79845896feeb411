"""What a plan needs from a block method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from pennylane.operation import Operator

from pl_penalty.model.projector import Projector
from pl_penalty.numerics.legs import Leg
from pl_penalty.numerics.quadrature.rule import Quadrature
from pl_penalty.numerics.splitting import Splitting
from pl_penalty.workflow.budget import Share
from pl_penalty.workflow.size import Size


@dataclass(frozen=True, eq=False)
class Blocks(ABC):
    """The interaction-picture evolutions U_I(k) of a problem, from each impulse to the end."""

    legs: Sequence[Leg]
    splittings: Sequence[Splitting]
    projector: Projector
    penalty: float
    allowed_error: float
    """The operator error that all sources together may have."""

    @staticmethod
    @abstractmethod
    def memory(size: Size) -> int:
        """The bytes needed to build and hold the blocks."""

    @abstractmethod
    def errors(self) -> dict[str, Share]:
        """What the blocks add to the operator error of their weighted sum, by source."""

    @abstractmethod
    def combine(self, quadrature: Quadrature, size: Size, method: str) -> Operator:
        """The operation that applies Σ c_j U_I(k_j) / α where the index is |0⟩."""
