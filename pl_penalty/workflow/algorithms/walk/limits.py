"""Refuse a walk that is too large or too slow, each time that more is known of it."""

import math
from dataclasses import dataclass

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import wires_for
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.linalg import norm_bound, shifted
from pl_penalty.numerics.walk.responses import FirstOrder, Mode, SecondOrder
from pl_penalty.templates.core.gate_kinds import GateKind, KindCounts
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.templates.walk.polynomial import WalkPolynomial
from pl_penalty.templates.walk.step import fused_step_counts
from pl_penalty.workflow.algorithms.walk.algorithm import Walk, walk_seconds
from pl_penalty.workflow.design.capacity import require_capacity
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.devices.timing import format_seconds

MOST_SECONDS = 3600.0
_COSTING = (
    "To cost heat or Schrödinger's equation with uniform coefficients without running it, use "
    "pp.plan(..., blocks='dyson').resources()."
)


@dataclass(frozen=True)
class Limits:
    """The checks of one request. If the user named the walk, they refuse nothing."""

    request: Request
    is_insisted: bool

    def check_size(self) -> None:
        """From the grid alone, before any array is built."""
        problem = self.request.problem
        if self.is_insisted:
            return
        require_capacity(0, _least_layout(problem), f"{Walk.remedy} {_COSTING}", at_least=True)
        if "arrays" not in vars(problem.internal) and (facts := problem.internal.facts):
            self._check_norms(problem, facts.dissipation_norm, facts.hamiltonian_norm, False)

    def check_generator(self, problem: Problem, is_second_order: bool) -> None:
        """From the generator's diagonal and norm, before it is encoded."""
        if not self.is_insisted:
            diagonal = problem.generator.diagonal()
            spread = 2 * norm_bound(shifted(problem.generator, diagonal.mean()))
            is_damped = abs(diagonal.real).max() > abs(diagonal.imag).max()
            self._check_norms(
                problem, spread * is_damped, spread * (not is_damped), is_second_order
            )

    def check_degree(self, encoding: WalkEncoding, degree: float) -> None:
        """From the real gates of a step, before a polynomial is fitted."""
        if not self.is_insisted:
            layout = Layout(encoding.projector.size, ancillas=WalkPolynomial.num_ancillas(encoding))
            self.check_seconds(
                walk_seconds(fused_step_counts(encoding), degree, layout), degree, layout
            )

    def check_seconds(self, seconds: float, degree: float, layout: Layout) -> None:
        if seconds > MOST_SECONDS and not self.is_insisted:
            raise TooLargeError(
                f"The walk would take about {degree:.2g} steps on {layout.num_wires} qubits, which "
                f"is predicted to run for {format_seconds(seconds)} or more, and the limit of "
                "algorithm='auto' is an hour. Use a coarser grid or a shorter time, or pass "
                f"algorithm='walk' to insist. {_COSTING}"
            )

    def _check_norms(
        self, problem: Problem, dissipation: float, turning: float, is_second_order: bool
    ) -> None:
        mode: Mode = FirstOrder(0.0, 1.0 if dissipation >= turning else 1j)
        mode = SecondOrder() if is_second_order else mode
        digits, layout = math.log(1 / self.request.tol), _least_layout(problem)
        degree = mode.degree(max(dissipation, turning) / 2, problem.time, digits)
        if mode.forgets:
            # A long time is cut short once the walk has crossed the domain a few times.
            axes = problem.grid.ndim if problem.grid else 3
            degree = min(degree, digits * layout.unknowns ** (1 / axes) / 2)
        # The fewest gates that any step has, in passes over the state and in calls.
        gates = KindCounts({GateKind("Hadamard"): 16, GateKind("PauliX", 8): layout.num_wires})
        self.check_seconds(walk_seconds(gates, degree, layout), degree, layout)


def _least_layout(problem: Problem) -> Layout:
    axes = problem.grid.ndim if problem.grid else 1
    has_walls = problem.grid is not None and not all(problem.grid.periodic)
    return Layout(math.prod(problem.shape), ancillas=wires_for(2 * axes) + 1 + has_walls)
