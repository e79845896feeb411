"""The permutation that exchanges the members of every tied pair."""

from typing import Any

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.locator import Locator, locator_work_wires, projector_form
from pl_penalty.templates.constraints.pair_groups import listed_groups
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.registers import joined_registers, split_wires, system_register
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.reversible.steps import Step, built_on, operations, within


class SwapNetwork(Template):
    """|j⟩ → |partner(j)⟩: the swap S of Schleich et al., for Neumann, Robin and interface pairs.

    For ties of ratio 1, P = (I − S) / 2. The arithmetic form loads the `NeighbourOracle`'s mask,
    XORs it into the index and unloads it. The look-up exchanges the pairs in place.

    Args:
        projector: A problem's ``projector``.
        wires: The index j, most significant bit first: ``projector.num_wires`` wires.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        form: ``"lookup"``, ``"arithmetic"`` or ``"wide"``, as for `BoundaryOracle`.

    >>> swap = pp.SwapNetwork(pp.Projector(4, [pp.Tie(0, 3, ratio=2)]), wires=[0, 1])
    >>> qml.matrix(swap).real.argmax(axis=0)
    array([3, 1, 2, 0])
    """

    def __init__(
        self, projector: Projector, wires: Any, work_wires: Any = (), *, form: str | None = None
    ) -> None:
        system, needed = system_register(projector, wires), self.num_work_wires(projector, form)
        own = joined_registers(needed, wires=system, work_wires=work_wires)
        super().__init__(wires=own, projector=projector, form=projector_form(form, projector))

    @staticmethod
    def num_work_wires(projector: Projector, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        return locator_work_wires(projector, form, Locator.swaps)

    @staticmethod
    def gates(wires: Wires, projector: Projector, form: str) -> list[Operator]:
        index, work = split_wires(wires, projector.num_wires)
        if form != LOOKUP:
            return built_on(work, lambda own: Locator(projector, index, own).swaps())
        steps = []
        for group in listed_groups(projector.pairs, index):
            flips = [Step(group.pivot, group.either(each)) for each in group.lower[0]]
            steps += within(group.alignment, flips)
        return operations(steps)
