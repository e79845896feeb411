"""The gates that multiply what a projector forbids by a phase, and leave the rest alone."""

import cmath
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.model.memory import require_memory
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.templates.patterns import Pattern, cover


def forbidden_phase(
    phase: Any, projector: Projector, wires: Sequence[Hashable], control: Pattern
) -> list[Operator]:
    """exp(i · phase · P) where `control` matches. Only the phase gates need the control."""

    def phases(patterns: list[Pattern]) -> list[Operator]:
        return [gate for each in patterns for gate in _phase(phase, each | control, wires[0])]

    gates = phases(cover(projector.pinned, wires))
    for kind, lower_indices in _group_pairs(projector).items():
        pivot, align = _alignment(kind, wires)
        gates += _within(align, phases([each | {pivot: 1} for each in cover(lower_indices, wires)]))
    if rank := projector.rows.forbidden.shape[1]:
        gates += _within([_rows_first(projector, wires)], phases(cover(range(rank), wires)))
    return gates


def _within(change: list[Operator], gates: list[Operator]) -> list[Operator]:
    return change + gates + [gate.adjoint() for gate in reversed(change)]


def _rows_first(projector: Projector, wires: Sequence[Hashable]) -> Operator:
    """A dense unitary that takes what the linear constraints forbid to the first basis states."""
    size = 2 ** len(wires)
    require_memory(workspace_bytes(size), f"The unitary for a LinearConstraint of size {size}")
    columns = np.pad(projector.rows.forbidden, [(0, size - projector.size), (0, 0)])
    return qml.QubitUnitary(np.linalg.qr(columns, mode="complete").Q.conj().T + 0j, wires)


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


def _alignment(kind: _PairKind, wires: Sequence[Hashable]) -> tuple[Hashable, list[Operator]]:
    """The pivot, and gates that turn the forbidden vector of each such pair into |1⟩ on it."""
    bits = format(kind.differing_bits, f"0{len(wires)}b")
    pivot, *others = (wire for wire, bit in zip(wires, bits, strict=True) if bit == "1")
    # After these CNOTs, the two members of a pair differ in the pivot alone.
    align = [qml.CNOT([pivot, wire]) for wire in others]
    if kind.twist:
        align.append(qml.RZ(-kind.twist, [pivot]))
    align.append(qml.RY(-kind.tilt, [pivot]))
    return pivot, align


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
