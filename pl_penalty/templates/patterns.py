"""Cover a set of indices with bit patterns, so that one controlled gate serves many indices."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TypeAlias

Pattern: TypeAlias = dict[Hashable, int]
"""The bit that each of some wires must hold. The other wires may hold anything."""


def cover(indices: Iterable[int], wires: Sequence[Hashable]) -> list[Pattern]:
    """Patterns such that each index matches exactly one, and no other index matches any.

    The first wire is the most significant. A whole wall of a 2^a × 2^b grid is one pattern.
    """
    bits = [1 << place for place in reversed(range(len(wires)))]
    groups = {(int(index), 0) for index in indices}
    for bit in reversed(bits):
        groups = {
            (value & ~bit, free | bit) if (value ^ bit, free) in groups else (value, free)
            for value, free in groups
        }
    return [
        {wire: int(bool(value & bit)) for wire, bit in zip(wires, bits, strict=True) if ~free & bit}
        for value, free in sorted(groups)
    ]
