"""Prepare a tensor train by a staircase of small unitaries (Schön et al., 2005).

Unlike ``qml.MPSPrep`` it takes no work wires: each bond is held on the index wires still to come.
"""

from typing import TypeAlias

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires
from scipy.linalg import null_space

from pl_penalty.common.inputs import Array
from pl_penalty.numerics.tensor_train import Train
from pl_penalty.templates.core.dense_gate import dense_gate
from pl_penalty.templates.core.template import Template

Stairs: TypeAlias = tuple[tuple[int, int, bytes], ...]
"""Each unitary's first wire, its number of wires, and its complex entries."""


class TrainPreparation(Template):
    """|0⟩ → a train's unit vector, with its phase."""

    @staticmethod
    def gates(wires: Wires, stairs: Stairs) -> list[Operator]:
        return [
            dense_gate(
                np.frombuffer(entries, complex).reshape(2**width, -1), wires[first : first + width]
            )
            for first, width, entries in stairs
        ]


def stairs_of(train: Train) -> Stairs:
    """A unitary for each core. One that lies within the wires of the one before joins it."""
    found: list[tuple[int, int, Array]] = []
    for first, core in enumerate(train.cores):
        matrix, width = _unitary(core), 1 + (core.shape[2] - 1).bit_length()
        if found and (spare := sum(found[-1][:2]) - first - width) >= 0:
            start, whole, earlier = found.pop()
            matrix = np.kron(np.kron(np.eye(2 ** (first - start)), matrix), np.eye(2**spare))
            found.append((start, whole, matrix @ earlier))
        else:
            found.append((first, width, matrix))
    return tuple((first, width, matrix.tobytes()) for first, width, matrix in found)


def _unitary(core: Array) -> Array:
    """The unitary from a bond, on its first wires, to the core's bit followed by the next bond."""
    before, _, after = core.shape
    size = 2 * 2 ** (after - 1).bit_length()
    columns = np.pad(core, [(0, 0), (0, 0), (0, size // 2 - after)]).reshape(before, size).T
    places = np.arange(before) * (size >> (before - 1).bit_length())
    matrix = np.zeros((size, size), dtype=complex)
    matrix[:, places] = columns
    matrix[:, np.setdiff1d(range(size), places)] = null_space(columns.conj().T)
    return matrix
