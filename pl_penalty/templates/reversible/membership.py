"""Work out a formula of a node's indices on wires."""

from collections.abc import Hashable, Sequence

from pl_penalty.geometry.index_formulas import Comparison, Formula, Quadric
from pl_penalty.templates.core.patterns import between
from pl_penalty.templates.reversible.arithmetic import add, load
from pl_penalty.templates.reversible.steps import Register, Scratch, Step, within


class Membership:
    """Collects the `steps` that evaluate formulas. Each value is kept until they are undone."""

    def __init__(self, shape: Sequence[int], axes: Sequence[Register], scratch: Scratch) -> None:
        self._shape, self._axes, self._scratch = shape, axes, scratch
        self._flags: dict[Formula, Hashable] = {}
        self._values: dict[Quadric, Register] = {}
        self.steps: list[Step] = []

    def flag(self, formula: Formula) -> Hashable:
        """The wire that holds whether the formula is true."""
        if formula in self._flags:
            return self._flags[formula]
        if isinstance(formula, Comparison):
            least, _ = formula.quadric.extent(self._shape)
            matches = between(0, formula.limit - least, self._value(formula.quadric))
            is_negated = not formula.at_most
        else:
            matches = [{self.flag(part): int(formula.needs_all) for part in formula.parts}]
            is_negated = not formula.needs_all
        [flag] = self._scratch.take(1)
        self.steps += [Step(flag, pattern) for pattern in matches + [{}] * is_negated]
        self._flags[formula] = flag
        return flag

    def _value(self, quadric: Quadric) -> Register:
        """The register that holds the quadric less its least value."""
        if quadric.axis is not None:
            return self._axes[quadric.axis]
        if quadric not in self._values:
            least, greatest = quadric.extent(self._shape)
            total = self._scratch.take(max(1, (greatest - least).bit_length()))
            self.steps += load(-least, total, {})
            terms = zip(quadric.squares, quadric.slopes, self._axes, strict=True)
            for square, slope, axis in terms:
                if square or slope:
                    self.steps += self._add_term(square, slope, axis, total)
            self._values[quadric] = total
        return self._values[quadric]

    def _add_term(self, square: int, slope: int, index: Register, total: Register) -> list[Step]:
        """total += (square · index + slope) · index, by long multiplication."""
        width = len(total)
        padding = max(0, width - len(index)) if square else 0
        with self._scratch.borrowed(width) as factor, self._scratch.borrowed(padding) as zeros:
            padded, prepare = [*zeros, *index], load(slope, factor, {})
            for place in range(width):
                if square >> place & 1:
                    prepare += add(padded[place - width :], factor[: width - place], {})
            products = [
                step
                for place, bit in enumerate(index[::-1][:width])
                for step in add(factor[place:], total[: width - place], {bit: 1})
            ]
        return within(prepare, products)
