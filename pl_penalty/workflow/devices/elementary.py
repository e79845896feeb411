"""A circuit of CNOT, RY and RZ gates, which every device takes."""

import cmath
import math
from collections import Counter
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array

_NEGLIGIBLE = 1e-14
# The small rotation inside a mirrored circuit. Its axis commutes with neither end of a CNOT.
_SLIGHT_TURN = ("RY", 2e-3), ("RZ", 1.3e-3)


class Gate(NamedTuple):
    name: str
    wires: tuple[int, ...]
    angles: tuple[float, ...] = ()


class ElementaryCircuit:
    """Takes gates in order. It merges those on one wire, and cancels CNOTs onto one target."""

    def __init__(self) -> None:
        self.gates: list[Gate] = []
        self._phase = 0.0
        # What is not written out yet: a run of CNOTs, and after it a matrix on any wire.
        self._target: int | None = None
        self._controls: set[int] = set()
        self._pending: dict[int, Array] = {}

    def add_phase(self, angle: float) -> None:
        self._phase = math.remainder(self._phase + angle, math.tau)

    def add_matrix(self, matrix: Array, wire: int) -> None:
        product = matrix @ self._pending.pop(wire) if wire in self._pending else matrix
        if abs(product[1, 0]) + abs(product[1, 1] - product[0, 0]) < _NEGLIGIBLE:
            self.add_phase(cmath.phase(product[0, 0]))
        else:
            self._pending[wire] = product

    def add_cnot(self, control: int, target: int) -> None:
        if target != self._target or control in self._pending or target in self._pending:
            self._write([control, target])
            self._target = target
        self._controls ^= {control}

    def finish(self) -> None:
        """Write out what is pending. The global phase becomes an RZ on a wire still in |0⟩."""
        self._write(list(self._pending))
        self.gates.insert(0, Gate("RZ", (0,), (-2 * self._phase,)))

    def operations(self) -> list[Operator]:
        with qml.QueuingManager.stop_recording():
            return [getattr(qml, name)(*angles, wires) for name, wires, angles in self.gates]

    def mirrored(self) -> "ElementaryCircuit":
        """This finished circuit and then its inverse, which together leave |0⟩ within 1e-4 or so.

        A slight turn of each wire lies between them. Without it a compiler would cancel the two,
        and not every device takes a barrier.
        """
        wires = sorted({wire for gate in self.gates for wire in gate.wires})
        turns = [Gate(name, (wire,), (angle,)) for wire in wires for name, angle in _SLIGHT_TURN]
        inverse = [gate._replace(angles=tuple(-a for a in gate.angles)) for gate in self.gates]
        return self._followed_by(turns + inverse[::-1])

    def flipped(self, width: int) -> "ElementaryCircuit":
        """This finished circuit, with the bits of its first `width` wires inverted at the end."""
        return self._followed_by([Gate("RY", (wire,), (math.pi,)) for wire in range(width)])

    @property
    def num_cnots(self) -> int:
        return sum(gate.name == "CNOT" for gate in self.gates)

    @property
    def depth(self) -> int:
        reached: Counter[int] = Counter()
        for gate in self.gates:
            layer = 1 + max(reached[wire] for wire in gate.wires)
            for wire in gate.wires:
                reached[wire] = layer
        return max(reached.values())

    def _followed_by(self, gates: list[Gate]) -> "ElementaryCircuit":
        longer = ElementaryCircuit()
        longer.gates = self.gates + gates
        return longer

    def _write(self, wires: list[int]) -> None:
        if self._target is not None:
            self.gates += [Gate("CNOT", (each, self._target)) for each in sorted(self._controls)]
        self._target, self._controls = None, set()
        for wire in wires:
            if wire in self._pending:
                self._write_rotations(self._pending.pop(wire), wire)

    def _write_rotations(self, matrix: Array, wire: int) -> None:
        phase = cmath.phase(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]) / 2
        lower, corner = matrix[1] * np.exp(-1j * phase)
        total, gap = cmath.phase(corner), cmath.phase(lower)
        tilt = 2 * math.atan2(abs(lower), abs(corner))
        turns = [("RZ", 2 * total)]
        if abs(lower.imag) + abs(corner.imag) < _NEGLIGIBLE:
            turns = [("RY", 2 * math.atan2(lower.real, corner.real))]
        elif tilt > _NEGLIGIBLE:
            turns = [("RZ", total - gap), ("RY", tilt), ("RZ", total + gap)]
        self.add_phase(phase)
        self.gates += [Gate(name, (wire,), (a,)) for name, a in turns if abs(a) > _NEGLIGIBLE]
