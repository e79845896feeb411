"""Put a plan's operations under one more control, more cheaply than ``qml.ctrl`` would."""

from collections.abc import Hashable

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.templates.lchs import LCHS, BlockSelection
from pl_penalty.templates.patterns import controlled
from pl_penalty.templates.prepare import Prepare
from pl_penalty.templates.product_formula import ProductFormula
from pl_penalty.templates.source_preparation import SourcePreparation


def while_off(operation: Operator, flag: Hashable) -> list[Operator]:
    """The operation where `flag` is |0⟩, and nothing where it is |1⟩."""
    if isinstance(operation, qml.ops.Adjoint) and isinstance(operation.base, Prepare):
        return [qml.adjoint(each) for each in while_off(operation.base, flag)]
    if isinstance(operation, Prepare):
        return [SourcePreparation(np.outer([1, 0], operation.data[0]), operation.wires, [flag])]
    if isinstance(operation, ProductFormula):
        settings = operation.hyperparameters
        controls = {"controls": (*settings["controls"], 0)}
        return [ProductFormula(wires=operation.wires + Wires([flag]), **settings | controls)]
    if isinstance(operation, LCHS):
        return [
            switched
            for gate in operation.decomposition()
            for switched in (
                [BlockSelection.of(operation, flag)]
                if isinstance(gate, qml.Select | qml.QubitUnitary)
                else while_off(gate, flag)
            )
        ]
    return [controlled(operation, {flag: 0})]
