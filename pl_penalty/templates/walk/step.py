"""One step of the walk. The constraint is in its reflection."""

from collections.abc import Hashable, Iterator
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import require_type
from pl_penalty.templates.constraints.forbidden import ForbiddenFlip
from pl_penalty.templates.constraints.locator import projector_form
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.patterns import Pattern, between, flip, holding, negate
from pl_penalty.templates.core.registers import (
    as_register,
    joined_registers,
    split_wires,
    system_register,
)
from pl_penalty.templates.core.simulated import Rounds, for_repeating, rounds_of
from pl_penalty.templates.core.template import Template, assembled
from pl_penalty.templates.encodings.encoder import EncoderWires
from pl_penalty.templates.walk.coin_encoder import CoinEncoder
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.templates.walk.operator import WalkOperator


class WalkStep(Template):
    """W = (2Π − I) C† S C, with Π = |0⟩⟨0| on the coin times Q = I − P on the index.

    The coin C prepares the moves from a node, and the shift S makes one. Then Π Wᵏ Π = T_k(Q X Q)
    on the allowed subspace, for the Chebyshev polynomial T_k and the encoding's X. This is
    Szegedy's walk, with the projector's evolution at angle π inside its reflection.

    On a grid the shift takes a few multi-controlled X gates for each wire. Uniform coefficients
    take a few gates for the coin, and varying ones a rotation for each node and direction.

    Args:
        encoding: A `WalkEncoding` of the matrix and the projector.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        coin_wires: ``encoding.num_coin_wires`` wires.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        control_wires: It acts only where these are all |1⟩. That is cheaper than ``qml.ctrl``.
        form: How the constraints are found, as for `BoundaryOracle`.

    >>> encoding = pp.WalkEncoding([[0, 0.6], [0.6, -0.4]])
    >>> step = pp.WalkStep(encoding, wires=[2], coin_wires=[0, 1])
    >>> x = qml.matrix(step, wire_order=range(3))[:2, :2].real
    >>> (encoding.centre * np.eye(2) + encoding.scale * x).round(6) + 0
    array([[ 0. ,  0.6],
           [ 0.6, -0.4]])
    """

    part, queries = "reflection", ("walk step",)

    def __init__(
        self,
        encoding: WalkEncoding,
        wires: Any,
        coin_wires: Any,
        work_wires: Any = (),
        *,
        control_wires: Any = (),
        form: str | None = None,
    ) -> None:
        operator, controls = operator_of(encoding, form), Wires(control_wires)
        index = system_register(operator.projector, wires)
        coin = as_register(coin_wires, "coin_wires", encoding.num_coin_wires, "for this encoding")
        registers = {"wires": index, "coin_wires": coin, "control_wires": controls}
        own = joined_registers(operator.num_work_wires, **registers, work_wires=work_wires)
        super().__init__(wires=own, walked=operator, num_controls=len(controls))

    @staticmethod
    def num_work_wires(encoding: WalkEncoding, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        return operator_of(encoding, form).num_work_wires

    @staticmethod
    def gates(wires: Wires, walked: WalkOperator, num_controls: int) -> list[Operator]:
        on, controls = _registers(wires, walked, num_controls)
        move = walked.encoder.gates(on, dict.fromkeys(controls, 1))
        return move + _reflection(on, walked, controls)


def flip_forbidden(
    operator: WalkOperator, on: EncoderWires, target: Hashable, control: Pattern
) -> Operator:
    """The operation that flips `target` on what is forbidden, where `control` matches."""
    return ForbiddenFlip(
        wires=on.index + Wires([target, *control]) + on.work[: operator.num_constraint_wires],
        projector=operator.projector,
        values=tuple(control.values()),
        carried=operator.encoder.carried,
    )


def operator_of(encoding: Any, form: Any = LOOKUP) -> WalkOperator:
    """The walk operator of a user's encoding. It raises `TypeError` for anything else."""
    remedy = "Wrap a Hermitian matrix as pp.WalkEncoding(matrix, projector)."
    require_type(encoding, WalkEncoding, "encoding must be a pp.WalkEncoding", remedy)
    projector = encoding.projector
    return WalkOperator(CoinEncoder(encoding), projector, projector_form(form, projector))


def step_of(operator: WalkOperator, on: EncoderWires, controls: Wires) -> WalkStep:
    """The step for any encoder."""
    wires = on.index + on.picks + on.coin + controls + on.work
    return assembled(WalkStep, wires=wires, walked=operator, num_controls=len(controls))


def step_on_first_wires(operator: WalkOperator, num_controls: int) -> WalkStep:
    """The step on the wires 0, 1, …."""
    encoder = operator.encoder
    own = operator.projector.num_wires + encoder.num_pick_wires + encoder.num_coin_wires
    wires = Wires(range(own + num_controls + operator.num_work_wires))
    with qml.QueuingManager.stop_recording():
        return assembled(WalkStep, wires=wires, walked=operator, num_controls=num_controls)


def fused_step(step: WalkStep, is_inverted: bool) -> list[Operator]:
    """The step in plain gates for a simulator, with the coin's rotations fused."""
    operator = step.hyperparameters["walked"]
    on, controls = _registers(step.wires, operator, step.hyperparameters["num_controls"])
    move = operator.encoder.fused(on, dict.fromkeys(controls, 1))
    signs = _reflection(on, operator, controls)
    opened = (each.decomposition() if isinstance(each, Template) else [each] for each in signs)
    reflection = [gate for gates in opened for gate in gates]
    # Each half is its own inverse.
    return for_repeating(reflection + move if is_inverted else move + reflection)


@rounds_of.register
def _as_one_round(step: WalkStep) -> Rounds:
    def gates() -> Iterator[list[Operator]]:
        yield fused_step(step, is_inverted=False)

    return Rounds(1, Wires([]), gates())


def _registers(
    wires: Wires, operator: WalkOperator, num_controls: int
) -> tuple[EncoderWires, Wires]:
    """The encoder's wires, and the controls."""
    widths = operator.encoder.num_pick_wires, operator.encoder.num_coin_wires, num_controls
    index, picks, coin, controls, work = split_wires(wires, operator.projector.num_wires, *widths)
    return EncoderWires(index, picks, coin, work), controls


def _reflection(on: EncoderWires, operator: WalkOperator, controls: Wires) -> list[Operator]:
    """2Π − I: negate every state of the coin but |0⟩, and there what is forbidden.

    Each sign is an X between Hadamard gates. Simulators apply that without a matrix, unlike a Z.
    """
    coin = on.coin
    if controls:
        *others, target = controls
        control, basis = dict.fromkeys(others, 1), [qml.Hadamard([target])]
        chosen = control | holding(0, coin)
        signs = [*negate(control | {target: 1}), *basis, flip(target, chosen)]
    else:
        *others, target = coin
        chosen, basis = holding(0, others), [qml.X([target]), qml.Hadamard([target])]
        signs = [gate for each in between(1, 2 ** len(coin) - 1, coin) for gate in negate(each)]
        signs += basis
    if not operator.projector.internal.is_zero:
        signs.append(flip_forbidden(operator, on, target, chosen))
    return signs + basis[::-1]
