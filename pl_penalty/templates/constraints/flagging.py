"""What the templates that flag a projector's range have in common."""

from typing import Any

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.forbidden import forbidden_work_wires, on_forbidden
from pl_penalty.templates.core.forms import work_register
from pl_penalty.templates.core.gate_kinds import CONSTRAINT, ORACLE_QUERIES
from pl_penalty.templates.core.patterns import flip
from pl_penalty.templates.core.registers import (
    as_register,
    require_distinct,
    split_wires,
    system_register,
)
from pl_penalty.templates.core.template import Template


class FlaggingTemplate(Template):
    """It acts on a projector's index, then one flag, then any work wires."""

    num_params = 0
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
        require_distinct(wires=system, flag_wire=flag, work_wires=work_wires)
        work = work_register(work_wires, self.num_work_wires(projector, form))
        super().__init__(wires=system + flag + work, projector=projector)

    @staticmethod
    def num_work_wires(projector: Projector, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        return forbidden_work_wires(projector, form)


def flag_forbidden(projector: Projector, wires: Wires) -> list[Operator]:
    """Flip the flag on what P forbids."""
    index, (flag,), work = split_wires(wires, projector.num_wires, 1)
    return on_forbidden(lambda pattern: [flip(flag, pattern)], projector, index, work)
