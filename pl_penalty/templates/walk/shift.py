"""The shift S of a walk: make the move that the coin holds, and reverse its direction."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.numerics.walk.moves import Addition, Move, Swaps
from pl_penalty.templates.core.patterns import Pattern, cover, holding
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.reversible.arithmetic import increment, signed_digits
from pl_penalty.templates.reversible.steps import Register, Step, operations, undone
from pl_penalty.templates.walk.encoding import WalkEncoding


class CoinShift(Template):
    """S, which is its own inverse. Its wires are the index, the coin's and any controls."""

    part = "shift"

    @staticmethod
    def gates(wires: Wires, encoding: WalkEncoding, values: tuple[int, ...]) -> list[Operator]:
        widths = encoding.projector.num_wires, encoding.num_coin_wires
        index, coin, controls = split_wires(wires, *widths)
        control = dict(zip(controls, values, strict=True))
        return operations(shift_steps(encoding.internal.moves, list(index), list(coin), control))


def shift_steps(
    moves: Sequence[Move], index: Register, coin: Register, control: Pattern
) -> list[Step]:
    """The steps of S where `control` matches."""
    *which, direction = coin
    steps, swaps = [], []
    for position, move in enumerate(moves):
        chosen = control | holding(position, which)
        if isinstance(move, Swaps):
            swaps.append((move, chosen))
        else:
            steps += _adding(move, index, chosen | {direction: 0})
            steps += undone(_adding(move, index, chosen | {direction: 1}))
    return [*steps, *_swapping(swaps, index), Step(direction, control)]


def _adding(move: Addition, index: Register, control: Pattern) -> list[Step]:
    """One count up or down for each digit of the amount, in the form with fewest signed digits."""
    field, steps = index[len(index) - move.high : len(index) - move.low], []
    for place, digit in signed_digits(move.amount, len(field)):
        up = increment(field[: len(field) - place], 2 ** (len(field) - place), control)
        steps += up if digit > 0 else undone(up)
    return steps


def _swapping(swaps: list[tuple[Swaps, Pattern]], index: Register) -> Iterator[Step]:
    """A swap network for each pattern. Pairs that differ in the same bits share their CNOTs.

    Those make a pair differ in its top bit alone, so that one X exchanges its members.
    """
    groups: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, (move, _) in enumerate(swaps):
        for lower, upper in zip(move.lower.tolist(), move.upper.tolist(), strict=True):
            groups[lower ^ upper][position].append(lower)
    aligned: list[tuple[Hashable, Hashable]] = []
    for differing, members in sorted(groups.items()):
        pivot, *rest = (wire for wire, bit in holding(differing, index).items() if bit)
        wanted = [(wire, pivot) for wire in rest]
        changes = [each for each in aligned if each not in wanted]
        changes += [each for each in wanted if each not in aligned]
        yield from (Step(wire, {source: 1}) for wire, source in changes)
        aligned = wanted
        for position, lowers in members.items():
            for pattern in cover(lowers, index):
                del pattern[pivot]
                yield Step(pivot, swaps[position][1] | pattern)
    yield from (Step(wire, {source: 1}) for wire, source in aligned)
