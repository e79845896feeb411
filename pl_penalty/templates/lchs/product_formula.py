"""The evolution for every node k at once, by pair rotations with kicks between them."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.model.constraints import Pin
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.lchs.product_formula import FaceLayer, Faces, steps_between
from pl_penalty.templates.constraints.projector_evolution import ProjectorEvolution
from pl_penalty.templates.core.extra_control import while_off
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.parities import ParityPhases, table_of
from pl_penalty.templates.core.patterns import Pattern, controlled, phases
from pl_penalty.templates.core.prepare import multiplexed
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.simulated import fused
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.lchs.nodes import Nodes
from pl_penalty.templates.reversible.arithmetic import increment
from pl_penalty.templates.reversible.steps import operations, undone


class ProductFormula(Template):
    """About Σ |j⟩⟨j| ⊗ exp(−it Q (k_j L + H) Q), where the last wires hold `controls`.

    The wires are the padded grid's, the index and the controls. Only the rotations are controlled:
    without them the shifts cancel, and so do the kicks, whose number is even.
    """

    part = "product formula"

    @staticmethod
    def gates(
        wires: Wires,
        faces: Faces,
        nodes: Nodes,
        projector: Projector,
        duration: float,
        kicks: int,
        controls: tuple[int, ...],
        is_fused: bool = False,
    ) -> list[Operator]:
        *axes, index, switches = split_wires(wires, *faces.widths, nodes.num_wires)
        control: Pattern = dict(zip(switches, controls, strict=True))
        layers = (_FusedLayers if is_fused else _ShallowLayers)(faces, nodes, axes, index, control)
        kick = [
            ProjectorEvolution(
                Projector(mask.size, [Pin(mask.ravel())]),
                math.pi,
                [wire for axis in own for wire in axes[axis]],
                form=LOOKUP,
                fewest="rotations" if is_fused else "cnots",
            )
            for own, mask in faces.kicks(np.isin(range(projector.size), projector.pinned))
        ]

        @functools.cache
        def step(time: float) -> list[Operator]:
            return [gate for layer in faces.layers(time) for gate in layers.gates(layer)]

        first, *later = steps_between(duration, kicks)
        steps = step(first) + [gate for time in later for gate in kick + step(time)]
        return steps + layers.left_out(duration)


@dataclass(frozen=True)
class _Layers(ABC):
    """The gates that evolve across a layer's faces, whose two nodes differ in one wire."""

    faces: Faces
    nodes: Nodes
    axes: list[Wires]
    index: Wires
    control: Pattern

    @abstractmethod
    def gates(self, layer: FaceLayer) -> list[Operator]: ...

    def left_out(self, duration: float) -> list[Operator]:
        """Gates for the phase that the layers omit, applied once for the whole duration."""
        return []


class _FusedLayers(_Layers):
    """Few gates with many controls, for a simulator."""

    def gates(self, layer: FaceLayer) -> list[Operator]:
        axis, is_odd, time = layer
        wire, drift = self.axes[axis][-1], time * self.faces.drift[axis]
        turn = [controlled(qml.RY(-drift, [wire]), self.control)] if drift else []
        rate = -2 * time * self.faces.diffusion[axis]
        diffusion = phases(self.nodes.phases(rate, self.index, self.control | {wire: 1}), wire)
        shift = increment(self.axes[axis], self.faces.shape[axis], {}) if is_odd else []
        rotations = [*turn, qml.Hadamard([wire]), *diffusion, qml.Hadamard([wire]), *turn]
        return operations(undone(shift)) + rotations + operations(shift)


class _ShallowLayers(_Layers):
    """Gates on one or two wires. A layer is exp(i · rate · k · (X − I)), and leaves out the I."""

    def gates(self, layer: FaceLayer) -> list[Operator]:
        axis, is_odd, time = layer
        *upper, wire = self.axes[axis]
        # The pairing of an odd layer puts the node that is further along on |0⟩.
        drift = time * self.faces.drift[axis] * (1 if is_odd else -1)
        tilts = table_of([(drift, self.control)], list(self.control))
        turn = multiplexed(qml.RY, tilts, [*self.control, wire]) if drift else []
        rate, on = time * self.faces.diffusion[axis], [*self.control, *self.index, wire]
        diffusion = ParityPhases(np.outer(self._k_table, [1, -1]).ravel()).gates(rate, on)
        pairing = _increment_where(wire, upper) if is_odd else []
        rotations = [*turn, qml.Hadamard([wire]), *diffusion, qml.Hadamard([wire]), *turn]
        return [*pairing, *rotations, *(gate.adjoint() for gate in reversed(pairing))]

    def left_out(self, duration: float) -> list[Operator]:
        rate, on = -2 * duration * sum(self.faces.diffusion), [*self.control, *self.index]
        return ParityPhases(self._k_table).gates(rate, on or self.axes[0])

    @functools.cached_property
    def _k_table(self) -> Array:
        """k for each value of the controls and the index, and zero where the controls are off."""
        angles = self.nodes.phases(1, self.index, self.control)
        return table_of(angles, [*self.control, *self.index])


def _increment_where(control: Hashable, register: list[Hashable]) -> list[Operator]:
    """Gates that add a wire's bit to a register, and leave all but its last wire as phases.

    This is the first half of the Fourier adder of Draper (2000).
    """
    gates: list[Operator] = []
    for place, wire in enumerate(register[:-1]):
        lower = register[place + 1 :]
        gates.append(qml.Hadamard([wire]))
        for distance, source in [*enumerate(lower, 1), (len(lower), control)]:
            gates.append(qml.ControlledPhaseShift(math.pi / 2**distance, [source, wire]))
    return gates + [qml.CNOT([control, wire]) for wire in register[-1:]]


@fused.register
def _fused(formula: ProductFormula) -> Operator:
    return ProductFormula(wires=formula.wires, **formula.hyperparameters | {"is_fused": True})


@while_off.register
def _while_off(formula: ProductFormula, flag: Hashable) -> list[Operator]:
    settings = formula.hyperparameters | {"controls": (*formula.hyperparameters["controls"], 0)}
    return [ProductFormula(wires=formula.wires + Wires([flag]), **settings)]
