"""Follow circuits that are too wide for a state vector, and count their gates one by one."""

from collections import Counter, defaultdict

import numpy as np
import pennylane as qml

from pl_penalty.templates.core.template import Template

ELEMENTARY = {"PauliX", "PauliY", "PauliZ", "Hadamard", "S", "T", "RX", "RY", "RZ"}
ELEMENTARY |= {"PhaseShift", "QubitUnitary"}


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
    for base, controls, _ in map(parts, everything_in(operations)):
        if base.name in ELEMENTARY:
            counts[base.name, len(controls), len(base.wires)] += 1
        elif base.name == "GlobalPhase" and controls:
            counts["PhaseShift", len(controls) - 1, 1] += 1
    return counts


def templates_in(operations):
    bases = (parts(each)[0] for each in everything_in(operations))
    return {type(base) for base in bases if isinstance(base, Template)}


def follow_bits(operations, inputs, outputs):
    """Run X gates on many inputs at once, and check that every other wire ends in |0⟩.

    `inputs` pairs registers with arrays of numbers. The result has the same for `outputs`.
    """
    zeros = np.zeros(len(inputs[0][1]), dtype=bool)
    bits = defaultdict(lambda: zeros)
    for register, numbers in inputs:
        for place, wire in enumerate(reversed(register)):
            bits[wire] = (np.asarray(numbers) >> place & 1).astype(bool)
    for base, controls, _ in map(parts, flattened(operations)):
        assert base.name == "PauliX"
        matches = [bits[wire] == value for wire, value in controls.items()]
        bits[base.wires[0]] = bits[base.wires[0]] ^ np.all([~zeros, *matches], axis=0)
    results = [
        sum(bits.pop(wire, zeros).astype(int) << place for place, wire in enumerate(register[::-1]))
        for register in outputs
    ]
    assert not [wire for wire, values in bits.items() if values.any()], "work wires are dirty"
    return results


def follow_amplitudes(operations, vector, width):
    """Run gates on the wires 0, 1, … from a vector on the first `width`, with the rest in |0⟩.

    It returns the part in which the rest are |0⟩ again. Only non-zero amplitudes are held.
    """

    def key(index):
        return int(format(index, f"0{width}b")[::-1], 2)

    state = {key(index): amplitude for index, amplitude in enumerate(vector) if amplitude}
    for base, controls, inverted in map(parts, flattened(operations)):
        mask = sum(1 << wire for wire in controls)
        wanted = sum(1 << wire for wire, value in controls.items() if value)
        bit = 1 << base.wires[0]
        if base.name == "PauliX":
            state = {k ^ bit if k & mask == wanted else k: a for k, a in state.items()}
            continue
        matrix = (base.matrix().conj().T if inverted else base.matrix()).tolist()
        after = defaultdict(complex)
        for k, amplitude in state.items():
            if k & mask != wanted:
                after[k] += amplitude
            else:
                after[k & ~bit] += matrix[0][bool(k & bit)] * amplitude
                after[k | bit] += matrix[1][bool(k & bit)] * amplitude
        state = {k: amplitude for k, amplitude in after.items() if abs(amplitude) > 1e-15}
    return np.array([state.get(key(index), 0) for index in range(2**width)])


def operations_of(plan):
    return qml.tape.make_qscript(plan.circuit)().operations
