"""A user's own circuits: a block encoding of the generator, or a preparation of the data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import as_count, as_numbers, as_positive, describe, set_frozen
from pl_penalty.templates.core.prepare import Prepare
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template


@dataclass(frozen=True, init=False)
class BlockEncoding:
    """Your own circuit for a problem's generator A, for ``pp.plan(..., blocks="dyson")``.

    Args:
        circuit: A quantum function ``circuit(wires, ancilla_wires)`` that applies A / `scale` to
            `wires`, where the ancillas start and end in |0⟩. It must not mix unknowns and padding.
        scale: The positive factor.
        num_ancillas: How many ancillas it takes, work wires included.

    >>> def flip(wires, ancilla_wires):
    ...     qml.X(wires[0])
    >>> problem = pp.Problem([[0, 0.3], [0.3, 0]], [1, 2], time=1.0)
    >>> own = pp.BlockEncoding(flip, scale=0.3, num_ancillas=0)
    >>> pp.solve(problem, tol=1e-2, blocks="dyson", block_encoding=own).error() <= 1e-2
    True
    """

    circuit: Callable[[Wires, Wires], Any]
    scale: float
    num_ancillas: int

    def __init__(
        self, circuit: Callable[[Wires, Wires], Any], scale: float, num_ancillas: int
    ) -> None:
        require_routine(circuit, "circuit", "wires, ancilla_wires")
        set_frozen(self, circuit=circuit, scale=as_positive(scale, "scale"))
        set_frozen(self, num_ancillas=as_count(num_ancillas, "num_ancillas"))


class Routine(Template):
    """A quantum function as one operation. It is called with registers of these `widths`."""

    @staticmethod
    def gates(
        wires: Wires, function: Callable[..., Any], widths: tuple[int, ...]
    ) -> list[Operator]:
        registers = split_wires(wires, *widths[:-1])
        tape = qml.tape.make_qscript(function)(*registers)
        if stray := [wire for wire in tape.wires if wire not in wires]:
            raise ValueError(
                f"Your circuit acts on wire {stray[0]!r}, which it was not given. Use only the "
                f"wires that it is called with: {', '.join(str(r.tolist()) for r in registers)}."
            )
        if tape.measurements or any(isinstance(op, qml.ops.MidMeasure) for op in tape):
            raise ValueError(
                "Your circuit measures, but it must be unitary. Remove the measurement."
            )
        return [_as_unitary(operation) for operation in tape.operations]


class OwnPreparation(Routine):
    queries = ("initial state",)


def require_routine(function: Any, name: str, parameters: str) -> None:
    if not callable(function) or isinstance(function, Operator | qml.QNode):
        raise TypeError(
            f"{name} must be a quantum function of ({parameters}), got {describe(function)}. "
            f"Wrap an operation as lambda {parameters}: qml.Hadamard(wires[0])."
        )


def _as_unitary(operation: Operator) -> Operator:
    """The operation, with a `Prepare` in place of a ``qml.StatePrep``.

    On some devices a StatePrep resets its wires, which cannot be undone or controlled.
    """
    if isinstance(operation, qml.StatePrep):
        return Prepare(as_numbers(operation.data[0], "The state"), operation.wires)
    return operation
