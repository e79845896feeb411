"""Amplitude amplification of the post-selection that keeps the norm and phase readable.

One more wire is turned by an angle φ, and success needs it in |0⟩ too. That sets the amplitude to
sin θ for a θ of the plan's choosing, which N passes take to sin Nθ. The part that the wire turns
away is a second copy of the solution, whose size tells θ even if the plan's prediction was wrong.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from scipy.linalg import norm

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.patterns import holding, negate
from pl_penalty.templates.core.template import inverse_of
from pl_penalty.workflow.design.layout import Layout

# Nθ lies between these: a chance of 90% or more, short of the peak, where θ could not be read.
_LEAST_TURN, _MOST_TURN = 1.25, 1.45
_LEAST_DAMPING = math.acos(0.99)


@dataclass(frozen=True)
class Amplification:
    passes: int = 1
    damping: float = 0.0

    @classmethod
    def of(cls, amplitude: float) -> Self:
        """The amplification for a predicted amplitude: a single pass if that is large enough."""
        if amplitude >= math.sin(_LEAST_TURN):
            return cls()
        widest = math.asin(amplitude * math.cos(_LEAST_DAMPING))
        passes = 2 * math.ceil((_LEAST_TURN / widest - 1) / 2) + 1
        return cls(passes, math.acos(math.sin(min(widest, _MOST_TURN / passes)) / amplitude))

    def amplified(self, amplitude: float) -> float:
        return math.sin(self.passes * math.asin(amplitude * math.cos(self.damping)))

    def around(self, circuit: list[Operator], layout: Layout) -> list[Operator]:
        if self.passes == 1:
            return circuit
        damp, success, start, sign = self._own_gates(layout)
        forward = circuit + damp
        backward = [inverse_of(operation) for operation in reversed(forward)]
        return forward + (success + backward + start + forward) * (self.passes // 2) + sign

    def cost(self, circuit: GateCounts, layout: Layout) -> GateCounts:
        if self.passes == 1:
            return circuit
        with qml.QueuingManager.stop_recording():
            damp, success, start, sign = map(count_gates, self._own_gates(layout))
        own = damp * self.passes + (success + start) * (self.passes // 2) + sign
        return circuit * self.passes + own.as_part("amplification")

    def original(self, columns: Array, layout: Layout) -> Array:
        """The amplitudes of one undamped pass, from a state with a row for each system value."""
        kept = columns[:, 0]
        if self.passes == 1:
            return kept
        later_wires = layout.damping_wires.stop - layout.system_wires.stop
        copy = columns[:, columns.shape[1] >> later_wires]
        # The copy's norm is tan φ · tan θ · |cos Nθ|, and that of all failures is |cos Nθ|.
        theta = math.atan2(norm(copy), math.tan(self.damping) * norm(columns[:, 1:]))
        if not theta:
            return np.zeros_like(kept)
        on_kept = math.sin(self.passes * theta) * math.cos(self.damping) / math.sin(theta)
        on_copy = math.cos(self.passes * theta) * math.sin(self.damping) / math.cos(theta)
        return (on_kept * kept + on_copy * copy) / (on_kept**2 + on_copy**2)

    def undone(self, success: float) -> tuple[float, float]:
        """The factor from amplified amplitudes to those of one pass, from a measured chance.

        The second result is its logarithm's slope in Nθ, which is taken to be short of the peak.
        """
        turn = math.asin(math.sqrt(success))
        theta = turn / self.passes
        factor = math.sin(theta) / (math.sin(turn) * math.cos(self.damping))
        return factor, 1 / (self.passes * math.tan(theta)) - 1 / math.tan(turn)

    def _own_gates(self, layout: Layout) -> tuple[list[Operator], ...]:
        """The damping, the two reflections, and the sign that an odd number of rounds leaves."""
        wire, end = layout.damping_wires, layout.damping_wires.stop
        sign = [*negate(holding(0, wire)), *negate(holding(1, wire))]
        return (
            [qml.RY(2 * self.damping, wire)],
            negate(holding(0, range(layout.system_wires.stop, end))),
            negate(holding(0, range(end))),
            sign if self.passes // 2 % 2 else [],
        )
