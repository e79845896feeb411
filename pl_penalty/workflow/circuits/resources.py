"""What a plan's circuit costs on a fault-tolerant machine, priced by `qml.estimator`."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pennylane as qml
from pennylane import estimator

from pl_penalty.common.html_tables import html_table
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.templates.core.gate_kinds import AND, CLEARED_AND, GateKind, KindCounts

_ROTATIONS = {"RX", "RY", "RZ"}
_BEFORE_SYNTHESIS = {"Toffoli", "T", "CNOT", "X", "Y", "Z", "S", "Hadamard"} | _ROTATIONS
_HEADING = "", "Toffoli", "Rotations", "T"

SYNTHESIS_SHARE = 0.01
"""The part of `tol` that writing the rotations in T gates may add."""


class Cost(NamedTuple):
    """The gates that are not Clifford. `t_gates` are those of the rotations, not the Toffolis."""

    toffoli_gates: int
    rotations: int
    t_gates: int


class Resources(estimator.ResourceOperator):
    """The cost of a plan's circuit. Get one from `Plan.resources`, and print it.

    It is a ``qml.estimator.ResourceOperator``, so ``qml.estimator.estimate`` takes it.

    Attributes:
        qubits: The plan's wires, and those that the estimator adds for gates with many controls.
        toffoli_gates: The Toffoli gates.
        rotations: The rotations of one qubit by an arbitrary angle.
        t_gates: The T gates that those rotations take. Each Toffoli would add four.
        parts: The same three figures for each part of the algorithm.
        queries: The uses of each oracle, such as "HAM-T", "boundary oracle" and "initial state".
        gates: The circuit's own gates, by PennyLane's name, number of controls and width.
        rotation_precision: The error of each rotation. Together they add 1% of `tol`.
        runs: How many runs the figures add up: one for each time, or an estimation's shots.
        passes: The uses of the plan's circuit, or its inverse, in all those runs.
        most_passes: Those in the longest run.

    >>> problem = pp.heat(pp.Grid(8), lambda x: x, 0.02, boundary=[pp.Dirichlet("walls")])
    >>> resources = pp.plan(problem, blocks="dyson").resources()
    >>> qml.estimator.estimate(resources).gate_counts["Toffoli"] == resources.toffoli_gates
    True
    """

    resource_keys = frozenset({"num_wires", "gates", "precision"})

    def __init__(
        self,
        counted: GateCounts,
        num_wires: int,
        synthesis_error: float,
        *,
        runs: int = 1,
        passes: int = 1,
        most_passes: int = 1,
    ) -> None:
        self.runs, self.passes, self.most_passes = runs, passes, most_passes
        by_part: dict[str, KindCounts] = defaultdict(Counter)
        for (part, kind), count in counted.gates.items():
            by_part[part][kind] += count
        self.num_wires, self.gates = num_wires, dict(sum(by_part.values(), KindCounts()))
        self.queries = dict(counted.queries)
        with qml.QueuingManager.stop_recording():
            super().__init__()
            self.rotation_precision = synthesis_error / max(1, _cost(self.gates, 0.1).rotations)
            self.parts = {key: _cost(own, self.rotation_precision) for key, own in by_part.items()}
            totals = map(sum, zip(*self.parts.values(), strict=True))
            self.toffoli_gates, self.rotations, self.t_gates = totals
            self.qubits = estimator.estimate(self).total_wires

    @property
    def resource_params(self) -> dict[str, Any]:
        gates = tuple(self.gates.items())
        return {"num_wires": self.num_wires, "gates": gates, "precision": self.rotation_precision}

    @classmethod
    def resource_rep(cls, num_wires: int, gates: Any, precision: float) -> Any:
        params = {"num_wires": num_wires, "gates": gates, "precision": precision}
        return estimator.CompressedResourceOp(cls, num_wires, params)

    @classmethod
    def resource_decomp(cls, num_wires: int, gates: Any, precision: float) -> list[Any]:
        return [estimator.GateCount(_priced(kind, precision), count) for kind, count in gates]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Resources) and self.resource_params == other.resource_params

    def __repr__(self) -> str:
        def line(name: str, *figures: str) -> str:
            return f"  {name:<20}" + "".join(f"{figure:>11}" for figure in figures)

        parts = (line(*row) for row in [_HEADING, *self._part_rows()])
        queries = (line(f"  {name}", count) for name, count in self._query_rows())
        note = textwrap.indent(textwrap.fill(self._note(), 90), "  ")
        return "\n".join([self._title(), *parts, note, "  Queries", *queries])

    def _repr_html_(self) -> str:
        parts = html_table(self._title(), self._part_rows(), _HEADING, "right")
        queries = html_table("Queries", self._query_rows(), align="right")
        return f"{parts}<p>{self._note()}</p>{queries}"

    def _title(self) -> str:
        return (
            f"Resources: {self.qubits:,} qubits ({self.num_wires:,} in the circuit, the rest for "
            "gates with many controls)"
        )

    def _note(self) -> str:
        note = f"T gates are those of the rotations, each to {self.rotation_precision:.0e}."
        if self.runs == 1:
            return note
        return (
            f"{note} The figures add up {self.runs:,} runs, with {_figure(self.passes)} passes of "
            f"the circuit and {_figure(self.most_passes)} in the longest."
        )

    def _part_rows(self) -> list[tuple[str, ...]]:
        ranked = sorted(self.parts.items(), key=lambda p: -4 * p[1].toffoli_gates - p[1].t_gates)
        total = Cost(self.toffoli_gates, self.rotations, self.t_gates)
        return [(name, *map(_figure, cost)) for name, cost in [*ranked, ("total", total)]]

    def _query_rows(self) -> list[tuple[str, str]]:
        return [(name, _figure(count)) for name, count in self.queries.items() if count]


def summed(counts: Sequence[GateCounts]) -> GateCounts:
    """The total of several circuits' counts. It lists every query that the first one lists."""
    return sum(counts, GateCounts()).listing_first(counts[0].queries)


def _priced(kind: GateKind, precision: float) -> Any:
    """The estimator's description of a gate."""
    if kind.name in (AND, CLEARED_AND):
        if kind.controls:
            return _priced(GateKind("PauliX", kind.controls + 2), precision)
        gate = estimator.TemporaryAND.resource_rep()
        return gate if kind.name == AND else estimator.Adjoint.resource_rep(gate)
    operator = getattr(estimator, kind.name.removeprefix("Pauli"))
    if kind.name == "QubitUnitary":
        gate = operator.resource_rep(kind.width, precision)
    elif kind.name in _ROTATIONS | {"PhaseShift"}:
        gate = operator.resource_rep(precision)
    else:
        gate = operator.resource_rep()
    return estimator.Controlled.resource_rep(gate, kind.controls, 0) if kind.controls else gate


def _cost(gates: Mapping[GateKind, int], precision: float) -> Cost:
    priced: Counter[Any] = Counter()
    for kind, count in gates.items():
        priced[_priced(kind, precision)] += count
    lowered = estimator.estimate(estimator.Resources(0, gate_types=dict(priced)), _BEFORE_SYNTHESIS)
    counts = Counter(lowered.gate_counts)
    t_gates = estimator.estimate(lowered).gate_counts.get("T", 0)
    return Cost(counts["Toffoli"], sum(counts[name] for name in _ROTATIONS), t_gates)


def _figure(count: int) -> str:
    return f"{count:,}" if count < 10**7 else f"{count:.2e}"
