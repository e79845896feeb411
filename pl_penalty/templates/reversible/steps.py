"""Steps, which are gates that are cheap to build and undo, and a pool of work wires for them."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.templates.core.patterns import Pattern, controlled, flip

Register: TypeAlias = Sequence[Hashable]
"""Wires that hold a number, most significant bit first."""


class Step(NamedTuple):
    """An X, or else a rotation, on `target` where the `controls` match.

    `temporary` is 1 for an AND of two controls onto |0⟩, and −1 for the step that clears it.
    """

    target: Hashable
    controls: Pattern
    rotation: Any = None
    angle: float = 0.0
    temporary: int = 0


class Scratch:
    """Work wires in |0⟩. Without any given, it makes up labels, which serves to count them.

    If it `is_narrow`, the circuits that take it save wires, and otherwise Toffoli gates.
    """

    def __init__(self, wires: Iterable[Hashable] | None = None, is_narrow: bool = False) -> None:
        self.is_narrow = is_narrow
        self._unused = (
            zip(itertools.repeat("work"), itertools.count()) if wires is None else iter(wires)
        )
        self._returned: list[Hashable] = []
        self._taken: list[Hashable] = []
        self.used = 0

    def take(self, count: int) -> list[Hashable]:
        """Wires that stay in use until the whole circuit is undone."""
        taken, self._returned = self._returned[:count], self._returned[count:]
        fresh = list(itertools.islice(self._unused, count - len(taken)))
        self.used += len(fresh)
        self._taken += taken + fresh
        return taken + fresh

    @contextmanager
    def scope(self) -> Iterator[None]:
        """A block whose steps leave every wire that they take in |0⟩, to be taken again."""
        before = len(self._taken)
        yield
        self._returned += self._taken[before:]
        del self._taken[before:]

    @contextmanager
    def borrowed(self, count: int) -> Iterator[list[Hashable]]:
        """Wires for steps that leave them in |0⟩."""
        with self.scope():
            yield self.take(count)


def work_wires_of(build: Callable[[Scratch], object], is_narrow: bool = False) -> int:
    scratch = Scratch(None, is_narrow)
    build(scratch)
    return scratch.used


def built_on(work: Register, build: Callable[[Scratch], list[Step]]) -> list[Operator]:
    """The gates of a circuit, which is narrow if the work wires are too few for it to be wide."""
    return operations(build(Scratch(work, is_narrow=len(work) < work_wires_of(build))))


def temporary_and(target: Hashable, pair: Pattern) -> Step:
    """The step that writes whether two wires match onto |0⟩. Undoing it takes no Toffoli gate."""
    return Step(target, pair, temporary=1)


def conjunction(pattern: Pattern, scratch: Scratch) -> tuple[list[Step], Hashable]:
    """The steps, and a new wire that then holds whether the pattern matches."""
    if len(pattern) < 2:
        [flag] = scratch.take(1)
        return [Step(flag, pattern)], flag
    (flag, value), *rest = pattern.items()
    steps = []
    for (wire, bit), target in zip(rest, scratch.take(len(rest)), strict=True):
        steps.append(temporary_and(target, {flag: value, wire: bit}))
        flag, value = target, 1
    return steps, flag


def undone(steps: Sequence[Step]) -> list[Step]:
    return [s._replace(angle=-s.angle, temporary=-s.temporary) for s in reversed(steps)]


def within(change: Sequence[Step], steps: Iterable[Step]) -> list[Step]:
    """The change, the steps, and the change undone."""
    return [*change, *steps, *undone(change)]


def operations(steps: Iterable[Step]) -> list[Operator]:
    """The gates. Equal steps share one, as making it takes far longer than finding it."""
    made: dict[Hashable, Operator] = {}
    gates = []
    for step in steps:
        if (key := (step.target, *step.controls.items(), step[2:])) not in made:
            made[key] = _operation(*step)
        gates.append(made[key])
    return gates


def _operation(
    target: Hashable, controls: Pattern, rotation: Any, angle: float, temporary: int
) -> Operator:
    if temporary:
        gate = qml.TemporaryAND([*controls, target], tuple(controls.values()))
        return gate if temporary > 0 else qml.adjoint(gate)
    return controlled(rotation(angle, [target]), controls) if rotation else flip(target, controls)
