"""One block encoding of k L + H for every LCHS term, which reads k from the index wires."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.geometry.index_formulas import Quadric
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.core.patterns import Pattern
from pl_penalty.templates.core.prepare import coefficient_phases, weighted
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.encodings.encoder import Combination, Encoder, EncoderWires
from pl_penalty.templates.lchs.nodes import MOST_TABLED, Nodes


@dataclass(frozen=True)
class NodeSum(Encoder):
    """k L + H less their centres, as a linear combination of their unitaries.

    Its coin picks L or H, picks a unitary, multiplies L by k, and then serves the unitaries.

    Attributes:
        is_reflection: Whether it must be its own inverse. The unitaries must then be so too.
    """

    dissipation: Combination
    hamiltonian: Combination
    nodes: Nodes
    is_reflection: bool = False

    @property
    def scale(self) -> float:
        return self.nodes.reach * self.dissipation.weight + self.hamiltonian.weight

    @property
    def num_coin_wires(self) -> int:
        inner = (part.encoder.num_coin_wires for part in self._parts)
        return sum(self._own_widths) + max(inner, default=0)

    @property
    def num_pick_wires(self) -> int:
        return self.nodes.num_wires

    @property
    def num_work_wires(self) -> int:
        return max((part.encoder.num_work_wires for part in self._parts), default=0)

    @property
    def carried(self) -> tuple[Quadric, ...]:
        return self.hamiltonian.encoder.carried

    def carrying(self, quadrics: tuple[Quadric, ...]) -> Self:
        parts = self.dissipation, self.hamiltonian
        left, right = (part._replace(encoder=part.encoder.carrying(quadrics)) for part in parts)
        return replace(self, dissipation=left, hamiltonian=right)

    def centre_phases(
        self, duration: float, index: Wires, control: Pattern
    ) -> list[tuple[float, Pattern]]:
        """The angles that the centres of L and H give over a duration, and where each applies."""
        slope, constant = self.dissipation.centre, self.hamiltonian.centre
        angles = [(-duration * constant, control)] if constant else []
        if slope and self.nodes.reach:
            angles += self.nodes.phases(-duration * slope, index, control)
        return angles

    def gates(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        return self._gates(on, control, is_fused=False)

    def fused(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        return self._gates(on, control, is_fused=True)

    def fused_counts(self, controls: int) -> KindCounts:
        width, controls = self.nodes.num_wires, controls + len(self._parts) - 1
        own = KindCounts({GateKind("RY", 2 + width): min(2**width, MOST_TABLED), GateKind("RY"): 2})
        return sum((part.encoder.fused_counts(controls) for part in self._parts), own)

    @property
    def _has_dissipation(self) -> bool:
        return bool(self.nodes.reach and self.dissipation.coefficients)

    @property
    def _parts(self) -> list[Combination]:
        """Those of L and H that add more than a phase."""
        has_hamiltonian = bool(self.hamiltonian.coefficients)
        return [self.dissipation] * self._has_dissipation + [self.hamiltonian] * has_hamiltonian

    @property
    def _own_widths(self) -> tuple[int, int, int]:
        most = max((len(part.coefficients) for part in self._parts), default=1)
        for_k = self.nodes.num_ancillas if self._has_dissipation else 0
        return int(len(self._parts) > 1), (most - 1).bit_length(), for_k

    def _gates(self, on: EncoderWires, control: Pattern, is_fused: bool) -> list[Operator]:
        which, term, node, coin = split_wires(on.coin, *self._own_widths)
        rows = [np.array(part.coefficients) for part in self._parts]
        rows[0] = rows[0] * (self.nodes.reach if self._has_dissipation else 1)
        coefficients = np.concatenate([np.pad(row, (0, 2 ** len(term) - row.size)) for row in rows])
        gates = coefficient_phases(coefficients, which + term, control, on.index[0])
        if self._has_dissipation:
            gates += self._times_k(on.picks, node, control | dict.fromkeys(which, 0), is_fused)
        # Where L and H pick from the same unitaries, those are applied once for both.
        encoders = [part.encoder for part in self._parts]
        encoders = encoders[:1] if encoders[0] is encoders[-1] else encoders
        for value, encoder in enumerate(encoders):
            chosen = dict.fromkeys(which, value) if len(encoders) > 1 else {}
            build = encoder.fused if is_fused else encoder.gates
            gates += build(EncoderWires(on.index, term, coin, on.work), control | chosen)
        return weighted(gates, np.abs(coefficients), which + term, is_fused)

    def _times_k(
        self, index: Wires, ancillas: Wires, control: Pattern, is_fused: bool
    ) -> list[Operator]:
        if is_fused or not self.is_reflection:
            return self.nodes.scaling(index, ancillas, control, self.is_reflection, is_fused)
        wires, values = index + ancillas + Wires(list(control)), tuple(control.values())
        return [TimesNode(wires=wires, nodes=self.nodes, values=values)]


class TimesNode(Template):
    """The nodes' `scaling` as a reflection. Its wires are the index, ancillas and controls."""

    part = "node k"

    @staticmethod
    def gates(wires: Wires, nodes: Nodes, values: tuple[int, ...]) -> list[Operator]:
        index, ancillas, controls = split_wires(wires, nodes.num_wires, nodes.num_ancillas)
        control = dict(zip(controls, values, strict=True))
        return nodes.scaling(index, ancillas, control, is_reflection=True, is_fused=False)
