"""Count a circuit's gates and queries, opening each different template only once."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.templates.core.gate_kinds import AND, CLEARED_AND, GateKind, KindCounts
from pl_penalty.templates.core.patterns import Pattern, controlled, unwrapped
from pl_penalty.templates.core.template import Template

_ELEMENTARY = {"PauliX", "PauliY", "PauliZ", "Hadamard", "S", "T"}
_ELEMENTARY |= {"RX", "RY", "RZ", "PhaseShift", "QubitUnitary"}


@dataclass(frozen=True)
class GateCounts:
    """Gates by part and kind, and queries by oracle. A gate that is in no part yet has ``""``."""

    gates: Counter[tuple[str, GateKind]] = field(default_factory=Counter)
    queries: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, counts: KindCounts, *queries: str) -> Self:
        return cls(Counter({("", kind): n for kind, n in counts.items() if n}), Counter(queries))

    def __add__(self, other: "GateCounts") -> "GateCounts":
        return GateCounts(self.gates + other.gates, self.queries + other.queries)

    def __mul__(self, times: int) -> "GateCounts":
        gates = Counter({key: times * count for key, count in self.gates.items()})
        return GateCounts(+gates, +Counter({key: times * n for key, n in self.queries.items()}))

    def listing_first(self, queries: Iterable[str]) -> "GateCounts":
        """These counts with the named queries first, even if they are zero, which a sum drops."""
        return GateCounts(self.gates, Counter({**dict.fromkeys(queries, 0), **self.queries}))

    def by_kind(self) -> KindCounts:
        """The gates of all parts together."""
        total = KindCounts()
        for (_, kind), count in self.gates.items():
            total[kind] += count
        return total

    def inverted(self) -> "GateCounts":
        """The counts of the inverse circuit, which makes the ANDs that this one clears."""
        other = {AND: CLEARED_AND, CLEARED_AND: AND}
        gates = {
            (part, kind._replace(name=other.get(kind.name, kind.name))): count
            for (part, kind), count in self.gates.items()
        }
        return GateCounts(Counter(gates), self.queries)

    def as_part(self, name: str) -> "GateCounts":
        """These counts, with the gates that were in no part put into the named one."""
        gates: Counter[tuple[str, GateKind]] = Counter()
        for (part, kind), count in self.gates.items():
            gates[part or name, kind] += count
        return GateCounts(gates, self.queries)


def count_gates(operations: Iterable[Operator]) -> GateCounts:
    with qml.QueuingManager.stop_recording():
        return _GateCounter().total(operations)


class _GateCounter:
    def __init__(self) -> None:
        self._known: dict[object, GateCounts] = {}

    def total(self, operations: Iterable[Operator]) -> GateCounts:
        total = GateCounts()
        for operation in operations:
            base, control, is_inverted = unwrapped(operation)
            values = tuple(control.values())
            if base.name in _ELEMENTARY:
                total.gates["", GateKind(base.name, len(values), len(base.wires))] += 1
            elif base.name == AND:
                total.gates["", GateKind(CLEARED_AND if is_inverted else AND, len(values), 3)] += 1
            elif base.name == "GlobalPhase":
                if values:
                    total.gates["", GateKind("PhaseShift", len(values) - 1)] += 1
            elif base.has_matrix and not (base.has_decomposition or isinstance(base, Template)):
                total.gates["", GateKind("QubitUnitary", len(values), len(base.wires))] += 1
            elif base.name != "Identity":
                inner = self._composite(operation, base, control)
                if is_inverted and isinstance(base, Template):
                    inner = inner.inverted()
                total.gates.update(inner.gates)
                total.queries.update(inner.queries)
        return total

    def _composite(self, operation: Operator, base: Operator, control: Pattern) -> GateCounts:
        if not isinstance(base, Template):
            if not operation.has_decomposition:
                raise ValueError(
                    f"{base.name} has no decomposition, so its gates cannot be counted. Write your "
                    "circuit with operations that have one, or with qml.QubitUnitary."
                )
            return self.total(operation.decomposition())
        key = hash(base), tuple(control.values())
        if key not in self._known:
            inner = self._template(base, control) + GateCounts(queries=Counter(base.queries))
            self._known[key] = inner.as_part(base.part)
        return self._known[key]

    def _template(self, base: Template, control: Pattern) -> GateCounts:
        """The counts of a controlled template."""
        counts, values = base.declared(), list(control.values())
        if counts is None:
            return self.total(controlled(base, control).decomposition())
        more = KindCounts(
            {k._replace(controls=k.controls + len(values)): n for k, n in counts.items()}
        )
        # PennyLane turns a control on 0 into one on 1 between two X gates.
        more[GateKind("PauliX")] += 2 * values.count(0)
        return GateCounts.of(more)
