"""A plan's circuits: one for each output time at which the solution is not zero."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.design.budget import Budget


@dataclass(frozen=True, eq=False)
class Frames:
    """A problem with its `circuits`, earliest first, and the algorithm that they all have."""

    problem: Problem
    circuits: Sequence[Circuit]
    algorithm: str
    reason: str
    """Why that algorithm was chosen, in the summary's words."""

    @property
    def last(self) -> Circuit:
        return self.circuits[-1]

    @property
    def budget(self) -> Budget:
        """The budget with the largest total."""
        return max((circuit.budget for circuit in self.circuits), key=lambda each: each.total)

    @property
    def success_probability(self) -> float:
        """The least predicted chance that a run succeeds."""
        return min(circuit.success_probability for circuit in self.circuits)

    @property
    def memory(self) -> int:
        return max(circuit.memory for circuit in self.circuits)

    @property
    def seconds(self) -> float:
        return sum(circuit.seconds for circuit in self.circuits)

    def only(self, method: str) -> Circuit:
        """The one circuit, for a method of `Plan` that cannot take several."""
        if self.problem.times is not None:
            raise ValueError(
                f"plan.{method} is for one circuit, but this plan has one for each of its times. "
                f"State the problem with one of them, such as time={self.problem.time:g}, and "
                "plan that."
            )
        return self.last

    def stacked(self, results: Sequence[Any]) -> Array:
        """One result for each circuit, as an array with a row for each of the problem's times.

        A time without a circuit gets zeros. A problem with one time gets no such axis.
        """
        if self.problem.times is None:
            return np.asarray(results[0])
        rows = {circuit.scaled.problem.time: row for row, circuit in enumerate(self.circuits)}
        table = np.array([*results, np.zeros_like(results[0])])
        return table[[rows.get(time, -1) for time in self.problem.times.tolist()]]

    def unbuilt(self) -> Self:
        """A copy without the built gates, so that keeping a solution does not keep them."""
        return replace(self, circuits=[replace(circuit) for circuit in self.circuits])
