"""The projector's evolution, fast-forwarded: its cost does not depend on the angle."""

from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import as_real
from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.forbidden import forbidden_work_wires, on_forbidden
from pl_penalty.templates.core.forms import work_register
from pl_penalty.templates.core.gate_kinds import CONSTRAINT, ORACLE_QUERIES
from pl_penalty.templates.core.patterns import phase
from pl_penalty.templates.core.registers import require_distinct, split_wires, system_register
from pl_penalty.templates.core.template import Template


class ProjectorEvolution(Template):
    """exp(−i · angle · P) = I + (exp(−i · angle) − 1) P, in gates.

    A pin costs at most one controlled phase. So does a tie, between CNOTs and rotations that
    turn its forbidden vector into a basis state and back. Neighbouring indices share gates, and
    the count is the same for every angle. Linear constraints add a dense ``qml.QubitUnitary`` and
    its inverse. The arithmetic form has one phase, between a flag and its inverse. The angle is
    differentiable.

    Args:
        projector: A problem's ``projector``.
        angle: A real number: λt for a penalty λ that acts for a time t.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        form: ``"lookup"``, ``"arithmetic"`` or ``"wide"``, as for `BoundaryOracle`.

    >>> swap = pp.ProjectorEvolution(pp.Projector(2, [pp.Tie(0, 1)]), np.pi, wires=[0])
    >>> np.allclose(qml.matrix(swap), [[0, 1], [1, 0]])
    True
    """

    num_params = 1
    ndim_params = (0,)
    part, queries = CONSTRAINT, ORACLE_QUERIES

    def __init__(
        self,
        projector: Projector,
        angle: Any,
        wires: Any,
        work_wires: Any = (),
        *,
        form: str | None = None,
    ) -> None:
        system = system_register(projector, wires)
        require_distinct(wires=system, work_wires=work_wires)
        if not qml.math.is_abstract(angle):
            as_real(qml.math.unwrap([angle])[0], "angle")
        work = work_register(work_wires, self.num_work_wires(projector, form))
        super().__init__(angle, wires=system + work, projector=projector)

    @staticmethod
    def num_work_wires(projector: Projector, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        return forbidden_work_wires(projector, form)

    @staticmethod
    def gates(angle: Any, wires: Wires, projector: Projector) -> list[Operator]:
        index, work = split_wires(wires, projector.num_wires)
        return on_forbidden(lambda each: phase(-angle, each, index[0]), projector, index, work)
