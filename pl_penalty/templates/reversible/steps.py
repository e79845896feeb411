"""Steps, which are gates that are cheap to build and undo, and a pool of work wires for them."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

from pennylane.operation import Operator

from pl_penalty.templates.core.patterns import Pattern, controlled, flip

Register: TypeAlias = Sequence[Hashable]
"""Wires that hold a number, most significant bit first."""


class Step(NamedTuple):
    """An X, or else a rotation, on `target` where the `controls` match."""

    target: Hashable
    controls: Pattern
    rotation: Any = None
    angle: float = 0.0


class Scratch:
    """Work wires in |0⟩. Without any given, it makes up labels, which serves to count them."""

    def __init__(self, wires: Iterable[Hashable] | None = None) -> None:
        self._unused = (
            zip(itertools.repeat("work"), itertools.count()) if wires is None else iter(wires)
        )
        self._returned: list[Hashable] = []
        self.used = 0

    def take(self, count: int) -> list[Hashable]:
        """Wires that stay in use until the whole circuit is undone."""
        taken, self._returned = self._returned[:count], self._returned[count:]
        fresh = list(itertools.islice(self._unused, count - len(taken)))
        self.used += len(fresh)
        return taken + fresh

    @contextmanager
    def borrowed(self, count: int) -> Iterator[list[Hashable]]:
        """Wires for steps that leave them in |0⟩."""
        wires = self.take(count)
        yield wires
        self._returned += wires


def work_wires_of(build: Callable[[Scratch], object]) -> int:
    scratch = Scratch()
    build(scratch)
    return scratch.used


def undone(steps: Sequence[Step]) -> list[Step]:
    return [step._replace(angle=-step.angle) if step.angle else step for step in reversed(steps)]


def within(change: Sequence[Step], steps: Iterable[Step]) -> list[Step]:
    """The change, the steps, and the change undone."""
    return [*change, *steps, *undone(change)]


def operations(steps: Iterable[Step]) -> list[Operator]:
    return [
        controlled(rotation(angle, [target]), controls) if rotation else flip(target, controls)
        for target, controls, rotation, angle in steps
    ]
