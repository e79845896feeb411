"""Bit patterns that cover sets of indices, and the gates that act where one matches."""

import cmath
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

Pattern: TypeAlias = dict[Hashable, int]
"""The bit that each of some wires must hold. The other wires may hold anything."""


def cover(indices: Iterable[int], wires: Sequence[Hashable]) -> list[Pattern]:
    """Patterns such that each index matches exactly one, and no other index matches any.

    The first wire is the most significant. A whole wall of a 2^a × 2^b grid is one pattern.
    """
    width = len(wires)
    bits = [1 << place for place in reversed(range(width))]
    # A group's key is its least index, and below that the bits in which its members differ.
    keys = np.unique(np.fromiter(indices, np.int64 if width < 32 else object)) << width
    for bit in reversed(bits) if keys.size > 1 else ():
        partners = keys ^ bit << width
        is_paired = keys[np.minimum(np.searchsorted(keys, partners), keys.size - 1)] == partners
        is_kept = ~is_paired | (keys < partners)
        keys = np.where(is_paired, keys | bit, keys)[is_kept]
    return [
        {
            wire: int(bool(key >> width & bit))
            for wire, bit in zip(wires, bits, strict=True)
            if ~key & bit
        }
        for key in keys.tolist()
    ]


def between(first: int, last: int, wires: Sequence[Hashable]) -> list[Pattern]:
    """Disjoint patterns that match the numbers `first` to `last`: at most two for each wire."""
    patterns, last = [], min(last, 2 ** len(wires) - 1)
    while first <= last:
        aligned = (first & -first).bit_length() - 1 if first else len(wires)
        free = min(aligned, (last - first + 1).bit_length() - 1)
        patterns.append(holding(first >> free, wires[: len(wires) - free]))
        first += 1 << free
    return patterns


def holding(value: int, wires: Sequence[Hashable]) -> Pattern:
    """The pattern of a register that holds `value`."""
    return {wire: value >> (len(wires) - 1 - position) & 1 for position, wire in enumerate(wires)}


def controlled(gate: Operator, pattern: Pattern) -> Operator:
    return qml.ctrl(gate, list(pattern), control_values=list(pattern.values())) if pattern else gate


def unwrapped(operation: Operator) -> tuple[Operator, dict[Any, int], bool]:
    """The operation inside any controls and adjoints, the controls, and whether it is inverted."""
    control: dict[Hashable, int] = {}
    is_inverted = False
    while isinstance(operation, qml.ops.Adjoint | qml.ops.Controlled):
        if isinstance(operation, qml.ops.Controlled):
            control |= zip(operation.control_wires, map(int, operation.control_values), strict=True)
        else:
            is_inverted = not is_inverted
        operation = operation.base
    return operation, control, is_inverted


def flip(target: Hashable, pattern: Pattern) -> Operator:
    if len(pattern) < 3 and all(pattern.values()):
        return (qml.X, qml.CNOT, qml.Toffoli)[len(pattern)]([*pattern, target])
    return qml.MultiControlledX([*pattern, target], control_values=list(pattern.values()))


def phase(angle: Any, pattern: Pattern, any_wire: Hashable) -> list[Operator]:
    """Gates that multiply the states that match by exp(i · angle)."""
    if not pattern:  # a GlobalPhase can crash lightning once it is controlled
        return [gate for bit in (0, 1) for gate in phase(angle, {any_wire: bit}, any_wire)]
    return _on_match(lambda wires: qml.PhaseShift(angle, wires), pattern)


def phases(angles: Iterable[tuple[float, Pattern]], any_wire: Hashable) -> list[Operator]:
    return [gate for angle, pattern in angles for gate in phase(angle, pattern, any_wire)]


def negate(pattern: Pattern) -> list[Operator]:
    """Gates that negate the states that match. The pattern needs at least one wire."""
    return _on_match(qml.Z, pattern)


def reduced(angle: float) -> float:
    """The angle from −π to π. Devices reduce a huge one less exactly."""
    return cmath.phase(cmath.exp(1j * angle))


def _on_match(diagonal: Callable[[Any], Operator], pattern: Pattern) -> list[Operator]:
    target = max(pattern, key=pattern.__getitem__)
    controls = {wire: bit for wire, bit in pattern.items() if wire != target}
    gate = controlled(diagonal([target]), controls)
    return [gate] if pattern[target] else [qml.X([target]), gate, qml.X([target])]
