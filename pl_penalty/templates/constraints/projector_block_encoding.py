"""A block encoding of the projector."""

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.flagging import FlaggingTemplate, flag_forbidden


class ProjectorBlockEncoding(FlaggingTemplate):
    """P ⊗ I + (I − P) ⊗ X: the projector P, exactly and unscaled, where the flag stays |0⟩.

    It is its own inverse. It costs one `ProjectorEvolution` with a flip in place of each phase.

    Args:
        projector: A problem's ``projector``.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        flag_wire: One wire.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        form: ``"lookup"`` or ``"arithmetic"``, as for `BoundaryOracle`.

    >>> encoding = pp.ProjectorBlockEncoding(pp.Projector(2, [pp.Tie(0, 1)]), [1], flag_wire=0)
    >>> qml.matrix(encoding, wire_order=[0, 1])[:2, :2].real.round(6)
    array([[ 0.5, -0.5],
           [-0.5,  0.5]])
    """

    @staticmethod
    def gates(wires: Wires, projector: Projector) -> list[Operator]:
        return [*flag_forbidden(projector, wires), qml.X([wires[projector.num_wires]])]
