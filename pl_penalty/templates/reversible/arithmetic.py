"""Addition, comparison and counting, each returned as steps.

Those that take a `Scratch` hold their carries in temporary ANDs, as in Gidney (2018). The others
need no work wire, and their ripple carry is that of Takahashi, Tani and Kunihiro (2010).
"""

import itertools
from collections.abc import Hashable, Iterator, Sequence

from pl_penalty.templates.core.patterns import Pattern, between, holding
from pl_penalty.templates.reversible.steps import (
    Register,
    Scratch,
    Step,
    conjunction,
    temporary_and,
    undone,
    within,
)


def load(value: int, register: Register, control: Pattern) -> list[Step]:
    """register ^= value, where a negative value is in two's complement."""
    return [Step(wire, control) for wire, bit in holding(value, register).items() if bit]


def copy(source: Register, target: Register, control: Pattern) -> list[Step]:
    """target ^= source."""
    return [Step(to, control | {bit: 1}) for bit, to in zip(source, target, strict=True)]


def add(addend: Register, total: Register, scratch: Scratch) -> list[Step]:
    """total += addend, modulo the total's size, at one Toffoli gate for each bit but the top."""
    if not (addend and total):
        return []
    rising: list[Step] = []
    falling: list[Step] = []
    with scratch.borrowed(len(total) - 1) as carries:
        for place, bit in enumerate(total[::-1]):
            inputs = [*addend[::-1][place : place + 1], *carries[:place][-1:]]
            if place == len(carries):
                rising += [Step(bit, {wire: 1}) for wire in inputs]
                break
            own, *carry = inputs
            mixing = [Step(wire, {each: 1}) for each in carry for wire in (bit, own)]
            carrying = [temporary_and(carries[place], {own: 1, bit: 1})]
            carrying += [Step(carries[place], {each: 1}) for each in carry]
            rising += mixing + carrying
            falling[:0] = [*undone(carrying), *mixing[1:], Step(bit, {own: 1})]
    return rising + falling


def add_narrowly(addend: Register, total: Register, control: Pattern) -> list[Step]:
    """total += addend, modulo their common size: two Toffolis a bit, or three with a control."""
    a, b = addend[::-1], total[::-1]
    spread, carries = _ripple(a, b)
    steps = spread + carries
    for place in reversed(range(1, len(a))):
        steps += [Step(b[place], control | {a[place]: 1}), carries[place - 1]]
    return [*steps, *undone(spread), Step(b[0], control | {a[0]: 1})]


def add_multiple(factor: int, number: Register, total: Register, scratch: Scratch) -> list[Step]:
    """total += factor · number, by one addition or subtraction for each signed digit."""
    steps: list[Step] = []
    for place, digit in signed_digits(factor, len(total)):
        adding = add(number, total[: len(total) - place], scratch)
        steps += adding if digit > 0 else undone(adding)
    return steps


def add_chosen(
    choices: Sequence[tuple[int, Pattern]], total: Register, scratch: Scratch
) -> list[Step]:
    """total += the XOR of the constants whose patterns match."""
    if not any(value % 2 ** len(total) for value, _ in choices):
        return []
    with scratch.borrowed(len(total)) as constant:
        loading = [step for value, pattern in choices for step in load(value, constant, pattern)]
        return within(loading, add(constant, total, scratch))


def add_parabolas(numbers: Sequence[Register], total: Register, scratch: Scratch) -> list[Step]:
    """From a total of zero, Σ x (M − x) over the numbers x, where M is a register's largest.

    This is squaring at about n²/2 Toffoli gates for n bits. The product is symmetric, so each
    pair of bits counts once, and then only by its XOR: x (M − x) = Σ_k 2ᵏ (x_k XOR the bits below).
    """
    steps, most = [], 0
    for place in range(1, max(map(len, numbers))):
        for number in (each for each in numbers if len(each) > place):
            below, most = number[-place:], most + (2**place - 1 << place)
            # The sum so far is short, so its carries stop early.
            reached = total[-most.bit_length() :][:-place]
            steps += within(load(-1, below, {number[-place - 1]: 1}), add(below, reached, scratch))
    return steps


def signed_digits(number: int, width: int) -> Iterator[tuple[int, int]]:
    """The fewest pairs (place, ±1) whose Σ ±2^place is the number, modulo 2^width."""
    for place in range(width):
        digit = (2 - number % 4) * (number % 2)
        number = (number - digit) // 2
        if digit:
            yield place, digit


def flag_at_most(number: Register, limit: int, scratch: Scratch) -> tuple[list[Step], Hashable]:
    """The steps, and a new wire that then holds number ≤ limit. A bit takes one AND."""
    if scratch.is_narrow:
        [flag] = scratch.take(1)
        return [Step(flag, pattern) for pattern in between(0, limit, number)], flag
    if not 0 <= limit < 2 ** len(number) - 1:
        [flag] = scratch.take(1)
        return [Step(flag, {})] * (limit >= 0), flag
    # The lowest bits cannot pass the limit if it has ones there.
    (flag, _), *higher = itertools.dropwhile(
        lambda each: each[1], reversed(holding(limit, number).items())
    )
    if not higher:
        return conjunction({flag: 0}, scratch)
    steps, when_true = [], 0
    for (wire, bit), target in zip(higher, scratch.take(len(higher)), strict=True):
        steps.append(temporary_and(target, {wire: bit, flag: when_true ^ bit}))
        flag, when_true = target, 1 - bit
    return steps + [Step(flag, {})] * (1 - when_true), flag


def flag_greater(left: Register, right: Register, flag: Hashable, control: Pattern) -> list[Step]:
    """flag ^= (left > right), which is the carry out of left + NOT right."""
    a, b = left[::-1], right[::-1]
    spread, carries = _ripple(a, b)
    top = [Step(flag, control | {a[-1]: 1})] if len(a) > 1 else []
    carry_out = Step(flag, control | {a[-1]: 1, b[-1]: 1})
    return top + within(load(-1, right, {}) + spread + carries, [carry_out])


def increment(register: Register, modulus: int, control: Pattern) -> list[Step]:
    """Count up, from modulus − 1 back to zero. Larger values stay among themselves."""
    steps = [
        Step(wire, control | dict.fromkeys(register[position + 1 :], 1))
        for position, wire in enumerate(register)
    ]
    return steps + (exchange(0, modulus, register, control) if modulus < 2 ** len(register) else [])


def exchange(one: int, other: int, register: Register, control: Pattern) -> list[Step]:
    """Swap two values of a register."""
    pivot, *rest = (wire for wire, bit in holding(one ^ other, register).items() if bit)
    shared = holding(min(one, other), register)
    del shared[pivot]
    return within([Step(wire, {pivot: 1}) for wire in rest], [Step(pivot, control | shared)])


def _ripple(a: Register, b: Register) -> tuple[list[Step], list[Step]]:
    """Two lists of steps that leave a XOR b in b and a XOR carry in a, above the lowest bit."""
    spread = copy(a[1:], b[1:], {}) + copy(a[1:-1], a[2:], {})[::-1]
    return spread, [Step(a[i + 1], {a[i]: 1, b[i]: 1}) for i in range(len(a) - 1)]
