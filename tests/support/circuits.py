"""Follow circuits that are too wide for a state vector, and count their gates one by one."""

from collections import Counter, defaultdict

import numpy as np
import pennylane as qml

from pl_penalty.templates.core.template import Template

ELEMENTARY = {"PauliX", "PauliY", "PauliZ", "Hadamard", "S", "T", "RX", "RY", "RZ"}
ELEMENTARY |= {"PhaseShift", "QubitUnitary", "TemporaryAND"}


def parts(operation):
    """The innermost operation, its controls with their values, and whether it is inverted."""
    controls, inverted = {}, False
    while isinstance(operation, qml.ops.Adjoint | qml.ops.Controlled):
        if isinstance(operation, qml.ops.Adjoint):
            inverted = not inverted
        else:
            controls |= dict(zip(operation.control_wires, operation.control_values, strict=True))
        operation = operation.base
    return operation, controls, inverted


def everything_in(operations):
    """Each operation, followed by all that PennyLane decomposes it into."""
    for operation in operations:
        yield operation
        if parts(operation)[0].name not in ELEMENTARY | {"Identity", "GlobalPhase"}:
            yield from everything_in(operation.decomposition())


def flattened(operations):
    return [each for each in everything_in(operations) if parts(each)[0].name in ELEMENTARY]


def counted(operations):
    """Gates by name, controls and width. A controlled global phase is a phase on a control."""
    counts = Counter()
    for base, controls, inverted in map(parts, everything_in(operations)):
        if base.name == "TemporaryAND" and inverted:
            counts["Adjoint(TemporaryAND)", len(controls), 3] += 1
        elif base.name in ELEMENTARY:
            counts[base.name, len(controls), len(base.wires)] += 1
        elif base.name == "GlobalPhase" and controls:
            counts["PhaseShift", len(controls) - 1, 1] += 1
    return counts


def templates_in(operations):
    bases = (parts(each)[0] for each in everything_in(operations))
    return {type(base) for base in bases if isinstance(base, Template)}


def _followed(operations):
    """Each gate's base, target, controls and inversion. An AND's inputs count as controls."""
    for base, controls, inverted in map(parts, flattened(operations)):
        outer = dict(controls)
        if base.name == "TemporaryAND":
            controls |= zip(base.wires, base.hyperparameters["control_values"], strict=False)
        yield base, base.wires[-1], controls, inverted, outer


def follow_bits(operations, inputs, outputs):
    """Run X gates on many inputs at once, and check that every other wire ends in |0⟩.

    `inputs` pairs registers with arrays of numbers. The result has the same for `outputs`.
    """
    zeros = np.zeros(len(inputs[0][1]), dtype=bool)
    bits = defaultdict(lambda: zeros)
    for register, numbers in inputs:
        for place, wire in enumerate(reversed(register)):
            bits[wire] = (np.asarray(numbers) >> place & 1).astype(bool)
    for base, target, controls, inverted, _ in _followed(operations):
        assert base.name in ("PauliX", "TemporaryAND")
        matches = [bits[wire] == value for wire, value in controls.items()]
        before, bits[target] = bits[target], bits[target] ^ np.all([~zeros, *matches], axis=0)
        if base.name == "TemporaryAND":
            assert not (bits[target] if inverted else before).any(), "an AND needs a clean wire"
    results = [
        sum(bits.pop(wire, zeros).astype(int) << place for place, wire in enumerate(register[::-1]))
        for register in outputs
    ]
    assert not [wire for wire, values in bits.items() if values.any()], "work wires are dirty"
    return results


def follow_amplitudes(operations, vector, width, *, is_clean_from=None):
    """Run gates on the wires 0, 1, … from a vector on the first `width`, with the rest in |0⟩.

    It returns the part in which the rest are |0⟩ again. Only non-zero amplitudes are held. The
    wires from `is_clean_from` on must end in |0⟩ in every branch.
    """
    gates = list(_followed(operations))
    count = max(width, *(1 + max([*base.wires, *controls]) for base, _, controls, *_ in gates))
    bits, amplitudes = np.zeros((count, len(vector)), dtype=bool), np.asarray(vector) + 0j
    bits[:width] = np.arange(len(vector)) >> np.arange(width)[::-1, None] & 1
    for base, target, controls, inverted, outer in gates:
        is_on = _matching(bits, controls)
        if base.name in ("PauliX", "TemporaryAND"):
            if base.name == "TemporaryAND":
                was_set = bits[target] ^ (is_on & inverted)
                assert not (was_set & _matching(bits, outer)).any(), "an AND needs a clean wire"
            bits[target] ^= is_on
            continue
        matrix = base.matrix().conj().T if inverted else base.matrix()
        bits, amplitudes = _applied(matrix, list(base.wires), is_on, bits, amplitudes)
    if is_clean_from is not None:
        assert np.abs(amplitudes[bits[is_clean_from:].any(axis=0)]).sum() < 1e-9
    result, is_kept = np.zeros(2**width, dtype=complex), ~bits[width:].any(axis=0)
    result[2 ** np.arange(width)[::-1] @ bits[:width, is_kept]] = amplitudes[is_kept]
    return result


def _matching(bits, pattern):
    is_on = np.ones(bits.shape[1], dtype=bool)
    for wire, value in pattern.items():
        is_on &= bits[wire] == value
    return is_on


def _applied(matrix, wires, is_on, bits, amplitudes):
    """The basis states and their amplitudes after a matrix acts on those that are on."""
    if not is_on.any():
        return bits, amplitudes
    places, others = 2 ** np.arange(len(wires))[::-1], bits[:, is_on]
    columns, others[wires] = places @ others[wires], False
    packed = np.ascontiguousarray(np.packbits(others, axis=0).T)
    _, firsts, groups = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
    table = np.zeros((firsts.size, len(matrix)), dtype=complex)
    table[groups, columns] = amplitudes[is_on]
    table = table @ matrix.T
    groups, rows = np.nonzero(np.abs(table) > 1e-14)
    after = others[:, firsts[groups]]
    after[wires] = rows // places[:, None] % 2
    return np.hstack([bits[:, ~is_on], after]), np.r_[amplitudes[~is_on], table[groups, rows]]


def operations_of(plan):
    return qml.tape.make_qscript(plan.circuit)().operations


def own_cnots(operations):
    """The CNOTs in PennyLane's own decomposition, with none of the package's rewriting."""
    gate_set = {"CNOT", "RX", "RY", "RZ", "GlobalPhase"}
    [tape], _ = qml.transforms.decompose(qml.tape.QuantumScript(operations), gate_set=gate_set)
    return sum(gate.name == "CNOT" for gate in tape.operations)
