"""Polynomials of a walk, one for each impulse: their gates, and what those cost."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pennylane.wires import Wires

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import COMPLEX_BYTES
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.walk.angles import Angles, angles_for
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.walk.operator import WalkOperator
from pl_penalty.templates.walk.polynomial import WalkPolynomial, polynomial_counts, polynomial_of
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.devices.timing import simulation_seconds

MOST_FITTED = 2**15
"""A polynomial of higher degree is only costed. Its degree is scaled up from one that is fitted."""
STEP_ROUNDINGS = 8
"""The rounding of one step's gates, in units of ε."""
ANGLES_SHARE = 0.01
"""The part of the allowed error for the angles of signal processing."""

# The time to make the Python object of one gate, and its size.
_BUILD_SECONDS, _GATE_BYTES = 1e-4, 3000


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Chebyshev series that share the steps of one walk. The time wires pick among them.

    Attributes:
        series: Their coefficients in rows, scaled for signal processing, or None if only their
            degree is known.
        error: What the angles may miss each series by.
        known_angles: The angles, if planning found them. Otherwise only building the gates does.
    """

    operator: WalkOperator
    series: Array | None
    degree: int
    is_complex: bool
    error: float
    known_angles: Angles | None = None

    def template(self, layout: Layout) -> WalkPolynomial:
        return polynomial_of(self.operator, self._angles, _wires(layout))

    def cost(self, layout: Layout, flag: int | None) -> GateCounts:
        """The gates of `template`, `switched` by any flag."""
        # Unknown angles are counted as those of a polynomial of degree 1, none of which is zero.
        ones = np.ones((3, layout.times))
        angles = self.known_angles or Angles(ones, self.is_complex * ones, ones[0])
        [polynomial] = switched([polynomial_of(self.operator, angles, _wires(layout))], flag)
        return polynomial_counts(polynomial, self.degree)

    def memory(self, layout: Layout) -> int:
        """The bytes that simulating it takes, beyond one state."""
        if self.operator.form != LOOKUP:
            return 0
        counts = self.operator.fused_counts.items()
        gates = sum(n * (_GATE_BYTES + COMPLEX_BYTES * 4**kind.width) for kind, n in counts)
        angles = 4 * self.known_angles.tilts.nbytes if self.known_angles else 0
        # A run in parts copies the state to hand it on, and to put its wires back in order.
        return gates + angles + 3 * COMPLEX_BYTES * 2**layout.num_wires

    def require_buildable(self, problem: Problem) -> None:
        """Raise `TooLargeError` unless the series was fitted."""
        if self.series is None:
            raise TooLargeError(
                f"A polynomial of degree {self.degree:,} is costed without its coefficients, so it "
                f"cannot be built. Use plan.resources(), or {problem.internal.smaller_or_shorter}."
            )

    @cached_property
    def _angles(self) -> Angles:
        assert self.series is not None
        return self.known_angles or angles_for(self.series, self.error)


def walk_layout(operator: WalkOperator, terms: int = 1, impulses: int = 1) -> Layout:
    """The wires of a walk."""
    ancillas, work = operator.num_ancillas, operator.num_work_wires
    return Layout(operator.projector.size, terms, impulses, ancillas=ancillas, work=work)


def walk_seconds(step_gates: KindCounts, degree: float, layout: Layout) -> float:
    """The predicted time to build and simulate one pass, from the fused gates of one step."""
    rotations = 2 ** len(layout.time_wires) * (1 + bool(layout.time_wires))
    gates = step_gates + KindCounts({GateKind("RY"): rotations})
    step = simulation_seconds(gates, layout.num_wires) + _BUILD_SECONDS * rotations
    return _BUILD_SECONDS * step_gates.total() + degree * step


def _wires(layout: Layout) -> Wires:
    registers = layout.system_wires, layout.index_wires, layout.ancilla_wires, layout.time_wires
    return Wires([wire for each in (*registers, layout.work_wires) for wire in each])
