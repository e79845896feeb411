"""Fixed-point amplification of the part of a state that meets the constraints."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import as_real
from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.forbidden import forbidden_work_wires
from pl_penalty.templates.constraints.projector_evolution import ProjectorEvolution
from pl_penalty.templates.core.forms import ARITHMETIC, LOOKUP
from pl_penalty.templates.core.own_circuits import OwnPreparation, require_routine
from pl_penalty.templates.core.patterns import holding, phase
from pl_penalty.templates.core.registers import joined_registers, split_wires, system_register
from pl_penalty.templates.core.template import Template


class AmplifiedFilter(Template):
    """|0⟩ → Q|ψ⟩ / ‖Qψ‖ times a phase, to within `error`, from a preparation of |ψ⟩.

    It is the fixed-point search of Yoder, Low and Chuang (2014), which cannot overshoot: the
    forbidden part is at most `error` for every ‖Qψ‖ ≥ `least_overlap`. It takes about
    ln(2 / error) / least_overlap preparations and half as many `ProjectorEvolution`s, and no
    flag. The phase depends on ‖Qψ‖, and `amplitude` gives it.

    Args:
        projector: A problem's ``projector``.
        preparation: A quantum function ``preparation(wires)`` that takes |0⟩ to |ψ⟩.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        least_overlap: A lower bound on ‖Qψ‖.
        error: The norm that the forbidden part may keep.
        form: ``"lookup"``, ``"arithmetic"`` or ``"wide"``, as for `BoundaryOracle`.

    >>> def uniform(wires):
    ...     qml.Hadamard(wires[0]), qml.Hadamard(wires[1])
    >>> @qml.qnode(qml.device("lightning.qubit", wires=2))
    ... def filtered():
    ...     projector = pp.Projector(4, [pp.Pin([0, 1, 3])])
    ...     pp.AmplifiedFilter(projector, uniform, [0, 1], least_overlap=0.3, error=1e-3)
    ...     return qml.probs()
    >>> filtered().round(5)
    array([0., 0., 1., 0.])
    """

    def __init__(
        self,
        projector: Projector,
        preparation: Callable[[Wires], Any],
        wires: Any,
        work_wires: Any = (),
        *,
        least_overlap: float,
        error: float,
        form: str | None = None,
    ) -> None:
        system, needed = system_register(projector, wires), self.num_work_wires(projector, form)
        require_routine(preparation, "preparation", "wires")
        super().__init__(
            wires=joined_registers(needed, wires=system, work_wires=work_wires),
            projector=projector,
            preparation=preparation,
            angles=_angles(least_overlap, error),
        )

    @staticmethod
    def num_work_wires(projector: Projector, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        return forbidden_work_wires(projector, form)

    @staticmethod
    def amplitude(overlap: float, *, least_overlap: float, error: float) -> complex:
        """The amplitude that Q|ψ⟩ / ‖Qψ‖ ends with, if ‖Qψ‖ is `overlap`."""
        start = np.array([overlap, math.sqrt(max(0.0, 1 - overlap**2))])
        state, angles = start + 0j, _angles(least_overlap, error)
        for turn, reflection in zip(reversed(angles), angles, strict=True):
            state[1] *= np.exp(1j * turn)
            state += (np.exp(-1j * reflection) - 1) * (start @ state) * start
        return complex(state[0])

    @staticmethod
    def gates(
        wires: Wires, projector: Projector, preparation: Any, angles: tuple[float, ...]
    ) -> list[Operator]:
        index, work = split_wires(wires, projector.num_wires)
        prepare = OwnPreparation(wires=index, function=preparation, widths=(len(index),))
        gates = [prepare]
        for turn, reflection in zip(reversed(angles), angles, strict=True):
            form = ARITHMETIC if work else LOOKUP
            gates += [
                ProjectorEvolution(projector, -turn, index, work, form=form, fewest="rotations")
            ]
            on_zero = phase(-reflection, holding(0, index), index[0])
            gates += [qml.adjoint(prepare), *on_zero, prepare]
        return gates


def _angles(least_overlap: Any, error: Any) -> tuple[float, ...]:
    overlap, left = as_real(least_overlap, "least_overlap"), as_real(error, "error")
    if not (0 < overlap <= 1 and 0 < left < 1):
        raise ValueError(
            "least_overlap must be above 0 and at most 1, and error strictly between 0 and 1; "
            f"got {overlap:g} and {left:g}. Both are norms of parts of a unit vector."
        )
    if 1 - overlap**2 <= left**2:
        return ()
    rounds = math.ceil((math.acosh(1 / left) / math.atanh(overlap) - 1) / 2)
    length = 2 * rounds + 1
    reach = math.tanh(math.acosh(1 / left) / length)
    tangents = (math.tan(2 * math.pi * (j + 1) / length) for j in range(rounds))
    return tuple(2 * math.atan2(1, reach * tangent) for tangent in tangents)
