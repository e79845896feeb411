"""Multiply a vector by a number on each of some regions."""

import math

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.model.matrix_free.problem import Factors
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.reversible.membership import Membership
from pl_penalty.templates.reversible.steps import (
    Register,
    Scratch,
    Step,
    operations,
    within,
    work_wires_of,
)


class RegionFactors(Template):
    """Apply factors from −1 to 1, where a flag starts and ends in |0⟩.

    Its wires are each axis's in turn, of these `widths`, then the flag and the work wires.
    """

    @staticmethod
    def num_work_wires(widths: tuple[int, ...], factors: Factors) -> int:
        wires = range(sum(widths) + 1)
        return work_wires_of(lambda scratch: _steps(wires, widths, factors, scratch))

    @staticmethod
    def gates(wires: Wires, widths: tuple[int, ...], factors: Factors) -> list[Operator]:
        own, work = split_wires(wires, sum(widths) + 1)
        return operations(_steps(own, widths, factors, Scratch(work)))


def _steps(
    wires: Register, widths: tuple[int, ...], factors: Factors, scratch: Scratch
) -> list[Step]:
    *axes, (flag,) = split_wires(Wires(wires), *widths)
    membership = Membership([2**width for width in widths], axes, scratch)
    turns = [
        Step(flag, {membership.flag(test): 1}, qml.RY, -2 * math.asin(value))
        for test, value in factors
    ]
    return [Step(flag, {}), *within(membership.steps, turns)]
