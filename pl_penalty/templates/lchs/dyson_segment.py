"""One segment of the interaction-picture evolution, by the truncated Dyson series."""

from collections.abc import Hashable
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import as_count, as_real
from pl_penalty.numerics.lchs.dyson import longest_segment
from pl_penalty.templates.core.extra_control import while_off
from pl_penalty.templates.core.patterns import Pattern, holding, negate, phases
from pl_penalty.templates.core.registers import as_register, split_wires
from pl_penalty.templates.core.template import Template, assembled
from pl_penalty.templates.lchs.dyson_series import DysonSeries, series_ancillas
from pl_penalty.templates.lchs.interaction_hamiltonian import (
    InteractionHamiltonian,
    checked_wires,
    require_hamiltonian,
)


class DysonSegment(Template):
    """Σ |j⟩⟨j| ⊗ exp(iλPt) exp(−it (k_j L + H + λP)) for t = `duration`, to within its error.

    The truncated Dyson series of Low and Wiebe (2018) has amplitude ½, and one round of oblivious
    amplitude amplification brings that to 1. So a segment queries `HamT` 3 · order times, and
    returns its ancillas to |0⟩ up to the same error. With x = scale · duration, that error is
    about x^(order + 1) / (order + 1)!, plus x (λ · duration)² / (24 · 4^time_bits).

    Args:
        hamiltonian: An `InteractionHamiltonian`.
        duration: At most 1 / (2 · scale), or ln 2 / scale without time bits.
        wires: The unknowns' index: ``projector.num_wires`` wires.
        index_wires: ``hamiltonian.num_index_wires`` wires, which hold j.
        ancilla_wires: `num_ancillas` wires in |0⟩.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        order: The last power of the Hamiltonian that is kept.
        time_bits: The wires of each time register, whose step must resolve λ. Zero gives a Taylor
            series, which is right if there is no constraint or λ is infinite.
        control_wire: Where it is |0⟩ nothing happens. This is far cheaper than ``qml.ctrl``.

    >>> problem = pp.Problem([[0, -1], [1, 0]], [1, 0], 1.0, constraints=[pp.Pin(1)])
    >>> hamiltonian = pp.InteractionHamiltonian(problem, nodes=[0], penalty=4)
    >>> count = pp.DysonSegment.num_ancillas(hamiltonian, order=3, time_bits=3)
    >>> @qml.qnode(qml.device("lightning.qubit", wires=1 + count))
    ... def evolved():
    ...     pp.DysonSegment(hamiltonian, 0.4, [0], [], range(1, 1 + count), order=3, time_bits=3)
    ...     return qml.probs(wires=0)
    >>> evolved().round(2)
    array([0.88, 0.12])
    """

    part = DysonSeries.part

    def __init__(
        self,
        hamiltonian: InteractionHamiltonian,
        duration: float,
        wires: Any,
        index_wires: Any,
        ancilla_wires: Any,
        work_wires: Any = (),
        *,
        order: int,
        time_bits: int,
        control_wire: Any = None,
    ) -> None:
        count = self.num_ancillas(hamiltonian, order=order, time_bits=time_bits)
        ancillas = as_register(ancilla_wires, "ancilla_wires", count, "for this order and clock")
        length, longest = as_real(duration, "duration"), longest_segment(time_bits > 0)
        if length < 0 or length * hamiltonian.scale > longest * (1 + 1e-14):
            raise ValueError(
                f"duration must be from 0 to {longest:.3g} / scale, and scale is "
                f"{hamiltonian.scale:.6g}; got {length:g}. Split a longer time into segments."
            )
        super().__init__(
            wires=checked_wires(
                hamiltonian, wires, index_wires, work_wires, control_wire, ancilla_wires=ancillas
            ),
            hamiltonian=hamiltonian,
            duration=length,
            order=int(order),
            time_bits=int(time_bits),
        )

    @staticmethod
    def num_ancillas(hamiltonian: InteractionHamiltonian, *, order: int, time_bits: int) -> int:
        """The ancillas needed: about order + log₂ order + 2 · time_bits, and those of `HamT`."""
        require_hamiltonian(hamiltonian)
        counts = as_count(order, "order", least=1), as_count(time_bits, "time_bits")
        return sum(series_ancillas(hamiltonian, *counts)) if hamiltonian.scale else 0

    @staticmethod
    def num_work_wires(hamiltonian: InteractionHamiltonian) -> int:
        """The work wires needed. A look-up needs none."""
        return hamiltonian.num_work_wires

    @staticmethod
    def gates(
        wires: Wires, hamiltonian: InteractionHamiltonian, duration: float, **series: int
    ) -> list[Operator]:
        system, index, ancillas, _, switch = split_wires(
            wires,
            hamiltonian.internal.projector.num_wires,
            hamiltonian.num_index_wires,
            DysonSegment.num_ancillas(hamiltonian, **series),
            hamiltonian.num_work_wires,
        )
        control: Pattern = dict.fromkeys(switch, 1)
        offsets = hamiltonian.internal.encoder.centre_phases(duration, index, control)
        gates = phases(offsets, system[0])
        if not hamiltonian.scale:
            return gates
        once = DysonSeries(wires=wires, hamiltonian=hamiltonian, duration=duration, **series)
        reflection = negate(holding(0, ancillas))
        return [*gates, once, *reflection, qml.adjoint(once), *reflection, once]


@while_off.register
def _while_off(segment: DysonSegment, flag: Hashable) -> list[Operator]:
    settings = dict(segment.hyperparameters)
    hamiltonian, _ = settings.pop("hamiltonian"), settings.pop("duration")
    own = hamiltonian.internal.projector.num_wires + hamiltonian.num_index_wires
    own += segment.num_ancillas(hamiltonian, **settings) + hamiltonian.num_work_wires
    if len(segment.wires) > own:
        # A plan sets this segment's own control by gates that the flag holds back.
        return [segment]
    wires = segment.wires + Wires([flag])
    controlled = assembled(DysonSegment, wires=wires, **segment.hyperparameters)
    return [qml.X([flag]), controlled, qml.X([flag])]
