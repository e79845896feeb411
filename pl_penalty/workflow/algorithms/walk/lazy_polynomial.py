"""Polynomials that are costed from their degree, and whose angles are found only to build them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pennylane.wires import Wires

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.walk.angles import Angles, angles_for
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.templates.walk.polynomial import WalkPolynomial, polynomial_counts, polynomial_of
from pl_penalty.templates.walk.walked import Walked
from pl_penalty.workflow.design.layout import Layout

MOST_FITTED = 2**15
"""A polynomial of higher degree is not fitted. Its degree is scaled up from one that is."""


@dataclass(frozen=True, eq=False)
class LazyPolynomial:
    """A polynomial for each of a layout's impulses.

    Attributes:
        series: Their scaled Chebyshev series in rows, or None if the degree was scaled up.
        error: What the angles may miss each by.
    """

    series: Array | None
    degree: int
    is_complex: bool
    error: float

    def template(self, walked: Walked, layout: Layout) -> WalkPolynomial:
        return polynomial_of(walked, self._angles, _wires(layout))

    def cost(self, walked: Walked, layout: Layout, flag: int | None) -> GateCounts:
        """The gates of `template`, `switched` by any flag, from a polynomial of degree 1."""
        tilts = np.ones((3, layout.times))
        angles = Angles(tilts, self.is_complex * tilts, tilts[0])
        [short] = switched([polynomial_of(walked, angles, _wires(layout))], flag)
        return polynomial_counts(short, self.degree)

    def require_buildable(self, problem: Problem) -> None:
        """Raise `TooLargeError` unless the series was fitted."""
        if self.series is None:
            shorter = " or a shorter time" * (problem.time < math.inf)
            raise TooLargeError(
                f"A polynomial of degree {self.degree:,} is costed without its coefficients, so it "
                f"cannot be built. Use plan.resources(), or {problem.internal.smaller}{shorter}."
            )

    @cached_property
    def _angles(self) -> Angles:
        assert self.series is not None
        return angles_for(self.series, self.error)


def _wires(layout: Layout) -> Wires:
    registers = layout.system_wires, layout.index_wires, layout.ancilla_wires, layout.time_wires
    return Wires([wire for each in (*registers, layout.work_wires) for wire in each])
