"""Predict the walk's time, and refuse one too large or too slow as soon as that can be told."""

import math
from dataclasses import dataclass, replace

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import wires_for
from pl_penalty.common.memory import COMPLEX_BYTES
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.walk.responses import FirstOrder, Mode, SecondOrder
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.walk.coin import table_counts
from pl_penalty.templates.walk.polynomial import WalkPolynomial
from pl_penalty.workflow.algorithms.walk.walked_matrix import WalkedMatrix
from pl_penalty.workflow.design.capacity import require_capacity
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.devices.timing import format_seconds, simulation_seconds

MOST_SECONDS = 3600.0
# The figures that the classical solution gives come late, and a quick forecast has passed by then.
# So they refuse only a walk that is this many times over the limit.
_LATE_ALLOWANCE = 2
# The unknowns whose matrix is factorised within about a second: on one or two axes, and otherwise.
_QUICK_IN_A_PLANE, _QUICK = 100_000, 10_000
# The time to make the Python object of one gate, and its size.
_BUILD_SECONDS, _GATE_BYTES = 1e-4, 3000


@dataclass(frozen=True)
class Limits:
    """The checks of one request. If the user named the walk, they refuse nothing."""

    request: Request
    is_insisted: bool
    allowance: float = 1.0
    """The factor by which a prediction may pass the limit."""

    @property
    def needs_forecast(self) -> bool:
        """Whether the spectrum can take seconds to find, so that the degree is estimated first."""
        problem = self.request.problem
        is_flat = problem.grid is not None and problem.grid.ndim < 3
        return not self.is_insisted and problem.size > (_QUICK_IN_A_PLANE if is_flat else _QUICK)

    @property
    def late(self) -> "Limits":
        """The checks that follow slow classical work."""
        return replace(self, allowance=_LATE_ALLOWANCE)

    def check_outline(self) -> None:
        """Refuse from the grid and a sample of the coefficients, before any array is built."""
        if self.is_insisted:
            return
        problem = self.request.problem
        size, (axes, has_walls) = math.prod(problem.shape), _axes_and_walls(problem)
        require_room(problem)
        if (outline := problem.internal.system.stiffness()) is None:
            return
        coin = wires_for(2 * axes + (not outline.is_uniform))
        layout = Layout(size, ancillas=coin + 1 + has_walls)
        mode = SecondOrder() if outline.phase is None else FirstOrder(0.0, outline.phase)
        degree = self.likely_degree(mode, outline.rate)
        # The fewest gates that any step has, in passes over the state and in calls.
        gates = KindCounts({GateKind("Hadamard"): 16, GateKind("PauliX", 8): 2 * layout.num_wires})
        if not outline.is_uniform:
            gates += table_counts(size, coin, controls=1) + table_counts(size, coin, controls=1)
        self.check_seconds(walk_seconds(gates, degree, layout), degree, layout)

    def likely_degree(self, mode: Mode, scale: float) -> float:
        """About the degree of a walk of this scale, before its data or spectrum is looked at."""
        problem, digits = self.request.problem, math.log(1 / self.request.tol)
        degree = mode.degree(scale, problem.time, digits)
        if not mode.forgets:
            return degree
        # A steady walk crosses the domain a few times, and a long one is cut short after that.
        across = math.prod(problem.shape) ** (1 / (problem.grid.ndim if problem.grid else 3))
        return digits * across / 4 if problem.time == math.inf else min(degree, digits * across)

    def check_degree(
        self, matrix: WalkedMatrix, degree: float, cause: str = "", inputs: int = 1
    ) -> None:
        """Refuse a degree that would take too long, before its angles are found."""
        if not self.is_insisted:
            layout = _layout(matrix, inputs)
            seconds = walk_seconds(matrix.step_gates, degree, layout)
            self.check_seconds(seconds, degree, layout, cause, is_sure=matrix.form.is_exact)

    def allows(self, matrix: WalkedMatrix, degree: float, inputs: int) -> bool:
        """Whether `check_degree` would pass."""
        return self.is_insisted or self._is_in_time(
            walk_seconds(matrix.step_gates, degree, _layout(matrix, inputs))
        )

    def check_seconds(
        self, seconds: float, degree: float, layout: Layout, cause: str = "", is_sure: bool = True
    ) -> None:
        """Refuse a circuit that takes `seconds`, if the plan's circuits together take too long.

        Insisting is advised only if the walk `is_sure` to apply.
        """
        if self.is_insisted or self._is_in_time(seconds):
            return
        total, problem = seconds * self.request.workload, self.request.problem
        steps, others, smaller = float(f"{degree:.2g}"), "", problem.internal.smaller
        remedy = f"{smaller} or a shorter time"
        if problem.time == math.inf:
            remedy = smaller if problem.grid else "a smaller or better conditioned matrix"
        elif self.request.workload > 1:
            others, remedy = " with the earlier times", f"fewer or earlier times, or {smaller}"
        insist = ", or pass algorithm='walk' to insist" if is_sure else ""
        raise TooLargeError(
            f"The walk would take about {steps:,.0f} steps on {layout.num_wires} qubits, "
            f"which{others} is predicted to run for {format_seconds(total)}, and the limit of "
            f"algorithm='auto' is an hour.{cause} Use {remedy}{insist}."
        )

    def _is_in_time(self, seconds: float) -> bool:
        return seconds * self.request.workload <= self.allowance * MOST_SECONDS


def walk_seconds(step_gates: KindCounts, degree: float, layout: Layout) -> float:
    """The predicted time to build and simulate one pass."""
    rotations = 2 ** len(layout.time_wires) * (1 + bool(layout.time_wires))
    gates = step_gates + KindCounts({GateKind("RY"): rotations})
    step = simulation_seconds(gates, layout.num_wires) + _BUILD_SECONDS * rotations
    return _BUILD_SECONDS * step_gates.total() + degree * step


def walk_bytes(step_gates: KindCounts, layout: Layout) -> int:
    """The memory that a simulated walk takes, beyond one state."""
    gates = sum(n * (_GATE_BYTES + COMPLEX_BYTES * 4**kind.width) for kind, n in step_gates.items())
    # A run in parts copies the state to hand it on, and to put its wires back in order.
    return gates + 3 * COMPLEX_BYTES * 2**layout.num_wires


def require_room(problem: Problem) -> None:
    """Raise `TooLargeError` unless the state of the narrowest walk on this grid fits in memory."""
    axes, has_walls = _axes_and_walls(problem)
    least = Layout(math.prod(problem.shape), ancillas=wires_for(2 * axes) + 1 + has_walls)
    require_capacity(0, least, f"Use {problem.internal.smaller}.", at_least=True)


def _layout(matrix: WalkedMatrix, inputs: int) -> Layout:
    ancillas = WalkPolynomial.num_ancillas(matrix.encoding)
    return Layout(matrix.encoding.projector.size, times=inputs, ancillas=ancillas)


def _axes_and_walls(problem: Problem) -> tuple[int, bool]:
    return (problem.grid.ndim, not all(problem.grid.periodic)) if problem.grid else (1, False)
