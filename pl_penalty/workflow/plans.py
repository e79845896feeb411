"""A plan, and the solution that running it gives. Each refers to the other."""

import math
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pennylane as qml
from scipy.linalg import norm

from pl_penalty.common.inputs import Array, as_positive, read_only
from pl_penalty.common.progress import progress
from pl_penalty.model.placement import Placement
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.classical.reference import as_penalty, reference
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.circuits.resources import SYNTHESIS_SHARE, Resources, summed
from pl_penalty.workflow.design.budget import Budget
from pl_penalty.workflow.devices.execution import DEFAULT_DEVICE
from pl_penalty.workflow.devices.limits import JobLimits
from pl_penalty.workflow.devices.lowering import lowered
from pl_penalty.workflow.estimation.estimating import estimated, estimation_resources
from pl_penalty.workflow.reading.observables import Expectation, evaluator
from pl_penalty.workflow.reading.outcome import Outcome
from pl_penalty.workflow.reading.own_qnodes import outcome_of, plan_wires
from pl_penalty.workflow.reading.postselection import postselected
from pl_penalty.workflow.reading.runs import RunOptions, outcomes_of, shot_plans
from pl_penalty.workflow.reading.shots import HardwareCost
from pl_penalty.workflow.reading.values import confirmed_values
from pl_penalty.workflow.results.result import Result
from pl_penalty.workflow.results.summary import Summary, chance_in_words, plan_summary, summary_of


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The circuit that solves a problem within `tol`. Get one from `plan`, and print it.

    A problem with several times has a circuit for each. Then `run_time`, `resources` and
    `shots_needed` add them up, `success_probability` is the least, and other figures the largest.

    Attributes:
        problem: What it solves.
        tol: The promised relative error.
        budget: How `tol` is spent.
    """

    problem: Problem
    tol: float
    budget: Budget
    internal: Frames

    @property
    def algorithm(self) -> str:
        """The one that was chosen: ``"lchs"``, the paper's method, or ``"walk"``."""
        return self.internal.algorithm

    @property
    def degree(self) -> int | None:
        """The steps of the walk in one run, or None where there is no walk.

        With ``amplify=True``, each pass takes as many.
        """
        degrees = [circuit.algorithm.degree for circuit in self.internal.circuits]
        return max((degree for degree in degrees if degree is not None), default=None)

    @property
    def penalty(self) -> float:
        """λ. When it is chosen, it is zero only if there is no constraint or no time.

        The walk is the limit ``math.inf``.
        """
        is_chosen = self.internal.last.scaled.request.penalty is None and self.degree is None
        is_idle = is_chosen and self.problem.projector.internal.is_zero
        return 0.0 if is_idle else max(each.algorithm.penalty for each in self.internal.circuits)

    @property
    def num_terms(self) -> int:
        """The number of Hamiltonian simulations in the linear combination, or 1 for the walk."""
        return max(circuit.algorithm.num_terms for circuit in self.internal.circuits)

    @property
    def num_times(self) -> int:
        """The number of times at which data enters: the start, and the nodes for any source.

        For the walk it is the number of inputs: fixed vectors, each with its own polynomial. It is
        not the number of the problem's output times.
        """
        return max(circuit.scaled.impulse_norms.size for circuit in self.internal.circuits)

    @property
    def num_wires(self) -> int:
        """The number of qubits."""
        return max(circuit.layout.num_wires for circuit in self.internal.circuits)

    @property
    def system_wires(self) -> range:
        """The first wires, which hold the solution. A run succeeds if all others end in |0⟩."""
        return self.internal.last.layout.system_wires

    @property
    def success_probability(self) -> float:
        """The chance that a run succeeds, predicted classically."""
        return self.internal.success_probability

    @property
    def memory(self) -> int:
        """An estimate of the peak bytes needed to simulate the whole circuit at once."""
        return self.internal.memory

    @property
    def run_time(self) -> float:
        """The predicted seconds for `run` on lightning.qubit, from a count of operations."""
        return self.internal.seconds

    @progress("Counting gates")
    def resources(self, observable: Any = None, *, precision: float | None = None) -> Resources:
        """Count the circuit's qubits, gates and queries, without building it.

        Args:
            observable: With `precision`, the count is that of all the runs of `expval` together:
                loading, evolution and read-out. A plan without arrays takes only a region.
            precision: As for `expval`.

        >>> walls = [pp.Dirichlet("walls"), pp.Dirichlet(pp.Ball((0.5, 0.5), 0.2))]
        >>> problem = pp.heat(pp.Grid((4096, 4096)), 1.0, 0.01, boundary=walls)
        >>> pp.plan(problem, blocks="dyson").resources().queries["initial state"]
        1
        """
        if (observable is None) != (precision is None):
            missing = "precision" if precision is None else "an observable"
            raise ValueError(
                f"resources needs an observable and a precision together, but {missing} is "
                "missing. Use resources(pp.Ball(...), precision=1e-3), or resources() for one run."
            )
        if precision is not None:
            return estimation_resources(self.internal, observable, precision)
        circuits = self.internal.circuits
        counts, passes = [each.cost() for each in circuits], [c.layout.passes for c in circuits]
        error = SYNTHESIS_SHARE * self.tol * min(each.promised_amplitude for each in circuits)
        figures = {"runs": len(passes), "passes": sum(passes), "most_passes": max(passes)}
        return Resources(summed(counts), self.num_wires, error, **figures)

    def circuit(
        self, *, wires: Any = None, method: str = "select", elementary: bool = False
    ) -> None:
        """Queue the circuit. Its wires must start in |0⟩.

        A plain measurement after it includes the runs that fail: see `postselect` and `decode`.

        Args:
            wires: `num_wires` labels, by default 0, 1, …. The first ones hold the solution.
            method: The form of the linear combination, ``"select"`` or, for dense blocks,
                ``"prepselprep"``. The walk has no such sum, and takes either.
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
        labels = dict(enumerate(plan_wires(wires, self.num_wires)))
        operations = self.internal.only("circuit()").operations(method)
        with qml.QueuingManager.stop_recording():
            gates = lowered(operations).operations() if elementary else operations
            gates = gates if wires is None else [gate.map_wires(labels) for gate in gates]
        for gate in gates:
            qml.apply(gate)

    def postselect(self, qnode: Any, *, wires: Any = None) -> Any:
        """A QNode that measures only the runs of `circuit` that succeed. It can be differentiated.

        Those runs leave `Solution.state` on the system's wires, which is normalised. For a number
        in the problem's units, use `expval`.

        Args:
            qnode: A QNode that calls `circuit`, and returns ``qml.expval`` or ``qml.probs``. Its
                own gates and measurements keep off the plan's wires, but for the system's.
            wires: Those that `circuit` is given.

        >>> plan = pp.plan(pp.Problem([[-1, 0], [0, -2]], [-3, 4], time=1.0), tol=1e-6)
        >>> @plan.postselect
        ... @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
        ... def polarisation():
        ...     plan.circuit()
        ...     return qml.expval(qml.Z(0))
        >>> print(round(polarisation(), 4))
        0.6121
        """
        system = self.internal.only("postselect()").layout.system_wires
        return postselected(qnode, flags=plan_wires(wires, self.num_wires)[system.stop :])

    def to_openqasm(self) -> str:
        """The circuit as OpenQASM 2, in cx, ry and rz. Wire j is q[j], and every wire is measured.

        >>> pp.plan(pp.Problem([[-1, 2], [0, -3]], [1, 4], 0.5), 0.1).to_openqasm().split(";")[0]
        'OPENQASM 2.0'
        """
        operations = self.internal.only("to_openqasm()").operations()
        tape = qml.tape.QuantumScript(lowered(operations).operations())
        return qml.to_openqasm(tape, wires=qml.wires.Wires(range(self.num_wires)))

    def shots_needed(
        self,
        accuracy: float,
        *,
        combine: str = "device",
        readout: str = "signed",
        mitigate: bool = False,
    ) -> int:
        """The shots for which ‖stderr‖ is at most about `accuracy` · ‖values‖, on a perfect device.

        That noise comes on top of `tol`. The options are those of `run`.

        >>> plan = pp.plan(pp.Problem([[-1, 2], [0, -3]], [1, 4], 0.5), 1e-2)
        >>> round(plan.shots_needed(0.01) / plan.shots_needed(0.02))
        4
        """
        wanted = as_positive(accuracy, "accuracy")
        plans = shot_plans(self.internal, combine, readout, mitigate)
        return sum(each.shots_needed(wanted) for each in plans)

    @progress("Counting gates")
    def hardware_cost(
        self, *, combine: str = "device", readout: str = "signed", mitigate: bool = False
    ) -> HardwareCost:
        """The `circuits` that shots are taken from, and their most `qubits`, `cnots` and `depth`.

        It writes the circuits out in CNOTs and rotations, as a plugin gets them. A device's own
        routing adds to them. The options are those of `run`.

        >>> rod = pp.heat(pp.Grid(4), lambda x: x, 0.05, boundary=[pp.Dirichlet("walls")])
        >>> pp.plan(rod, 0.05, blocks="trotter").hardware_cost(combine="host").qubits
        3
        """
        costs = [each.cost() for each in shot_plans(self.internal, combine, readout, mitigate)]
        circuits, *figures = zip(*costs, strict=True)
        return HardwareCost(sum(circuits), *map(max, figures))

    def run(
        self,
        device: Any = DEFAULT_DEVICE,
        *,
        shots: int | None = None,
        seed: int | None = None,
        combine: str = "device",
        readout: str = "signed",
        executor: Any = None,
        mitigate: bool = False,
        limits: JobLimits | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> "Solution":
        """Run the circuit, and read the solution from what the device returns.

        Args:
            device: A name, or an object from ``qml.device``.
            shots: The shots of all circuits together. Without any, the device must give an exact
                state vector. Signs take one qubit more than `num_wires`.
            seed: It makes a simulator's shots repeatable.
            combine: Where the terms are added up. With ``"host"`` each is a small circuit of its
                own, without the wires that pick a term. On Lightning without shots, the walks of
                several times then share their steps.
            readout: ``"signed"`` gives the values with their signs or phases. ``"magnitudes"``
                gives their absolute values, from a shallower circuit and fewer shots.
            executor: A ``concurrent.futures`` executor or a Dask ``Client``. Its workers build the
                blocks. Given a device's name, they also run the circuits of several times, and the
                terms of ``combine="host"``.
            mitigate: Whether to undo the damping by a device's noise. It takes four times the
                circuits. An eighth of the shots calibrate, and `stderr` includes their noise.
            limits: The `JobLimits` of a device that does not state its own.
            checkpoint: A file that keeps each job's counts as it ends. Repeating the call sends
                only the jobs that the file lacks. Without one, a run that fails on a plugin saves
                its jobs to a temporary file, and the error's note names it.

        Raises:
            ToleranceError: If the shots are too few to tell the solution from noise.
        """
        options = RunOptions(
            device, shots, seed, combine, readout, executor, mitigate, limits, checkpoint
        )
        return self._solution(outcomes_of(self.internal, options, 1), readout, combine)

    def expval(
        self,
        observable: Any,
        device: Any = DEFAULT_DEVICE,
        *,
        shots: int | None = None,
        seed: int | None = None,
        combine: str = "device",
        executor: Any = None,
        precision: float | None = None,
        mitigate: bool = False,
        limits: JobLimits | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> Expectation:
        """Run the circuit for one number: its `value` in the problem's units, and its `stderr`.

        Args:
            observable: A region gives the mean over it, as `Solution.mean` does. Weights w, shaped
                as the values at one time, give Σ w · v. A PennyLane observable O on wires 0, 1, …
                gives v† O v, for the values v flattened and padded with zeros. They are not
                normalised, so ``qml.Identity(0)`` gives ‖v‖².
            precision: An absolute error, which amplitude estimation keeps at least 95 times in
                100, on top of `tol`. It picks its own shots, on any device, and takes one or two
                qubits more than `num_wires`. Its cost grows as 1 / precision, not its square.
            device: As for `run`, and so are the rest.

        >>> plan = pp.plan(pp.Problem([[-1, 0], [0, -2]], [-3, 4], time=1.0), 1e-6)
        >>> round(plan.expval([0.5, 0.5]).value, 4), round(plan.expval(qml.Z(0)).value, 4)
        (-0.2811, 0.925)
        """
        frames, found = self.internal, []
        options = RunOptions(
            device, shots, seed, combine, "signed", executor, mitigate, limits, checkpoint
        )
        if precision is not None:
            found = estimated(frames, observable, precision, options)
        else:
            frames.last.scaled.required_vectors()
            evaluate = evaluator(observable, self.problem)
            outcomes = outcomes_of(frames, options, math.inf)
            for circuit, outcome in zip(frames.circuits, outcomes, strict=True):
                noise = outcome.noise(circuit.scaled.gains)
                found.append(evaluate(confirmed_values(outcome, circuit).ravel(), noise))
        if self.problem.times is None:
            return found[0]
        return Expectation(*map(frames.stacked, zip(*found, strict=True)))

    def decode(self, state: Any, *, wires: Any = None, wire_order: Any = None) -> "Solution":
        """Turn what a QNode that called `circuit` returned into a solution.

        Args:
            state: The result of ``qml.state()``, or of ``qml.counts()``. Counts have no signs, so
                they give the values' magnitudes, with their standard errors.
            wires: Those that `circuit` was given.
            wire_order: The wires in the result, in order, as ``device.wires``. The default is 0,
                1, …. The result of ``qml.counts(wires=wires)`` needs neither argument.
        """
        outcome = outcome_of(self.internal.only("decode()"), state, wires, wire_order)
        return self._solution([outcome], "magnitudes" if outcome.shots else "signed", "device")

    def __repr__(self) -> str:
        return plan_summary(self.internal).text()

    def _repr_html_(self) -> str:
        return plan_summary(self.internal).html()

    def _solution(self, outcomes: list[Outcome], readout: str, combine: str) -> "Solution":
        frames, values, stderr, states = self.internal, [], [], []
        for circuit, outcome in zip(frames.circuits, outcomes, strict=True):
            values.append(confirmed_values(outcome, circuit))
            noise = outcome.noise(circuit.scaled.gains)
            stderr.append(noise.deviations().reshape(self.problem.shape))
            states.append(outcome.scaled_state / np.linalg.norm(outcome.scaled_state))
        return Solution(
            values=frames.stacked(values) if readout == "signed" else abs(frames.stacked(values)),
            stderr=frames.stacked(stderr),
            state=read_only(frames.stacked(states)),
            success_probability=min(outcome.success_probability for outcome in outcomes),
            plan=replace(self, internal=frames.unbuilt()),
            device=outcomes[0].device,
            shots=sum(outcome.shots or 0 for outcome in outcomes) or None,
            readout=readout,
            _is_host_combined=combine == "host",
            _signals=tuple(share for outcome in outcomes for share in outcome.signals),
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Result):
    """A solution read from a device's output. Get one from `solve`, and print it for a summary.

    With several `times`, `values`, `stderr` and `state` have a first axis for them.

    Attributes:
        values: The answer in the problem's units and shape, with its norm, sign and phase.
        stderr: The standard error that shots leave in each value, and zero without shots. For a
            complex value it is that of both parts together. A device's own noise is not in it.
        state: The normalised post-selected amplitudes, one for each unknown. They differ from
            the values by the cells' weights, and by the lift of any non-zero constraint values.
            The walk holds only u of a wave, and scales away any drift.
        success_probability: The chance that a run passes the post-selection, as measured. With
            ``combine="host"`` it is the mean over the terms. Of several times, it is the least.
        plan: The plan that was run, with its penalty, terms and error budget.
        device: The device's name, or None for a result given to `Plan.decode`.
        shots: How many were taken, with any for calibration, or None for a state vector.
        readout: ``"signed"``, or ``"magnitudes"`` if the values are absolute values.
    """

    plan: Plan
    _is_host_combined: bool = False
    _signals: tuple[float, ...] = ()
    _references: dict[float, Array] = field(default_factory=dict, init=False)

    @property
    def problem(self) -> Problem:
        """What was solved."""
        return self.plan.problem

    @property
    def leakage(self) -> float:
        """‖P state‖²: the chance that the state is found to break the constraints.

        From shots, it is mostly their noise. Of several times, it is the largest.
        """
        forbidden = self.plan.internal.last.scaled.projector.forbidden_basis.conj().T
        return float(max(norm(forbidden @ state) for state in np.atleast_2d(self.state)) ** 2)

    @cached_property
    def _placement(self) -> Placement:
        return Placement.of(self.problem)

    @property
    def _summary(self) -> Summary:
        rows = {"Success probability": chance_in_words(self.success_probability)}
        if self._is_host_combined:
            rows["Combined"] = "on the host: each term ran alone, without the wires that pick one"
        if self.shots:
            noise = self._relative_size(self.stderr, self.values)
            rows["Shots"] = f"{self.shots:,}, whose noise of {noise:.1e} comes on top of tol"
        if self._signals:
            kept = " to ".join(dict.fromkeys(f"{end(self._signals):.0%}" for end in (min, max)))
            rows["Mitigation"] = f"rescaled, as calibration found {kept} of the signal left"
        if self.readout == "magnitudes":
            rows["Read-out"] = "magnitudes alone, without signs or phases"
        if self.problem.projector.rank and not self.shots:
            rows["Leakage"] = f"{self.leakage:.1e} (the chance of breaking a constraint)"
        source = self.device or f"your {'counts' if self.shots else 'state vector'}"
        return summary_of(f"Solution from {source}", self.plan.internal, rows)

    def _classical(self, penalty: float) -> Array:
        penalty = as_penalty(penalty, self.problem.time)
        if penalty not in self._references:
            self._references[penalty] = reference(self.problem, penalty)
        return self._references[penalty]
