"""Predict how long lightning.qubit takes, from a count of operations and never from a clock.

The constants were measured on one core of the machine in docs/benchmarks.md.
"""

import math

from pl_penalty.templates.core.gate_kinds import KindCounts

_PLAIN_GATE, _CONTROLLED_GATE = 6e-6, 17e-6
# For each amplitude that a gate touches. A dense block takes its figure for each of its columns.
_PLAIN_AMPLITUDE, _CONTROLLED_AMPLITUDE, _BLOCK_AMPLITUDE = 0.45e-9, 3e-9, 1.25e-9
# A larger state no longer fits the processor's cache, which slows the plain gates.
_CACHED_WIRES, _UNCACHED_SLOWING = 20, 2.0
# PennyLane's time to reach one gate by decomposing templates.
_DECOMPOSING = 2e-4
# No machine holds such a state, and its size would overflow a float.
_MOST_WIRES = 500


def simulation_seconds(gates: KindCounts, num_wires: int) -> float:
    """The time to apply gates to a state of this many wires."""
    if num_wires > _MOST_WIRES:
        return math.inf
    total, plain = 0.0, _PLAIN_AMPLITUDE * (_UNCACHED_SLOWING if num_wires > _CACHED_WIRES else 1)
    for kind, count in gates.items():
        if kind.width > 1:
            each = _BLOCK_AMPLITUDE * 2.0**kind.width
        elif kind.controls > 1:
            each = _CONTROLLED_AMPLITUDE
        else:
            each = plain * 2**kind.controls
        call = _CONTROLLED_GATE if kind.controls else _PLAIN_GATE
        total += count * (call + each * 2.0 ** (num_wires - kind.controls))
    return total


def decomposed_seconds(gates: KindCounts, num_wires: int) -> float:
    """The time to reach gates by decomposing templates, and to apply them."""
    return simulation_seconds(gates, num_wires) + _DECOMPOSING * gates.total()


def format_seconds(seconds: float) -> str:
    """A time to two figures, in the unit that suits it."""
    for unit, length in ("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60):
        if seconds >= 1.5 * length:
            return f"{float(f'{seconds / length:.2g}'):g} {unit}"
    return f"{seconds:.2g} s"
