"""Act on what a projector forbids, and leave the rest alone."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import require_memory
from pl_penalty.geometry.constrained_nodes import ConstraintGeometry
from pl_penalty.geometry.index_formulas import Quadric
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.templates.constraints.locator import Locator, locator_work_wires, projector_form
from pl_penalty.templates.constraints.pair_groups import listed_groups
from pl_penalty.templates.core.dense_gate import dense_gate
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.gate_kinds import CONSTRAINT, ORACLE_QUERIES, GateKind, KindCounts
from pl_penalty.templates.core.patterns import Pattern, cover, flip
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.reversible.steps import built_on, operations, undone


class ForbiddenFlag(Template):
    """Turn what is forbidden into basis states, and flag them on the last work wire."""

    @staticmethod
    def gates(wires: Wires, projector: Projector, carried: tuple[Quadric, ...]) -> list[Operator]:
        index, work = split_wires(wires, projector.num_wires)
        return built_on(
            work[:-1], lambda own: Locator(projector, index, own, carried).forbidden(work[-1])
        )


class ForbiddenFlip(Template):
    """An X on what P forbids. Its wires are the index, the target, controls and work wires."""

    part, queries = CONSTRAINT, ORACLE_QUERIES

    @staticmethod
    def gates(
        wires: Wires, projector: Projector, values: tuple[int, ...], carried: tuple[Quadric, ...]
    ) -> list[Operator]:
        index, (target,), controls, work = split_wires(wires, projector.num_wires, 1, len(values))
        chosen = dict(zip(controls, values, strict=True))
        return on_forbidden(
            lambda each: [flip(target, chosen | each)], projector, index, work, carried
        )


def forbidden_work_wires(
    projector: Projector, form: Any = None, carried: tuple[Quadric, ...] = ()
) -> int:
    return _work_wires(projector, projector.internal.geometry, form, carried)


def on_forbidden(
    action: Callable[[Pattern], list[Operator]],
    projector: Projector,
    index: Wires,
    work: Wires,
    carried: tuple[Quadric, ...] = (),
) -> list[Operator]:
    """Gates that apply `action` to every forbidden direction, and nothing to the allowed ones.

    Those directions are turned into basis states, and `action` is called with their patterns. With
    work wires there is one pattern, a flag. Only the action's own gates need any control. The
    first work wires hold the depths of any `carried` quadrics.
    """
    if work:
        flag = ForbiddenFlag(wires=index + work, projector=projector, carried=carried)
        return [flag, *action({work[-1]: 1}), qml.adjoint(flag)]
    on_pins = [gate for pattern in cover(projector.pinned, index) for gate in action(pattern)]
    return on_pins + on_unpinned(action, projector, index)


def on_unpinned(
    action: Callable[[Pattern], list[Operator]], projector: Projector, index: Wires
) -> list[Operator]:
    """The gates of `on_forbidden` for the ties and the linear constraints, without work wires."""

    def on_each(patterns: list[Pattern]) -> list[Operator]:
        return [gate for pattern in patterns for gate in action(pattern)]

    gates: list[Operator] = []
    for group in listed_groups(projector.pairs, index):
        change = group.alignment + group.turns({})
        upper = [pattern | {group.pivot: 1} for pattern in group.lower[0]]
        gates += operations(change) + on_each(upper) + operations(undone(change))
    if count := projector.internal.linear_directions.shape[1]:
        basis, action_gates = (
            _forbidden_first(projector, index),
            on_each(cover(range(count), index)),
        )
        gates += [dense_gate(basis.conj().T, index), *action_gates, dense_gate(basis, index)]
    return gates


def lookup_counts(projector: Projector, controls: int) -> KindCounts:
    """About the gates of `on_forbidden` without work wires, for an X with further `controls`."""
    index, counts = range(projector.num_wires), KindCounts()
    patterns = cover(projector.pinned, index)
    for group in listed_groups(projector.pairs, index):
        patterns += group.lower[0]
        counts[GateKind("RY")] += 2 * len(group.differing)
    if projector.internal.linear_directions.size:
        counts[GateKind("QubitUnitary", 0, len(index))] += 2
    return counts + KindCounts(GateKind("PauliX", controls + len(each)) for each in patterns)


@functools.lru_cache(maxsize=16)
def _work_wires(
    projector: Projector,
    geometry: ConstraintGeometry | None,
    form: Any,
    carried: tuple[Quadric, ...],
) -> int:
    """The count, cached by geometry too, as equal projectors may be described differently."""
    if projector_form(form, projector) == LOOKUP:
        return 0
    return 1 + locator_work_wires(projector, form, lambda each: each.forbidden("flag"), carried)


def _forbidden_first(projector: Projector, wires: Wires) -> Array:
    """A unitary matrix whose first columns span what the linear constraints forbid."""
    size = 2 ** len(wires)
    require_memory(workspace_bytes(size), f"The unitary for a LinearConstraint of size {size}")
    columns = np.pad(projector.internal.linear_directions, [(0, size - projector.size), (0, 0)])
    return np.linalg.qr(columns, mode="complete").Q
