"""The walk as an algorithm of a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.numerics.walk.angles import Angles, angles_for
from pl_penalty.numerics.walk.chebyshev import steepest_slope
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.gate_kinds import KindCounts
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.templates.walk.polynomial import (
    WalkPolynomial,
    inverse_of,
    polynomial_counts,
    polynomial_of,
)
from pl_penalty.templates.walk.step import walked_of
from pl_penalty.workflow.algorithms.walk.limits import walk_bytes, walk_seconds
from pl_penalty.workflow.algorithms.walk.scaled import ScaledForWalk
from pl_penalty.workflow.algorithms.walk.sharing import shared_powers
from pl_penalty.workflow.algorithms.walk.walked_matrix import WalkedMatrix
from pl_penalty.workflow.design.algorithm import Algorithm, SharedTerms
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout

# The rounding of a response's integral, in units of ε.
_INTEGRAL_ROUNDINGS = 64

STEP_ROUNDINGS = 8
"""The rounding of one step's gates, in units of ε."""

ANGLES_SHARE = 0.01
"""The part of the allowed error for the angles."""


class AnyWalk(Algorithm):
    """One `WalkPolynomial`. The layout's time wires pick its input."""

    spent: dict[str, Share]
    rows: dict[str, str]
    """What the summary says of it, beyond its degree."""

    name, term_name, penalty = "walk", "polynomial", math.inf
    description = "a quantum walk"
    # There is no sum of terms for the method to shape, so either gives the same circuit.
    methods, queries = ("select", "prepselprep"), ("walk step", "HAM-T")

    @property
    def scale(self) -> float:
        return 1.0

    def errors(self) -> dict[str, Share]:
        # A program that asks any plan for the paper's shares finds that there is no such error.
        return self.spent | dict.fromkeys(("penalty", "quadrature"), Share(0.0, "bound"))

    def inverse(self, operation: Operator) -> Operator:
        return inverse_of(operation)

    def summary_rows(self) -> dict[str, str]:
        return {"Degree": f"{self.degree:,}: the steps of the walk in one pass"} | self.rows


@dataclass(frozen=True, eq=False)
class Walk(AnyWalk):
    """The walk on a matrix whose entries are listed."""

    scaled: ScaledForWalk
    encoding: WalkEncoding
    step_gates: KindCounts
    angles: Angles
    spent: dict[str, Share]
    rows: dict[str, str]

    sharing = "with combine='host', one walk on Lightning serves them all, which is far quicker"

    @property
    def degree(self) -> int:
        return len(self.angles.tilts) - 2

    @property
    def num_ancillas(self) -> int:
        return WalkPolynomial.num_ancillas(self.encoding)

    @property
    def register_size(self) -> int:
        return self.encoding.projector.size

    @property
    def positions(self) -> Array:
        return np.arange(self.scaled.projector.size)

    def operations(self, layout: Layout, method: str, precomputed: Any) -> list[Operator]:
        return [*self._entry(layout), self._polynomial(layout)]

    def shared_terms(self, times: Sequence["Walk"]) -> SharedTerms | None:
        if self.scaled.own_start is not None:
            return None
        roundings = [walk.spent["rounding"].error for walk in times]
        return shared_powers(self.encoding, [walk.scaled for walk in times], roundings)

    def cost(self, layout: Layout, flag: int | None = None) -> GateCounts:
        *entry, polynomial = switched(self.operations(layout, "select", None), flag)
        return count_gates(entry).as_part("state preparation") + polynomial_counts(polynomial)

    def memory(self, layout: Layout) -> int:
        return walk_bytes(self.step_gates, layout) + 4 * self.angles.tilts.nbytes

    def seconds(self, layout: Layout) -> float:
        return walk_seconds(self.step_gates, self.degree, layout)

    def _entry(self, layout: Layout) -> list[Operator]:
        """For a dilation, the gate that moves the input to the second half of the register."""
        is_dilated = self.register_size > self.scaled.projector.size
        return [qml.X(layout.system_wires[0])] if is_dilated else []

    def _polynomial(self, layout: Layout) -> WalkPolynomial:
        wires = Wires([*layout.system_wires, *layout.ancilla_wires, *layout.time_wires])
        return polynomial_of(walked_of(self.encoding), self.angles, wires)


def finished_walk(
    scaled: ScaledForWalk, matrix: WalkedMatrix, errors: dict[str, Share], rows: dict[str, str]
) -> Walk:
    """The walk for a scaled problem's series, whose `errors` are not yet scaled.

    Raises:
        ToleranceError: If its angles and rounding take the total past what is allowed.
    """
    factor, encoding = scaled.arrays.factor, matrix.encoding
    spent = {name: Share(each.error / factor, each.kind) for name, each in errors.items()}
    angles = angles_for(scaled.series, ANGLES_SHARE * scaled.allowed_error)
    spent["angles"] = Share(float(scaled.impulse_norms @ angles.misses), "bound")
    # Rounding moves the eigenvalues, and also enters each step and each integral of the forcing.
    slope = steepest_slope(scaled.impulse_norms[:, None] * scaled.series)
    roundings = STEP_ROUNDINGS * len(angles.tilts) + _INTEGRAL_ROUNDINGS * scaled.forcing_size
    rounding = matrix.uncertainty / encoding.scale * slope + EPSILON * roundings
    spent |= scaled.time_errors | {"rounding": Share(rounding, "estimate")}
    scaled.error_left(spent | scaled.errors)
    return Walk(scaled, encoding, matrix.step_gates, angles, spent, rows)
