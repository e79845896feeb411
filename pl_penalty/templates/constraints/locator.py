"""The arithmetic form of a projector: steps that find which constraint an index is in."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pl_penalty.common.errors import TooLargeError
from pl_penalty.geometry.constrained_nodes import PairBox, pair_boxes
from pl_penalty.geometry.index_formulas import NEVER, Formula, Quadric
from pl_penalty.geometry.node_sets import Predicate
from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.pair_groups import PairGroup, box_group, listed_groups
from pl_penalty.templates.core.forms import LOOKUP, WIDE, as_form
from pl_penalty.templates.core.patterns import Pattern, cover
from pl_penalty.templates.reversible.arithmetic import copy
from pl_penalty.templates.reversible.coordinates import flag_nodes, needs_division, unflatten
from pl_penalty.templates.reversible.membership import Membership, carried_registers
from pl_penalty.templates.reversible.steps import Register, Scratch, Step, within, work_wires_of

PairAction: TypeAlias = Callable[[PairGroup, Pattern], list[Step]]
"""What to do to a group, given the pattern of its aligned members."""

# With fewer pairs than this to a box, looking them up is as cheap.
_PAIRS_TO_A_BOX = 4


class _Search(NamedTuple):
    """The parts of a circuit, in order. Look-ups read the flat index, so they come first."""

    on_listed_pairs: list[Step]
    splitting: list[Step]
    on_boxed_pairs: list[Step]
    finding_pins: list[Step]
    pinned: list[Pattern]


class Locator:
    """Builds one circuit on an index, with work wires from `scratch`.

    The first of those hold the depths of any `carried` quadrics.
    """

    def __init__(
        self,
        projector: Projector,
        index: Register,
        scratch: Scratch,
        carried: Sequence[Quadric] = (),
    ) -> None:
        self._projector, self._index, self._scratch = projector, index, scratch
        geometry = projector.internal.geometry
        self._shape = geometry.grid.shape if geometry else (projector.size,)
        self._carried = carried_registers(carried, self._shape, scratch)
        boxes = _boxes_of(projector)
        self._boxes = boxes or ()
        self._listed = listed_groups(projector.pairs, index) if boxes is None else []

    def forbidden(self, flag: Hashable) -> list[Step]:
        """Steps that turn forbidden vectors into basis states, and flag them.

        The work wires stay in use until the steps are undone.
        """

        def mark(group: PairGroup, members: Pattern) -> list[Step]:
            return [*group.turns(members), Step(flag, members | {group.pivot: 1})]

        listed, splitting, boxed, finding, pinned = self._search(mark)
        return listed + splitting + boxed + finding + [Step(flag, each) for each in pinned]

    def flags(self, high: Hashable, low: Hashable) -> list[Step]:
        """Steps that XOR into two wires 1 for a pin, 2 for a swap and 3 for any other tie."""

        def mark(group: PairGroup, members: Pattern) -> list[Step]:
            return [Step(flag, members) for flag in ([high] if group.is_swap else [high, low])]

        listed, splitting, boxed, finding, pinned = self._search(mark)
        return listed + within(splitting, boxed + within(finding, [Step(low, p) for p in pinned]))

    def neighbours(self, mask: Register) -> list[Step]:
        """Steps for mask ^= index XOR partner."""
        if self._boxes and needs_division(self._shape):
            # The pairs of a box then differ in the same bits of an axis, but not of the flat index.
            return (copy(self._index, mask, {}) + self.swaps()) * 2
        _, groups = self._groups()
        return self._load_masks(groups, dict(zip(self._index, mask, strict=True)))

    def swaps(self) -> list[Step]:
        """Steps that swap each pair. Its members share a mask, which unloads after the move."""
        splitting, groups = self._groups()
        moving = list(dict.fromkeys(wire for group in groups for wire in group.differing))
        mask = self._scratch.take(len(moving))
        loading = self._load_masks(groups, dict(zip(moving, mask, strict=True)))
        return within(splitting + loading, copy(mask, moving, {}))

    def _groups(self) -> tuple[list[Step], list[PairGroup]]:
        if not self._boxes:
            return [], self._listed
        splitting, axes = unflatten(self._shape, self._index, self._scratch)
        return splitting, [box_group(box, axes) for box in self._boxes]

    def _load_masks(self, groups: list[PairGroup], mask: dict[Hashable, Hashable]) -> list[Step]:
        return self._on_pairs(
            groups, lambda group, members: [Step(mask[wire], members) for wire in group.differing]
        )

    def _on_pairs(self, groups: Sequence[PairGroup], action: PairAction) -> list[Step]:
        return [
            step
            for group in groups
            for step in group.on_members(partial(action, group), self._scratch)
        ]

    def _search(self, action: PairAction) -> _Search:
        listed, (formula, looked_up) = self._on_pairs(self._listed, action), self._pins()
        if formula == NEVER and not self._boxes:
            return _Search(listed, [], [], [], looked_up)
        steps, is_node = flag_nodes(self._shape, self._index, self._scratch)
        pinned: list[Pattern] = []
        if looked_up:
            [found] = self._scratch.take(1)
            steps += [Step(found, pattern) for pattern in looked_up]
            pinned, is_node = [{found: 1}], is_node | {found: 0}
        splitting, axes = unflatten(self._shape, self._index, self._scratch)
        boxed = self._on_pairs([box_group(box, axes) for box in self._boxes], action)
        membership = Membership(self._shape, axes, self._scratch, self._carried)
        if formula != NEVER:
            pinned.append(is_node | {membership.flag(formula): 1})
        return _Search(listed, steps + splitting, boxed, membership.steps, pinned)

    def _pins(self) -> tuple[Formula, list[Pattern]]:
        """A formula for the pins that arithmetic finds, and patterns for those looked up."""
        geometry = self._projector.internal.geometry
        if geometry is None:
            return NEVER, cover(self._projector.pinned, self._index)
        formula, listed = geometry.pinned.split_by_form(geometry.grid)
        if any(isinstance(part, Predicate) for part in listed.parts):
            raise TooLargeError(
                f"A boundary given by a function needs a table of all {geometry.grid.size:,} "
                "nodes. Describe it with pp.Box, pp.Ball and pp.HalfSpace, which become arithmetic."
            )
        nodes = np.flatnonzero(listed.mask(geometry.grid)) if listed.parts else ()
        return formula, cover(nodes, self._index)


def projector_form(form: Any, projector: Projector) -> str:
    """The checked form. It is the look-up if a linear constraint needs a dense unitary."""
    chosen = as_form(form, projector.size)
    return LOOKUP if projector.internal.linear_directions.size else chosen


def locator_work_wires(
    projector: Projector,
    form: Any,
    build: Callable[[Locator], object],
    carried: Sequence[Quadric] = (),
) -> int:
    if (chosen := projector_form(form, projector)) == LOOKUP:
        return 0
    index, is_narrow = range(projector.num_wires), chosen != WIDE
    return work_wires_of(lambda own: build(Locator(projector, index, own, carried)), is_narrow)


def _boxes_of(projector: Projector) -> tuple[PairBox, ...] | None:
    """The tied pairs as boxes, or None if they are better looked up."""
    geometry = projector.internal.geometry
    if geometry is None:
        return None
    if geometry.pairs is not None:
        return geometry.pairs
    boxes = pair_boxes(geometry.grid, *projector.pairs)
    return boxes if _PAIRS_TO_A_BOX * len(boxes) <= projector.pairs.first.size else None
