"""The projector's evolution, fast-forwarded: its cost does not depend on the angle."""

import cmath
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.inputs import as_real
from pl_penalty.model.projector import Projector
from pl_penalty.templates.base import Template, require_distinct, system_register
from pl_penalty.templates.patterns import Pattern, cover


class ProjectorEvolution(Template):
    """exp(−i · angle · P) = I + (exp(−i · angle) − 1) P, in gates.

    A pin costs at most one controlled phase. So does a tie, between CNOTs and rotations that
    turn its forbidden vector into a basis state and back. Neighbouring indices share gates, and
    the count is the same for every angle. The angle is differentiable.

    Args:
        projector: A problem's ``projector``.
        angle: A real number: λt for a penalty λ that acts for a time t.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.

    >>> swap = pp.ProjectorEvolution(pp.Projector(2, [pp.Tie(0, 1)]), np.pi, wires=[0])
    >>> np.allclose(qml.matrix(swap), [[0, 1], [1, 0]])
    True
    """

    num_params = 1
    ndim_params = (0,)

    def __init__(self, projector: Projector, angle: Any, wires: Any, work_wires: Any = ()) -> None:
        system = system_register(projector, wires)
        require_distinct(wires=system, work_wires=work_wires)
        if not qml.math.is_abstract(angle):
            as_real(qml.math.unwrap([angle])[0], "angle")
        super().__init__(angle, wires=system, projector=projector)

    @staticmethod
    def num_work_wires(projector: Projector) -> int:
        """The work wires needed. The phases are applied directly, which needs none."""
        return 0

    @staticmethod
    def gates(angle: Any, wires: Wires, projector: Projector) -> list[Operator]:
        labels = list(wires)
        gates = [
            gate
            for pattern in cover(projector.pinned, labels)
            for gate in _phase(-angle, pattern, labels[0])
        ]
        for kind, indices in _group_pairs(projector).items():
            gates += _pair_phases(-angle, kind, indices, labels)
        return gates


class _PairKind(NamedTuple):
    """Pairs of one kind share the gates that surround their phases.

    The pivot is the highest bit in which a pair's indices differ. In that bit, the forbidden
    vector is RZ(twist) RY(tilt) |1⟩.
    """

    differing_bits: int
    tilt: float
    twist: float


def _group_pairs(projector: Projector) -> dict[_PairKind, list[int]]:
    """The lower index of each pair, which has 0 in the pivot, by kind."""
    groups = defaultdict(list)
    for first, second, ratio in zip(*(part.tolist() for part in projector.pairs), strict=True):
        lower, upper = (1, -ratio.conjugate()) if first < second else (-ratio.conjugate(), 1)
        if ratio.imag:
            tilt = -2 * math.atan2(abs(lower), abs(upper))
            twist = cmath.phase(upper) - cmath.phase(lower)
        else:
            tilt, twist = -2 * math.atan2(lower.real, upper.real), 0.0
        groups[_PairKind(first ^ second, tilt, twist)].append(min(first, second))
    return groups


def _pair_phases(
    phase: Any, kind: _PairKind, lower_indices: list[int], wires: Sequence[Hashable]
) -> list[Operator]:
    bits = format(kind.differing_bits, f"0{len(wires)}b")
    pivot, *others = (wire for wire, bit in zip(wires, bits, strict=True) if bit == "1")
    # After these CNOTs, the two members of a pair differ in the pivot alone.
    align = [qml.CNOT([pivot, wire]) for wire in others]
    if kind.twist:
        align.append(qml.RZ(-kind.twist, [pivot]))
    align.append(qml.RY(-kind.tilt, [pivot]))
    phases = [
        gate
        for pattern in cover(lower_indices, wires)
        for gate in _phase(phase, pattern | {pivot: 1}, pivot)
    ]
    return align + phases + [gate.adjoint() for gate in reversed(align)]


def _phase(phase: Any, pattern: Pattern, any_wire: Hashable) -> list[Operator]:
    """Multiply the states that match by exp(i · phase)."""
    if not pattern:  # a GlobalPhase can crash lightning once it is controlled
        return [gate for bit in (0, 1) for gate in _phase(phase, {any_wire: bit}, any_wire)]
    target = max(pattern, key=pattern.__getitem__)
    controls = {wire: bit for wire, bit in pattern.items() if wire != target}
    gate = qml.PhaseShift(phase, [target])
    if controls:
        gate = qml.ctrl(gate, list(controls), control_values=list(controls.values()))
    return [gate] if pattern[target] else [qml.X([target]), gate, qml.X([target])]
