"""The interface through which the rest of the workflow uses an algorithm."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.common.workers import Workers
from pl_penalty.templates.core.forms import LOOKUP
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.scaled_problem import ScaledProblem
from pl_penalty.workflow.devices.timing import decomposed_seconds


class SharedTerms(NamedTuple):
    """Terms that serve several times: each of the unit vectors `starts`, under powers of a `step`.

    The scaled solution at one time is Σ weights[start, power, time] · stepᵖᵒʷᵉʳ · start, where each
    term is post-selected on what is allowed, with every wire after the system's in |0⟩.
    """

    starts: Array
    step: Operator
    weights: Array


class Algorithm(ABC):
    """The gates that turn a scaled problem's impulses into its solution, and what they cost.

    They run after the state preparation. Where the time wires hold m, the system wires then hold
    impulse m. The gates must leave its response there, divided by `scale`, in the branch where
    the index, ancilla and work wires end in |0⟩. The defaults suit one plain circuit.
    """

    scaled: ScaledProblem
    penalty: float
    """λ, or infinity where the projected generator is simulated."""
    description: ClassVar[str]
    """What the summary calls it."""
    queries: ClassVar[tuple[str, ...]] = ()
    """The queries that `Resources` lists even where there are none. Others appear when counted."""

    @property
    @abstractmethod
    def layout(self) -> Layout:
        """The registers that it needs. The circuit adds those of loading and amplification."""

    @abstractmethod
    def errors(self) -> dict[str, Share]:
        """The error in the scaled solution from each source. `scaled.errors` are added to these."""

    @abstractmethod
    def operations(self, layout: Layout, method: str, precomputed: Any) -> list[Operator]:
        """The gates, from what `precompute` returned. `method` is that of `Plan.circuit`."""

    @abstractmethod
    def cost(self, layout: Layout, flag: int | None = None) -> GateCounts:
        """The gates and queries of `operations`, counted without building them.

        With a `flag`, they are those of the operations `switched` by that wire.
        """

    @abstractmethod
    def memory(self, layout: Layout) -> int:
        """The bytes that the operations take while they are simulated."""

    def seconds(self, layout: Layout) -> float:
        """The predicted time to simulate the operations once on lightning.qubit."""
        return decomposed_seconds(self.cost(layout).by_kind(), layout.num_wires)

    def require_buildable(self, layout: Layout) -> None:
        """Raise `TooLargeError` unless this machine can build the operations."""
        layout.require_memory(self.memory(layout), self.remedy)

    @property
    def remedy(self) -> str:
        """The advice that follows a refusal to simulate it."""
        if self.scaled.vectors is None:
            return self.scaled.remedy_without_arrays
        smaller = self.scaled.problem.internal.smaller
        shorter = " or a shorter time" * (self.num_terms > 1)
        return f"Use {smaller}{shorter}. plan.resources() costs it without running."

    def summary_rows(self) -> dict[str, str]:
        """The algorithm's own rows of the summary, by heading."""
        if self.scaled.projector.internal.is_zero:
            return {"Penalty": "none needed, as there are no constraints"}
        if self.penalty == math.inf:
            return {"Penalty": "infinite: the projected operator is simulated"}
        rule = "chosen to meet tol" if self.scaled.request.penalty is None else "as given"
        return {"Penalty": f"{self.penalty:.3g}, {rule}"}

    @property
    def scale(self) -> float:
        """The factor from the amplitudes that the gates leave to the scaled solution."""
        return 1.0

    @property
    def degree(self) -> int | None:
        """The steps of a walk in one pass, or None if there is no walk."""
        return None

    @property
    def form(self) -> str:
        """The form of every template that acts on the constraints."""
        return LOOKUP

    @property
    def positions(self) -> Array:
        """The basis state that holds each unknown."""
        return np.arange(self.scaled.projector.size)

    def as_loaded(self, directions: Array) -> Array:
        """The unit vectors to prepare, one row for each impulse, from the impulses' directions."""
        return directions

    def precompute(self, method: str, workers: Workers | None) -> Any:
        """The classical data that `operations` needs, such as matrices.

        It must not call PennyLane, as several threads may run it at once. Without `workers` it
        keeps to the calling thread.
        """
        return None

    @property
    def task_bytes(self) -> int:
        """The peak memory of one term's `precompute`."""
        return 0

    @property
    def num_terms(self) -> int:
        """The number of terms in the linear combination that the index wires pick from."""
        return 1

    @property
    def term_weights(self) -> Array:
        """For each term run alone, the factor from its amplitudes to its part of the solution."""
        return np.array([self.scale])

    def term(self, position: int) -> Self:
        """One term as an algorithm of its own, for ``combine="host"``."""
        return self

    def shared_terms(self, times: Sequence[Self]) -> SharedTerms | None:
        """The terms that the algorithms for a problem's times have in common, if any."""
        return None
