"""Hadamard tests: circuits in which one flag's mean, ⟨Z⟩, is part of an observable's value."""

import cmath
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires
from scipy.linalg import norm

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.memory import require_memory
from pl_penalty.geometry.index_formulas import ALWAYS
from pl_penalty.geometry.regions import Region
from pl_penalty.model.matrix_free.problem import MatrixFreeProblem
from pl_penalty.numerics.decoupling import workspace_bytes
from pl_penalty.numerics.linalg import to_dense
from pl_penalty.templates.core.extra_control import switched
from pl_penalty.templates.core.gate_counts import GateCounts, count_gates
from pl_penalty.templates.core.patterns import controlled, flip, holding
from pl_penalty.templates.core.prepare import Prepare
from pl_penalty.templates.encodings.dilation import Dilation
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.resources import summed
from pl_penalty.workflow.design.coarse_grid import unseen_data
from pl_penalty.workflow.design.loading import PreparedTrain, sampled_train
from pl_penalty.workflow.reading.observables import as_form_or_weights, empty_region

READ_OUT = "read-out"

# A region's vector is constant on a box but for the walls, so its train is exact to this.
_REGION_ERROR = 1e-9


@dataclass(frozen=True, eq=False)
class HadamardTest(ABC):
    """One pass of a Hadamard test around a circuit. It adds `factor` · ⟨Z⟩ to the value.

    The flag and one spare wire follow the circuit's own wires, and then any more work wires.
    """

    circuit: Circuit
    factor: complex

    is_switched = True
    """Whether the flag switches the circuit, and not only the gates that follow it."""

    @property
    def flag(self) -> int:
        return self.circuit.layout.num_wires

    @property
    @abstractmethod
    def num_wires(self) -> int: ...

    @property
    def reflected(self) -> list[int]:
        """The wires that can end other than in |0⟩: all but the work wires."""
        own = range(self.flag, min(self.flag + 2, self.num_wires))
        return [*range(self.circuit.layout.work_wires.start), *own]

    def around(self, operations: list[Operator]) -> list[Operator]:
        """One pass, from the circuit's own operations."""
        own = switched(operations, self.flag if self.is_switched else None)
        return [qml.Hadamard(self.flag), *own, *self._read_out(), qml.Hadamard(self.flag)]

    def cost(self) -> GateCounts:
        """The gates of `around`."""
        own = count_gates([*self._read_out(), *[qml.Hadamard(self.flag)] * 2]).as_part(READ_OUT)
        once = self.circuit.cost(self.flag if self.is_switched else None)
        return summed([once, own])

    @abstractmethod
    def _read_out(self) -> list[Operator]:
        """The gates that follow the circuit, where the flag is |0⟩."""


@dataclass(frozen=True, eq=False)
class _Overlap(HadamardTest):
    """⟨Z⟩ is the real part of exp(i · angle) times the output's overlap with a unit vector."""

    vector: Array | PreparedTrain
    angle: float

    @property
    def num_wires(self) -> int:
        if not isinstance(self.vector, PreparedTrain):
            return self.flag + 1
        return self.flag + 2 + max(0, self.vector.num_work_wires - self.circuit.layout.work)

    def _read_out(self) -> list[Operator]:
        layout, flag = self.circuit.layout, self.flag
        if isinstance(self.vector, PreparedTrain):
            work = [*layout.work_wires, *range(flag + 2, self.num_wires)]
            loading = self.vector.gates(layout.system_wires, flag + 1, work)
        else:
            loading = [Prepare(self.vector, layout.system_wires)]
        unloading = [qml.adjoint(gate) for gate in reversed(switched(loading, flag))]
        return unloading + [qml.PhaseShift(-self.angle, flag)] * bool(self.angle)


@dataclass(frozen=True, eq=False)
class _Form(HadamardTest):
    """⟨Z⟩ is a Hermitian matrix's quadratic form on the output, where the circuit succeeded."""

    matrix: bytes

    is_switched = False

    @property
    def num_wires(self) -> int:
        return self.flag + 2

    def _read_out(self) -> list[Operator]:
        layout, spare, is_on = self.circuit.layout, self.flag + 1, holding(0, [self.flag])
        succeeded = is_on | holding(0, range(layout.system_wires.stop, layout.work_wires.start))
        dilation = Dilation(wires=Wires([spare, *layout.system_wires]), matrix=self.matrix)
        # Where it failed, the spare wire is set, which leaves nothing in the mean.
        return [flip(spare, is_on), flip(spare, succeeded), controlled(dilation, succeeded)]


def hadamard_tests_for(observable: object, whole: Circuit) -> tuple[list[HadamardTest], complex]:
    """The tests that read an observable, without amplifying, and the known rest of its value."""
    circuit, scaled = replace(whole, may_amplify=False), whole.scaled
    if scaled.vectors is None:
        return _without_arrays(observable, circuit), 0.0
    form = as_form_or_weights(observable, scaled.problem)
    lift, gains = scaled.values(0.0 * scaled.vectors.lift).ravel(), scaled.gains
    if form.ndim == 1:
        is_complex = scaled.is_complex or np.iscomplexobj(form)
        return _overlaps(circuit, form * gains, is_complex), (form @ lift).item()
    on_lift = form @ lift
    crossed = _overlaps(circuit, 2 * on_lift.conj() * gains, is_complex=False)
    return [*_forms(circuit, form, gains), *crossed], float(np.vdot(lift, on_lift).real)


def _overlaps(circuit: Circuit, weights: Array, is_complex: bool) -> list[HadamardTest]:
    """Tests for Σ weights · the scaled solution, or only for its real part."""
    if not (length := float(norm(weights))):
        return []
    vector = np.zeros(circuit.layout.unknowns, weights.dtype)
    vector[circuit.algorithm.positions[: weights.size]] = weights.conj() / length
    return _parts(circuit, vector, length, is_complex)


def _parts(
    circuit: Circuit, vector: Array | PreparedTrain, length: float, is_complex: bool
) -> list[HadamardTest]:
    weight = circuit.weight
    return [
        _Overlap(circuit, part * length * abs(weight), vector, cmath.phase(weight / part))
        for part in ((1, 1j) if is_complex else (1,))
    ]


def _forms(circuit: Circuit, form: Matrix, gains: Array) -> list[HadamardTest]:
    size, unit = circuit.layout.unknowns, float(gains.max())
    require_memory(
        workspace_bytes(2 * size),
        f"A dense unitary for an observable on {size:,} unknowns",
        "Give weights or a region, or use shots in place of precision.",
    )
    matrix, places = np.zeros((size, size), complex), circuit.algorithm.positions[: gains.size]
    matrix[np.ix_(places, places)] = to_dense(form) * np.outer(gains / unit, gains / unit)
    if not (length := float(np.abs(np.linalg.eigvalsh(matrix)).max())):
        return []
    return [_Form(circuit, length * abs(unit * circuit.weight) ** 2, (matrix / length).tobytes())]


def _without_arrays(observable: object, circuit: Circuit) -> list[HadamardTest]:
    scaled, stated = circuit.scaled, circuit.scaled.matrix_free
    if stated is None or stated.why_not_loaded or scaled.own_start is not None:
        raise ValueError(
            f"A problem of {scaled.problem.outline} is planned without its arrays. To cost an "
            "observable, such a plan needs regions that are shapes, conditions whose values are "
            "zero, a constant source, and no state_preparation or block_encoding of your own. Use "
            "a coarser grid."
        )
    if not isinstance(observable, Region):
        raise TypeError(
            f"A problem of {scaled.problem.outline} is planned without its arrays, so observable "
            f"must be a region, such as pp.Ball or pp.Box; got {type(observable).__name__}."
        )
    if not scaled.factor:
        raise unseen_data(scaled.problem)
    train = _region_train(observable, stated)
    volume = _region_train(observable, replace(stated, capacities=((ALWAYS, 1.0),))).length ** 2
    length = scaled.factor * train.length / (train.amplitude * volume)
    return _parts(circuit, train, length, scaled.is_complex)


def _region_train(region: Region, stated: MatrixFreeProblem) -> PreparedTrain:
    vector = stated.integral_over(region)
    train = sampled_train(vector, stated, _REGION_ERROR) if vector else None
    if not (train and train.length):
        raise empty_region(region)
    return train
