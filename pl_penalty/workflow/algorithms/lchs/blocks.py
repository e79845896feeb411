"""What a plan needs from a block method."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.common.workers import Workers
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.lchs.quadrature.rule import Proposal, Quadrature, certified_quadrature
from pl_penalty.templates.constraints.projector_evolution import ProjectorEvolution
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.templates.core.own_circuits import BlockEncoding
from pl_penalty.templates.core.patterns import reduced
from pl_penalty.templates.core.prepare import rotation_tree_counts
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Size
from pl_penalty.workflow.design.scaled_from_arrays import Scaling
from pl_penalty.workflow.design.scaled_from_facts import Setting

# A larger penalty costs few gates or none, so it takes a small share and leaves the rest.
_PENALTY_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Blocks(ABC):
    """The evolutions U(k) of a problem, from each impulse to the end, and their weighted sum."""

    setting: Setting
    penalty: float
    allowed_error: float
    """The operator error that all sources together may have."""
    quadrature: Quadrature
    encoding: BlockEncoding | None

    takes_encoding: ClassVar[bool] = False
    """Whether it is built from an encoding of the generator, and so can be costed at any size."""
    penalty_rule: ClassVar[str] = "chosen to meet tol"
    remedy: ClassVar[str]
    """What to do when it is too large to simulate."""
    shared_with_terms: ClassVar[tuple[str, ...]] = ()
    """The cached properties that each `term` takes over from the whole."""

    @classmethod  # noqa: B027
    def require_suitable(cls, problem: Problem, penalty: float | None) -> None:
        """Raise `ValueError` for a problem or a given penalty that the method cannot take."""

    @classmethod
    @abstractmethod
    def require_plannable(cls, size: Size, *, at_least: bool = False) -> None:
        """Raise `TooLargeError` if a plan of this size is not worth finishing."""

    @classmethod
    @abstractmethod
    def reserved(cls, setting: Setting, penalty: float, allowed_error: float) -> dict[str, Share]:
        """The most that `errors` will be, before there is a quadrature."""

    @classmethod
    def choose_penalty(cls, setting: Setting, allowed: float) -> tuple[float, dict[str, Share]]:
        """λ, and the error that it leaves."""
        problem = setting.problem
        if problem.projector.internal.is_zero or not problem.time:
            return 0.0, {}
        bound = setting.penalty_bound()
        penalty = max(bound.penalty(_PENALTY_SHARE * allowed), 1 / problem.time)
        return penalty, {"penalty": Share(bound.error(penalty), "bound")}

    @classmethod
    def tau(cls, setting: Setting) -> float:
        """The range of the quadrature."""
        return setting.tau

    @classmethod
    def rule(
        cls,
        propose: Callable[[float, float], Proposal],
        tau: float,
        error: float,
        check_size: Callable[[int], None],
    ) -> Quadrature:
        return certified_quadrature(propose, tau, error, check_size)

    def errors(self) -> dict[str, Share]:
        """What the blocks add to the operator error of their weighted sum, by source."""
        return self.reserved(self.setting, self.penalty, self.allowed_error)

    def term(self, position: int) -> Self:
        """One U(k) alone, with the weight 1."""
        node = self.quadrature.nodes[[position]]
        term = replace(self, quadrature=Quadrature(node, np.ones(1, dtype=complex), 0.0))
        vars(term).update({name: getattr(self, name) for name in self.shared_with_terms})
        return term

    @property
    def register_size(self) -> int:
        """The basis states that the unknowns are spread over."""
        return self.setting.problem.size

    @property
    def positions(self) -> Array:
        """The basis state of each unknown."""
        return np.arange(self.register_size)

    @property
    def form(self) -> str:
        """That of every template that reads the index."""
        return LOOKUP

    @property
    def num_ancillas(self) -> int:
        return 0

    @property
    def num_work_wires(self) -> int:
        return 0

    @abstractmethod
    def memory(self, size: Size) -> int:
        """The bytes that the blocks take while they are simulated."""

    @abstractmethod
    def require_buildable(self, size: Size) -> None:
        """Raise `TooLargeError` unless `combine` can be called."""

    def matrices(self, method: str, workers: Workers | None) -> Array | None:
        """What `combine` needs computed classically. It calls no PennyLane, so threads may run it.

        Without workers, it keeps to the calling thread.
        """
        return None

    @property
    def task_bytes(self) -> int:
        """The memory that one term's `matrices` takes at its peak."""
        return 0

    @abstractmethod
    def combine(self, size: Size, method: str, matrices: Any) -> list[Operator]:
        """Apply Σ c_j U(k_j) / α where the index is |0⟩, to data in the interaction picture."""

    @abstractmethod
    def cost(self, size: Size) -> GateCounts:
        """The gates of `combine`, without building it."""

    def inverse(self, operation: Operator) -> Operator:
        return qml.adjoint(operation)

    def summary_rows(self) -> dict[str, str]:
        return {}

    @property
    def scaling(self) -> Scaling:
        """The setting of a plan that can be built."""
        assert isinstance(self.setting, Scaling)
        return self.setting

    @property
    def has_interaction_picture(self) -> bool:
        """Whether there is an interaction picture to leave."""
        return 0 < self.penalty < math.inf and not self.setting.problem.projector.internal.is_zero

    def _projector_evolution(self, time: float, size: Size) -> list[Operator]:
        """exp(−iλP · time)."""
        if not self.has_interaction_picture:
            return []
        projector, angle = self.setting.problem.projector, reduced(self.penalty * time)
        wires = size.system_wires, size.work_wires
        return [ProjectorEvolution(projector, angle, *wires, form=self.form)]

    def _weights_cost(self, size: Size) -> GateCounts:
        """The two preparations of the index."""
        if not size.index_wires:
            return GateCounts()
        width, is_complex = len(size.index_wires), bool(self.quadrature.weights.imag.any())
        counts = rotation_tree_counts(0, width, is_complex) + rotation_tree_counts(0, width, False)
        return GateCounts.of(counts).as_part("LCHS weights")
