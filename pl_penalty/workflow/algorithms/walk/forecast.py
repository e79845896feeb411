"""Predict the walk's time, and refuse one that is too slow as soon as that can be told."""

import math
from dataclasses import dataclass, replace
from typing import Self

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import wires_for
from pl_penalty.geometry.grid import SMALL_GRID
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.walk.responses import FirstOrder, Mode, SecondOrder
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.walk.coin import table_counts
from pl_penalty.workflow.algorithms.walk.algorithm import Walk
from pl_penalty.workflow.algorithms.walk.encoded_matrix import EncodedMatrix
from pl_penalty.workflow.algorithms.walk.polynomials import walk_layout, walk_seconds
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.devices.timing import format_seconds

# Once a quick forecast has passed, only a walk this many times over the limit is refused.
_RELAXED = 2.0
# The unknowns whose matrix is factorised within about a second: on one or two axes, and otherwise.
_QUICK_IN_A_PLANE, _QUICK = 100_000, 10_000


@dataclass(frozen=True)
class TimeLimit:
    """Checks of a walk against a request's `most_seconds`, times an `allowance`."""

    request: Request
    allowance: float = 1.0

    @property
    def relaxed(self) -> Self:
        """The limit for figures that come after slow classical work."""
        return replace(self, allowance=_RELAXED)

    @property
    def needs_forecast(self) -> bool:
        """Whether the spectrum can take seconds to find, so that the degree is estimated first."""
        problem = self.request.problem
        is_flat = problem.grid is not None and problem.grid.ndim < 3
        return self._is_set and problem.size > (_QUICK_IN_A_PLANE if is_flat else _QUICK)

    def check_before_arrays(self) -> None:
        """Refuse from the grid and a sample of the coefficients."""
        if not self._is_set:
            return
        problem = self.request.problem
        _require_state_fits(problem)
        if (stiffness := problem.internal.system.stiffness()) is None:
            return
        layout, coin = _narrowest(problem, stiffness.is_uniform)
        mode = SecondOrder() if problem.internal.order == 2 else FirstOrder(0.0, stiffness.phase)
        degree = self.likely_degree(mode, stiffness.rate)
        # The fewest gates that any step has, in passes over the state and in calls.
        gates = KindCounts({GateKind("Hadamard"): 16, GateKind("PauliX", 8): 2 * layout.num_wires})
        if not stiffness.is_uniform:
            table = table_counts(layout.unknowns, coin, controls=1)
            gates += table + table
        self._check(walk_seconds(gates, degree, layout), degree, layout)

    def likely_degree(self, mode: Mode, scale: float) -> float:
        """About the degree of a walk of this scale, before its data or spectrum is looked at."""
        problem, digits = self.request.problem, math.log(1 / self.request.tol)
        degree = mode.degree(scale, problem.time, digits)
        if not mode.forgets:
            return degree
        # A steady walk crosses the domain a few times, and a long one is cut short after that.
        across = math.prod(problem.shape) ** (1 / (problem.grid.ndim if problem.grid else 3))
        return min(degree, digits * across) if problem.internal.order else digits * across / 4

    def check_degree(
        self, matrix: EncodedMatrix, degree: float, cause: str = "", impulses: int = 1
    ) -> None:
        """Refuse a degree that would take too long, before its angles are found."""
        if self._is_set:
            layout = walk_layout(matrix.operator, impulses=impulses)
            seconds = walk_seconds(matrix.operator.fused_counts, degree, layout)
            self._check(seconds, degree, layout, cause, is_sure=matrix.form.is_exact)

    def allows(self, matrix: EncodedMatrix, degree: float, impulses: int) -> bool:
        """Whether `check_degree` would pass."""
        if not self._is_set:
            return True
        layout = walk_layout(matrix.operator, impulses=impulses)
        return self._is_in_time(walk_seconds(matrix.operator.fused_counts, degree, layout))

    def checked(self, walk: Walk) -> Walk:
        """A finished walk, unless it is too slow with its loading and any amplification."""
        if self._is_set and (circuit := Circuit(walk)).seconds > _RELAXED * self._most_seconds:
            self._check(circuit.seconds, walk.degree, circuit.layout)
        return walk

    @property
    def _is_set(self) -> bool:
        return self.request.most_seconds < math.inf

    @property
    def _most_seconds(self) -> float:
        """The limit for this time's circuit alone."""
        return self.request.most_seconds / self.request.workload

    def _is_in_time(self, seconds: float) -> bool:
        return seconds <= self.allowance * self._most_seconds

    def _check(
        self, seconds: float, degree: float, layout: Layout, cause: str = "", is_sure: bool = True
    ) -> None:
        """Refuse a circuit that takes `seconds`, if the plan's circuits together take too long.

        Insisting is advised only if the walk `is_sure` to apply.
        """
        if self._is_in_time(seconds):
            return
        total, problem = seconds * self.request.workload, self.request.problem
        steps, others, remedy = float(f"{degree:.2g}"), "", problem.internal.smaller_or_shorter
        if not (problem.internal.order or problem.grid):
            remedy = "a smaller or better conditioned matrix"
        elif self.request.workload > 1:
            others = " with the earlier times"
            remedy = f"fewer or earlier times, or {problem.internal.smaller}"
        insist = ", or pass algorithm='walk' to insist" if is_sure else ""
        raise TooLargeError(
            f"The walk would take about {steps:,.0f} steps on {layout.num_wires} qubits, "
            f"which{others} is predicted to run for {format_seconds(total)}, and the limit of "
            f"algorithm='auto' is an hour.{cause} Use {remedy}{insist}."
        )


def outgrows_memory(problem: Problem) -> bool:
    """Whether a grid is too large to list its nodes, and for the state of any walk on it."""
    try:
        _require_state_fits(problem)
    except TooLargeError:
        return math.prod(problem.shape) > SMALL_GRID
    return False


def _require_state_fits(problem: Problem) -> None:
    layout, _ = _narrowest(problem, is_uniform=True)
    layout.require_memory(0, f"Use {problem.internal.smaller}.", at_least=True)


def _narrowest(problem: Problem, is_uniform: bool) -> tuple[Layout, int]:
    """The fewest wires that a walk on this problem can have, and those of its coin."""
    grid = problem.grid
    coin = wires_for(2 * (grid.ndim if grid else 1) + (not is_uniform))
    has_walls = grid is not None and not all(grid.periodic)
    return Layout(math.prod(problem.shape), ancillas=coin + 1 + has_walls), coin
