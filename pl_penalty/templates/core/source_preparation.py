"""The oracle that prepares the source at the time that a register holds."""

from typing import Any

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array, as_numbers, wires_for
from pl_penalty.templates.core.gate_kinds import KindCounts
from pl_penalty.templates.core.prepare import rotation_tree, rotation_tree_counts
from pl_penalty.templates.core.registers import as_register, joined_registers
from pl_penalty.templates.core.template import Template


class SourcePreparation(Template):
    """|0⟩|m⟩ → |b_m / ‖b_m‖⟩|m⟩, with its sign and phase: the oracle O_b of Schleich et al.

    Vectors are padded with zeros. A zero vector, or a time past the last vector, leaves |0⟩. On n
    wires in all it takes about 2ⁿ rotations and 2ⁿ CNOTs, and twice that for complex vectors.

    Args:
        vectors: The M vectors b_m, one in each row.
        wires: The wires that hold a vector: ⌈log₂⌉ of its length, and at least one.
        time_wires: `num_time_wires` wires, ⌈log₂ M⌉. A single vector needs none.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.

    >>> @qml.qnode(qml.device("lightning.qubit", wires=2))
    ... def second_source():
    ...     qml.X(0)
    ...     pp.SourcePreparation([[1, 0], [3, -4]], wires=[1], time_wires=[0])
    ...     return qml.state()
    >>> second_source()[2:].real.round(6)
    array([ 0.6, -0.8])
    """

    num_params = 1
    ndim_params = (2,)

    def __init__(self, vectors: Any, wires: Any, time_wires: Any, work_wires: Any = ()) -> None:
        rows = as_numbers(vectors, "vectors")
        if rows.ndim != 2 or not rows.size:
            raise ValueError(
                f"vectors must have one row for each time, got shape {rows.shape}. "
                "Wrap a single vector in a list."
            )
        count, length = rows.shape
        width = wires_for(length)
        system = as_register(wires, "wires", width, f"for vectors of length {length}")
        times = as_register(
            time_wires, "time_wires", self.num_time_wires(count), f"for {count} vector(s)"
        )
        own = joined_registers(0, wires=system, time_wires=times, work_wires=work_wires)
        padding = [(0, 2 ** len(times) - count), (0, 2**width - length)]
        super().__init__(np.pad(rows, padding), wires=own)

    @staticmethod
    def num_time_wires(num_times: int) -> int:
        """The time wires needed for this many vectors."""
        return (num_times - 1).bit_length()

    @staticmethod
    def num_work_wires(num_times: int) -> int:
        """The work wires needed. Multiplexed rotations need none."""
        return 0

    @staticmethod
    def gates(vectors: Array, wires: Wires) -> list[Operator]:
        width = vectors.shape[1].bit_length() - 1
        # Adding zero turns −0 into +0, whose angle is zero.
        return rotation_tree(vectors.ravel() + 0.0, list(wires[width:]), list(wires[:width]))

    def declared(self) -> KindCounts:
        clock, width = (count.bit_length() - 1 for count in self.data[0].shape)
        return rotation_tree_counts(clock, width, np.iscomplexobj(self.data[0]))
