"""Rewrite a plan's operations in elementary gates, without any further wire."""

import itertools
from collections.abc import Hashable, Iterable, Iterator

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array
from pl_penalty.templates.constraints.projector_evolution import ProjectorEvolution
from pl_penalty.templates.core.parities import ParityPhases, table_of
from pl_penalty.templates.core.patterns import Pattern, unwrapped
from pl_penalty.templates.core.template import Template
from pl_penalty.workflow.devices import synthesis
from pl_penalty.workflow.devices.elementary import ElementaryCircuit

_MOST_GATES = 2_000_000
# A diagonal takes 2ⁿ CNOTs. Past this many controls, PennyLane's decomposition takes fewer.
_MOST_CONTROLS = 8
_GATES_PER_ENTRY = 2.5
_FLIP = np.array([[0, 1], [1, 0]])


def lowered(operations: Iterable[Operator]) -> ElementaryCircuit:
    """An elementary circuit that leaves the same state from |0⟩, global phase included."""
    circuit = ElementaryCircuit()
    with qml.QueuingManager.stop_recording():
        _add(operations, circuit)
    circuit.finish()
    return circuit


def require_few_gates(count: float) -> None:
    if count > _MOST_GATES:
        raise TooLargeError(
            f"In CNOTs and rotations the circuit has {count:.1e} gates or more, and the limit is "
            f"{_MOST_GATES:,}. Use fewer unknowns or a shorter time. lightning.qubit runs it "
            "without this rewriting, unless you give mitigate or checkpoint. The paper's method "
            "takes fewer gates in a run with combine='host', and in a plan with blocks='trotter' "
            "for heat with uniform coefficients and Dirichlet walls."
        )


def _add(operations: Iterable[Operator], circuit: ElementaryCircuit) -> None:
    for operation in _with_flips_merged(operations):
        base, control, is_inverted = unwrapped(operation)
        if base.name == "PauliX" and len(control) == 1:
            [(wire, value)] = control.items()
            circuit.add_matrix(np.linalg.matrix_power(_FLIP, 1 - value), wire)
            circuit.add_cnot(wire, base.wires[0])
            circuit.add_matrix(np.linalg.matrix_power(_FLIP, 1 - value), wire)
        elif base.name == "GlobalPhase" and not control:
            circuit.add_phase(float(base.data[0]) * (1 if is_inverted else -1))
        elif len(base.wires) == 1 and _is_matrix(base) and not control:
            circuit.add_matrix(_matrix(base, is_inverted), base.wires[0])
        elif base.name not in ("Identity", "Barrier"):
            _add(_opened(operation, base, control, is_inverted), circuit)
    require_few_gates(len(circuit.gates))


def _with_flips_merged(operations: Iterable[Operator]) -> Iterator[Operator]:
    """The operations, with a run of many-controlled X gates on one target as a single diagonal."""
    for target, run in itertools.groupby(operations, _flipped_wire):
        if target is None:
            yield from run
            continue
        flips = list(run)
        patterns = [unwrapped(flip)[1] for flip in flips]
        wires = list(dict.fromkeys(wire for pattern in patterns for wire in pattern))
        if 2 ** len(wires) >= sum(2 ** min(len(each), _MOST_CONTROLS + 1) for each in patterns):
            yield from flips
            continue
        is_flipped = table_of([(1, pattern) for pattern in patterns], wires) % 2
        yield qml.Hadamard([target])
        yield from synthesis.diagonal(np.pi * is_flipped, {target: 1}, wires)
        yield qml.Hadamard([target])


def _flipped_wire(operation: Operator) -> Hashable | None:
    return operation.wires[-1] if isinstance(operation, qml.MultiControlledX) else None


def _opened(
    operation: Operator, base: Operator, control: Pattern, is_inverted: bool
) -> Iterable[Operator]:
    if len(control) > _MOST_CONTROLS:
        return operation.decomposition()
    wires, sign = list(base.wires), 1 if is_inverted else -1
    if base.name == "GlobalPhase":
        return synthesis.diagonal(np.array([sign * base.data[0]]), control, [])
    if _is_matrix(base):
        require_few_gates(_GATES_PER_ENTRY * 4 ** len(wires))
        return synthesis.unitary(_matrix(base, is_inverted), control, wires)
    if isinstance(base, ProjectorEvolution) and (pins := _pins_alone(base)) is not None:
        # Only its phases need the control, and the form for a simulator would take more CNOTs.
        table = np.outer(table_of([(1, control)], list(control)), pins).ravel()
        return ParityPhases(table).gates(sign * base.data[0], [*control, *wires])
    if operation is base and _is_table(base):
        require_few_gates(_GATES_PER_ENTRY * 2 ** len(wires) * 2 ** len(_targets(base)))
        return synthesis.selection(_table(base), _picks(base), _targets(base))
    return operation.decomposition()


def _is_matrix(base: Operator) -> bool:
    if isinstance(base, Template) or not base.has_matrix:
        return False
    return len(base.wires) == 1 or base.name == "QubitUnitary" or not base.has_decomposition


def _matrix(base: Operator, is_inverted: bool) -> Array:
    matrix = np.asarray(base.matrix())
    return matrix.conj().T if is_inverted else matrix


def _pins_alone(evolution: ProjectorEvolution) -> Array | None:
    """The projector's diagonal if it has only pins and no work wires, and otherwise None."""
    projector = evolution.hyperparameters["projector"]
    if len(evolution.wires) > projector.num_wires or projector.rank > projector.pinned.size:
        return None
    return np.isin(np.arange(2**projector.num_wires), projector.pinned)


def _is_table(operation: Operator) -> bool:
    """Whether an operation picks among dense unitaries on the same wires, or among such tables."""
    if not isinstance(operation, qml.Select):
        return False
    first = operation.ops[0]
    is_uniform = all(type(op) is type(first) and op.wires == first.wires for op in operation.ops)
    return is_uniform and (type(first) is qml.QubitUnitary or _is_table(first))


def _picks(table: Operator) -> list[Hashable]:
    return [*table.control, *_picks(table.ops[0])] if isinstance(table, qml.Select) else []


def _targets(table: Operator) -> list[Hashable]:
    return _targets(table.ops[0]) if isinstance(table, qml.Select) else list(table.wires)


def _table(operation: Operator) -> Array:
    """One matrix for each value of the picks, with the identity where there is no term."""
    if not isinstance(operation, qml.Select):
        return operation.matrix()[None]
    rows = [_table(each) for each in operation.ops]
    idle = np.broadcast_to(np.eye(rows[0].shape[-1]), rows[0].shape)
    return np.concatenate(rows + [idle] * (2 ** len(operation.control) - len(rows)))
