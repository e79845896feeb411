"""What a walk needs of a Hermitian matrix: a block encoding that is its own inverse."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.geometry.index_formulas import Quadric
from pl_penalty.templates.core.patterns import Pattern


class EncoderWires(NamedTuple):
    """The registers of an encoder. Spare coin and work wires are ignored."""

    index: Wires
    picks: Wires
    """They choose among several matrices, and are only read."""
    coin: Wires
    work: Wires


class Encoder(ABC):
    """A unitary U with U² = I that applies X where its coin starts and ends in |0⟩.

    The matrix is `centre` + `scale` · X. Encoders are hashable, as templates hold them.
    """

    @property
    @abstractmethod
    def centre(self) -> float: ...

    @property
    @abstractmethod
    def scale(self) -> float: ...

    @property
    @abstractmethod
    def num_coin_wires(self) -> int: ...

    @property
    def num_pick_wires(self) -> int:
        return 0

    @property
    def num_work_wires(self) -> int:
        return 0

    @property
    def carried(self) -> tuple[Quadric, ...]:
        """The quadrics whose depths are on its first work wires, and follow the index."""
        return ()

    @abstractmethod
    def gates(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        """The gates of U where `control` matches."""

    def fused(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        """The same in plain gates, as few as a simulator can do with."""
        return [gate for each in self.gates(on, control) for gate in each.decomposition()]
