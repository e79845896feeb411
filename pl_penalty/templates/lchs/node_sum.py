"""One encoder for the Hamiltonians of every LCHS term, which reads k from the index wires."""

import math
from dataclasses import dataclass

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.geometry.index_formulas import Quadric
from pl_penalty.templates.core.patterns import Pattern
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.encodings.encoder import Encoder, EncoderWires
from pl_penalty.templates.lchs.nodes import Nodes


@dataclass(frozen=True)
class NodeSum(Encoder):
    """k L + H less their centres. A part that is None adds nothing, and one must be there.

    Its coin picks the part, multiplies L by k, and then serves the parts' own encoders.
    """

    dissipation: Encoder | None
    hamiltonian: Encoder | None
    nodes: Nodes

    @property
    def centre(self) -> float:
        return 0.0

    @property
    def scale(self) -> float:
        return sum(self._weights)

    @property
    def parts(self) -> list[Encoder]:
        return [each for each in (self.dissipation, self.hamiltonian) if each]

    @property
    def num_coin_wires(self) -> int:
        return sum(self._own_widths) + max(each.num_coin_wires for each in self.parts)

    @property
    def num_pick_wires(self) -> int:
        return self.nodes.num_wires

    @property
    def num_work_wires(self) -> int:
        return max(each.num_work_wires for each in self.parts)

    @property
    def carried(self) -> tuple[Quadric, ...]:
        return self.parts[0].carried

    def gates(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        return self._gates(on, control, is_fused=False)

    def fused(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        return self._gates(on, control, is_fused=True)

    @property
    def _weights(self) -> tuple[float, float]:
        of_l = self.nodes.reach * self.dissipation.scale if self.dissipation else 0.0
        return of_l, self.hamiltonian.scale if self.hamiltonian else 0.0

    @property
    def _own_widths(self) -> tuple[int, int]:
        return len(self.parts) - 1, self.nodes.num_ancillas if self.dissipation else 0

    def _gates(self, on: EncoderWires, control: Pattern, is_fused: bool) -> list[Operator]:
        part, node, coin = split_wires(on.coin, *self._own_widths)
        inner, gates = on._replace(coin=coin), list[Operator]()
        if self.dissipation:
            own = control | dict.fromkeys(part, 0)
            wires, values = on.picks + node + Wires(list(own)), tuple(own.values())
            times_k = TimesNode(wires=wires, nodes=self.nodes, values=values)
            gates += self.nodes.fused(on.picks, node, own) if is_fused else [times_k]
        for value, encoder in enumerate(self.parts):
            build = encoder.fused if is_fused else encoder.gates
            gates += build(inner, control | dict.fromkeys(part, value))
        angle = 2 * math.atan2(*map(math.sqrt, self._weights[::-1]))
        return [qml.RY(angle, part), *gates, qml.RY(-angle, part)] if part else gates


class TimesNode(Template):
    """The nodes' `reflection`. Its wires are the index, the ancillas and any controls."""

    part = "node k"

    @staticmethod
    def gates(wires: Wires, nodes: Nodes, values: tuple[int, ...]) -> list[Operator]:
        index, ancillas, controls = split_wires(wires, nodes.num_wires, nodes.num_ancillas)
        return nodes.reflection(index, ancillas, dict(zip(controls, values, strict=True)))
