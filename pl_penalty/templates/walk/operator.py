"""The walk operator of qubitization, from an encoder and a projector."""

from dataclasses import dataclass
from functools import cached_property

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.forbidden import forbidden_work_wires, lookup_counts
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.gate_kinds import CONSTRAINT, GateKind, KindCounts
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.encodings.encoder import Encoder
from pl_penalty.templates.reversible.membership import Membership, carried_registers
from pl_penalty.templates.reversible.steps import (
    Register,
    Scratch,
    Step,
    operations,
    work_wires_of,
)


@dataclass(frozen=True)
class WalkOperator:
    """The walk applies Q X Q, for the encoder's X. `form` says how the projector is applied."""

    encoder: Encoder
    projector: Projector
    form: str = LOOKUP

    @property
    def num_ancillas(self) -> int:
        """A polynomial's: the coin's wires, the signal, and a flag if anything is forbidden."""
        return self.encoder.num_coin_wires + 2 - self.projector.internal.is_zero

    @property
    def num_work_wires(self) -> int:
        return max(self.encoder.num_work_wires, self.num_constraint_wires, self._num_depth_wires)

    @property
    def num_constraint_wires(self) -> int:
        """The work wires that the projector takes."""
        return forbidden_work_wires(self.projector, self.form, self.encoder.carried)

    @cached_property
    def fused_counts(self) -> KindCounts:
        """About the gates that a simulator applies in one controlled step, by look-ups."""
        width = self.encoder.num_coin_wires
        signs = KindCounts({GateKind("Hadamard"): 3, GateKind("PauliX", width): 1})
        return self.encoder.fused_counts(1) + signs + lookup_counts(self.projector, width)

    def opening(self, index: Wires, work: Wires) -> list[Operator]:
        """The gates that write the carried depths, before the first step."""
        wires = index + work[: self._num_depth_wires]
        return [Depths(wires=wires, operator=self)] if self.encoder.carried else []

    def depth_steps(self, index: Register, scratch: Scratch) -> list[Step]:
        geometry = self.projector.internal.geometry
        assert geometry is not None
        shape = geometry.grid.shape
        axes = split_wires(Wires(index), *(count.bit_length() - 1 for count in shape[:-1]))
        membership = Membership(shape, axes, scratch)
        for quadric, depth in carried_registers(self.encoder.carried, shape, scratch).items():
            membership.write_depth(quadric, depth)
        return membership.steps

    @property
    def _num_depth_wires(self) -> int:
        if not self.encoder.carried:
            return 0
        index = range(self.projector.num_wires)
        return work_wires_of(lambda scratch: self.depth_steps(index, scratch))


class Depths(Template):
    """Write the depth of each quadric that a walk carries. Its wires are the index and work."""

    part = CONSTRAINT

    @staticmethod
    def gates(wires: Wires, operator: WalkOperator) -> list[Operator]:
        index, work = split_wires(wires, operator.projector.num_wires)
        return operations(operator.depth_steps(index, Scratch(work)))
