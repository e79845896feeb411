"""The evolution for every node k at once, by pair rotations with kicks between them."""

import functools
import math
from collections.abc import Hashable

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.projector import Projector
from pl_penalty.numerics.lchs.product_formula import Faces, steps_between
from pl_penalty.templates.constraints.projector_evolution import ProjectorEvolution
from pl_penalty.templates.core.extra_control import while_off
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.patterns import Pattern, controlled, phases
from pl_penalty.templates.core.registers import split_wires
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
    ) -> list[Operator]:
        *axes, index, switches = split_wires(wires, *faces.widths, nodes.num_wires)
        control: Pattern = dict(zip(switches, controls, strict=True))
        system = wires[: sum(faces.widths)]
        kick = [ProjectorEvolution(projector, math.pi, system, form=LOOKUP)] * bool(projector.rank)

        def rotations(axis: int, time: float) -> list[Operator]:
            """Gates that evolve the pairs of nodes that differ in the axis's last wire."""
            wire, drift = axes[axis][-1], time * faces.drift[axis]
            turn = [controlled(qml.RY(-drift, [wire]), control)] if drift else []
            rate = -2 * time * faces.diffusion[axis]
            diffusion = phases(nodes.phases(rate, index, control | {wire: 1}), wire)
            return [*turn, qml.Hadamard([wire]), *diffusion, qml.Hadamard([wire]), *turn]

        @functools.cache
        def step(time: float) -> list[Operator]:
            gates = []
            for axis, is_odd, length in faces.layers(time):
                shift = increment(axes[axis], faces.shape[axis], {}) if is_odd else []
                gates += operations(undone(shift)) + rotations(axis, length) + operations(shift)
            return gates

        first, *later = steps_between(duration, kicks)
        return step(first) + [gate for time in later for gate in kick + step(time)]


@while_off.register
def _while_off(formula: ProductFormula, flag: Hashable) -> list[Operator]:
    settings = formula.hyperparameters | {"controls": (*formula.hyperparameters["controls"], 0)}
    return [ProductFormula(wires=formula.wires + Wires([flag]), **settings)]
