"""A designed circuit, ready to inspect, queue or run."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pennylane as qml

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array, as_positive, read_only
from pl_penalty.common.workers import Workers
from pl_penalty.model.problem import Problem
from pl_penalty.workflow.algorithms.lchs import Blocks
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.resources import Resources
from pl_penalty.workflow.design.budget import Budget
from pl_penalty.workflow.design.capacity import simulation_memory
from pl_penalty.workflow.devices.execution import DEFAULT_DEVICE
from pl_penalty.workflow.devices.lowering import lowered
from pl_penalty.workflow.reading.observables import Expectation, evaluator
from pl_penalty.workflow.reading.outcome import Outcome
from pl_penalty.workflow.reading.shots import HardwareCost, ShotPlan, as_shots, is_signed
from pl_penalty.workflow.reading.states import decoded, simulated
from pl_penalty.workflow.results.summary import plan_summary
from pl_penalty.workflow.solution import Solution

_SYNTHESIS_SHARE = 0.01
_NOISE_MARGIN = 4


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The circuit that solves a problem within `tol`. Get one from `plan`, and print it.

    Attributes:
        problem: What it solves.
        tol: The promised relative error.
        budget: How `tol` is spent.
    """

    problem: Problem
    tol: float
    budget: Budget
    _circuit: Circuit
    _penalty_given: bool

    @property
    def penalty(self) -> float:
        """λ. When it is chosen, it is zero only if there is no constraint or no time."""
        is_idle = self.problem.projector.internal.is_zero and not self._penalty_given
        return 0.0 if is_idle else self._blocks.penalty

    @property
    def num_terms(self) -> int:
        """The number of Hamiltonian simulations in the linear combination."""
        return self._blocks.quadrature.num_terms

    @property
    def num_times(self) -> int:
        """The number of times at which data enters: the start, and the nodes for any source."""
        return self._blocks.setting.times.size

    @property
    def num_wires(self) -> int:
        """The number of qubits."""
        return self._circuit.size.num_wires

    @property
    def system_wires(self) -> range:
        """The first wires, which hold the solution. A run succeeds if all others end in |0⟩."""
        return self._circuit.size.system_wires

    @property
    def success_probability(self) -> float:
        """The chance that a run succeeds, predicted classically."""
        return self._circuit.success_probability

    @property
    def memory(self) -> int:
        """An estimate of the peak bytes needed to simulate the whole circuit at once."""
        return simulation_memory(self._blocks.memory(self._circuit.size), self._circuit.size)

    def resources(self) -> Resources:
        """Count the circuit's qubits, gates and queries, without building it.

        >>> walls = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.5, 0.5), 0.2))]
        >>> problem = pp.heat(pp.Grid((4096, 4096)), 1.0, 0.01, boundary=walls)
        >>> pp.plan(problem, blocks="dyson").resources().queries["initial state"]
        1
        """
        circuit = self._circuit
        signal = circuit.size.passes * self._blocks.setting.norms.promised / abs(circuit.weight)
        return Resources(circuit.cost(), self.num_wires, _SYNTHESIS_SHARE * self.tol * signal)

    def circuit(self, *, method: str = "select", elementary: bool = False) -> None:
        """Queue the circuit on wires 0 to `num_wires` − 1, which must start in |0⟩.

        Args:
            method: The form of the linear combination, ``"select"`` or, for dense blocks,
                ``"prepselprep"``.
            elementary: Whether to queue CNOTs and rotations in place of templates, for a plugin.

        >>> plan = pp.plan(pp.Problem([[-1, 2], [0, -3]], [1, 4], time=0.5), tol=1e-3)
        >>> @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
        ... def circuit():
        ...     plan.circuit()
        ...     return qml.state()
        >>> plan.decode(circuit()).error() <= 1e-3
        True
        """
        if not qml.QueuingManager.recording():
            raise RuntimeError(
                "plan.circuit() queues operations, so call it inside a QNode. To see them, use "
                "qml.draw(plan.circuit)(); to run them, plan.run()."
            )
        operations = self._circuit.operations(method)
        for operation in lowered(operations).operations() if elementary else operations:
            qml.apply(operation)

    def to_openqasm(self) -> str:
        """The circuit as OpenQASM 2, in cx, ry and rz. Wire j is q[j], and every wire is measured.

        >>> pp.plan(pp.Problem([[-1, 2], [0, -3]], [1, 4], 0.5), 0.1).to_openqasm().split(";")[0]
        'OPENQASM 2.0'
        """
        tape = qml.tape.QuantumScript(lowered(self._circuit.operations()).operations())
        return qml.to_openqasm(tape, wires=qml.wires.Wires(range(self.num_wires)))

    def shots_needed(
        self, accuracy: float, *, combine: str = "device", readout: str = "signed"
    ) -> int:
        """The shots for which ‖stderr‖ is at most about `accuracy` · ‖values‖, on a perfect device.

        That noise comes on top of `tol`. The options are those of `run`.

        >>> plan = pp.plan(pp.Problem([[-1, 2], [0, -3]], [1, 4], 0.5), 1e-2)
        >>> round(plan.shots_needed(0.01) / plan.shots_needed(0.02))
        4
        """
        return self._shot_plan(combine, readout).shots_needed(as_positive(accuracy, "accuracy"))

    def hardware_cost(self, *, combine: str = "device", readout: str = "signed") -> HardwareCost:
        """The `circuits` that shots are taken from, and their most `qubits`, `cnots` and `depth`.

        It writes the circuits out in CNOTs and rotations, as a plugin gets them. A device's own
        routing adds to them. The options are those of `run`.

        >>> rod = pp.heat(pp.Grid(4), lambda x: x, 0.05, boundary=[pp.Dirichlet("walls")])
        >>> pp.plan(rod, 0.05, blocks="trotter").hardware_cost(combine="host").qubits
        3
        """
        return self._shot_plan(combine, readout).cost()

    def run(
        self,
        device: Any = DEFAULT_DEVICE,
        *,
        shots: int | None = None,
        seed: int | None = None,
        combine: str = "device",
        readout: str = "signed",
        executor: Any = None,
    ) -> Solution:
        """Run the circuit, and read the solution from what the device returns.

        Args:
            device: A name, or an object from ``qml.device``.
            shots: The shots of all circuits together. Without any, the device must give an exact
                state vector. Signs take one qubit more than `num_wires`.
            seed: It makes a simulator's shots repeatable.
            combine: Where the terms are added up. With ``"host"`` each is a small circuit of its
                own, without the wires that pick a term.
            readout: ``"signed"`` gives the values with their signs or phases. ``"magnitudes"``
                gives their absolute values, from a shallower circuit and fewer shots.
            executor: A ``concurrent.futures`` executor or a Dask ``Client``. Its workers build the
                blocks. With ``combine="host"`` and a device's name, they run the terms too.

        Raises:
            ToleranceError: If the shots are too few to tell the solution from noise.
        """
        outcome = self._outcome(device, shots, seed, combine, readout, executor, 1)
        return self._solution(outcome, readout, combine)

    def expval(
        self,
        observable: Any,
        device: Any = DEFAULT_DEVICE,
        *,
        shots: int | None = None,
        seed: int | None = None,
        combine: str = "device",
        executor: Any = None,
    ) -> Expectation:
        """Run the circuit for one number: its `value` in the problem's units, and its `stderr`.

        Args:
            observable: Weights w, shaped as the solution, give Σ w · v. A PennyLane observable O
                on wires 0, 1, … gives v† O v, for the values v flattened and padded with zeros.
                They are not normalised, so ``qml.Identity(0)`` gives ‖v‖².
            device: As for `run`, and so are the rest.

        >>> plan = pp.plan(pp.Problem([[-1, 0], [0, -2]], [-3, 4], time=1.0), 1e-6)
        >>> round(plan.expval([0.5, 0.5]).value, 4), round(plan.expval(qml.Z(0)).value, 4)
        (-0.2811, 0.925)
        """
        evaluate = evaluator(observable, self.problem)
        outcome = self._outcome(device, shots, seed, combine, "signed", executor, math.inf)
        return evaluate(self._values(outcome).ravel(), outcome.noise(self._blocks.scaling.gains))

    def decode(self, state: Any) -> Solution:
        """Turn the ``qml.state()`` of a QNode that called `circuit` into a solution."""
        return self._solution(decoded(self._circuit, state), "signed", "device")

    def __repr__(self) -> str:
        return plan_summary(self).text()

    def _repr_html_(self) -> str:
        return plan_summary(self).html()

    @property
    def _blocks(self) -> Blocks:
        return self._circuit.blocks

    @property
    def _targets_penalised(self) -> bool:
        return self._penalty_given and self.penalty < math.inf

    @property
    def _is_complex(self) -> bool:
        return self._targets_penalised or not self._blocks.setting.is_real

    def _shot_plan(self, combine: str, readout: str) -> ShotPlan:
        return ShotPlan(self._circuit, combine, readout, self._is_complex)

    def _outcome(
        self,
        device: Any,
        shots: Any,
        seed: Any,
        combine: str,
        readout: str,
        executor: Any,
        worst_accuracy: float,
    ) -> Outcome:
        workers = Workers(executor)
        if shots is not None:
            shot_plan = self._shot_plan(combine, readout)
            return shot_plan.run(device, as_shots(shots), seed, workers, worst_accuracy)
        is_signed(readout, self._circuit, combine)
        return simulated(self._circuit.combined_by(combine), device, workers)

    def _values(self, outcome: Outcome) -> Array:
        self._confirm_tolerance(outcome)
        values = self._blocks.scaling.values(outcome.rescaled)
        return values if self._is_complex else values.real.copy()

    def _solution(self, outcome: Outcome, readout: str, combine: str) -> Solution:
        values, noise = self._values(outcome), outcome.noise(self._blocks.scaling.gains)
        return Solution(
            values=values if readout == "signed" else np.abs(values),
            stderr=np.sqrt(noise.variances()).reshape(values.shape),
            state=read_only(outcome.rescaled / np.linalg.norm(outcome.rescaled)),
            success_probability=outcome.success_probability,
            # A copy without the built blocks, so that keeping a solution does not keep them.
            plan=replace(self, _circuit=replace(self._circuit)),
            device=outcome.device,
            shots=outcome.shots,
            readout=readout,
            _is_host_combined=combine == "host",
        )

    def _confirm_tolerance(self, outcome: Outcome) -> None:
        """The true norm is at least the measured one less the error, whatever was assumed."""
        scaling = self._blocks.scaling
        measured = scaling.promised_norm(outcome.rescaled) if outcome.rescaled.any() else 0.0
        blur = math.sqrt(outcome.noise(scaling.gains / scaling.gains.max()).variances().sum())
        error = self.budget.total * scaling.norms.promised
        if error <= self.tol * (measured + _NOISE_MARGIN * blur - error):
            return
        message = (
            f"The output's norm is {measured / scaling.norms.promised:.3g} times what the plan "
            f"expected, too small to keep tol={self.tol:g}. If you gave norm_ratio, lower it by at "
            "least that factor. "
        )
        if not outcome.shots:
            raise ToleranceError(
                f"{message}If you ran the circuit yourself, check that the state is from this "
                "plan, with its wires in order."
            )
        # Shots may have been paid for, so they are returned all the same.
        warnings.warn(f"{message}Otherwise the device's noise has shrunk it.", stacklevel=4)
