"""A Chebyshev series of the encoded matrix, by signal processing on the walk."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array, as_numbers
from pl_penalty.numerics.walk.angles import Angles, angles_for, scales_of
from pl_penalty.templates.core.extra_control import while_off
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.core.patterns import holding
from pl_penalty.templates.core.prepare import multiplexed
from pl_penalty.templates.core.registers import (
    as_register,
    joined_registers,
    split_wires,
    system_register,
)
from pl_penalty.templates.core.simulated import Rounds, rounds_of
from pl_penalty.templates.core.template import Template, assembled, inverse_of
from pl_penalty.templates.encodings.encoder import EncoderWires
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.templates.walk.operator import WalkOperator
from pl_penalty.templates.walk.step import (
    WalkStep,
    flip_forbidden,
    fused_step,
    operator_of,
    step_of,
)


class _Settings(NamedTuple):
    operator: WalkOperator
    is_inverted: bool = False
    num_off_controls: int = 0
    """How many of the first input wires are controls: it acts only where they are all |0⟩."""


class WalkPolynomial(Template):
    """Σ c_k T_k(Q X Q) / `scale` on an allowed state, where the ancillas start and end in |0⟩.

    It is the generalised signal processing of Motlagh and Wiebe (2024): one controlled `WalkStep`
    and one rotation of a signal wire for each degree, or two for complex coefficients. The walk
    also strays onto what is forbidden, so a last gate flags that part. With several polynomials,
    `input_wires` pick one. They share the steps, and only the rotations multiply.

    Args:
        encoding: A `WalkEncoding`, which gives X and Q.
        coefficients: The c_k, as ``numpy.polynomial.chebyshev`` has them, or one row of them for
            each polynomial. An input past the last row gets the zero polynomial.
        wires: The index, most significant bit first: ``projector.num_wires`` wires.
        ancilla_wires: `num_ancillas` wires: the coin's, the signal, and the filter's flag.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        input_wires: ⌈log₂⌉ of the number of rows. One polynomial needs none.
        form: ``"lookup"``, ``"arithmetic"`` or ``"wide"``, as for `WalkStep`.

    >>> encoding, series = pp.WalkEncoding([[0, 1], [1, 0]]), [0.5, -0.25]
    >>> @qml.qnode(qml.device("lightning.qubit", wires=3))
    ... def applied():
    ...     pp.WalkPolynomial(encoding, series, wires=[2], ancilla_wires=[0, 1])
    ...     return qml.state()
    >>> (pp.WalkPolynomial.scale(series) * applied()[:2]).real.round(6)
    array([ 0.5 , -0.25])
    """

    num_params = 1
    ndim_params = (3,)
    part = "signal rotations"

    def __init__(
        self,
        encoding: WalkEncoding,
        coefficients: Any,
        wires: Any,
        ancilla_wires: Any,
        work_wires: Any = (),
        *,
        input_wires: Any = (),
        form: str | None = None,
    ) -> None:
        operator = operator_of(encoding, form)
        index = system_register(operator.projector, wires)
        count, rows = operator.num_ancillas, _as_rows(coefficients)
        ancillas = as_register(ancilla_wires, "ancilla_wires", count, "for this encoding")
        count = (len(rows) - 1).bit_length()
        inputs = as_register(input_wires, "input_wires", count, f"for {len(rows)} polynomial(s)")
        registers = {"wires": index, "ancilla_wires": ancillas, "input_wires": inputs}
        own = joined_registers(operator.num_work_wires, **registers, work_wires=work_wires)
        angles = _table(angles_for(rows / self.scale(rows)))
        super().__init__(angles, wires=own, settings=_Settings(operator))

    @staticmethod
    def num_ancillas(encoding: WalkEncoding) -> int:
        """The coin's wires, one for the signal, and a flag if anything is forbidden."""
        return operator_of(encoding).num_ancillas

    @staticmethod
    def scale(coefficients: Any) -> float:
        """What the polynomials are divided by: a little above the most |Σ c_k zᵏ| for |z| = 1."""
        return float(scales_of(_as_rows(coefficients)).max())

    @staticmethod
    def num_work_wires(encoding: WalkEncoding, form: str | None = None) -> int:
        """The work wires needed. A look-up needs none."""
        return WalkStep.num_work_wires(encoding, form)

    @staticmethod
    def gates(angles: Array, wires: Wires, settings: _Settings) -> list[Operator]:
        opening, step, filters = _pieces(angles, wires, settings)
        repeated = [qml.adjoint(step) if settings.is_inverted else step]
        parts = _parts(angles, wires, settings, repeated, filters)
        return [*opening, *(gate for part in parts for gate in part), *map(qml.adjoint, opening)]


def polynomial_of(operator: WalkOperator, angles: Angles, wires: Wires) -> WalkPolynomial:
    """The template for known angles, on the index, pick, ancilla, input and work wires."""
    return assembled(WalkPolynomial, _table(angles), wires=wires, settings=_Settings(operator))


@inverse_of.register
def _inverse(polynomial: WalkPolynomial) -> Operator:
    settings = polynomial.hyperparameters["settings"]
    inverted = settings._replace(is_inverted=not settings.is_inverted)
    return assembled(WalkPolynomial, *polynomial.data, wires=polynomial.wires, settings=inverted)


def polynomial_counts(polynomial: WalkPolynomial, degree: int | None = None) -> GateCounts:
    """Its gates and queries, from one step and a formula.

    With a `degree`, they are those of a polynomial that long whose layers are like its first.
    """
    (angles,), settings = polynomial.data, polynomial.hyperparameters["settings"]
    opening, step, filters = _pieces(angles, polynomial.wires, settings)
    is_used, inputs, own_degree = angles.any(axis=2), angles.shape[2], len(angles) - 2
    degree = own_degree if degree is None else degree
    twists, tilts = (
        inputs * (int(used.sum()) + (degree - own_degree) * int(used[0])) for used in is_used.T
    )
    cnots = (twists + tilts) * (inputs > 1)
    own = KindCounts({GateKind("RZ"): twists, GateKind("RY"): tilts, GateKind("PauliX", 1): cnots})
    once = count_gates([*opening, *filters, *map(qml.adjoint, opening)])
    return GateCounts.of(own).as_part(polynomial.part) + count_gates([step]) * degree + once


@rounds_of.register
def _steps_as_rounds(operation: WalkPolynomial) -> Rounds | None:
    (angles,), settings = operation.data, operation.hyperparameters["settings"]

    if settings.operator.encoder.num_work_wires:
        return None

    def gates() -> Iterator[list[Operator]]:
        _, step, filters = _pieces(angles, operation.wires, settings)
        opened = [gate for each in filters for gate in each.decomposition()]
        fused = fused_step(step, settings.is_inverted)
        yield from _parts(angles, operation.wires, settings, fused, opened)

    ancillas = operation.wires[settings.operator.projector.num_wires :]
    return Rounds(max(len(angles) - 2, 1), ancillas[::-1], gates())


@while_off.register
def _idle_on_flag(operation: WalkPolynomial, flag: Hashable) -> list[Operator]:
    """The flag is one more input wire. Without rotations the signal stays off, so no step acts."""
    (angles,), settings = operation.data, operation.hyperparameters["settings"]
    operator = settings.operator
    before = operator.projector.num_wires + operator.encoder.num_pick_wires + operator.num_ancillas
    wires = operation.wires[:before] + Wires([flag]) + operation.wires[before:]
    table, idling = np.concatenate([angles, 0 * angles], axis=2), settings.num_off_controls + 1
    return [
        assembled(
            WalkPolynomial, table, wires=wires, settings=settings._replace(num_off_controls=idling)
        )
    ]


def _as_rows(coefficients: Any) -> Array:
    rows = np.atleast_2d(as_numbers(coefficients, "coefficients"))
    if rows.ndim != 2 or not rows.any():
        raise ValueError(
            "coefficients must be a vector, or one row for each polynomial, and not all zero; "
            f"got shape {rows.shape} with {np.count_nonzero(rows)} non-zero."
        )
    return rows


def _table(angles: Angles) -> Array:
    """The angles, indexed [layer, twist or tilt, input]. A spare input has only the half turn."""
    layers, count = angles.tilts.shape
    table = np.zeros((layers, 2, 2 ** (count - 1).bit_length()))
    table[-1, 1] = np.pi
    table[:, 0, :count], table[:, 1, :count] = angles.twists, angles.tilts
    return table


def _registers(
    angles: Array, wires: Wires, operator: WalkOperator
) -> tuple[EncoderWires, Wires, Wires, Wires]:
    """The encoder's wires, and then the signal, the flag and the input wires."""
    encoder, projector = operator.encoder, operator.projector
    widths = projector.num_wires, encoder.num_pick_wires, encoder.num_coin_wires, 1
    index, picks, coin, signal, flags, inputs, work = split_wires(
        wires, *widths, int(not projector.internal.is_zero), angles.shape[2].bit_length() - 1
    )
    return EncoderWires(index, picks, coin, work), signal, flags, inputs


def _pieces(
    angles: Array, wires: Wires, settings: _Settings
) -> tuple[list[Operator], WalkStep, list[Operator]]:
    """The gates that open the walk, its step, and its last filter."""
    operator = settings.operator
    on, signal, flags, inputs = _registers(angles, wires, operator)
    is_active = holding(0, inputs[: settings.num_off_controls])
    filters = [flip_forbidden(operator, on, flag, is_active) for flag in flags]
    return operator.opening(on.index, on.work), step_of(operator, on, signal), filters


def _parts(
    angles: Array, wires: Wires, settings: _Settings, step: list[Operator], filters: list[Operator]
) -> Iterator[list[Operator]]:
    """The gates in order, cut into one list for each step. Without a step there is one list."""
    _, signal, _, inputs = _registers(angles, wires, settings.operator)
    order, last = -1 if settings.is_inverted else 1, len(angles) - 1
    gates, steps_left = filters * settings.is_inverted, last - 1
    for layer in range(last + 1)[::order]:
        for rotation, own in [*zip((qml.RZ, qml.RY), angles[layer], strict=True)][::order]:
            if qml.math.is_abstract(own) or qml.math.any(own != 0):
                gates += multiplexed(rotation, order * own, inputs + signal)
        if steps_left and layer < last:
            gates, steps_left = gates + step, steps_left - 1
            if steps_left:
                yield gates
                gates = []
    yield gates + filters * (not settings.is_inverted)
