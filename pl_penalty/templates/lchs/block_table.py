"""A selection among dense unitaries, without the weights of a linear combination."""

from collections.abc import Hashable, Sequence

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.dense_gate import dense_gate
from pl_penalty.templates.core.extra_control import while_off
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import inverse_of
from pl_penalty.templates.lchs.default_qubit import DenseSelection, matrix_of


class BlockTable(DenseSelection):
    """Apply blocks[j, m] where the index holds j and the time m, and nothing past the table's end.

    So one more leading index wire is a control on |0⟩.
    """

    num_params = 1
    ndim_params = (4,)

    def __init__(
        self,
        blocks: Array,
        system: Sequence[Hashable],
        index: Sequence[Hashable],
        times: Sequence[Hashable],
    ) -> None:
        super().__init__(
            blocks, wires=Wires([*system, *index, *times]), widths=(len(system), len(index))
        )

    @staticmethod
    def gates(blocks: Array, wires: Wires, widths: tuple[int, int]) -> list[Operator]:
        system, index, times = split_wires(wires, *widths)
        terms = [select_by_time(row, system, times) for row in blocks]
        return [qml.Select(terms, index)] if index else terms

    @classmethod
    def compute_matrix(cls, blocks: Array, widths: tuple[int, int]) -> Array:
        count = sum(widths) + (blocks.shape[1] - 1).bit_length()
        return matrix_of(lambda wires: cls.gates(blocks, wires, widths), count)

    @property
    def registers(self) -> list[Wires]:
        return split_wires(self.wires, *self.hyperparameters["widths"])


@inverse_of.register
def _inverse(table: BlockTable) -> Operator:
    return BlockTable(inverted(table.data[0]), *table.registers)


@while_off.register
def _while_off(table: BlockTable, flag: Hashable) -> list[Operator]:
    system, index, times = table.registers
    return [BlockTable(table.data[0], system, [flag, *index], times)]


def select_by_time(blocks: Array, system: Wires, times: Wires) -> Operator:
    unitaries = [dense_gate(block, system) for block in blocks]
    return qml.Select(unitaries, times) if times else unitaries[0]


def inverted(blocks: Array) -> Array:
    return np.conj(blocks.swapaxes(-1, -2), order="C")
