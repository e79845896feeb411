"""Dense and diagonal unitaries as CNOTs and gates on one wire, exact to rounding with their phase.

This is the Shannon decomposition of Shende, Bullock and Markov (2006). PennyLane's own loses
accuracy near the identity, and takes far more gates for a table of unitaries.
"""

from collections.abc import Hashable, Iterator

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from scipy.linalg import cossin, schur

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.patterns import Pattern
from pl_penalty.templates.core.prepare import multiplexed


def diagonal(angles: Array, control: Pattern, wires: list[Hashable]) -> Iterator[Operator]:
    """Gates that multiply |j⟩ by exp(i · angles[j]), where `control` matches."""
    table = np.zeros((2,) * len(control) + (angles.size,))
    table[tuple(control.values())] = angles
    left, register = table.ravel(), [*control, *wires]
    for width in range(len(register), 0, -1):
        yield from multiplexed(qml.RZ, left[1::2] - left[::2], register[:width])
        left = (left[1::2] + left[::2]) / 2
    yield qml.GlobalPhase(-left[0])


def unitary(matrix: Array, control: Pattern, wires: list[Hashable]) -> Iterator[Operator]:
    """Gates that apply a unitary where `control` matches. Only its eigenvalues are controlled."""
    if control:
        angles, vectors = _eigensystem(matrix)
        yield from unitary(vectors.conj().T, {}, wires)
        yield from diagonal(angles, control, wires)
        yield from unitary(vectors, {}, wires)
    elif len(wires) == 1:
        yield qml.QubitUnitary(matrix, wires)
    else:
        half, (top, *rest) = len(matrix) // 2, wires
        after, angles, before = cossin(matrix, half, half, separate=True)
        yield from selection(np.array(before), [top], rest)
        yield from multiplexed(qml.RY, 2 * angles, [*rest, top])
        yield from selection(np.array(after), [top], rest)


def selection(blocks: Array, picks: list[Hashable], wires: list[Hashable]) -> Iterator[Operator]:
    """Gates that apply blocks[j] where `picks` hold j. The table must be full."""
    if not picks:
        yield from unitary(blocks[0], {}, wires)
        return
    (top, *rest), (off, on) = picks, np.split(blocks, 2)
    systems = [_eigensystem(one @ other.conj().T) for one, other in zip(off, on, strict=True)]
    angles, after = map(np.array, zip(*systems, strict=True))
    before = np.exp(0.5j * angles)[..., None] * (after.conj().swapaxes(1, 2) @ on)
    yield from selection(before, rest, wires)
    yield from multiplexed(qml.RZ, -angles.ravel(), [*rest, *wires, top])
    yield from selection(after, rest, wires)


def _eigensystem(matrix: Array) -> tuple[Array, Array]:
    """A unitary's eigenphases and Schur vectors, which stay orthonormal if eigenvalues repeat."""
    triangle, vectors = schur(matrix, output="complex")
    return np.angle(triangle.diagonal()), vectors
