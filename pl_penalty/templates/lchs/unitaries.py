"""k L + H as a linear combination of unitaries, from a stencil, a matrix or a user's circuit."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires
from scipy import sparse

from pl_penalty.common.inputs import EPSILON, Matrix
from pl_penalty.geometry.stencil import Offset, Stencil, stencil_of
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import LargeGridFacts
from pl_penalty.numerics.linalg import to_dense
from pl_penalty.templates.core.own_circuits import BlockEncoding, Routine
from pl_penalty.templates.core.patterns import Pattern
from pl_penalty.templates.encodings.dilation import Dilation
from pl_penalty.templates.encodings.encoder import Encoder, EncoderWires
from pl_penalty.templates.encodings.shift import select, select_shift, shift_work_wires
from pl_penalty.templates.lchs.parts import Parts, listed_parts
from pl_penalty.templates.walk.coin_encoder import CoinEncoder

# Up to this size a dilation takes about as few gates as coins, and fewer wires.
_MOST_DILATED = 16


class Selection(NamedTuple):
    """The registers of a selection. `part` is empty unless there are both L and H."""

    system: Wires
    part: Wires
    term: Wires
    ancillas: Wires
    work: Wires
    control: Pattern


@dataclass(frozen=True)
class Unitaries(ABC):
    """L = centres[0] + Σ dissipation[s] · V_s, and H = centres[1] + Σ hamiltonian[s] · V_s.

    The V_s are unitaries. A part that is a multiple of the identity has no coefficients. The
    centres are mere phases, and leaving them out halves the weight for a Laplacian.
    """

    centres: tuple[float, float]
    dissipation: tuple[complex, ...]
    hamiltonian: tuple[complex, ...]

    @property
    @abstractmethod
    def origin(self) -> str:
        """How the generator is encoded, for a summary."""

    @property
    def num_ancillas(self) -> int:
        """The number of ancillas that the V_s themselves take."""
        return 0

    @property
    def weights(self) -> tuple[float, float]:
        """Bounds on the norms of L and H less their centres."""
        return sum(map(abs, self.dissipation)), sum(map(abs, self.hamiltonian))

    def num_work_wires(self, form: str) -> int:
        return 0

    @abstractmethod
    def select(self, on: Selection) -> list[Operator]:
        """Gates that apply the V_s that the registers point to."""


@dataclass(frozen=True)
class StencilUnitaries(Unitaries):
    shape: tuple[int, ...]
    offsets: tuple[Offset, ...]

    @classmethod
    def of(cls, stencil: Stencil, growth_rate: float) -> Self:
        parts = stencil.hermitian_part(-1), stencil.hermitian_part(1j)
        noise = 16 * EPSILON * max(map(abs, stencil.neighbours.values()), default=0.0)
        kept = [{o: w for o, w in part.neighbours.items() if abs(w) > noise} for part in parts]
        offsets = tuple(sorted({*kept[0], *kept[1]}))
        left, right = (tuple(part.get(o, 0.0) for o in offsets) if part else () for part in kept)
        centres = parts[0].centre.real + growth_rate, parts[1].centre.real
        return cls(centres, left, right, stencil.shape, offsets)

    @property
    def origin(self) -> str:
        return f"a periodic stencil, from {len(self.offsets)} shift{'s' * (len(self.offsets) != 1)}"

    def num_work_wires(self, form: str) -> int:
        return shift_work_wires(self.shape, form)

    def select(self, on: Selection) -> list[Operator]:
        return select_shift(self.shape, self.offsets, on.system, on.term, on.control, on.work)


@dataclass(frozen=True)
class DilationUnitaries(Unitaries):
    """`matrices` holds the bytes of L and H, centred and scaled, or None if they are not built."""

    matrices: tuple[bytes | None, bytes | None] = None, None

    @classmethod
    def of(cls, generator: Matrix) -> Self:
        dense, centres, coefficients, matrices = to_dense(generator) + 0j, [], [], []
        for scaled in -dense, 1j * dense:
            part = (scaled + scaled.conj().T) / 2
            lowest, highest = np.linalg.eigvalsh(part)[[0, -1]].tolist()
            centre, reach = (highest + lowest) / 2, (highest - lowest) / 2
            is_flat = reach <= 16 * EPSILON * np.abs(dense).max()
            centres.append(centre)
            coefficients.append(() if is_flat else (reach,))
            centred = part - centre * np.eye(len(part))
            matrices.append(None if is_flat else (centred / reach).tobytes())
        return cls(
            (centres[0], centres[1]), coefficients[0], coefficients[1], (matrices[0], matrices[1])
        )

    @property
    def origin(self) -> str:
        return "a dense qml.QubitUnitary dilation, as the generator is no periodic stencil"

    @property
    def num_ancillas(self) -> int:
        return 1

    def select(self, on: Selection) -> list[Operator]:
        parts = zip(self.matrices, (self.dissipation, self.hamiltonian), strict=True)
        wires = on.ancillas + on.system
        dilations = [Dilation(wires=wires, matrix=matrix) for matrix, used in parts if used]
        return [select(dilations, on.part, on.control)]


@dataclass(frozen=True)
class EncoderUnitaries(Unitaries):
    """The unitaries are the walk's encodings of L and H."""

    encoders: tuple[Encoder | None, Encoder | None]

    @classmethod
    def of(cls, parts: Parts) -> Self:
        encoders = parts.dissipation, parts.hamiltonian
        left, right = ((each.scale,) if each else () for each in encoders)
        return cls(parts.centres, left, right, encoders)

    @property
    def origin(self) -> str:
        is_listed = any(isinstance(each, CoinEncoder) for each in self.encoders)
        return "the walk's coins and shift" if is_listed else "the walk's arithmetic on edges"

    @property
    def num_ancillas(self) -> int:
        return max((each.num_coin_wires for each in self._used), default=0)

    def num_work_wires(self, form: str) -> int:
        return max((each.num_work_wires for each in self._used), default=0)

    def select(self, on: Selection) -> list[Operator]:
        wires = EncoderWires(on.system, Wires([]), on.ancillas, on.work)
        return [
            gate
            for value, encoder in enumerate(self._used)
            for gate in encoder.gates(wires, on.control | dict.fromkeys(on.part, value))
        ]

    @property
    def _used(self) -> list[Encoder]:
        parts = zip(self.encoders, (self.dissipation, self.hamiltonian), strict=True)
        return [encoder for encoder, used in parts if encoder and used]


@dataclass(frozen=True)
class OwnUnitaries(Unitaries):
    """The unitaries are a user's U and, unless A is Hermitian, U†."""

    encoding: BlockEncoding

    @classmethod
    def of(cls, encoding: BlockEncoding, growth_rate: float, is_hermitian: bool) -> Self:
        half, centres = encoding.scale / 2, (growth_rate, 0.0)
        if is_hermitian:
            return cls(centres, (-2 * half,), (), encoding)
        return cls(centres, (-half, -half), (1j * half, -1j * half), encoding)

    @property
    def origin(self) -> str:
        return "your own circuit"

    @property
    def num_ancillas(self) -> int:
        return self.encoding.num_ancillas

    def select(self, on: Selection) -> list[Operator]:
        widths = len(on.system), len(on.ancillas)
        own = Routine(wires=on.system + on.ancillas, function=self.encoding.circuit, widths=widths)
        return [select([own, qml.adjoint(own)], on.term, on.control)]


def matrix_unitaries(generator: Matrix, shape: Sequence[int], *, may_walk: bool) -> Unitaries:
    """The unitaries of A − μ: shifts for a periodic stencil, and otherwise dilations.

    If it `may_walk`, a sparse matrix that is not tiny takes the walk's coins in their place.
    """
    if (stencil := stencil_of(generator, shape)) is not None:
        return StencilUnitaries.of(stencil, 0.0)
    if may_walk and sparse.issparse(generator) and (size := generator.shape[0]) > _MOST_DILATED:
        return EncoderUnitaries.of(listed_parts(generator, Projector(size), shape))
    return DilationUnitaries.of(generator)


def facts_unitaries(facts: LargeGridFacts) -> Unitaries:
    if facts.stencil is not None:
        return StencilUnitaries.of(facts.stencil, facts.growth_rate)
    reach = facts.dissipation_norm / 2
    left, right = ((each,) if each else () for each in (reach, facts.hamiltonian_norm))
    return DilationUnitaries((reach, 0.0), left, right)
