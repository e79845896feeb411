"""Forms of a template that a simulator runs sooner: wider gates, and rounds that repeat.

A simulator takes about as long for a gate with many controls as for a CNOT. PennyLane would
decompose each round anew, which can take longer than simulating it.
"""

from collections.abc import Iterator
from functools import cached_property, singledispatch
from typing import NamedTuple

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires


class Rounds(NamedTuple):
    """Lists of gates that Lightning applies as they are. The lists share their gates' objects.

    Where the circuit succeeds, they leave the same amplitudes as the decomposition.
    """

    total: int
    controls: Wires
    """The few wires that most gates are controlled on."""
    gates: Iterator[list[Operator]]


class _RepeatedFlip(qml.MultiControlledX):
    """PennyLane joins this gate's wires anew at each use, which takes a third of its time."""

    @cached_property
    def wires(self) -> Wires:
        return self.control_wires + self.target_wires


def for_repeating(gates: list[Operator]) -> list[Operator]:
    """The same gates, in the form that Lightning applies most quickly."""
    return [
        _RepeatedFlip(gate.wires, gate.control_values)
        if type(gate) is qml.MultiControlledX
        else gate
        for gate in gates
    ]


@singledispatch
def rounds_of(operation: Operator) -> Rounds | None:
    """The operation's rounds, if its template has registered them. They are built when read."""
    return None


@singledispatch
def fused(operation: Operator) -> Operator:
    """The same unitary in fewer, wider gates, if its template has registered such a form."""
    return operation


@fused.register
def _fused_inverse(inverse: qml.ops.Adjoint) -> Operator:
    base = fused(inverse.base)
    return inverse if base is inverse.base else qml.adjoint(base)
