"""The circuits that are sampled, and what their counts mean."""

import cmath
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.prepare import Prepare
from pl_penalty.templates.core.source_preparation import SourcePreparation
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.reading.mitigation import Signal
from pl_penalty.workflow.reading.outcome import Reading


@dataclass(frozen=True)
class SampledCircuit(ABC):
    """A circuit with one kind of read-out, and the meaning of its counts.

    Counts have a row for each value of the system, and a column for each value of any flag. They
    are of the shots in which every other wire was found in |0⟩.
    """

    circuit: Circuit

    num_flags = 0

    @property
    def num_wires(self) -> int:
        return self.circuit.layout.num_wires + self.num_flags

    @property
    def running_share(self) -> float:
        """The share of the shots that carry the solution."""
        return 1.0

    @property
    def survival(self) -> float:
        """The predicted chance that a shot carries the solution and passes the post-selection."""
        return self.running_share * self.circuit.success_probability

    @abstractmethod
    def around(self, operations: list[Operator]) -> list[Operator]:
        """The operations that are sampled: the circuit's own, with this read-out around them."""

    @abstractmethod
    def read(self, counts: Array, shots: int) -> Reading: ...

    @abstractmethod
    def mitigated(self, counts: Array, shots: int, signal: Signal) -> Reading:
        """The reading of a circuit without amplification, with the device's noise taken out."""

    def variance(self, mean_square_gain: float, num_values: int) -> float:
        """The predicted variance of one shot, summed over the grid values."""
        circuit = self.circuit
        factor, slope = circuit.amplification.undone(circuit.success_probability)
        of_the_norm = (slope**2 * circuit.success_probability) / (4 * self.running_share)
        total = self._amplitude_variance(num_values) + of_the_norm
        return abs(circuit.weight * factor) ** 2 * mean_square_gain * total

    def success(self, counts: Array, shots: int) -> float:
        """The measured chance that the solution's branch passes the post-selection."""
        return max(1 - (1 - counts.sum() / shots) / self.running_share, 1 / (2 * shots))

    @abstractmethod
    def _amplitude_variance(self, num_values: int) -> float:
        """The predicted variance of one shot, summed over the circuit's unscaled amplitudes."""


class Magnitudes(SampledCircuit):
    """The circuit as it is. One shot gives the root of a probability p a variance (1 − p) / 4."""

    def around(self, operations: list[Operator]) -> list[Operator]:
        return operations

    def read(self, counts: Array, shots: int) -> Reading:
        success = self.success(counts, shots)
        factor, slope = self.circuit.amplification.undone(success)
        roots = np.sqrt(counts[self.circuit.algorithm.positions, 0] / shots)
        coupling = ((slope + math.sqrt(1 / success - 1)) ** 2 - 1 / success) / 4
        quarters = np.full(roots.size, 1 / 4)
        return Reading(abs(self.circuit.weight) * factor, roots, quarters, 0.0, coupling, shots)

    def mitigated(self, counts: Array, shots: int, signal: Signal) -> Reading:
        found, luck = counts[self.circuit.algorithm.positions, 0] / shots, 2.0**-self.num_wires
        chances = np.maximum(luck + (found - luck) / signal.share, 0)
        of_shots = np.maximum(found * (1 - found), 1 / shots) / shots / signal.share**2
        errors = np.sqrt(of_shots + (chances - luck) ** 2 * signal.relative_variance)
        # A root's slope is infinite at zero, so its error is taken across one standard error.
        roots = np.sqrt(chances)
        below, above = np.sqrt(np.maximum(chances - errors, 0)), np.sqrt(chances + errors)
        squares = shots * np.maximum(roots - below, above - roots) ** 2
        return Reading(abs(self.circuit.weight), roots, squares, 0.0, 0.0, shots)

    def _amplitude_variance(self, num_values: int) -> float:
        return num_values / 4


@dataclass(frozen=True)
class Interference(SampledCircuit):
    """A flag chooses between the circuit and a uniform reference state, and is measured along X.

    The flag starts as cos γ |0⟩ + sin γ |1⟩. At an index where the circuit leaves the amplitude a
    and the reference has r, the flag's mean is 2 cos γ sin γ r Re a. That is linear in a, so the
    values have no bias, even at a zero.
    """

    part: complex = 1
    """1 reads the real part, and i the imaginary."""

    num_flags = 1

    @property
    def running_share(self) -> float:
        """cos²γ, for the γ that makes the noise least."""
        return 1 / (1 + math.sqrt(self.circuit.success_probability))

    def around(self, operations: list[Operator]) -> list[Operator]:
        layout, flag = self.circuit.layout, self.circuit.layout.num_wires
        system, clock = layout.system_wires, layout.time_wires
        # The reference state is loaded with the impulses, as one more value of their register.
        weights = np.zeros((2, 2 ** len(clock)))
        states = np.zeros((*weights.shape, 2 ** len(system)), dtype=complex)
        states[1, 0, self.circuit.algorithm.positions] = 1
        first, *rest = operations
        if clock:
            weights[0] = first.data[0]
            if isinstance(rest[0], SourcePreparation):
                states[0] = rest.pop(0).data[0]
        elif isinstance(first, Prepare):
            states[0] = first.data[0]
        else:
            rest = [first, *rest]
        with qml.QueuingManager.stop_recording():
            return [
                Prepare(np.sqrt([self.running_share, 1 - self.running_share]), [flag]),
                *([SourcePreparation(weights, clock, [flag])] if clock else []),
                SourcePreparation(states.reshape(weights.size, -1), system, [flag, *clock]),
                *switched(rest, flag),
                qml.PhaseShift(-cmath.phase(self.circuit.weight / self.part), flag),
                qml.Hadamard(flag),
            ]

    def read(self, counts: Array, shots: int) -> Reading:
        share, success = self.running_share, self.success(counts, shots)
        plus, minus = counts[self.circuit.algorithm.positions].T / shots
        reference = (1 - share) / plus.size
        factor, slope = self.circuit.amplification.undone(success)
        # Under amplification the factor is measured too, from the failures among the same shots.
        pull = slope * math.sqrt(1 / success - 1) / 2
        coupling = slope**2 / (4 * share * success) - (1 - pull) ** 2
        scale = self.part * abs(self.circuit.weight) * factor / (2 * math.sqrt(share * reference))
        return Reading(scale, plus - minus, plus + minus, reference, coupling, shots)

    def mitigated(self, counts: Array, shots: int, signal: Signal) -> Reading:
        # Random bits give the flag a mean of zero, so they only damp it.
        reading = self.read(counts, shots)
        return reading._replace(
            factor=reading.factor / signal.share,
            least_square=reading.least_square * signal.share,
            coupling=reading.coupling + shots * signal.relative_variance,
        )

    def _amplitude_variance(self, num_values: int) -> float:
        share, unknowns = self.running_share, self.circuit.scaled.projector.size
        return (unknowns * self.circuit.success_probability / (1 - share) + num_values / share) / 4
