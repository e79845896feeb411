"""The filter that removes the part of a state that breaks the constraints."""

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.flagging import FlaggingTemplate, flag_forbidden


class ConstraintFilter(FlaggingTemplate):
    """|ψ⟩|0⟩ → Q|ψ⟩|0⟩ + P|ψ⟩|1⟩, with Q = I − P.

    Finding the flag in |0⟩, which has probability ‖Qψ‖², leaves a state that meets the
    constraints. It costs one `ProjectorEvolution` with a flip in place of each phase.

    Args:
        projector: A problem's ``projector``.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        flag_wire: One wire.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        form: ``"lookup"`` or ``"arithmetic"``, as for `BoundaryOracle`.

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
        return flag_forbidden(projector, wires)
