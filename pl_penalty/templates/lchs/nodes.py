"""How the index register stands for the node k of an LCHS term."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.numerics.lchs.quadrature.rule import Quadrature
from pl_penalty.templates.core.patterns import Pattern, controlled, holding, negate
from pl_penalty.templates.core.prepare import multiplexed, weighted

MOST_TABLED = 256
"""Up to this many nodes are quick to look up, which takes one ancilla."""


@dataclass(frozen=True)
class Nodes(ABC):
    """`count` nodes k, and the gates that read them from the index register."""

    count: int
    reach: float
    """The largest |k|."""

    @property
    def num_wires(self) -> int:
        return (self.index_size - 1).bit_length()

    @property
    def index_size(self) -> int:
        """The values that the index must hold."""
        return self.count

    @property
    @abstractmethod
    def num_ancillas(self) -> int:
        """The number of ancillas that `scaling` takes."""

    @abstractmethod
    def placed(self, weights: Array) -> Array:
        """The nodes' weights, each moved to the index that stands for its node."""

    @abstractmethod
    def scaling(
        self, index: Wires, ancillas: Wires, control: Pattern, is_reflection: bool, is_fused: bool
    ) -> list[Operator]:
        """Gates that multiply by k / reach, where the ancillas start and end in |0⟩.

        A reflection is its own inverse. Fused gates are plain ones, for a simulator.
        """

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

    def scaling(
        self, index: Wires, ancillas: Wires, control: Pattern, is_reflection: bool, is_fused: bool
    ) -> list[Operator]:
        padded = np.pad(self.values, (0, 2**self.num_wires - self.count))
        angles = 2 * np.arccos(padded / self.reach)
        sign = negate(control | {ancillas[0]: 1}) if is_reflection else []
        if is_fused:
            return sign + [
                controlled(qml.RY(angle, ancillas), control | holding(j, index))
                for j, angle in enumerate(angles)
            ]
        return sign + multiplexed(
            lambda angle, wires: controlled(qml.RY(angle, wires), control), angles, index + ancillas
        )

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

    def scaling(
        self, index: Wires, ancillas: Wires, control: Pattern, is_reflection: bool, is_fused: bool
    ) -> list[Operator]:
        signs = [
            gate
            for position, bit in enumerate(index)
            for gate in negate(control | holding(position, ancillas) | {bit: 0})
        ]
        return weighted(signs, np.array(self.steps), ancillas, is_fused)

    def phases(self, rate: float, index: Wires, control: Pattern) -> list[tuple[float, Pattern]]:
        bits = zip(self.steps, index, strict=True)
        return [(-rate * self.reach, control), *((rate * s, control | {w: 1}) for s, w in bits)]

    @property
    def steps(self) -> list[float]:
        """What each index bit adds to k, the most significant first."""
        lower = [2**place for place in reversed(range(self.num_wires - 1))]
        spacing = 2 * self.reach / (self.count - 1)
        return [spacing * nodes for nodes in (self.count - 1 - sum(lower), *lower)]


@dataclass(frozen=True)
class GroupedNodes(Nodes):
    """The nodes of a composite rule: k is one of the `centres` plus one of the `offsets`.

    Each has its own bits of the index, so only the few offsets are looked up. The first ancilla
    picks between the two.
    """

    centres: SpacedNodes
    offsets: NodeTable

    @property
    def index_size(self) -> int:
        return 2 ** (self.centres.num_wires + self.offsets.num_wires)

    @property
    def num_ancillas(self) -> int:
        return 1 + max(self.centres.num_ancillas, self.offsets.num_ancillas)

    def placed(self, weights: Array) -> Array:
        columns = [self.centres.placed(each) for each in weights.reshape(-1, self.offsets.count).T]
        padding = 2**self.offsets.num_wires - self.offsets.count
        return np.pad(np.transpose(columns), [(0, 0), (0, padding)]).ravel()

    def scaling(
        self, index: Wires, ancillas: Wires, control: Pattern, is_reflection: bool, is_fused: bool
    ) -> list[Operator]:
        pick, gates = ancillas[0], []
        for value, (part, own) in enumerate(self._parts(index)):
            spare, chosen = ancillas[1 : 1 + part.num_ancillas], control | {pick: value}
            gates += part.scaling(own, spare, chosen, is_reflection, is_fused)
        # This rotation weights the two parts by their reaches.
        angle = 2 * math.atan(math.sqrt(self.offsets.reach / self.centres.reach))
        return [qml.RY(angle, [pick]), *gates, qml.RY(-angle, [pick])]

    def phases(self, rate: float, index: Wires, control: Pattern) -> list[tuple[float, Pattern]]:
        return [
            each for part, own in self._parts(index) for each in part.phases(rate, own, control)
        ]

    def _parts(self, index: Wires) -> list[tuple[Nodes, Wires]]:
        width = self.centres.num_wires
        return [(self.centres, index[:width]), (self.offsets, index[width:])]


def computed_nodes(quadrature: Quadrature) -> Nodes:
    """A quadrature's nodes, computed from the index as far as their spacing allows."""
    table, points = node_table(quadrature.nodes), quadrature.points
    if points == 1:
        is_spaced = are_equally_spaced(quadrature.nodes)
        return SpacedNodes(quadrature.num_terms, table.reach) if is_spaced else table
    # A modelled quadrature has more groups than it lists, and each is narrower.
    first, narrowing = quadrature.nodes[:points], table.count / quadrature.num_terms
    offsets = node_table(narrowing * (first - first.mean()))
    centres = SpacedNodes(quadrature.num_terms // points, table.reach - offsets.reach)
    return GroupedNodes(quadrature.num_terms, table.reach, centres, offsets)


def node_table(values: Array) -> NodeTable:
    return NodeTable(values.size, float(np.abs(values).max()), tuple(values.tolist()))


def are_equally_spaced(values: Array) -> bool:
    """Whether nodes rise in equal steps, and are symmetric about zero."""
    ideal = np.linspace(-values[-1], values[-1], values.size)
    return values.size > 1 and values[-1] > 0 and np.allclose(values, ideal, 0, 1e-14 * values[-1])
