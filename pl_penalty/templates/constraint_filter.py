"""The filter that removes the part of a state that breaks the constraints."""

from typing import Any

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.base import Template, flagged_register
from pl_penalty.templates.projector_block_encoding import flag_forbidden


class ConstraintFilter(Template):
    """|ψ⟩|0⟩ → Q|ψ⟩|0⟩ + P|ψ⟩|1⟩, with Q = I − P.

    Finding the flag in |0⟩, which has probability ‖Qψ‖², leaves a state that meets the
    constraints. It costs one `ProjectorEvolution` with one more control on each phase.

    Args:
        projector: A problem's ``projector``.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        flag_wire: One wire.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.

    >>> @qml.qnode(qml.device("lightning.qubit", wires=3))
    ... def filtered():
    ...     qml.Hadamard(0), qml.Hadamard(1)
    ...     pp.ConstraintFilter(pp.Projector(4, [pp.Pin(0)]), wires=[0, 1], flag_wire=2)
    ...     return qml.state()
    >>> abs(filtered()[::2]).round(6)
    array([0. , 0.5, 0.5, 0.5])
    """

    num_params = 0

    def __init__(
        self, projector: Projector, wires: Any, flag_wire: Any, work_wires: Any = ()
    ) -> None:
        register = flagged_register(projector, wires, flag_wire, work_wires)
        super().__init__(wires=register, projector=projector)

    @staticmethod
    def num_work_wires(projector: Projector) -> int:
        """The work wires needed. The phases are applied directly, which needs none."""
        return 0

    @staticmethod
    def gates(wires: Wires, projector: Projector) -> list[Operator]:
        *system, flag = wires
        return flag_forbidden(projector, system, flag)
