"""The oracle that says which kind of constraint holds an index."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.base import Template, as_register, require_distinct, system_register
from pl_penalty.templates.patterns import Pattern, cover


class BoundaryOracle(Template):
    """|j⟩|f⟩ → |j⟩|f XOR flag(j)⟩, the boundary oracle of Schleich et al.

    The flag is 0 for a free index, 1 for a pin (Dirichlet), 2 for a tie of ratio 1 (Neumann) and
    3 for any other tie (Robin). Both members of a pair are flagged, and padding is free. The
    cost is at most one multi-controlled X for each set flag bit; neighbouring indices share one.

    Args:
        projector: A problem's ``projector``.
        wires: The index j, most significant bit first: ``projector.num_wires`` wires.
        flag_wires: Two wires, most significant bit first.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.

    >>> projector = pp.Projector(4, [pp.Pin(0), pp.Tie(2, 3)])
    >>> @qml.qnode(qml.device("lightning.qubit", wires=4))
    ... def flags(index):
    ...     qml.BasisState(index, wires=[0, 1])
    ...     pp.BoundaryOracle(projector, wires=[0, 1], flag_wires=[2, 3])
    ...     return qml.probs(wires=[2, 3])
    >>> [int(flags(index).argmax()) for index in range(4)]
    [1, 0, 2, 2]
    """

    num_params = 0

    def __init__(
        self, projector: Projector, wires: Any, flag_wires: Any, work_wires: Any = ()
    ) -> None:
        system = system_register(projector, wires)
        if projector.rows.forbidden.size:
            raise ValueError(
                "The projector has a LinearConstraint, which no flag on an index can describe. "
                "Use pp.ConstraintFilter to flag what it forbids."
            )
        flags = as_register(flag_wires, "flag_wires", 2, "for the flags 0 to 3")
        require_distinct(wires=system, flag_wires=flags, work_wires=work_wires)
        super().__init__(wires=system + flags, projector=projector)

    @staticmethod
    def num_work_wires(projector: Projector) -> int:
        """The work wires needed. A look-up needs none."""
        return 0

    @staticmethod
    def gates(wires: Wires, projector: Projector) -> list[Operator]:
        *system, high, low = wires
        first, second, ratio = projector.pairs
        weighted = ratio != 1
        flagged = {
            high: np.concatenate([first, second]),
            low: np.concatenate([projector.pinned, first[weighted], second[weighted]]),
        }
        return [
            _flip(flag, pattern)
            for flag, indices in flagged.items()
            for pattern in cover(indices, system)
        ]


def _flip(target: Hashable, pattern: Pattern) -> Operator:
    if not pattern:
        return qml.X([target])
    return qml.MultiControlledX([*pattern, target], control_values=list(pattern.values()))
