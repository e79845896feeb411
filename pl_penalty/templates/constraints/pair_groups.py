"""Tied pairs in groups that share their gates."""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

import pennylane as qml

from pl_penalty.geometry.constrained_nodes import PairBox
from pl_penalty.model.projector import Pairs
from pl_penalty.templates.core.patterns import Pattern, between, cover, holding
from pl_penalty.templates.reversible.steps import Register, Scratch, Step, within


class PairGroup(NamedTuple):
    """Pairs whose members differ in the same wires, with the same forbidden vector.

    The first of those wires is the pivot. A pair's lower member has 0 there, and on it the
    forbidden vector is RZ(twist) RY(tilt) |1⟩.
    """

    differing: list[Hashable]
    lower: list[list[Pattern]]
    """A lower member matches one pattern of each list."""
    tilt: float
    twist: float
    is_swap: bool

    @property
    def pivot(self) -> Hashable:
        return self.differing[0]

    @property
    def alignment(self) -> list[Step]:
        """Steps after which the members of a pair differ in the pivot alone."""
        return [Step(wire, {self.pivot: 1}) for wire in self.differing[1:]]

    def turns(self, control: Pattern) -> list[Step]:
        """Steps that turn an aligned pair's forbidden vector into its upper member."""
        twist = [Step(self.pivot, control, qml.RZ, -self.twist)] if self.twist else []
        return [*twist, Step(self.pivot, control, qml.RY, -self.tilt)]

    def on_members(self, action: Callable[[Pattern], list[Step]], scratch: Scratch) -> list[Step]:
        """Steps that align the pairs, apply `action` to a pattern for both members, and restore."""
        several = [patterns for patterns in self.lower if len(patterns) > 1]
        members: Pattern = {}
        for patterns in self.lower:
            members |= patterns[0] if len(patterns) == 1 else {}
        with scratch.borrowed(len(several)) as flags:
            tests = [
                Step(flag, self.either(pattern))
                for flag, patterns in zip(flags, several, strict=True)
                for pattern in patterns
            ]
            steps = action(self.either(members) | dict.fromkeys(flags, 1))
        return within(self.alignment + tests, steps)

    def either(self, pattern: Pattern) -> Pattern:
        """The pattern without the pivot, which matches either member of an aligned pair."""
        return {wire: bit for wire, bit in pattern.items() if wire != self.pivot}


def listed_groups(pairs: Pairs, index: Register) -> list[PairGroup]:
    lower_members = defaultdict(list)
    for first, second, ratio in zip(*(part.tolist() for part in pairs), strict=True):
        kind = first ^ second, *_forbidden_vector(first < second, ratio), ratio == 1
        lower_members[kind].append(min(first, second))
    return [
        PairGroup(_set_bits(differing, index), [cover(members, index)], tilt, twist, is_swap)
        for (differing, tilt, twist, is_swap), members in lower_members.items()
    ]


def box_group(box: PairBox, axes: Sequence[Register]) -> PairGroup:
    own, spans = box.spans[box.axis][0], list(box.spans)
    spans[box.axis] = min(own, box.partner), min(own, box.partner)
    return PairGroup(
        _set_bits(own ^ box.partner, axes[box.axis]),
        [between(*span, axis) for span, axis in zip(spans, axes, strict=True)],
        *_forbidden_vector(own < box.partner, box.ratio),
        box.ratio == 1,
    )


def _set_bits(value: int, register: Register) -> list[Hashable]:
    return [wire for wire, bit in holding(value, register).items() if bit]


def _forbidden_vector(first_is_lower: bool, ratio: complex) -> tuple[float, float]:
    lower, upper = (1, -ratio.conjugate()) if first_is_lower else (-ratio.conjugate(), 1)
    if not ratio.imag:
        return -2 * math.atan2(lower.real, upper.real), 0.0
    return -2 * math.atan2(abs(lower), abs(upper)), cmath.phase(upper) - cmath.phase(lower)
