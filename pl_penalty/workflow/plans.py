"""A designed circuit, ready to inspect, queue or run."""

import dataclasses
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.model.errors import ToleranceError
from pl_penalty.model.inputs import as_choice, read_only
from pl_penalty.model.problem import Problem
from pl_penalty.templates.lchs import METHODS
from pl_penalty.workflow.amplification import Amplification
from pl_penalty.workflow.blocks import Blocks
from pl_penalty.workflow.budget import Budget
from pl_penalty.workflow.capacity import require_capacity, simulation_memory
from pl_penalty.workflow.devices import DEFAULT_DEVICE, as_device, final_state
from pl_penalty.workflow.loading import Loading
from pl_penalty.workflow.readout import by_system_value
from pl_penalty.workflow.resources import Resources
from pl_penalty.workflow.size import Size
from pl_penalty.workflow.solution import Solution
from pl_penalty.workflow.summary import plan_summary

_SYNTHESIS_SHARE = 0.01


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
    _loading: Loading
    _penalty_given: bool
    _built: dict[str, list[Operator]] = field(default_factory=dict, init=False)

    @property
    def penalty(self) -> float:
        """λ. When it is chosen, it is zero only if there is no constraint or no time."""
        return self._blocks.penalty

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
        return self._size.num_wires

    @property
    def system_wires(self) -> range:
        """The first wires, which hold the solution. A run succeeds if all others end in |0⟩."""
        return self._size.system_wires

    @property
    def success_probability(self) -> float:
        """The chance that a run succeeds, predicted classically."""
        return self._amplification.amplified(self._amplitude) ** 2

    @property
    def memory(self) -> int:
        """An estimate of the peak bytes needed to simulate the circuit."""
        return simulation_memory(self._blocks.memory(self._size), self._size)

    def resources(self) -> Resources:
        """Count the circuit's qubits, gates and queries, without building it.

        >>> walls = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.5, 0.5), 0.2))]
        >>> problem = pp.heat(pp.Grid((4096, 4096)), 1.0, 0.01, boundary=walls)
        >>> pp.plan(problem, blocks="dyson").resources().queries["initial state"]
        1
        """
        size = self._size
        with qml.QueuingManager.stop_recording():
            once = self._loading.tally(size) + self._blocks.tally(size)
        signal = size.passes * self._blocks.setting.norms.promised * self._output_scale
        counted = self._amplification.tally(once, size)
        return Resources(counted, self.num_wires, _SYNTHESIS_SHARE * self.tol * abs(signal))

    def circuit(self, *, method: str = "select") -> None:
        """Queue the circuit on wires 0 to `num_wires` − 1, which must start in |0⟩.

        Args:
            method: The form of the linear combination, ``"select"`` or, for dense blocks,
                ``"prepselprep"``.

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
        for operation in self._operations(method):
            qml.apply(operation)

    def run(self, device: Any = DEFAULT_DEVICE) -> Solution:
        """Run the circuit on a device: a name, or an object from ``qml.device``."""
        if self._blocks.is_gate_level or not self._built:
            require_capacity(self._blocks.memory(self._size), self._size, self._blocks.remedy)
        checked = as_device(device, self.num_wires)
        return self._decode(final_state(self._operations("select"), checked), checked.name)

    def decode(self, state: Any) -> Solution:
        """Turn the ``qml.state()`` of a QNode that called `circuit` into a solution."""
        return self._decode(state, None)

    def __repr__(self) -> str:
        return plan_summary(self)

    def _operations(self, method: str) -> list[Operator]:
        as_choice(method, "method", METHODS)
        if method not in self._built:
            self._built.clear()
            blocks, size = self._blocks, self._size
            blocks.require_buildable(size)
            with qml.QueuingManager.stop_recording():
                once = self._loading.around(blocks.combine(size, method), size)
                self._built[method] = self._amplification.around(once, blocks.inverse, size)
        return self._built[method]

    def _decode(self, state: Any, device: str | None) -> Solution:
        columns = by_system_value(state, self._size)
        scaling, count = self._blocks.scaling, self.problem.size
        amplitudes = columns[:count, 0].astype(complex)
        length = float(np.linalg.norm(amplitudes))
        rescaled = self._amplification.original(columns, self._size)[:count] / self._output_scale
        self._confirm_tolerance(scaling.promised_norm(rescaled) if length else 0.0)
        values = scaling.values(rescaled)
        if self.problem.is_real and not self._targets_penalised:
            values = values.real.copy()
        return Solution(
            values=values,
            state=read_only(amplitudes / length),
            success_probability=min(1.0, length**2),
            # A copy without the built blocks, so that keeping a solution does not keep them.
            plan=dataclasses.replace(self),
            device=device,
        )

    @property
    def _blocks(self) -> Blocks:
        return self._loading.blocks

    @property
    def _output_scale(self) -> complex:
        """The factor from the rescaled solution to the amplitudes of one pass."""
        return complex(self._loading.gain / self._blocks.quadrature.alpha)

    @property
    def _amplitude(self) -> float:
        """The predicted norm of what one pass leaves after the post-selection."""
        return min(1.0, self._blocks.setting.norms.state * abs(self._output_scale))

    @property
    def _amplification(self) -> Amplification:
        return Amplification.of(self._amplitude) if self._loading.amplify else Amplification()

    @cached_property
    def _size(self) -> Size:
        blocks, loading = self._blocks, self._loading
        return Size(
            self.problem.size,
            self.num_terms,
            self.num_times,
            len(blocks.setting.timetable),
            blocks.num_ancillas,
            loading.is_filtered,
            self._amplification.passes,
            max(blocks.num_work_wires, loading.num_work_wires),
        )

    @property
    def _targets_penalised(self) -> bool:
        return self._penalty_given and self.penalty < math.inf

    def _confirm_tolerance(self, measured_norm: float) -> None:
        """The true norm is at least the measured one less the error, whatever was assumed."""
        promised = self._blocks.setting.norms.promised
        error = self.budget.total * promised
        if error > self.tol * (measured_norm - error):
            raise ToleranceError(
                f"The output's norm is {measured_norm / promised:.3g} times what the "
                f"plan expected, too small to keep tol={self.tol:g}. If you gave norm_ratio, lower "
                "it by at least that factor. If you ran the circuit yourself, check that the state "
                "is from this plan, with its wires in order."
            )
