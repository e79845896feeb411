"""How the index register stands for the node k of an LCHS term."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.patterns import Pattern, controlled, holding, negate
from pl_penalty.templates.core.prepare import Prepare, multiplexed


@dataclass(frozen=True)
class Nodes(ABC):
    """`count` nodes k, and the gates that read them from the index register."""

    count: int
    reach: float
    """The largest |k|."""

    @property
    def num_wires(self) -> int:
        return (self.count - 1).bit_length()

    @property
    @abstractmethod
    def num_ancillas(self) -> int:
        """The number of ancillas that `scaling` takes."""

    @abstractmethod
    def placed(self, weights: Array) -> Array:
        """The nodes' weights, each moved to the index that stands for its node."""

    @abstractmethod
    def scaling(self, index: Wires, ancillas: Wires, control: Pattern) -> list[Operator]:
        """Gates that multiply by k / reach, where the ancillas start and end in |0⟩."""

    def reflection(self, index: Wires, ancillas: Wires, control: Pattern) -> list[Operator]:
        """`scaling` as a unitary that is its own inverse."""
        return self.scaling(index, ancillas, control)

    @abstractmethod
    def fused(self, index: Wires, ancillas: Wires, control: Pattern) -> list[Operator]:
        """`reflection` in plain gates for a simulator."""

    @abstractmethod
    def phases(self, rate: float, index: Wires, control: Pattern) -> list[tuple[float, Pattern]]:
        """Angles, and where each applies, that add up to rate · k."""


@dataclass(frozen=True)
class NodeTable(Nodes):
    """Any nodes, at a rotation each. Past the last one, k is zero."""

    values: tuple[float, ...]

    @property
    def num_ancillas(self) -> int:
        return 1

    def placed(self, weights: Array) -> Array:
        return weights

    def scaling(self, index: Wires, ancillas: Wires, control: Pattern) -> list[Operator]:
        return multiplexed(
            lambda angle, wires: controlled(qml.RY(angle, wires), control),
            2 * self._angles,
            index + ancillas,
        )

    def reflection(self, index: Wires, ancillas: Wires, control: Pattern) -> list[Operator]:
        return negate(control | {ancillas[0]: 1}) + self.scaling(index, ancillas, control)

    def fused(self, index: Wires, ancillas: Wires, control: Pattern) -> list[Operator]:
        return negate(control | {ancillas[0]: 1}) + [
            controlled(qml.RY(2 * angle, ancillas), control | holding(j, index))
            for j, angle in enumerate(self._angles)
        ]

    @property
    def _angles(self) -> Array:
        return np.arccos(np.pad(self.values, (0, 2**self.num_wires - self.count)) / self.reach)

    def phases(self, rate: float, index: Wires, control: Pattern) -> list[tuple[float, Pattern]]:
        return [(rate * k, control | holding(j, index)) for j, k in enumerate(self.values)]


@dataclass(frozen=True)
class SpacedNodes(Nodes):
    """Equally spaced nodes about zero, at a few gates for each index bit: k = Σ step · (bit − ½).

    The top bit's step is only what is needed to reach the last node, so Σ step / 2 is `reach`
    and no weight is wasted on indices that stand for no node.
    """

    @property
    def num_ancillas(self) -> int:
        return (self.num_wires - 1).bit_length()

    def placed(self, weights: Array) -> Array:
        half = 2 ** (self.num_wires - 1)
        return np.insert(weights, half, np.zeros(2 * half - self.count))

    def scaling(self, index: Wires, ancillas: Wires, control: Pattern) -> list[Operator]:
        signs = [
            gate
            for position, bit in enumerate(index)
            for gate in negate(control | holding(position, ancillas) | {bit: 0})
        ]
        if not ancillas:
            return signs
        preparation = Prepare(np.sqrt(self.steps), ancillas)
        return [preparation, *signs, qml.adjoint(preparation)]

    def fused(self, index: Wires, ancillas: Wires, control: Pattern) -> list[Operator]:
        gates = self.scaling(index, ancillas, control)
        if not ancillas:
            return gates
        opening = gates[0].decomposition()
        return [*opening, *gates[1:-1], *(gate.adjoint() for gate in reversed(opening))]

    def phases(self, rate: float, index: Wires, control: Pattern) -> list[tuple[float, Pattern]]:
        bits = zip(self.steps, index, strict=True)
        return [(-rate * self.reach, control), *((rate * s, control | {w: 1}) for s, w in bits)]

    @property
    def steps(self) -> list[float]:
        """What each index bit adds to k, the most significant first."""
        lower = [2**place for place in reversed(range(self.num_wires - 1))]
        spacing = 2 * self.reach / (self.count - 1)
        return [spacing * nodes for nodes in (self.count - 1 - sum(lower), *lower)]


def node_table(values: Array) -> NodeTable:
    return NodeTable(values.size, float(np.abs(values).max()), tuple(values.tolist()))


def are_equally_spaced(values: Array) -> bool:
    """Whether nodes rise in equal steps, and are symmetric about zero."""
    ideal = np.linspace(-values[-1], values[-1], values.size)
    return values.size > 1 and values[-1] > 0 and np.allclose(values, ideal, 0, 1e-14 * values[-1])
