"""A block encoding of a periodic stencil."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import as_numbers, describe, wires_for
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.stencil import Stencil
from pl_penalty.templates.core.forms import as_form
from pl_penalty.templates.core.prepare import coefficient_phases, weighted
from pl_penalty.templates.core.registers import as_register, joined_registers, split_wires
from pl_penalty.templates.core.template import Template
from pl_penalty.templates.encodings.encoder import EncoderWires
from pl_penalty.templates.encodings.shift import ShiftEncoder, shift_work_wires


class StencilEncoding(Template):
    """A / Σ|w|, where `ancilla_wires` start and end in |0⟩, for (A v)[i] = Σ w · v[i + offset].

    Every axis wraps around. The circuit prepares √|w|, picks a shift by ``qml.Select`` and
    unprepares. A shift by one along an axis of b wires takes b multi-controlled X gates.

    Args:
        weights: The weight w of each offset. An offset has one whole number for each axis.
        shape: The number of nodes on each axis.
        wires: The flat index, in C order: ⌈log₂⌉ of the number of nodes.
        ancilla_wires: `num_ancillas` wires.
        work_wires: At least `num_work_wires` wires in |0⟩. Spare ones are ignored.
        form: It matters only if an axis after the first is not a power of two. ``"arithmetic"``
            then finds the axes by division, and ``"lookup"`` lists the move of every node.

    >>> laplacian = pp.StencilEncoding({-1: 1, 0: -2, 1: 1}, 4, wires=[2, 3], ancilla_wires=[0, 1])
    >>> (4 * qml.matrix(laplacian, wire_order=range(4))[0, :4]).real.round(6) + 0
    array([-2.,  1.,  0.,  1.])
    """

    def __init__(
        self,
        weights: Mapping[Any, complex],
        shape: Any,
        wires: Any,
        ancilla_wires: Any,
        work_wires: Any = (),
        *,
        form: str | None = None,
    ) -> None:
        stencil = _as_stencil(weights, shape)
        size, count = math.prod(stencil.shape), self.num_ancillas(weights, shape)
        system = as_register(wires, "wires", wires_for(size), f"for {size} nodes")
        picks = as_register(ancilla_wires, "ancilla_wires", count, "to pick an offset")
        needed = self.num_work_wires(shape, form)
        own = joined_registers(needed, wires=system, ancilla_wires=picks, work_wires=work_wires)
        super().__init__(wires=own, stencil=stencil)

    @staticmethod
    def scale(weights: Mapping[Any, complex], shape: Any) -> float:
        """Σ|w|, once offsets that wrap onto each other are added up."""
        return sum(abs(weight) for _, weight in _as_stencil(weights, shape).terms)

    @staticmethod
    def num_ancillas(weights: Mapping[Any, complex], shape: Any) -> int:
        """The wires needed to pick an offset."""
        return (len(_as_stencil(weights, shape).terms) - 1).bit_length()

    @staticmethod
    def num_work_wires(shape: Any, form: str | None = None) -> int:
        """The work wires needed, which are those of the division."""
        grid = Grid(shape)
        return shift_work_wires(grid.shape, as_form(form, grid.size))

    @staticmethod
    def gates(wires: Wires, stencil: Stencil) -> list[Operator]:
        offsets, weights = zip(*stencil.terms, strict=True)
        width = wires_for(math.prod(stencil.shape))
        index, picks, work = split_wires(wires, width, (len(offsets) - 1).bit_length())
        chosen = coefficient_phases(weights, picks, {}, index[0])
        on = EncoderWires(index, picks, Wires([]), work)
        chosen += ShiftEncoder(stencil.shape, offsets).gates(on, {})
        return weighted(chosen, np.abs(weights), picks)


def _as_stencil(weights: Any, shape: Any) -> Stencil:
    counts = Grid(shape).shape
    try:
        offsets = [tuple(map(operator.index, np.atleast_1d(key))) for key, _ in weights.items()]
    except (AttributeError, TypeError):
        offsets = []
    if not offsets or any(len(offset) != len(counts) for offset in offsets):
        raise ValueError(
            f"weights must map offsets of {len(counts)} whole number(s), one for each axis, to "
            f"numbers, such as {{{(1,) + (0,) * (len(counts) - 1)}: 0.5}}; got {describe(weights)}."
        )
    numbers = as_numbers(list(weights.values()), "weights").reshape(len(offsets)).tolist()
    stencil = Stencil.of(counts, zip(offsets, numbers, strict=True))
    if not stencil.terms:
        raise ValueError(f"weights must not add up to the zero matrix, got {describe(weights)}.")
    return stencil
