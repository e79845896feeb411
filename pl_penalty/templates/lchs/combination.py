"""The linear combination of Hamiltonian simulations."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import Array, as_choice, as_numbers, describe
from pl_penalty.templates.core.extra_control import while_off
from pl_penalty.templates.core.prepare import weighted
from pl_penalty.templates.core.registers import as_register, joined_registers, split_wires
from pl_penalty.templates.core.template import assembled, inverse_of
from pl_penalty.templates.lchs.block_table import BlockTable, inverted, select_by_time
from pl_penalty.templates.lchs.default_qubit import DenseSelection, matrix_of

_UNITARITY = 1e-8


class LCHS(DenseSelection):
    """Apply Σ c_j U_j / Σ|c_j| to `wires`, when `index_wires` start and are found in |0⟩.

    The circuit prepares √|c_j| on the index, selects U_j with the phase of c_j, and unprepares.
    For M terms it costs M controlled blocks, and about 3M rotations and CNOTs. With
    `time_wires` holding m, it applies Σ c_j U_jm / Σ|c_j| instead, which is how a source at time m
    is carried to the end.

    Args:
        weights: The M numbers c_j, real or complex.
        blocks: The M unitaries U_j, as 2ⁿ × 2ⁿ matrices, or M lists of T unitaries U_jm. A complex
            array is used without a copy.
        wires: The n wires that the blocks act on.
        index_wires: `num_index_wires` wires, ⌈log₂ M⌉. A single term needs none.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        time_wires: ⌈log₂ T⌉ wires, for lists of unitaries. Past the last one, U_jm is the identity.
        method: ``"select"`` emits ``qml.Select`` between two preparations, and ``"prepselprep"``
            emits one ``qml.PrepSelPrep``. They agree where the index is |0⟩.

    >>> combination = pp.LCHS([3, -1], [np.eye(2), [[0, 1], [1, 0]]], wires=[1], index_wires=[0])
    >>> qml.matrix(combination, wire_order=[0, 1])[:2, :2].real.round(6)
    array([[ 0.75, -0.25],
           [-0.25,  0.75]])
    """

    num_params = 2
    ndim_params = (1, 4)

    def __init__(
        self,
        weights: Any,
        blocks: Any,
        wires: Any,
        index_wires: Any,
        work_wires: Any = (),
        *,
        time_wires: Any = (),
        method: str = "select",
    ) -> None:
        as_choice(method, "method", METHODS)
        coefficients = _as_weights(weights)
        unitaries = _as_blocks(blocks, coefficients.size)
        count, moments, size = unitaries.shape[:3]
        system = as_register(wires, "wires", size.bit_length() - 1, f"for blocks of size {size}")
        index = as_register(
            index_wires, "index_wires", self.num_index_wires(count), f"for {count} term(s)"
        )
        times = as_register(
            time_wires, "time_wires", self.num_index_wires(moments), f"for {moments} time(s)"
        )
        registers = {"wires": system, "index_wires": index, "time_wires": times}
        own = joined_registers(0, **registers, work_wires=work_wires)
        super().__init__(coefficients, unitaries, wires=own, method=method)

    @staticmethod
    def num_index_wires(num_terms: int) -> int:
        """The index wires needed for this many terms."""
        return (num_terms - 1).bit_length()

    @staticmethod
    def num_work_wires(num_terms: int) -> int:
        """The work wires needed. Each block is controlled directly, which needs none."""
        return 0

    @staticmethod
    def gates(weights: Array, blocks: Array, wires: Wires, method: str) -> list[Operator]:
        width = blocks.shape[-1].bit_length() - 1
        clock = width + LCHS.num_index_wires(len(weights))
        system, index, times = wires[:width], wires[width:clock], wires[clock:]

        if index:
            terms = [select_by_time(row, system, times) for row in blocks]
            return METHODS[method](weights, terms, index)
        row = blocks[0]
        if angle := np.angle(weights[0]):
            unused = [np.eye(2**width)] * (2 ** len(times) - len(row))
            row = np.exp(1j * angle) * np.array([*row, *unused])
        return [select_by_time(row, system, times)]

    @classmethod
    def compute_matrix(cls, weights: Array, blocks: Array, method: str) -> Array:
        count = sum(map(LCHS.num_index_wires, blocks.shape[:3]))
        return matrix_of(lambda wires: cls.gates(weights, blocks, wires, method), count)


class InverseLCHS(LCHS):
    """The inverse, with its blocks inverted once. default.qubit applies it by the same kernel."""

    @staticmethod
    def gates(weights: Array, blocks: Array, wires: Wires, method: str) -> list[Operator]:
        if method != "select" or len(weights) == 1:
            return LCHS.gates(weights.conj(), blocks, wires, method)
        opening, selection, closing = LCHS.gates(weights, blocks, wires, method)
        return [closing.base, selection, qml.adjoint(opening)]


@inverse_of.register
def _inverse(whole: LCHS) -> Operator:
    (weights, blocks), settings = whole.data, whole.hyperparameters
    return assembled(InverseLCHS, weights, inverted(blocks), wires=whole.wires, **settings)


@while_off.register
def _while_off(whole: LCHS, flag: Hashable) -> list[Operator]:
    blocks = whole.data[1]
    widths = map(LCHS.num_index_wires, (blocks.shape[-1], len(blocks)))
    # If a plan has a single term its weight is positive, so the table needs no phase.
    table = BlockTable(blocks, *split_wires(whole.wires, *widths))
    opening, *rest = whole.decomposition()
    parts = [opening, table, rest[-1]] if rest else [table]
    return [gate for part in parts for gate in while_off(part, flag)]


def _select(weights: Array, terms: list[Operator], index: Wires) -> list[Operator]:
    # Given work wires, Select decomposes wrongly unless the table is full.
    return weighted([qml.Select(terms, index)], weights, index)


def _prepselprep(weights: Array, terms: list[Operator], index: Wires) -> list[Operator]:
    # In a table that is not full, the terms overlap at the unused indices and do not invert.
    padding = [qml.Identity(terms[0].wires) for _ in range(2 ** len(index) - len(terms))]
    # qml.dot would merge different blocks whose abbreviated text is the same.
    combination = qml.ops.LinearCombination(np.pad(weights, (0, len(padding))), terms + padding)
    return [qml.PrepSelPrep(combination, index)]


METHODS = {"select": _select, "prepselprep": _prepselprep}


def _as_weights(weights: Any) -> Array:
    array = as_numbers(weights, "weights")
    if array.ndim != 1 or not array.any():
        raise ValueError(
            f"weights must be one number for each term, not all zero; got {describe(weights)}."
        )
    return array


def _as_blocks(blocks: Any, count: int) -> Array:
    try:
        array = np.asarray(blocks, dtype=complex)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"blocks must be dense matrices of one size, got {describe(blocks)}. "
            "Convert an operator with qml.matrix."
        ) from error
    size = array.shape[-1] if array.ndim else 0
    shapes = (count, size, size), (count, array.size // max(1, count * size**2) or 1, size, size)
    if array.shape not in shapes or size < 2 or size.bit_count() != 1:
        raise ValueError(
            f"blocks must have shape ({count}, 2ⁿ, 2ⁿ), one square matrix for each weight, or "
            f"({count}, T, 2ⁿ, 2ⁿ) for T times; got {array.shape}."
        )
    # QubitUnitary takes any matrix. One vector with no symmetry tests U†U = I in O(size²).
    probe = np.exp(1j * np.arange(1, size + 1) ** 2) / math.sqrt(size)
    for position in np.ndindex(array.shape[:-2]):
        block = array[position]
        with np.errstate(invalid="ignore", over="ignore"):
            defect = np.linalg.norm((block @ probe).conj() @ block - probe.conj())
        if not defect <= _UNITARITY:
            raise ValueError(
                f"blocks{list(position)} must be a finite unitary matrix, but U†U differs from the "
                f"identity by {defect:.1e}. Move any scale into its weight."
            )
    return array if array.ndim == 4 else array[:, None]
