"""The projector's evolution, fast-forwarded: its cost does not depend on the angle."""

import functools
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import as_choice, as_real
from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.forbidden import (
    forbidden_work_wires,
    on_forbidden,
    on_unpinned,
)
from pl_penalty.templates.core.gate_kinds import CONSTRAINT, ORACLE_QUERIES
from pl_penalty.templates.core.parities import ParityPhases, num_parities
from pl_penalty.templates.core.patterns import Pattern, cover, phase
from pl_penalty.templates.core.registers import joined_registers, split_wires, system_register
from pl_penalty.templates.core.template import Template

# The table of all indices is listed only where it is not far larger than the other form.
_MOST_ENTRIES_PER_CNOT = 256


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
        fewest: What a look-up saves. With ``"cnots"``, the pins become phases on parities of the
            wires if that takes fewer. ``"rotations"`` keeps the controlled phases, which suit a
            simulator and a fault-tolerant machine.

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
        fewest: str = "cnots",
    ) -> None:
        system, needed = system_register(projector, wires), self.num_work_wires(projector, form)
        own = joined_registers(needed, wires=system, work_wires=work_wires)
        if not qml.math.is_abstract(angle):
            as_real(qml.math.unwrap([angle])[0], "angle")
        as_choice(fewest, "fewest", dict.fromkeys(["cnots", "rotations"]))
        super().__init__(angle, wires=own, projector=projector, fewest=fewest)

    @staticmethod
    def num_work_wires(projector: Projector, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        return forbidden_work_wires(projector, form)

    @staticmethod
    def gates(
        angle: Any, wires: Wires, projector: Projector, fewest: str = "cnots"
    ) -> list[Operator]:
        index, work = split_wires(wires, projector.num_wires)

        def turn(pattern: Pattern) -> list[Operator]:
            return phase(-angle, pattern, index[0])

        if fewest == "cnots" and not work and (pins := _cheaper_parities(projector)):
            return pins.gates(-angle, index) + on_unpinned(turn, projector, index)
        return on_forbidden(turn, projector, index, work)


@functools.lru_cache(maxsize=16)
def _cheaper_parities(projector: Projector) -> ParityPhases | None:
    """The pins as parities, or None if a controlled phase for each pattern takes no more CNOTs."""
    width = projector.num_wires
    by_patterns = sum(_phase_cnots(len(each)) for each in cover(projector.pinned, range(width)))
    if not by_patterns or 2**width > _MOST_ENTRIES_PER_CNOT * by_patterns:
        return None
    is_pinned = np.isin(np.arange(2**width), projector.pinned)
    if num_parities(is_pinned) - width >= by_patterns:
        return None
    parities = ParityPhases(is_pinned)
    return parities if parities.num_cnots < by_patterns else None


def _phase_cnots(wires: int) -> int:
    """About the CNOTs that PennyLane takes for a phase on one value of this many wires."""
    return min(2 ** (wires + 1) - 2 * wires - 2, 14 * wires**2)
