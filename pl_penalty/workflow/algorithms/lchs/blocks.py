"""What the ways to implement the Hamiltonian simulations share."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from pennylane.operation import Operator
from pennylane.wires import Wires

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array
from pl_penalty.common.memory import format_bytes, require_memory
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.lchs.quadrature.rule import (
    Proposer,
    Quadrature,
    certified_quadrature,
    modelled_quadrature,
)
from pl_penalty.numerics.penalty_bound import PenaltyBound, bound_from_norms, bound_from_solution
from pl_penalty.templates.constraints.projector_evolution import ProjectorEvolution
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.templates.core.patterns import reduced
from pl_penalty.templates.core.prepare import rotation_tree_counts, weighted
from pl_penalty.templates.lchs.generators import EdgeGenerator
from pl_penalty.templates.lchs.nodes import Nodes
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_problem import ScaledProblem

MOST_TERMS = 2**17
"""Certifying a quadrature is quadratic in its terms, and takes about a minute at this size."""
# A larger penalty costs few gates or none, so it takes a small share and leaves the rest.
_PENALTY_SHARE = 0.1
# For a τ too long to certify, the quadrature is certified at this one and scaled up.
_MODEL_TAU = 256.0


@dataclass(frozen=True, eq=False)
class Blocks(Algorithm):
    """The sum Σ c_j U(k_j) over a quadrature's nodes k_j and weights c_j.

    The block U(k) is the evolution under k L + H + λP from an impulse to the final time, where the
    generator is −L − iH and P is the projector. Class methods serve before there is a quadrature.
    """

    scaled: ScaledProblem
    penalty: float
    quadrature: Quadrature
    spent: dict[str, Share]
    """The errors that do not come from the blocks."""

    description = "the paper's method, LCHS"
    queries: ClassVar[tuple[str, ...]] = ("HAM-T",)
    shared_with_terms: ClassVar[tuple[str, ...]] = ()
    """The cached properties that each `term` takes over from the whole."""

    @classmethod
    def require_suitable(cls, request: Request) -> None:
        """Raise `NotApplicableError` for a matrix that these blocks cannot take."""

    @classmethod
    @abstractmethod
    def require_plannable(
        cls, problem: Problem, layout: Layout, intervals: int, *, at_least: bool = False
    ) -> None:
        """Raise `TooLargeError` if a plan of this size could never be used."""

    @classmethod
    @abstractmethod
    def reserved(cls, scaled: ScaledProblem, penalty: float) -> dict[str, Share]:
        """The most error that the blocks will add, by source."""

    @classmethod
    def choose_penalty(cls, scaled: ScaledProblem) -> tuple[float, dict[str, Share]]:
        """λ, and the error that it leaves."""
        problem = scaled.problem
        if problem.projector.internal.is_zero or not problem.time:
            return 0.0, {}
        bound = _penalty_bound(scaled)
        penalty = max(bound.penalty(_PENALTY_SHARE * scaled.allowed_error), 1 / problem.time)
        return penalty, {"penalty": Share(bound.error(penalty), "bound")}

    @classmethod
    def choose_quadrature(
        cls, scaled: ScaledProblem, propose: Proposer, error: float
    ) -> Quadrature:
        """A quadrature of the kind that `propose` makes, within this error."""

        def check_size(terms: int) -> None:
            layout = Layout(scaled.problem.size, terms, scaled.times.size)
            cls.require_plannable(scaled.problem, layout, len(scaled.intervals))

        return certified_quadrature(propose, cls.tau(scaled), error, check_size)

    @classmethod
    def tau(cls, scaled: ScaledProblem) -> float:
        """∫‖L‖ dt, for the L that the blocks simulate."""
        return scaled.tau

    def errors(self) -> dict[str, Share]:
        return self.spent | self._block_errors()

    @property
    def scale(self) -> float:
        return self.quadrature.alpha

    @property
    def num_terms(self) -> int:
        return self.quadrature.num_terms

    @property
    def term_weights(self) -> Array:
        return self.quadrature.weights

    def term(self, position: int) -> Self:
        node = self.quadrature.nodes[[position]]
        term = replace(self, quadrature=Quadrature(node, np.ones(1, dtype=complex), 0.0))
        vars(term).update({name: getattr(self, name) for name in self.shared_with_terms})
        return term

    def summary_rows(self) -> dict[str, str]:
        terms, times = self.num_terms, int((self.scaled.times > 0).sum())
        rows = {"Terms": f"{terms:,} Hamiltonian simulation{'s' * (terms > 1)}"}
        if times:
            rows["Source"] = f"enters at {times:,} time{'s' * (times > 1)}"
        if self.scaled.problem.internal.system.generator_varies:
            count = len(self.scaled.intervals)
            rows["Generator"] = f"held constant on {count} stretch{'es' * (count > 1)} of time"
        return rows | super().summary_rows()

    def as_loaded(self, directions: Array) -> Array:
        """exp(iλPs) b for each impulse b at its time s, which is b in the interaction picture."""
        if not self.has_interaction_picture:
            return directions
        basis = self.scaled.problem.projector.forbidden_basis
        forbidden = (basis @ (basis.conj().T @ directions.T)).T
        if np.abs(forbidden).max() <= 1e-14:  # real vectors stay real, and take fewer gates
            return directions
        return directions + (np.exp(1j * self.penalty * self.scaled.times) - 1)[:, None] * forbidden

    @property
    def has_interaction_picture(self) -> bool:
        """Whether the blocks act in the penalty's interaction picture."""
        return 0 < self.penalty < math.inf and not self.scaled.projector.internal.is_zero

    def _block_errors(self) -> dict[str, Share]:
        """The error that the blocks add to their weighted sum, by source."""
        return self.reserved(self.scaled, self.penalty)

    def _projector_evolution(self, time: float, layout: Layout) -> list[Operator]:
        """The gates for exp(−iλP · time), which leave the interaction picture."""
        if not self.has_interaction_picture:
            return []
        projector, angle = self.scaled.projector, reduced(self.penalty * time)
        wires = layout.system_wires, layout.work_wires
        return [ProjectorEvolution(projector, angle, *wires, form=self.form, fewest="rotations")]

    def _weighted(self, gates: list[Operator], nodes: Nodes, layout: Layout) -> list[Operator]:
        """Gates that read k from the index wires, with the weights prepared around them."""
        return weighted(gates, nodes.placed(self.quadrature.weights), Wires(layout.index_wires))

    def _weights_cost(self, layout: Layout, flag: int | None) -> GateCounts:
        """The gates that prepare the weights on the index wires, and undo that."""
        if not layout.index_wires:
            return GateCounts()
        width, is_complex = len(layout.index_wires), bool(self.quadrature.weights.imag.any())
        controls = int(flag is not None)
        counts = rotation_tree_counts(controls, width, is_complex)
        counts += rotation_tree_counts(controls, width, False)
        return GateCounts.of(counts).as_part("LCHS weights")


class EncodedBlocks(Blocks):
    """Blocks that are built from an encoding of the generator, and so are costed at any size."""

    longest_built: ClassVar[float]
    """Past this τ a circuit is only costed, and its weights are not computed."""

    @classmethod
    @abstractmethod
    def edge_generator(cls, request: Request) -> EdgeGenerator:
        """The generator without arrays. It raises `NotApplicableError` if they are needed."""

    @classmethod
    def require_plannable(
        cls, problem: Problem, layout: Layout, intervals: int, *, at_least: bool = False
    ) -> None:
        require_memory(
            workspace_bytes(layout.unknowns) * intervals,
            f"Encoding a generator of size {layout.unknowns:,} from its matrix",
            f"Use {problem.internal.smaller}. Only heat and Schrödinger problems whose "
            "coefficients are numbers or pp.ByRegion are costed without arrays.",
        )

    @classmethod
    def choose_quadrature(
        cls, scaled: ScaledProblem, propose: Proposer, error: float
    ) -> Quadrature:
        def check_terms(terms: int) -> None:
            require_certifiable(scaled.problem, 0, Layout(1, terms), at_least=True)

        if scaled.tau <= cls.longest_built:
            return certified_quadrature(propose, scaled.tau, error, check_terms)
        return modelled_quadrature(propose, scaled.tau, _MODEL_TAU, error, check_terms)


def _penalty_bound(scaled: ScaledProblem) -> PenaltyBound:
    """A bound on the distance between the penalised and the constrained scaled solution."""
    if scaled.vectors is not None:
        find = bound_from_norms if scaled.is_norm_assumed else bound_from_solution
        return find(scaled.intervals, scaled.projector)
    # Only the spread of A matters, as a multiple of the identity commutes with the projector.
    spread = scaled.tau / 2 + scaled.eta
    return PenaltyBound(2 * spread * (1 + spread), time=scaled.problem.time)


def require_select(method: str) -> None:
    if method != "select":
        raise ValueError(
            f"method={method!r} is for blocks='dense'. These blocks read k from the index, so "
            "there is no list of terms to select from. Leave method out."
        )


def require_certifiable(
    problem: Problem, block_bytes: int, layout: Layout, *, at_least: bool = False
) -> None:
    """Raise `TooLargeError` if the quadrature has too many terms to certify."""
    if layout.terms > MOST_TERMS:
        coarser = " or use a coarser grid" * bool(problem.grid)
        raise TooLargeError(
            f"The plan takes {layout.in_words(at_least)} and "
            f"{format_bytes(layout.memory(block_bytes))} of memory, and the limit is "
            f"{MOST_TERMS:,} terms. Shorten the time{coarser}."
        )
