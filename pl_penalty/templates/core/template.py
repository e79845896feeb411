"""What every template shares: hashing, and one list of gates for both decomposers."""

import hashlib
from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import fields
from functools import singledispatch
from typing import Any, Self, TypeVar

import numpy as np
import pennylane as qml
from pennylane.decomposition import adjoint_resource_rep, resource_rep
from pennylane.operation import Operation, Operator
from pennylane.wires import Wires

from pl_penalty.templates.core.gate_kinds import KindCounts


class Template(Operation):
    """An operation that is defined by its `gates`, with graph decomposition on or off.

    Hyperparameters must be hashable and hold no wire labels, which `map_wires` would leave stale.
    """

    num_params = 0
    grad_method = None
    resource_keys = frozenset({"gate_counts"})
    part = ""
    """The part of the algorithm that its gates count towards, if not that of its caller."""
    queries: tuple[str, ...] = ()
    """The oracles that one use of it queries."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        _register_rules(cls)

    def __init__(self, *data: Any, wires: Wires, **hyperparameters: Hashable) -> None:
        self._hyperparameters = hyperparameters
        super().__init__(*data, wires=wires)

    @staticmethod
    def gates(*data: Any, **hyperparameters: Any) -> list[Operator]:
        """The gates in order, from the data, the wires and the hyperparameters."""
        raise NotImplementedError

    def declared(self) -> KindCounts | None:
        """Its gate counts by a formula if listing the gates could take too long, or else None."""
        return None

    @classmethod
    def compute_decomposition(cls, *data: Any, **hyperparameters: Any) -> list[Operator]:
        with qml.QueuingManager.stop_recording():
            gates = cls.gates(*data, **hyperparameters)
        return [qml.apply(gate) for gate in gates] if qml.QueuingManager.recording() else gates

    @property
    def resource_params(self) -> dict[str, Any]:
        with qml.QueuingManager.stop_recording():
            gates = self.decomposition()
        kinds = (resource_rep(type(gate), **gate.resource_params) for gate in gates)
        return {"gate_counts": dict(Counter(kinds))}

    def __hash__(self) -> int:
        # PennyLane hashes the abbreviated text of an array, so large arrays collide.
        settings = self.wires.labels, *self.hyperparameters.items()
        return hash((self.name, settings, _minus_ones(settings), *map(_digest, self.data)))

    @property
    def hash(self) -> int:
        """The same as ``hash(template)``. PennyLane 0.45 reads this, and 0.46 reads that."""
        return hash(self)

    def __repr__(self) -> str:
        numbers = "".join(f"{value}, " for value in self.data if not qml.math.ndim(value))
        return f"{self.name}({numbers}wires={self.wires.tolist()})"

    def label(
        self, decimals: int | None = None, base_label: str | None = None, cache: Any = None
    ) -> str:
        # Without a cache, a drawing leaves out the arrays, which can run to gigabytes.
        if any(qml.math.ndim(value) for value in self.data):
            return base_label or self.name
        return super().label(decimals, base_label, cache)

    @classmethod
    def _unflatten(cls, data: Any, metadata: Any) -> Self:
        return assembled(cls, *data, wires=metadata[0], **dict(metadata[1]))


_Kind = TypeVar("_Kind", bound=Template)


def assembled(kind: type[_Kind], *data: Any, wires: Wires, **hyperparameters: Hashable) -> _Kind:
    """A template with these parts, without the checks and the work of its constructor."""
    template = kind.__new__(kind)
    Template.__init__(template, *data, wires=wires, **hyperparameters)
    return template


@singledispatch
def inverse_of(operation: Operator) -> Operator:
    """An operation's inverse. A template may register one that keeps its own cheap forms."""
    return qml.adjoint(operation)


def _minus_ones(value: Any) -> Hashable:
    """Where the value holds a −1, which Python hashes as it does −2."""
    if isinstance(value, tuple):
        return tuple(map(_minus_ones, value))
    # A dataclass that is not compared by its fields answers for its own hash.
    if getattr(getattr(value, "__dataclass_params__", None), "eq", False):
        return tuple(_minus_ones(getattr(value, f.name)) for f in fields(value) if f.compare)
    return isinstance(value, int | float | complex | np.number) and bool(value == -1)


def _digest(value: Any) -> Hashable:
    if qml.math.is_abstract(value):
        return id(value)
    array = np.ascontiguousarray(qml.math.unwrap([value])[0])
    return array.shape, array.dtype.str, hashlib.blake2b(array.data).digest()


def _inverse(gate: Operator) -> Operator:
    if not isinstance(gate, qml.PrepSelPrep):
        return qml.adjoint(gate)
    # The graph cannot invert the wire allocation in a PrepSelPrep, so its terms are inverted.
    weights, terms = gate.lcu.terms()
    inverted = qml.ops.LinearCombination(np.conj(weights), [_inverse_term(term) for term in terms])
    return qml.PrepSelPrep(inverted, gate.control)


def _inverse_term(term: Operator) -> Operator:
    if isinstance(term, qml.Select):
        return qml.Select([each.adjoint() for each in term.ops], term.control)
    return term.adjoint()


def _inverse_kind(kind: Any) -> Any:
    if kind.op_type is qml.PrepSelPrep:
        return kind
    return adjoint_resource_rep(kind.op_type, kind.params)


def _register_rules(template: type[Template]) -> None:
    def counts(gate_counts: Mapping[Any, int]) -> Mapping[Any, int]:
        return gate_counts

    def adjoint_counts(base_params: Mapping[str, Any], **_: Any) -> Mapping[Any, int]:
        return {_inverse_kind(kind): count for kind, count in base_params["gate_counts"].items()}

    def rule(*data: Any, **hyperparameters: Any) -> None:
        template.compute_decomposition(*data, **hyperparameters)

    def adjoint_rule(*_: Any, base: Template, **__: Any) -> None:
        with qml.QueuingManager.stop_recording():
            gates = [_inverse(gate) for gate in reversed(base.decomposition())]
        for gate in gates:
            qml.apply(gate)

    qml.add_decomps(template, qml.register_resources(counts, rule))
    qml.add_decomps(
        f"Adjoint({template.__name__})", qml.register_resources(adjoint_counts, adjoint_rule)
    )
