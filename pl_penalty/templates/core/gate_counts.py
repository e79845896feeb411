"""Count a circuit's gates and queries, opening each different template only once."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.templates.core.gate_kinds import Counts, GateKind
from pl_penalty.templates.core.patterns import Pattern, controlled, unwrapped
from pl_penalty.templates.core.template import Template

_ELEMENTARY = {"PauliX", "PauliY", "PauliZ", "Hadamard", "S", "T"}
_ELEMENTARY |= {"RX", "RY", "RZ", "PhaseShift", "QubitUnitary"}


@dataclass(frozen=True)
class Tally:
    """Gates by part and kind, and queries by oracle. A gate that is in no part yet has ``""``."""

    gates: Counter[tuple[str, GateKind]] = field(default_factory=Counter)
    queries: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, counts: Counts, *queries: str) -> Self:
        return cls(Counter({("", kind): n for kind, n in counts.items() if n}), Counter(queries))

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.gates + other.gates, self.queries + other.queries)

    def __mul__(self, times: int) -> "Tally":
        gates = Counter({key: times * count for key, count in self.gates.items()})
        return Tally(+gates, +Counter({key: times * n for key, n in self.queries.items()}))

    def as_part(self, name: str) -> "Tally":
        """Put the gates that are in no part into this one."""
        gates: Counter[tuple[str, GateKind]] = Counter()
        for (part, kind), count in self.gates.items():
            gates[part or name, kind] += count
        return Tally(gates, self.queries)


def tally(operations: Iterable[Operator]) -> Tally:
    with qml.QueuingManager.stop_recording():
        return _Walker().total(operations)


class _Walker:
    def __init__(self) -> None:
        self._known: dict[object, Tally] = {}

    def total(self, operations: Iterable[Operator]) -> Tally:
        total = Tally()
        for operation in operations:
            base, control, _ = unwrapped(operation)
            values = tuple(control.values())
            if base.name in _ELEMENTARY:
                total.gates["", GateKind(base.name, len(values), len(base.wires))] += 1
            elif base.name == "GlobalPhase":
                if values:
                    total.gates["", GateKind("PhaseShift", len(values) - 1)] += 1
            elif base.has_matrix and not (base.has_decomposition or isinstance(base, Template)):
                total.gates["", GateKind("QubitUnitary", len(values), len(base.wires))] += 1
            elif base.name != "Identity":
                inner = self._composite(operation, base, control)
                total.gates.update(inner.gates)
                total.queries.update(inner.queries)
        return total

    def _composite(self, operation: Operator, base: Operator, control: Pattern) -> Tally:
        if not isinstance(base, Template):
            if not operation.has_decomposition:
                raise ValueError(
                    f"{base.name} has no decomposition, so its gates cannot be counted. Write your "
                    "circuit with operations that have one, or with qml.QubitUnitary."
                )
            return self.total(operation.decomposition())
        key = base.hash, tuple(control.values())
        if key not in self._known:
            inner = self._template(base, control) + Tally(queries=Counter(base.queries))
            self._known[key] = inner.as_part(base.part)
        return self._known[key]

    def _template(self, base: Template, control: Pattern) -> Tally:
        """An adjoint has the same kinds of gate."""
        counts, values = base.declared(), list(control.values())
        if counts is None:
            return self.total(controlled(base, control).decomposition())
        more = Counts({k._replace(controls=k.controls + len(values)): n for k, n in counts.items()})
        # PennyLane turns a control on 0 into one on 1 between two X gates.
        more[GateKind("PauliX")] += 2 * values.count(0)
        return Tally.of(more)
