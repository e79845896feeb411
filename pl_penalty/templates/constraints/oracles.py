"""The paper's oracles on an index: its kind of constraint, its partner, and their swap."""

from typing import Any

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.locator import Locator, locator_work_wires, projector_form
from pl_penalty.templates.constraints.pair_groups import listed_groups
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.patterns import cover, flip
from pl_penalty.templates.core.registers import (
    as_register,
    joined_registers,
    split_wires,
    system_register,
)
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.reversible.steps import Step, built_on, operations, within


class BoundaryOracle(Template):
    """|j⟩|f⟩ → |j⟩|f XOR flag(j)⟩, the boundary oracle of Schleich et al.

    The flag is 0 for a free index, 1 for a pin (Dirichlet), 2 for a tie of ratio 1 (Neumann) and
    3 for any other tie (Robin). Both members of a pair are flagged, and padding is free.

    The look-up takes at most one X, controlled on the whole index, for each set flag bit, and
    neighbouring indices share one. The arithmetic form works out walls, regions and the pairs on
    box walls in gates that grow as a power of the number of wires, and looks up the rest.

    Args:
        projector: A problem's ``projector``.
        wires: The index j, most significant bit first: ``projector.num_wires`` wires.
        flag_wires: Two wires, most significant bit first.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        form: ``"lookup"`` or ``"arithmetic"``. The default is the look-up, up to 2²⁰ unknowns.
            ``"wide"`` is arithmetic with about twice the work wires, and far fewer Toffoli gates.

    >>> projector = pp.Projector(4, [pp.Pin(0), pp.Tie(2, 3)])
    >>> @qml.qnode(qml.device("lightning.qubit", wires=4))
    ... def flags(index):
    ...     qml.BasisState(index, wires=[0, 1])
    ...     pp.BoundaryOracle(projector, wires=[0, 1], flag_wires=[2, 3])
    ...     return qml.probs(wires=[2, 3])
    >>> [int(flags(index).argmax()) for index in range(4)]
    [1, 0, 2, 2]
    """

    def __init__(
        self,
        projector: Projector,
        wires: Any,
        flag_wires: Any,
        work_wires: Any = (),
        *,
        form: str | None = None,
    ) -> None:
        system = system_register(projector, wires)
        if projector.internal.linear_directions.size:
            raise ValueError(
                "The projector has a LinearConstraint, which no flag on an index can describe. "
                "Use pp.ConstraintFilter to flag what it forbids."
            )
        flags = as_register(flag_wires, "flag_wires", 2, "for the flags 0 to 3")
        needed = self.num_work_wires(projector, form)
        own = joined_registers(needed, wires=system, flag_wires=flags, work_wires=work_wires)
        super().__init__(wires=own, projector=projector, form=projector_form(form, projector))

    @staticmethod
    def num_work_wires(projector: Projector, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        return locator_work_wires(projector, form, lambda locator: locator.flags("high", "low"))

    @staticmethod
    def gates(wires: Wires, projector: Projector, form: str) -> list[Operator]:
        system, (high, low), work = split_wires(wires, projector.num_wires, 2)
        if form != LOOKUP:
            return built_on(work, lambda own: Locator(projector, system, own).flags(high, low))
        first, second, ratio = projector.pairs
        weighted = ratio != 1
        flagged = {
            high: np.concatenate([first, second]),
            low: np.concatenate([projector.pinned, first[weighted], second[weighted]]),
        }
        return [
            flip(flag, pattern)
            for flag, indices in flagged.items()
            for pattern in cover(indices, system)
        ]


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
