"""Put a plan's operations under one more control, more cheaply than ``qml.ctrl`` would."""

from collections.abc import Hashable
from functools import singledispatch

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.templates.core.patterns import controlled
from pl_penalty.templates.core.prepare import Prepare
from pl_penalty.templates.core.source_preparation import SourcePreparation


@singledispatch
def while_off(operation: Operator, flag: Hashable) -> list[Operator]:
    """Gates that apply the operation where `flag` is |0⟩. A template may register a cheaper way."""
    if isinstance(operation, qml.ops.Adjoint) and isinstance(operation.base, Prepare):
        return [qml.adjoint(each) for each in while_off(operation.base, flag)]
    if isinstance(operation, Prepare):
        return [SourcePreparation(np.outer([1, 0], operation.data[0]), operation.wires, [flag])]
    return [controlled(operation, {flag: 0})]


@while_off.register
def _one_more_time_wire(sources: SourcePreparation, flag: Hashable) -> list[Operator]:
    vectors, width = sources.data[0], sources.data[0].shape[1].bit_length() - 1
    system, times = sources.wires[:width], sources.wires[width:]
    return [SourcePreparation(np.vstack([vectors, 0 * vectors]), system, [flag, *times])]


def switched(operations: list[Operator], flag: Hashable | None) -> list[Operator]:
    """The operations where `flag` is |0⟩, or as they are if there is no flag."""
    if flag is None:
        return operations
    return [gate for operation in operations for gate in while_off(operation, flag)]
