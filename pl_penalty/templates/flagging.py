"""What the templates that flag a projector's range have in common."""

import math
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.base import Template, as_register, require_distinct, system_register
from pl_penalty.templates.projector_phases import forbidden_phase


class FlaggingTemplate(Template):
    """It acts on a projector's index, then one flag."""

    num_params = 0

    def __init__(
        self, projector: Projector, wires: Any, flag_wire: Any, work_wires: Any = ()
    ) -> None:
        system = system_register(projector, wires)
        flag = as_register(flag_wire, "flag_wire", 1, "for the flag")
        require_distinct(wires=system, flag_wire=flag, work_wires=work_wires)
        super().__init__(wires=system + flag, projector=projector)

    @staticmethod
    def num_work_wires(projector: Projector) -> int:
        """The work wires needed. The phases are applied directly, which needs none."""
        return 0


def flag_forbidden(projector: Projector, wires: Wires) -> list[Operator]:
    """Flip the last wire on what P forbids: the Hadamard test of the reflection I − 2P."""
    *system, flag = wires
    reflection = forbidden_phase(math.pi, projector, system, {flag: 1})
    return [qml.Hadamard([flag]), *reflection, qml.Hadamard([flag])]
