"""The kinds of gate that circuits are counted in."""

from collections import Counter
from typing import NamedTuple, TypeAlias


class GateKind(NamedTuple):
    """PennyLane's name for a gate on `width` wires, with controls of either value."""

    name: str
    controls: int = 0
    width: int = 1


KindCounts: TypeAlias = Counter[GateKind]

CONSTRAINT = "constraint"
ORACLE_QUERIES = ("boundary oracle",) * 2
"""The queries of one action on what is forbidden: the oracle and its inverse."""

AND, CLEARED_AND = "TemporaryAND", "Adjoint(TemporaryAND)"
"""An AND onto |0⟩, which takes a Toffoli gate, and its inverse, which takes none."""
