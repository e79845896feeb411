"""Which wires of a circuit do what."""

from dataclasses import dataclass

from pl_penalty.common.inputs import wires_for
from pl_penalty.templates.core.source_preparation import SourcePreparation


@dataclass(frozen=True)
class Layout:
    """The registers lie in the order of the properties. Success needs all but the first in |0⟩."""

    unknowns: int
    terms: int = 1
    times: int = 1
    ancillas: int = 0
    filters: int = 0
    """The flags of the state preparation."""
    passes: int = 1
    """How often amplification applies the circuit or its inverse."""
    work: int = 0

    @property
    def system_wires(self) -> range:
        return range(wires_for(self.unknowns))

    @property
    def index_wires(self) -> range:
        """The wires that pick a term."""
        return _after(self.system_wires, (self.terms - 1).bit_length())

    @property
    def time_wires(self) -> range:
        """The wires that pick an impulse."""
        return _after(self.index_wires, SourcePreparation.num_time_wires(self.times))

    @property
    def ancilla_wires(self) -> range:
        return _after(self.time_wires, self.ancillas)

    @property
    def filter_wires(self) -> range:
        return _after(self.ancilla_wires, self.filters)

    @property
    def damping_wires(self) -> range:
        return _after(self.filter_wires, self.passes > 1)

    @property
    def work_wires(self) -> range:
        return _after(self.damping_wires, self.work)

    @property
    def num_wires(self) -> int:
        return self.work_wires.stop


def _after(register: range, count: int) -> range:
    return range(register.stop, register.stop + count)
