"""Move an index by one node along a chosen axis, and keep the depths that it carries right."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from pl_penalty.geometry.index_formulas import Quadric
from pl_penalty.templates.core.patterns import Pattern
from pl_penalty.templates.reversible.arithmetic import (
    add,
    add_chosen,
    add_multiple,
    exchange,
    load,
)
from pl_penalty.templates.reversible.steps import (
    Register,
    Scratch,
    Step,
    conjunction,
    temporary_and,
    within,
)


@dataclass(frozen=True)
class Mover:
    """Each axis wraps after its period. With any `depths`, the periods must be powers of two."""

    axes: Sequence[Register]
    periods: Sequence[int]
    depths: Mapping[Quadric, Register]
    scratch: Scratch

    def steps(self, chosen: Mapping[int, Hashable], backwards: Hashable | None) -> list[Step]:
        """Steps that count up the axis whose `chosen` wire is set, or down if `backwards` is too.

        At most one of those wires may be set. Counting down is counting up with all bits flipped.
        """
        flips, before, counting, after = [], [], [], []
        for axis, flag in chosen.items():
            register, period = self.axes[axis], self.periods[axis]
            counting += add([flag], register, self.scratch)
            forwards: Pattern = {flag: 1}
            if backwards is not None:
                flips += load(-1, register, {backwards: 1})
                forwards[backwards] = 0
            if period < 2 ** len(register):
                after += exchange(0, period, register, forwards)
                if backwards is not None:
                    before += exchange(0, period, register, forwards | {backwards: 1})
        return before + within(flips, self._deepening(chosen, backwards) + counting) + after

    def _deepening(self, chosen: Mapping[int, Hashable], backwards: Hashable | None) -> list[Step]:
        """Steps that add to each depth what it gains from the count that is about to be made."""
        if not self.depths:
            return []
        with self.scratch.scope():
            finding: list[Step] = []
            cases = {}
            for axis, flag in chosen.items():
                steps, wraps = conjunction(dict.fromkeys([flag, *self.axes[axis]], 1), self.scratch)
                finding, cases[axis] = finding + steps, [flag, wraps]
                if backwards is not None:
                    for wire, both in zip((flag, wraps), self.scratch.take(2), strict=True):
                        finding.append(temporary_and(both, {wire: 1, backwards: 1}))
                        cases[axis].append(both)
            adding = []
            for quadric, depth in self.depths.items():
                constants = [
                    (constant, {wire: 1})
                    for axis, wires in cases.items()
                    for constant, wire in zip(self._constants(quadric, axis), wires, strict=False)
                ]
                adding += add_chosen(constants, depth, self.scratch)
                adding += self._slopes(quadric, depth, chosen)
            return within(finding, adding)

    def _constants(self, quadric: Quadric, axis: int) -> list[int]:
        """What to XOR for a move, one that wraps, one backwards, and one that does both."""
        square, slope, last = quadric.squares[axis], quadric.slopes[axis], self.periods[axis] - 1
        span = (square * last + slope) * last
        # `_slopes` takes 2 · square · x from the depth, for the x in the flipped register.
        up, up_wrapping = -square - slope, span + 2 * square * last
        down, down_wrapping = slope + square * (2 * last - 1), 2 * square * last - span
        return [up, up ^ up_wrapping, up ^ down, up ^ up_wrapping ^ down ^ down_wrapping]

    def _slopes(
        self, quadric: Quadric, depth: Register, chosen: Mapping[int, Hashable]
    ) -> list[Step]:
        """Steps for depth −= 2 · square · x. Axes with the same square share one addition."""
        steps = []
        for square in sorted({quadric.squares[axis] for axis in chosen} - {0}):
            alike = [axis for axis in chosen if quadric.squares[axis] == square]
            width = max(len(self.axes[axis]) for axis in alike)
            with self.scratch.borrowed(width) as number:
                copying = []
                for axis in alike:
                    bits = self.axes[axis][::-1]
                    masked = self.scratch.take(len(bits))
                    for bit, both, target in zip(bits, masked, number[::-1], strict=False):
                        copying.append(temporary_and(both, {chosen[axis]: 1, bit: 1}))
                        copying.append(Step(target, {both: 1}))
                steps += within(copying, add_multiple(-2 * square, number, depth, self.scratch))
        return steps
