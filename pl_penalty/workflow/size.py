"""The counts that set a circuit's cost, and the wires that they need."""

from dataclasses import dataclass

from pl_penalty.model.inputs import wires_for
from pl_penalty.templates.lchs import LCHS
from pl_penalty.templates.source_preparation import SourcePreparation


@dataclass(frozen=True)
class Size:
    """The registers lie in this order: system, index, time."""

    unknowns: int
    terms: int = 1
    times: int = 1
    legs: int = 1

    @property
    def system_wires(self) -> range:
        return range(wires_for(self.unknowns))

    @property
    def index_wires(self) -> range:
        start = self.system_wires.stop
        return range(start, start + LCHS.num_index_wires(self.terms))

    @property
    def time_wires(self) -> range:
        start = self.index_wires.stop
        return range(start, start + SourcePreparation.num_time_wires(self.times))

    @property
    def num_wires(self) -> int:
        return self.time_wires.stop
