"""State preparation that is a unitary on every device, with its global phase, to rounding.

PennyLane's own preparations lose amplitudes below about 1e-8, which a tight tolerance needs.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.core.patterns import Pattern, cover, phase
from pl_penalty.templates.core.template import Template


class Prepare(Template):
    """|0⟩ → Σ a_j |j⟩ / ‖a‖, padded with zeros, by the rotation tree of Möttönen et al.

    On n wires it takes about 2ⁿ rotations and 2ⁿ CNOTs, and twice that for complex amplitudes.
    """

    num_params = 1
    ndim_params = (1,)

    def __init__(self, amplitudes: Array, wires: Any) -> None:
        register = Wires(wires)
        padding = 2 ** len(register) - len(amplitudes)
        super().__init__(np.pad(amplitudes, (0, padding)), wires=register)

    @staticmethod
    def gates(amplitudes: Array, wires: Wires) -> list[Operator]:
        return rotation_tree(amplitudes, [], list(wires))

    def declared(self) -> KindCounts:
        return rotation_tree_counts(0, len(self.wires), np.iscomplexobj(self.data[0]))


def weighted(
    selection: list[Operator], weights: Array, picks: Wires, is_fused: bool = False
) -> list[Operator]:
    """Gates for Σ weights[j] · U_j / Σ|weights|, from a `selection` of U_j where `picks` hold j.

    If it `is_fused`, the preparations are written out in plain gates for a simulator.
    """
    if not picks:
        return selection
    roots = np.sqrt(np.abs(weights))
    # The phases ride on the first preparation, which spares a copy of every term.
    turns = np.exp(1j * np.angle(weights)) if weights.imag.any() else np.sign(weights.real)
    opening, closing = Prepare(roots * turns, picks), Prepare(roots, picks)
    if not is_fused:
        return [opening, *selection, qml.adjoint(closing)]
    undoing = [gate.adjoint() for gate in reversed(closing.decomposition())]
    return [*opening.decomposition(), *selection, *undoing]


def rotation_tree(
    amplitudes: Array, controls: list[Hashable], targets: list[Hashable]
) -> list[Operator]:
    """Gates that prepare on `targets` the normalised slice of `amplitudes` that `controls` pick."""
    wires, depths = controls + targets, range(len(controls), len(controls) + len(targets))
    tilts: list[Operator] = []
    sizes = np.abs(amplitudes) if np.iscomplexobj(amplitudes) else amplitudes
    for depth in reversed(depths):
        zero, one = sizes[::2], sizes[1::2]
        tilts = multiplexed(qml.RY, 2 * np.arctan2(one, zero), wires[: depth + 1]) + tilts
        sizes = np.hypot(zero, one)
    if not np.iscomplexobj(amplitudes):
        return tilts
    phases, twists = np.angle(amplitudes), []
    for depth in reversed(depths):
        twists += multiplexed(qml.RZ, phases[1::2] - phases[::2], wires[: depth + 1])
        phases = (phases[1::2] + phases[::2]) / 2
    # On |0⟩ an RZ is a global phase, and one that survives being controlled or exported.
    return [*multiplexed(qml.RZ, -2 * phases, wires[: depths[0] + 1]), *tilts, *twists]


def rotation_tree_counts(controls: int, targets: int, is_complex: bool) -> KindCounts:
    angles = 2**controls * (2**targets - 1)
    twists = angles + 2**controls if is_complex else 0
    # A rotation without controls has no CNOT after it.
    plain = 0 if controls else 1 + 2 * is_complex
    cnots = angles + twists - plain
    counts = {GateKind("RY"): angles, GateKind("RZ"): twists, GateKind("PauliX", 1): cnots}
    return +KindCounts(counts)


def coefficient_phases(
    coefficients: Any, picks: Wires, control: Pattern, any_wire: Hashable
) -> list[Operator]:
    """Gates that apply the phase of the coefficient whose position the `picks` wires hold."""
    places = defaultdict(list)
    for place, coefficient in enumerate(coefficients):
        if coefficient:
            # Adding zero turns −0 into +0, so that a negative number always has the angle π.
            places[float(np.angle(coefficient + 0j))].append(place)
    common = max(places, key=lambda angle: len(places[angle]))
    gates = phase(common, control, any_wire) if common else []
    for angle, own in places.items():
        for pattern in cover(own, picks) if angle != common else ():
            gates += phase(angle - common, control | pattern, any_wire)
    return gates


def walsh_transform(values: Array) -> Array:
    """The Walsh–Hadamard transform of 2ⁿ values, divided by 2ⁿ."""
    series = np.reshape(values, (2,) * (len(values).bit_length() - 1))
    for axis in range(series.ndim):
        zero, one = np.split(series, 2, axis)
        series = np.concatenate([zero + one, zero - one], axis) / 2
    return series.ravel()


def multiplexed(rotation: Any, angles: Array, wires: Sequence[Hashable]) -> list[Operator]:
    """Gates that rotate the last wire by angles[j] when the others hold j, in Gray-code order."""
    *controls, target = wires
    steps = walsh_transform(angles)
    codes = [step ^ (step >> 1) for step in range(len(angles))]
    gates = []
    for code, following in zip(codes, codes[1:] + codes[:1], strict=True):
        gates.append(rotation(steps[code], [target]))
        if controls:
            gates.append(qml.CNOT([controls[-(code ^ following).bit_length()], target]))
    return gates
