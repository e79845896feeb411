"""The interface of a block encoding, and a matrix as a linear combination of them."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.geometry.index_formulas import Quadric
from pl_penalty.templates.core.gate_kinds import KindCounts
from pl_penalty.templates.core.patterns import Pattern


class EncoderWires(NamedTuple):
    """The registers of an encoder. Spare coin and work wires are ignored."""

    index: Wires
    picks: Wires
    """They choose among several matrices, and are only read."""
    coin: Wires
    work: Wires


class Encoder(ABC):
    """A block encoding: a unitary U that applies X where its ancillas, the coin, end in |0⟩.

    The matrix is `centre` + `scale` · X. A walk needs U² = I. Encoders are hashable, as templates
    hold them.
    """

    description = ""
    """What a summary calls it."""

    @property
    def centre(self) -> float:
        return 0.0

    @property
    def scale(self) -> float:
        return 1.0

    @property
    def num_coin_wires(self) -> int:
        return 0

    @property
    def num_pick_wires(self) -> int:
        return 0

    @property
    def num_work_wires(self) -> int:
        return 0

    @property
    def carried(self) -> tuple[Quadric, ...]:
        """The quadrics whose values are on its first work wires, and follow the index."""
        return ()

    def carrying(self, quadrics: tuple[Quadric, ...]) -> Self:
        """The same encoder with these quadrics `carried`, if it does arithmetic on the index."""
        return self

    @abstractmethod
    def gates(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        """The gates of U where `control` matches."""

    def fused(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        """The same in plain gates, as few as a simulator can do with."""
        return [gate for each in self.gates(on, control) for gate in each.decomposition()]

    def fused_counts(self, controls: int) -> KindCounts:
        """About the gates of `fused` under this many controls, if they are known unbuilt."""
        return KindCounts()


class Combination(NamedTuple):
    """The matrix `centre` + Σ coefficients[s] · X_s, where s on the encoder's picks chooses X_s.

    The centre is a mere phase in an evolution, and leaving it out halves a Laplacian's weight.
    A multiple of the identity has no coefficients.
    """

    centre: float
    coefficients: tuple[complex, ...]
    encoder: Encoder

    @classmethod
    def of(cls, encoder: Encoder, shift: float = 0.0, noise: float = 0.0) -> Self:
        """An encoder's own matrix plus a shift. A scale within `noise` counts as zero."""
        return cls(
            encoder.centre + shift, (encoder.scale,) if encoder.scale > noise else (), encoder
        )

    @property
    def weight(self) -> float:
        """A bound on the norm of the matrix less its centre."""
        return sum(map(abs, self.coefficients))
