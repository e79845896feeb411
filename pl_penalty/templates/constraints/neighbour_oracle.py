"""The oracle that says where a tied index's partner is."""

from typing import Any

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.locator import Locator, locator_work_wires, projector_form
from pl_penalty.templates.constraints.pair_groups import listed_groups
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.registers import (
    as_register,
    joined_registers,
    split_wires,
    system_register,
)
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.reversible.steps import Step, built_on, operations, within


class NeighbourOracle(Template):
    """|j⟩|m⟩ → |j⟩|m XOR j XOR partner(j)⟩, where an index that is not tied is its own partner.

    Both members of a pair get the same mask, so it can be unloaded after they are swapped. Ties
    of every ratio count. The cost is that of `BoundaryOracle`'s pairs, for each bit of the mask.

    Args:
        projector: A problem's ``projector``.
        wires: The index j, most significant bit first: ``projector.num_wires`` wires.
        mask_wires: As many wires again.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        form: ``"lookup"``, ``"arithmetic"`` or ``"wide"``, as for `BoundaryOracle`.

    >>> @qml.qnode(qml.device("lightning.qubit", wires=4))
    ... def mask(index):
    ...     qml.BasisState(index, wires=[0, 1])
    ...     pp.NeighbourOracle(pp.Projector(4, [pp.Tie(1, 2)]), wires=[0, 1], mask_wires=[2, 3])
    ...     return qml.probs(wires=[2, 3])
    >>> [int(mask(index).argmax()) for index in range(4)]
    [0, 3, 3, 0]
    """

    def __init__(
        self,
        projector: Projector,
        wires: Any,
        mask_wires: Any,
        work_wires: Any = (),
        *,
        form: str | None = None,
    ) -> None:
        system = system_register(projector, wires)
        mask = as_register(mask_wires, "mask_wires", len(system), "as the index has")
        needed = self.num_work_wires(projector, form)
        own = joined_registers(needed, wires=system, mask_wires=mask, work_wires=work_wires)
        super().__init__(wires=own, projector=projector, form=projector_form(form, projector))

    @staticmethod
    def num_work_wires(projector: Projector, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        mask = range(-projector.num_wires, 0)
        return locator_work_wires(projector, form, lambda locator: locator.neighbours(mask))

    @staticmethod
    def gates(wires: Wires, projector: Projector, form: str) -> list[Operator]:
        index, mask, work = split_wires(wires, projector.num_wires, projector.num_wires)
        if form != LOOKUP:
            return built_on(work, lambda own: Locator(projector, index, own).neighbours(mask))
        steps = []
        for group in listed_groups(projector.pairs, index):
            bits = [mask[index.index(wire)] for wire in group.differing]
            flips = [Step(bit, group.either(each)) for each in group.lower[0] for bit in bits]
            steps += within(group.alignment, flips)
        return operations(steps)
