"""The walk as an algorithm of a plan."""

import math
from dataclasses import dataclass
from typing import Any

import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.memory import COMPLEX_BYTES
from pl_penalty.numerics.walk.angles import Angles
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.templates.core.gate_kinds import KindCounts
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.templates.walk.polynomial import (
    WalkPolynomial,
    inverse_of,
    polynomial_counts,
    polynomial_of,
)
from pl_penalty.workflow.algorithms.walk.limits import SMALLER, walk_seconds
from pl_penalty.workflow.algorithms.walk.scaled import ScaledForWalk
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout

# The Python object of one gate.
_GATE_BYTES = 3000


@dataclass(frozen=True, eq=False)
class Walk(Algorithm):
    """One `WalkPolynomial`. The layout's time wires pick its input."""

    scaled: ScaledForWalk
    encoding: WalkEncoding
    step_gates: KindCounts
    angles: Angles
    spent: dict[str, Share]
    window: float

    name, term_name, penalty = "walk", "polynomial", math.inf
    description = "a quantum walk"
    remedy = SMALLER
    # There is no sum of terms for the method to shape, so either gives the same circuit.
    methods, queries = ("select", "prepselprep"), ("walk step", "HAM-T")

    @property
    def degree(self) -> int:
        return len(self.angles.tilts) - 2

    @property
    def scale(self) -> float:
        return 1.0

    @property
    def num_ancillas(self) -> int:
        return WalkPolynomial.num_ancillas(self.encoding)

    def errors(self) -> dict[str, Share]:
        # A program that asks any plan for the paper's shares finds that there is no such error.
        return self.spent | dict.fromkeys(("penalty", "quadrature"), Share(0.0, "bound"))

    def operations(self, layout: Layout, method: str, precomputed: Any) -> list[Operator]:
        return [self._polynomial(layout)]

    def inverse(self, operation: Operator) -> Operator:
        if isinstance(operation, WalkPolynomial):
            return inverse_of(operation)
        return qml.adjoint(operation)

    def cost(self, layout: Layout) -> GateCounts:
        return polynomial_counts(self._polynomial(layout))

    def memory(self, layout: Layout) -> int:
        gates = sum(
            count * (_GATE_BYTES + COMPLEX_BYTES * 4**kind.width)
            for kind, count in self.step_gates.items()
        )
        # A run in parts copies the state to hand it on, and to put its wires back in order.
        return gates + 3 * COMPLEX_BYTES * 2**layout.num_wires + 4 * self.angles.tilts.nbytes

    def seconds(self, layout: Layout) -> float:
        return walk_seconds(self.step_gates, self.degree, layout)

    def summary_rows(self) -> dict[str, str]:
        rows = {"Degree": f"{self.degree:,}: the steps of the walk in one pass"}
        if self.window < self.scaled.problem.time:
            rows["Long time"] = (
                f"the walk spans the last {self.window:.3g}; earlier data survives in the slowest "
                "mode, whose rate is classical"
            )
        if self.scaled.projector.size < self.scaled.problem.size:
            rows["Unknowns"] = "u alone, as the wave is solved in second order"
        return rows

    def _polynomial(self, layout: Layout) -> WalkPolynomial:
        wires = Wires([*layout.system_wires, *layout.ancilla_wires, *layout.time_wires])
        return polynomial_of(self.encoding, self.angles, wires)
