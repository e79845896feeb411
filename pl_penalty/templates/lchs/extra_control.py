"""Put a plan's operations under one more control, more cheaply than ``qml.ctrl`` would."""

from collections.abc import Hashable

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.templates.core.patterns import controlled
from pl_penalty.templates.core.prepare import Prepare
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.source_preparation import SourcePreparation
from pl_penalty.templates.lchs.block_table import BlockTable
from pl_penalty.templates.lchs.combination import LCHS
from pl_penalty.templates.lchs.product_formula import ProductFormula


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
    if isinstance(operation, BlockTable):
        system, index, times = operation.registers
        return [BlockTable(operation.data[0], system, [flag, *index], times)]
    if isinstance(operation, LCHS):
        return [gate for part in _parts(operation) for gate in while_off(part, flag)]
    return [controlled(operation, {flag: 0})]


def _parts(whole: LCHS) -> list[Operator]:
    """A plan's lone weight is positive, so the table needs no phase."""
    blocks = whole.data[1]
    widths = map(LCHS.num_index_wires, (blocks.shape[-1], len(blocks)))
    table = BlockTable(blocks, *split_wires(whole.wires, *widths))
    opening, *rest = whole.decomposition()
    return [opening, table, rest[-1]] if rest else [table]
