"""Work out a formula of a node's indices on wires."""

from collections.abc import Hashable, Mapping, Sequence

from pl_penalty.geometry.index_formulas import Comparison, Formula, Quadric, negated
from pl_penalty.templates.reversible.arithmetic import (
    add_chosen,
    add_multiple,
    add_narrowly,
    add_parabolas,
    flag_at_most,
    load,
)
from pl_penalty.templates.reversible.steps import Register, Scratch, Step, undone, within


class Membership:
    """Collects the `steps` that evaluate formulas. Each value is kept until they are undone.

    A quadric's register holds its *depth*: its greatest value on the grid, less its value at the
    node. `carried` gives the registers that hold theirs already.
    """

    def __init__(
        self,
        shape: Sequence[int],
        axes: Sequence[Register],
        scratch: Scratch,
        carried: Mapping[Quadric, Register] | None = None,
    ) -> None:
        self._shape, self._axes, self._scratch = shape, axes, scratch
        self._flags: dict[Formula, Hashable] = {}
        self._depths = dict(carried or {})
        self.steps: list[Step] = []

    def flag(self, formula: Formula) -> Hashable:
        """The wire that holds whether the formula is true."""
        if formula in self._flags:
            return self._flags[formula]
        if not isinstance(formula, Comparison):
            pattern = {self.flag(part): int(formula.needs_all) for part in formula.parts}
            [flag] = self._scratch.take(1)
            steps, is_negated = [Step(flag, pattern)], not formula.needs_all
        elif (opposite := negated(formula)) in self._flags:
            [flag] = self._scratch.take(1)
            steps, is_negated = [Step(flag, {self._flags[opposite]: 0})], False
        elif (axis := formula.quadric.axis) is not None:
            steps, flag = flag_at_most(self._axes[axis], formula.limit, self._scratch)
            is_negated = not formula.at_most
        else:
            deepest_above = formula.quadric.extent(self._shape)[1] - formula.limit - 1
            steps, flag = flag_at_most(self._depth(formula.quadric), deepest_above, self._scratch)
            is_negated = formula.at_most
        self.steps += steps + [Step(flag, {})] * is_negated
        self._flags[formula] = flag
        return flag

    def write_depth(self, quadric: Quadric, depth: Register) -> None:
        """Add the steps that write a quadric's depth onto a register in |0⟩."""
        scratch = self._scratch
        terms = list(zip(quadric.squares, quadric.slopes, self._axes, strict=False))
        if scratch.is_narrow:
            self.steps += load(quadric.extent(self._shape)[1], depth, {})
            for term in (each for each in terms if any(each[:2])):
                self.steps += undone(self._long_multiplication(*term, depth))
            return
        # The sum with a factor of 1 comes first, as it can then be made in place.
        for square in sorted(set(quadric.squares) - {0}, key=lambda each: each != 1):
            axes = [axis for own, _, axis in terms if own == square]
            if square == 1:
                self.steps += add_parabolas(axes, depth, scratch)
                continue
            with scratch.borrowed(sum(4 ** (len(a) - 1) for a in axes).bit_length()) as total:
                summing = add_parabolas(axes, total, scratch)
                self.steps += within(summing, add_multiple(square, total, depth, scratch))
        for square, slope, axis in terms:
            self.steps += add_multiple(-slope - square * (2 ** len(axis) - 1), axis, depth, scratch)
        self.steps += add_chosen([(quadric.extent(self._shape)[1], {})], depth, scratch)

    def _long_multiplication(
        self, square: int, slope: int, index: Register, total: Register
    ) -> list[Step]:
        """Steps for total += (square · index + slope) · index, with no wire for a carry."""
        width = len(total)
        padding = max(0, width - len(index)) if square else 0
        with self._scratch.borrowed(width) as factor, self._scratch.borrowed(padding) as zeros:
            padded, prepare = [*zeros, *index], load(slope, factor, {})
            for place in range(width):
                if square >> place & 1:
                    prepare += add_narrowly(padded[place - width :], factor[: width - place], {})
            products = [
                step
                for place, bit in enumerate(index[::-1][:width])
                for step in add_narrowly(factor[place:], total[: width - place], {bit: 1})
            ]
        return within(prepare, products)

    def _depth(self, quadric: Quadric) -> Register:
        if quadric not in self._depths:
            self._depths[quadric] = self._scratch.take(depth_width(quadric, self._shape))
            self.write_depth(quadric, self._depths[quadric])
        return self._depths[quadric]


def depth_width(quadric: Quadric, shape: Sequence[int]) -> int:
    least, greatest = quadric.extent(shape)
    return max(1, (greatest - least).bit_length())


def carried_registers(
    quadrics: Sequence[Quadric], shape: Sequence[int], scratch: Scratch
) -> dict[Quadric, Register]:
    """The registers of depths that a walk keeps from step to step: its first work wires."""
    return {quadric: scratch.take(depth_width(quadric, shape)) for quadric in quadrics}
