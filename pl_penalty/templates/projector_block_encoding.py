"""A block encoding of the projector."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.base import Template, flagged_register
from pl_penalty.templates.projector_phases import forbidden_phase


class ProjectorBlockEncoding(Template):
    """P ⊗ I + (I − P) ⊗ X: the projector P, exactly and unscaled, where the flag stays |0⟩.

    It is its own inverse. It costs one `ProjectorEvolution` with one more control on each phase.

    Args:
        projector: A problem's ``projector``.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        flag_wire: One wire.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.

    >>> encoding = pp.ProjectorBlockEncoding(pp.Projector(2, [pp.Tie(0, 1)]), [1], flag_wire=0)
    >>> qml.matrix(encoding, wire_order=[0, 1])[:2, :2].real.round(6)
    array([[ 0.5, -0.5],
           [-0.5,  0.5]])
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
        return [*flag_forbidden(projector, system, flag), qml.X([flag])]


def flag_forbidden(
    projector: Projector, wires: Sequence[Hashable], flag: Hashable
) -> list[Operator]:
    """Flip the flag on what P forbids: the Hadamard test of the reflection I − 2P."""
    reflection = forbidden_phase(math.pi, projector, wires, {flag: 1})
    return [qml.Hadamard([flag]), *reflection, qml.Hadamard([flag])]
