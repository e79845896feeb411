"""One pass of the truncated Dyson series, in the narrow form of Low and Wiebe (2018).

The term of order K is ⟨+| H G H ⋯ G H |+⟩ on a time register, for the Hamiltonian H and a G
that moves it to a later time. Every round uses the same ancillas, and a counter records whether
they came back to |0⟩ each time.
"""

import math
from collections.abc import Hashable

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array
from pl_penalty.numerics.lchs.dyson import series_weights
from pl_penalty.templates.core.patterns import holding
from pl_penalty.templates.core.registers import split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.lchs.ham_t import HamT
from pl_penalty.templates.lchs.interaction_hamiltonian import InteractionHamiltonian
from pl_penalty.templates.reversible.arithmetic import copy, flag_greater, increment, load
from pl_penalty.templates.reversible.steps import Step, operations, undone, within


def series_ancillas(hamiltonian: InteractionHamiltonian, order: int, time_bits: int) -> list[int]:
    """The sizes of: the order in unary, the counter, HAM-T's ancillas, two clocks and a flag."""
    counter, flag = (order - 1).bit_length(), order > 1 and time_bits > 0
    return [order, counter, hamiltonian.num_ancillas, time_bits, time_bits * flag, flag]


class DysonSeries(Template):
    """Minus half of the series, where the ancillas start and end in |0⟩.

    The wires are those of a `DysonSegment`. With its control off, the series is the identity.
    """

    part = "Dyson series"

    @staticmethod
    def gates(
        wires: Wires,
        hamiltonian: InteractionHamiltonian,
        duration: float,
        order: int,
        time_bits: int,
    ) -> list[Operator]:
        system, index, orders, counter, ancillas, clock, spare, flag, work, switch = split_wires(
            wires,
            hamiltonian.internal.projector.num_wires,
            hamiltonian.num_index_wires,
            *series_ancillas(hamiltonian, order, time_bits),
            hamiltonian.num_work_wires,
        )
        weights = series_weights(hamiltonian.scale * duration, order, has_clock=time_bits > 0)
        opening, closing = _order_preparations(weights / 2, orders, switch)
        gates = operations(opening + load(order - 1, counter, {}))
        gates += [qml.adjoint(qml.S([wire])) for wire in orders] + _hadamards(clock)
        step, checked = duration / 2**time_bits, ancillas
        for round_, is_on in enumerate(orders):
            if round_:
                # The counter reaches zero only if every earlier round left its ancillas in |0⟩.
                count_up = increment(counter, 2 ** len(counter), holding(0, checked))
                gates += operations(undone(count_up))
            if round_ and clock:
                gates.append(LaterTime(wires=clock + spare + flag + Wires([is_on])))
                clock, spare, checked = spare, clock, ancillas + clock + flag
            gates.append(
                HamT(hamiltonian, step, system, index, clock, ancillas, work, control_wire=[is_on])
            )
        return gates + _hadamards(clock) + operations(undone(closing))


class LaterTime(Template):
    """Hand the time on from one clock to another, with amplitude 1/M if it is later, 1/2M if equal.

    The wires are two clocks of M times each, a flag that marks failure, and a control. With the
    control off every time passes, which after the final projection onto |+⟩ is the same as
    the identity.
    """

    part = "time ordering"

    @staticmethod
    def gates(wires: Wires) -> list[Operator]:
        width = len(wires) // 2 - 1
        old, new, (flag, is_on) = split_wires(wires, width, width)
        halve = Step(flag, holding(0, new) | {is_on: 1}, qml.RY, 2 * math.acos(1 / 2))
        steps = flag_greater(old, new, flag, {is_on: 1}) + within(copy(old, new, {}), [halve])
        return _hadamards(new) + operations(steps) + _hadamards(old)


def _hadamards(register: Wires) -> list[Operator]:
    return [qml.Hadamard([wire]) for wire in register]


def _order_preparations(
    products: Array, orders: Wires, switch: Wires
) -> tuple[list[Step], list[Step]]:
    """Steps for two states whose amplitudes multiply to −`products`, whose sum is at most 1.

    They differ in their first rotation alone, which takes up the slack without another wire.
    """
    tails = np.cumsum(products[::-1])[::-1]
    ladder = [
        Step(higher, {lower: 1}, qml.RY, 2 * math.atan2(math.sqrt(tail), math.sqrt(product)))
        for lower, higher, product, tail in zip(
            orders, orders[1:], products[1:], tails[2:], strict=False
        )
    ]
    total, gap = math.acos(products[0] - tails[1]), math.acos(min(1.0, tails[0]))

    def first(angle: float, when_off: float, sign: float) -> list[Step]:
        wire: Hashable = orders[0]
        if not switch:
            return [Step(wire, {}, qml.RY, angle + sign)]
        return [
            Step(wire, {}, qml.RY, when_off + sign),
            Step(wire, {switch[0]: 1}, qml.RY, angle - when_off),
        ]

    opening = first(total - gap, 0.0, sign=2 * math.pi)
    return opening + ladder, first(total + gap, 2 * math.acos(1 / 2), sign=0.0) + ladder
