"""The fallback block encoding of a Hermitian matrix."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array, read_only
from pl_penalty.templates.core.dense_gate import dense_gate
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.core.patterns import Pattern, controlled
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.encodings.encoder import Encoder, EncoderWires


class Dilation(Template):
    """[[X, √(1 − X²)], [√(1 − X²), −X]], for the bytes of X with ‖X‖ ≤ 1. The ancilla is first."""

    @staticmethod
    def gates(wires: Wires, matrix: bytes | None) -> list[Operator]:
        if matrix is None:
            raise TooLargeError(
                f"A dense unitary on {len(wires)} wires can be counted, but not built. "
                "Use fewer unknowns, or give a block_encoding of your own."
            )
        return [dense_gate(_unitary(matrix, 2 ** (len(wires) - 1)), wires)]

    def declared(self) -> KindCounts:
        return KindCounts({GateKind("QubitUnitary", width=len(self.wires)): 1})


@dataclass(frozen=True)
class DilationEncoder(Encoder):
    """The `Dilation` of a matrix's bytes, or of None if it is only to be counted."""

    matrix: bytes | None

    description = "a dense qml.QubitUnitary dilation, as the generator is no periodic stencil"
    num_coin_wires = 1

    def gates(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        return [controlled(Dilation(wires=on.coin[:1] + on.index, matrix=self.matrix), control)]


@functools.lru_cache(maxsize=4)
def _unitary(matrix: bytes, padded: int) -> Array:
    entries = np.frombuffer(matrix, dtype=complex)
    size = math.isqrt(entries.size)
    values, vectors = np.linalg.eigh(np.pad(entries.reshape(size, size), (0, padded - size)))
    angles = np.arccos(np.clip(values, -1, 1))
    kept, lost = ((vectors * each) @ vectors.conj().T for each in (np.cos(angles), np.sin(angles)))
    return read_only(np.block([[kept, lost], [lost, -kept]]))
