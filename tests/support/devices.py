"""Local devices that behave as hardware does."""

from functools import reduce

import numpy as np
import pennylane as qml


class Service(qml.devices.Device):
    """It refuses jobs outside its limits, keeps a log of its batches, and can fail in one of them.

    With `noise`, each CNOT has that chance to turn the shot into random bits. `misreads` is the
    chance that a 1 is read as 0.
    """

    def __init__(
        self, wires, shots=(1, 10**9), most=100, fails_at=None, noise=0.0, misreads=0.0, seed=0
    ):
        super().__init__(wires=wires)
        self.range, self.most, self.fails_at, self.noise = shots, most, fails_at, noise
        self.batches, self.failure = [], ConnectionError("The job was lost.")
        self._reading = np.array([[1, misreads], [0, 1 - misreads]])
        self._rng = np.random.default_rng(seed)

    @property
    def paid(self):
        return sum(map(sum, self.batches))

    def execute(self, circuits, execution_config=None):
        shots = [each.shots.total_shots for each in circuits]
        if len(shots) > self.most or not self.range[0] <= min(shots) <= max(shots) <= self.range[1]:
            raise RuntimeError(f"The batch {shots} breaks the limits.")
        if len(self.batches) == self.fails_at:
            self.fails_at = None
            raise self.failure
        self.batches.append(shots)
        return tuple(map(self._counts, circuits))

    def _counts(self, circuit):
        wires = circuit.measurements[0].wires
        exact = qml.tape.QuantumScript(circuit.operations, [qml.probs(wires)])
        chances = qml.device("lightning.qubit", wires=self.wires).execute(exact)
        right = (1 - self.noise) ** sum(gate.name == "CNOT" for gate in circuit.operations)
        chances = right * chances / chances.sum() + (1 - right) / chances.size
        chances = reduce(np.kron, [self._reading] * len(wires)) @ chances
        counts = self._rng.multinomial(circuit.shots.total_shots, chances)
        return {f"{j:0{len(wires)}b}": n for j, n in enumerate(counts) if n}
