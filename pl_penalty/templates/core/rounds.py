"""Templates that repeat the same gates, in a form that a simulator runs round by round.

PennyLane would decompose each round anew, which can take longer than simulating it.
"""

from collections.abc import Iterator
from functools import singledispatch
from typing import NamedTuple

from pennylane.operation import Operator
from pennylane.wires import Wires


class Rounds(NamedTuple):
    """Lists of gates that Lightning applies as they are. The lists share their gates' objects.

    Where the circuit succeeds, they leave the same amplitudes as the decomposition.
    """

    total: int
    controls: Wires
    """The few wires that most gates are controlled on."""
    gates: Iterator[list[Operator]]


@singledispatch
def rounds_of(operation: Operator) -> Rounds | None:
    """The operation's rounds, if its template has registered them. They are built when read."""
    return None
