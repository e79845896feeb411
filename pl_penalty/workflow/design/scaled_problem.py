"""The problem as a circuit sees it: vectors to load, of total norm 1, and the answer's size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Array
from pl_penalty.model.matrix_free.problem import MatrixFreeProblem
from pl_penalty.model.problem import Problem
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import ValueMap
from pl_penalty.numerics.duhamel.discretisation import target_norm
from pl_penalty.numerics.duhamel.intervals import Interval
from pl_penalty.templates.encodings.generator import ConstantGenerator
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.loading import LOADING_SHARE, TRAIN, Loading, loading_of_arrays
from pl_penalty.workflow.design.own_preparation import OwnStart, simulated_start
from pl_penalty.workflow.design.request import Request

FROM_NORM_RATIO = "from norm_ratio"
PREDICTED = "predicted classically"

_LEAST_SHARE_LEFT = 0.1


class Norms(NamedTuple):
    """Classical predictions of the size of the scaled solution."""

    state: float
    """The norm of all its unknowns, which sets the chance of success."""
    promised: float
    """The norm that `tol` and the budget are relative to."""
    target: float
    """The norm that errors are planned against. It is at most `promised`."""
    from_circuit: float = 0.0
    """The part of `promised` that the circuit gives, beside the lift. It is 0 if it is unknown."""
    from_equation: float = 0.0
    """The part that the constraints' values do not give by themselves, whichever lift is taken."""

    @classmethod
    def of(cls, value_map: ValueMap, state: Array, lift: Array, least_lift: Array) -> Self:
        """The norms of a solution that is the circuit's `state` plus a `lift`."""
        size, whole = value_map.promised_norm, state + lift
        target, length = target_norm(value_map, state, lift), norm(state, check_finite=False)
        return cls(float(length), size(whole), target, size(state), size(whole - least_lift))


class Vectors(NamedTuple):
    """The arrays that building a circuit and decoding its output need."""

    directions: Array
    """Each impulse as a unit vector, in rows."""
    lift: Array
    """A known vector that meets the constraints' values, and is added to the circuit's output."""
    value_map: ValueMap


@dataclass(frozen=True, eq=False, kw_only=True)
class ScaledProblem:
    """A request for one time, with what planning has found out about its problem.

    By Duhamel's principle the solution is a sum of responses to a few vectors, the *impulses*: the
    initial data, and parts of the source. The circuit loads them in superposition. Its output is
    the *scaled solution*, and the unknowns are `factor` times that, plus the lift.

    Attributes:
        projector: The projector on the unknowns that the circuit holds.
        impulse_norms: The weight of each impulse. They add up to 1.
        norm_basis: Where `norms` come from, in the summary's words.
        has_start: Whether the first impulse is the initial data.
        has_values: Whether any constraint has a value other than zero.
        is_real: Whether the constrained solution is real.
        varies: Whether planning sampled any function of time.
        errors: Those that do not come from the algorithm, such as from sampling time or loading.
        vectors: None if it is planned without arrays. It can then be costed, but not decoded.
        matrix_free: What the oracles are built from in place of arrays. Each axis is then padded.
        has_complex_data: Without arrays, whether loading the impulses takes phases.
        intervals: If impulses enter at known times, the spans on which the generator is held
            constant. Without arrays they hold only times.
        generators: The generator on each of those intervals.
    """

    request: Request
    projector: Projector
    impulse_norms: Array = field(default_factory=lambda: np.ones(1))
    factor: float = 1.0
    norms: Norms
    norm_basis: str = PREDICTED
    has_start: bool
    has_values: bool
    is_real: bool
    varies: bool = False
    errors: Mapping[str, Share] = field(default_factory=dict)
    loading: Loading = field(default_factory=Loading)
    own_start: OwnStart | None = None
    vectors: Vectors | None = None
    matrix_free: MatrixFreeProblem | None = None
    has_complex_data: bool = False
    intervals: Sequence[Interval] = ()
    generators: Sequence[ConstantGenerator] = ()

    def __post_init__(self) -> None:
        if self.has_values and self.request.state_preparation is not None:
            raise ValueError(
                "state_preparation cannot be used with non-zero constraint values: the circuit "
                "then starts from the initial data less a lift that the plan chooses. Leave it "
                "out, or move the values into a source."
            )

    @property
    def problem(self) -> Problem:
        return self.request.problem

    @property
    def has_source(self) -> bool:
        """Whether there is any impulse but the initial data."""
        return self.impulse_norms.size > self.has_start

    @property
    def adds_lift(self) -> bool:
        return self.vectors is not None and bool(self.vectors.lift.any())

    @property
    def is_complex(self) -> bool:
        """Whether the values have an imaginary part, as a penalised solution always has."""
        return self.request.target_penalty < math.inf or not self.is_real

    @property
    def is_norm_assumed(self) -> bool:
        """Whether `norms` rest on the user's ``norm_ratio``."""
        return self.norm_basis == FROM_NORM_RATIO

    @property
    def times(self) -> Array:
        """When each impulse enters."""
        return np.concatenate([each.times for each in self.intervals])

    @property
    def tau(self) -> float:
        """∫‖L‖ dt over the `intervals`."""
        return self._integral([each.dissipation_norm for each in self.generators])

    @property
    def eta(self) -> float:
        """∫‖H‖ dt over the `intervals`."""
        return self._integral([each.hamiltonian_norm for each in self.generators])

    @property
    def allowed_error(self) -> float:
        """The error in the scaled solution that all sources together may have."""
        return self.request.target_error * self.norms.target

    def error_left(self, spent: Mapping[str, Share]) -> float:
        """`allowed_error` less what is spent, or 0 if that is too little to plan with.

        An error that is only estimated counts double.
        """
        allowed = self.allowed_error
        taken = sum(share.error * (1 if share.kind == "bound" else 2) for share in spent.values())
        return allowed - taken if taken < (1 - _LEAST_SHARE_LEFT) * allowed else 0.0

    @property
    def remedy_without_arrays(self) -> str:
        """The advice that follows a refusal to run a plan that has no `vectors`."""
        changes = ["leave form out"] * (self.request.form is not None)
        changes += ["use a coarser grid"] * (self.problem.size > QUICK_SIZE)
        return f"Use plan.resources() to cost it. To run it, {' and '.join(changes)}."

    def required_vectors(self) -> Vectors:
        """The `vectors`. It raises `TooLargeError` if there are none."""
        if self.vectors is None:
            raise TooLargeError(
                f"A problem of {self.problem.outline} is planned without its arrays, so its "
                f"circuit cannot be run. {self.remedy_without_arrays}"
            )
        return self.vectors

    def values(self, state: Array) -> Array:
        """The values in the problem's units and shape, from a scaled solution."""
        _, lift, value_map = self.required_vectors()
        return value_map.decode(self.factor * state + lift)

    def promised_norm(self, state: Array) -> float:
        """The norm that `tol` is relative to, on the scale of this scaled solution."""
        _, lift, value_map = self.required_vectors()
        return value_map.promised_norm(state + lift / self.factor)

    @property
    def gains(self) -> Array:
        """For each value in flat order, the factor from its scaled unknown to it."""
        _, lift, value_map = self.required_vectors()
        return value_map.decode(np.full(lift.size, self.factor)).ravel()

    def with_loading(self, loading: Loading | None = None) -> Self:
        """A copy that says how the impulses are loaded, and has the error of that in `errors`.

        By default they are loaded from `vectors` as the request says. A user's own state
        preparation is simulated, and refused if it is wrong.
        """
        problem, errors, own = self.problem, dict(self.errors), None
        if loading is None and self.request.loading == TRAIN:
            size, data = self.projector.size, (problem.initial, problem.source)
            unprojected = [each[:size] for each in data if isinstance(each, np.ndarray)]
            directions, error = self.required_vectors()[0], LOADING_SHARE * self.allowed_error
            loading = loading_of_arrays(directions, self.projector, unprojected, error)
        elif loading is None and (function := self.request.state_preparation) is not None:
            own = simulated_start(problem, function, self.allowed_error)
            errors["state preparation"] = Share(own.error or 0.0, "bound")
        if loading and loading.trains:
            each = loading.of_each("error", self.impulse_norms.size)
            errors["loading"] = Share(float(self.impulse_norms @ each), loading.kind)
        return replace(self, loading=loading or Loading(), own_start=own, errors=errors)

    def _integral(self, rates: Sequence[float]) -> float:
        return sum(rate * each.duration for rate, each in zip(rates, self.intervals, strict=True))
