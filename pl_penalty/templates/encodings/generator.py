"""What planning asks of a constant generator, however it is stored."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TypeAlias

from pl_penalty.common.inputs import EPSILON
from pl_penalty.geometry.stencil import Stencil
from pl_penalty.model.projector import Projector
from pl_penalty.templates.encodings.encoder import Combination
from pl_penalty.templates.encodings.shift import ShiftEncoder

SplitEncoding: TypeAlias = tuple[Combination, Combination]
"""The encodings of L and of H."""


@dataclass(frozen=True, eq=False)
class ConstantGenerator(ABC):
    """A = μ − L − iH, where μ is a number, L and H are Hermitian, and L ≥ 0.

    Attributes:
        growth_rate: μ: the top eigenvalue of (A + A†)/2, or a bound on it.
        dissipation_norm: ‖L‖, or a bound on it.
        hamiltonian_norm: ‖H‖, or a bound on it.
    """

    growth_rate: float
    dissipation_norm: float
    hamiltonian_norm: float

    @property
    def is_hermitian(self) -> bool:
        return not self.hamiltonian_norm

    @property
    @abstractmethod
    def stencil(self) -> Stencil | None:
        """A − μ as a periodic stencil, or None if it is not one."""

    @abstractmethod
    def walk_encoding(self, projector: Projector) -> SplitEncoding:
        """Encodings that are their own inverses. They may ignore the pinned rows and columns."""

    @abstractmethod
    def dilation(self) -> SplitEncoding:
        """Encodings by one dense unitary each."""

    @abstractmethod
    def cheapest_encoding(self) -> SplitEncoding:
        """The encodings that take the fewest gates in a Dyson series."""

    def plain_encoding(self) -> SplitEncoding:
        """Shifts for a periodic stencil, and otherwise the `dilation`."""
        if (stencil := self.stencil) is None:
            return self.dilation()
        parts = stencil.hermitian_part(-1), stencil.hermitian_part(1j)
        noise = 16 * EPSILON * max(map(abs, stencil.neighbours.values()), default=0.0)
        kept = [{o: w for o, w in part.neighbours.items() if abs(w) > noise} for part in parts]
        shifts = ShiftEncoder(stencil.shape, tuple(sorted({*kept[0], *kept[1]})))
        left, right = (tuple(own.get(o, 0.0) for o in shifts.offsets if own) for own in kept)
        return (
            Combination(parts[0].centre.real, left, shifts),
            Combination(parts[1].centre.real, right, shifts),
        )
