"""Search for the smallest count that is good enough."""

from collections.abc import Callable


def least_passing(passes: Callable[[int], bool], low: int, high: int) -> int:
    """A small number from `low` up that passes, found by bisection. `high` must pass."""
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if passes(middle) else (middle + 1, high)
    return high
