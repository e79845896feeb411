"""Addition, comparison and counting, each returned as steps. None of them needs a work wire.

The ripple carry is that of Takahashi, Tani and Kunihiro (2010).
"""

from collections.abc import Hashable

from pl_penalty.templates.core.patterns import Pattern, holding
from pl_penalty.templates.reversible.steps import Register, Step, undone, within


def load(value: int, register: Register, control: Pattern) -> list[Step]:
    """register ^= value, where a negative value is in two's complement."""
    return [Step(wire, control) for wire, bit in holding(value, register).items() if bit]


def copy(source: Register, target: Register, control: Pattern) -> list[Step]:
    """target ^= source."""
    return [Step(to, control | {bit: 1}) for bit, to in zip(source, target, strict=True)]


def add(addend: Register, total: Register, control: Pattern) -> list[Step]:
    """total += addend, modulo their common size: two Toffolis a bit, or three with a control."""
    a, b = addend[::-1], total[::-1]
    spread, carries = _ripple(a, b)
    steps = spread + carries
    for place in reversed(range(1, len(a))):
        steps += [Step(b[place], control | {a[place]: 1}), carries[place - 1]]
    return [*steps, *undone(spread), Step(b[0], control | {a[0]: 1})]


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
