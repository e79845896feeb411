"""Turn a flat index into one register for each axis of a grid."""

import math
from collections.abc import Sequence

from pl_penalty.templates.core.patterns import Pattern, between
from pl_penalty.templates.reversible.arithmetic import add, add_narrowly, load
from pl_penalty.templates.reversible.steps import Register, Scratch, Step, undone, within


def needs_division(shape: Sequence[int]) -> bool:
    """Whether an axis after the first is no power of two, and so no run of the index's bits."""
    return any(count.bit_count() > 1 for count in shape[1:])


def unflatten(
    shape: Sequence[int], index: Register, scratch: Scratch
) -> tuple[list[Step], list[Register]]:
    """The steps, and the register of each axis after them. Padding overruns the first axis."""
    steps: list[Step] = []
    axes: list[Register] = []
    for count in reversed(shape[1:]):
        width = (count - 1).bit_length()
        axes.insert(0, index[-width:])
        if count.bit_count() == 1:
            index = index[:-width]
        else:
            division, index = _divide(index, count, scratch)
            steps += division
    return steps, [index, *axes]


def flag_nodes(
    shape: Sequence[int], index: Register, scratch: Scratch
) -> tuple[list[Step], Pattern]:
    """Steps after which the pattern matches the grid's nodes, and not the padding."""
    size = math.prod(shape)
    if size == 2 ** len(index):
        return [], {}
    [flag] = scratch.take(1)
    return [Step(flag, pattern) for pattern in between(0, size - 1, index)], {flag: 1}


def _divide(number: Register, divisor: int, scratch: Scratch) -> tuple[list[Step], Register]:
    """The steps of a long division, and its quotient. The remainder stays in the low bits."""
    width = (divisor - 1).bit_length()
    digits, quotient = [*scratch.take(1), *number], scratch.take(len(number) - width + 1)
    steps = []
    with scratch.borrowed(width + 1) as taken:
        for position, bit in enumerate(quotient):
            window = digits[position : position + width + 1]
            steps += [Step(bit, each) for each in between(divisor, 2 ** len(window) - 1, window)]
            adding = (
                add_narrowly(taken, window, {})
                if scratch.is_narrow
                else add(taken, window, scratch)
            )
            steps += within(load(divisor, taken, {bit: 1}), undone(adding))
    return steps, quotient
