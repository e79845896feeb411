"""The two templates that flag what the constraints forbid: a filter, and a block encoding of P."""

from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.forbidden import ForbiddenFlip, forbidden_work_wires
from pl_penalty.templates.core.gate_kinds import CONSTRAINT, ORACLE_QUERIES
from pl_penalty.templates.core.registers import (
    as_register,
    joined_registers,
    system_register,
)
from pl_penalty.templates.core.template import Template


class FlaggingTemplate(Template):
    """A template whose wires are a projector's index, then one flag, then any work wires."""

    part, queries = CONSTRAINT, ORACLE_QUERIES

    def __init__(
        self,
        projector: Projector,
        wires: Any,
        flag_wire: Any,
        work_wires: Any = (),
        *,
        form: str | None = None,
    ) -> None:
        system = system_register(projector, wires)
        flag = as_register(flag_wire, "flag_wire", 1, "for the flag")
        needed = self.num_work_wires(projector, form)
        own = joined_registers(needed, wires=system, flag_wire=flag, work_wires=work_wires)
        super().__init__(wires=own, projector=projector)

    @staticmethod
    def num_work_wires(projector: Projector, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        return forbidden_work_wires(projector, form)


class ConstraintFilter(FlaggingTemplate):
    """|ψ⟩|0⟩ → Q|ψ⟩|0⟩ + P|ψ⟩|1⟩, with Q = I − P.

    Finding the flag in |0⟩, which has probability ‖Qψ‖², leaves a state that meets the
    constraints. It costs one `ProjectorEvolution` with a flip in place of each phase.

    Args:
        projector: A problem's ``projector``.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        flag_wire: One wire.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        form: ``"lookup"``, ``"arithmetic"`` or ``"wide"``, as for `BoundaryOracle`.

    >>> @qml.qnode(qml.device("lightning.qubit", wires=3))
    ... def filtered():
    ...     qml.Hadamard(0), qml.Hadamard(1)
    ...     pp.ConstraintFilter(pp.Projector(4, [pp.Pin(0)]), wires=[0, 1], flag_wire=2)
    ...     return qml.state()
    >>> abs(filtered()[::2]).round(6)
    array([0. , 0.5, 0.5, 0.5])
    """

    @staticmethod
    def gates(wires: Wires, projector: Projector) -> list[Operator]:
        return ForbiddenFlip.gates(wires, projector, values=(), carried=())


class ProjectorBlockEncoding(FlaggingTemplate):
    """P ⊗ I + (I − P) ⊗ X: the projector P, exactly and unscaled, where the flag stays |0⟩.

    It is its own inverse. It costs one `ProjectorEvolution` with a flip in place of each phase.

    Args:
        projector: A problem's ``projector``.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        flag_wire: One wire.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        form: ``"lookup"``, ``"arithmetic"`` or ``"wide"``, as for `BoundaryOracle`.

    >>> encoding = pp.ProjectorBlockEncoding(pp.Projector(2, [pp.Tie(0, 1)]), [1], flag_wire=0)
    >>> qml.matrix(encoding, wire_order=[0, 1])[:2, :2].real.round(6)
    array([[ 0.5, -0.5],
           [-0.5,  0.5]])
    """

    @staticmethod
    def gates(wires: Wires, projector: Projector) -> list[Operator]:
        return [
            *ForbiddenFlip.gates(wires, projector, values=(), carried=()),
            qml.X([wires[projector.num_wires]]),
        ]
