"""The HAM-T oracle of Low and Wiebe (2018), for the Hamiltonians of an LCHS sum."""

import math
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import as_real
from pl_penalty.model.projector import Projector
from pl_penalty.templates.constraints.flagging import ConstraintFilter
from pl_penalty.templates.constraints.forbidden import forbidden_work_wires, on_forbidden
from pl_penalty.templates.core.gate_kinds import CONSTRAINT, ORACLE_QUERIES
from pl_penalty.templates.core.patterns import Pattern, flip, phases, reduced
from pl_penalty.templates.core.registers import as_register, split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.encodings.encoder import EncoderWires
from pl_penalty.templates.lchs.interaction_hamiltonian import (
    InteractionHamiltonian,
    checked_wires,
    require_hamiltonian,
)


class HamT(Template):
    """Σ |j⟩⟨j| ⊗ |l⟩⟨l| ⊗ exp(iλPt) (k_j L + H − offset(k_j)) exp(−iλPt) / scale, t = (l + ½) step.

    That is its action where `ancilla_wires` start and end in |0⟩. The generator's own encoding is
    used once, unchanged. On each side of it the projector's evolution is fast-forwarded, with one
    controlled phase for each time wire, so λ changes angles and no gates.

    Args:
        hamiltonian: An `InteractionHamiltonian`, which has `scale` and `offset`.
        step: The time between one value of the time register and the next.
        wires: The unknowns' index: ``projector.num_wires`` wires.
        index_wires: ``hamiltonian.num_index_wires`` wires, which hold j.
        time_wires: Any number of wires, which hold l.
        ancilla_wires: ``hamiltonian.num_ancillas`` wires.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        control_wire: Where it is |0⟩ nothing happens. This is far cheaper than ``qml.ctrl``.

    >>> problem = pp.Problem([[0, -1], [1, 0]], [1, 0], 1.0, constraints=[pp.Pin(1)])
    >>> hamiltonian = pp.InteractionHamiltonian(problem, nodes=[0], penalty=np.pi)
    >>> oracle = pp.HamT(hamiltonian, 1.0, [1], index_wires=[], time_wires=[], ancilla_wires=[0])
    >>> qml.matrix(oracle, wire_order=[0, 1])[:2, :2].real.round(6) + 0
    array([[ 0., -1.],
           [-1.,  0.]])
    """

    part, queries = "block encoding", ("HAM-T",)

    def __init__(
        self,
        hamiltonian: InteractionHamiltonian,
        step: float,
        wires: Any,
        index_wires: Any,
        time_wires: Any,
        ancilla_wires: Any,
        work_wires: Any = (),
        *,
        control_wire: Any = None,
    ) -> None:
        require_hamiltonian(hamiltonian)
        if not hamiltonian.scale:
            raise ValueError(
                "The Hamiltonian is a multiple of the identity at every node, so there is nothing "
                "to encode. Apply its offset as a phase instead."
            )
        count, clock = hamiltonian.num_ancillas, Wires(time_wires)
        ancillas = as_register(ancilla_wires, "ancilla_wires", count, "for this Hamiltonian")
        own = {"time_wires": clock, "ancilla_wires": ancillas}
        super().__init__(
            wires=checked_wires(hamiltonian, wires, index_wires, work_wires, control_wire, **own),
            hamiltonian=hamiltonian,
            step=as_real(step, "step"),
            time_bits=len(clock),
        )

    @staticmethod
    def num_work_wires(hamiltonian: InteractionHamiltonian) -> int:
        """The work wires needed. A look-up needs none."""
        return hamiltonian.num_work_wires

    @staticmethod
    def gates(
        wires: Wires, hamiltonian: InteractionHamiltonian, step: float, time_bits: int
    ) -> list[Operator]:
        encoder, projector, form = hamiltonian.internal
        widths = projector.num_wires, encoder.num_pick_wires, time_bits, hamiltonian.num_ancillas
        system, index, clock, ancillas, work, switch = split_wires(
            wires, *widths, hamiltonian.num_work_wires
        )
        coin, filters = split_wires(ancillas, encoder.num_coin_wires)
        control: Pattern = dict.fromkeys(switch, 1)
        own_work = work[: hamiltonian.internal.num_encoder_wires]
        gates = encoder.gates(EncoderWires(system, index, coin, own_work), control)

        if hamiltonian.penalty == math.inf:
            # The first flag is set aside, unless the oracle is off and the filters must cancel.
            first, second = filters
            side = ConstraintFilter(projector, system, [first], work, form=form)
            aside = [flip(second, control | {first: 1}), flip(first, control | {second: 1})]
            return [side, *aside, *gates, side]
        if not hamiltonian.penalty:
            return gates
        evolution = ClockedEvolution(
            wires=system + clock + work[: forbidden_work_wires(projector, form)],
            projector=projector,
            angle=hamiltonian.penalty * step,
            time_bits=time_bits,
        )
        return [evolution, *gates, qml.adjoint(evolution)]


class ClockedEvolution(Template):
    """exp(−i · angle · (l + ½) · P), where the time wires hold l."""

    part, queries = CONSTRAINT, ORACLE_QUERIES

    @staticmethod
    def gates(wires: Wires, projector: Projector, angle: float, time_bits: int) -> list[Operator]:
        system, clock, work = split_wires(wires, projector.num_wires, time_bits)
        ticks: list[tuple[float, Pattern]] = [(reduced(-angle / 2), {})]
        ticks += [(reduced(-angle * 2**place), {bit: 1}) for place, bit in enumerate(clock[::-1])]

        def turn(pattern: Pattern) -> list[Operator]:
            return phases([(each, pattern | tick) for each, tick in ticks], system[0])

        return on_forbidden(turn, projector, system, work)
