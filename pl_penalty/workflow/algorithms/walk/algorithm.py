"""The walk as an algorithm of a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from scipy.linalg import svd

from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.walk.step import step_on_first_wires
from pl_penalty.workflow.algorithms.walk.polynomials import Polynomials, walk_layout, walk_seconds
from pl_penalty.workflow.design.algorithm import Algorithm, SharedTerms
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.scaled_problem import ScaledProblem

# When times share their steps, a direction is dropped if it adds less than one of these to each:
# a part of its share for rounding, or of its allowed error, of which every budget leaves a tenth.
_OF_ROUNDING, _OF_ALLOWED = 0.1, 1e-6
_SHARING = "with combine='host', one walk on Lightning serves them all, which is far quicker"


@dataclass(frozen=True, eq=False)
class Walk(Algorithm):
    """One `WalkPolynomial`, which applies its own polynomial to each impulse."""

    scaled: ScaledProblem
    polynomials: Polynomials
    spent: dict[str, Share]
    rows: dict[str, str]
    """What the summary says of it, after its degree."""

    description, penalty, queries = "a quantum walk", math.inf, ("walk step", "HAM-T")

    @property
    def layout(self) -> Layout:
        return walk_layout(self.polynomials.operator)

    @property
    def degree(self) -> int:
        return self.polynomials.degree

    @property
    def form(self) -> str:
        return self.polynomials.operator.form

    def errors(self) -> dict[str, Share]:
        # A program that asks any plan for the paper's shares finds that there is no such error.
        return self.spent | dict.fromkeys(("penalty", "quadrature"), Share(0.0, "bound"))

    def operations(self, layout: Layout, method: str, precomputed: Any) -> list[Operator]:
        return [*self._entry(layout), self.polynomials.template(layout)]

    def cost(self, layout: Layout, flag: int | None = None) -> GateCounts:
        entry = count_gates(switched(self._entry(layout), flag)).as_part("state preparation")
        return entry + self.polynomials.cost(layout, flag)

    def memory(self, layout: Layout) -> int:
        return self.polynomials.memory(layout)

    def seconds(self, layout: Layout) -> float:
        if self.scaled.matrix_free:
            return super().seconds(layout)
        return walk_seconds(self.polynomials.operator.fused_counts, self.degree, layout)

    def require_buildable(self, layout: Layout) -> None:
        self.polynomials.require_buildable(self.scaled.problem)
        if self.scaled.vectors is not None:
            super().require_buildable(layout)

    def summary_rows(self) -> dict[str, str]:
        rows, count = {"Terms": "1 polynomial"}, self.scaled.impulse_norms.size
        if count > 1:
            rows["Inputs"] = f"{count:,} vectors, each with its own polynomial"
        elif self.scaled.has_source and self.scaled.problem.internal.order:
            rows["Inputs"] = "1 vector"
        rows |= super().summary_rows()
        rows["Degree"] = f"{self.degree:,}: the steps of the walk in one pass"
        if self._may_share and self.scaled.request.workload > 1:
            rows["Shared steps"] = _SHARING
        return rows | self.rows

    def shared_terms(self, times: Sequence["Walk"]) -> SharedTerms | None:
        """The terms Π Wᵏ = T_k(X), on the fewest vectors that make up every time's impulses."""
        if not self._may_share:
            return None
        impulses, weighted = [], []
        for walk in times:
            scaled, rounding = walk.scaled, walk.spent["rounding"].error
            impulses.append(scaled.impulse_norms[:, None] * scaled.required_vectors().directions)
            negligible = max(_OF_ROUNDING * rounding, _OF_ALLOWED * scaled.allowed_error)
            weighted.append(impulses[-1] / negligible)
        _, sizes, vectors = svd(np.vstack(weighted), full_matrices=False)
        starts = vectors[sizes > 1]
        weights = [
            (own @ starts.conj().T).T @ walk.polynomials.series
            for own, walk in zip(impulses, times, strict=True)
        ]
        longest = max(own.shape[1] for own in weights)
        padded = [np.pad(own, [(0, 0), (0, longest - own.shape[1])]) for own in weights]
        step = step_on_first_wires(self.polynomials.operator, num_controls=0)
        return SharedTerms(starts, step, np.stack(padded, -1))

    @property
    def _may_share(self) -> bool:
        return self.scaled.vectors is not None and self.scaled.own_start is None

    def _entry(self, layout: Layout) -> list[Operator]:
        """For a dilation, the gate that moves the impulse to the second half of the register."""
        return (
            [qml.X(layout.system_wires[0])] if layout.unknowns > self.scaled.projector.size else []
        )
