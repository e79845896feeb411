"""The problem as a circuit sees it: impulses of total norm 1, and the size of the answer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array
from pl_penalty.model.projector import Projector
from pl_penalty.model.rules.grid_rules import GridRules
from pl_penalty.model.system import ValueMap
from pl_penalty.numerics.duhamel.discretisation import target_norm
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.loading import LOADING_SHARE, TRAIN, Loading, listed_loading
from pl_penalty.workflow.design.own_preparation import OwnStart
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_arrays import ScaledData

_LEAST_SHARE_LEFT = 0.1
# With more rounding than this beside the solution, no useful `tol` can be met.
_MOST_ROUNDING = 0.01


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


class ScaledProblem(ABC):
    """A request, with what is known of its problem, from arrays or from a few facts.

    An impulse is one of the vectors that the circuit loads, such as the initial data.
    """

    impulse_norms: Array
    """The norm of each scaled impulse. They add up to 1."""
    norms: Norms
    norm_basis: str = "predicted classically"
    """Where `norms` come from, in the summary's words, unless they are assumed."""
    is_norm_assumed: bool
    """Whether `norms` rest on the user's ``norm_ratio``."""
    has_values: bool
    """Whether any constraint has a value other than zero."""
    impulse_name: str
    """What the summary says that the time wires pick."""
    adds_lift: bool = False
    """Whether a known vector is added to the circuit's output."""
    is_unlisted: bool = False
    """Whether it is planned without arrays."""
    rules: GridRules | None = None
    """What the circuit is built from in place of arrays. Each axis is then padded."""

    def __init__(self, request: Request) -> None:
        self.request, self.problem = request, request.problem
        self.time_errors: dict[str, Share] = {}

    @property
    @abstractmethod
    def is_real(self) -> bool:
        """Whether the constrained solution is real."""

    @property
    @abstractmethod
    def has_start(self) -> bool:
        """Whether the first impulse is the initial data."""

    @property
    @abstractmethod
    def has_source(self) -> bool:
        """Whether any other impulse is loaded."""

    @property
    @abstractmethod
    def arrays(self) -> ScaledData:
        """The scaled impulses, which building a circuit needs, and the way back to the values."""

    @abstractmethod
    def source_rows(self) -> dict[str, str]:
        """The summary's row on the impulses, or nothing if there is only the initial data."""

    @abstractmethod
    def _check_start(self, function: Callable[..., Any]) -> OwnStart:
        """A user's state preparation, compared with the initial data as far as that is possible."""

    @property
    def varies(self) -> bool:
        """Whether the plan has sampled any function of time."""
        return self.problem.internal.varies

    @property
    def projector(self) -> Projector:
        """The projector on the unknowns that the circuit holds."""
        return self.rules.projector if self.rules else self.problem.projector

    @property
    def factor(self) -> float:
        """The factor from the scaled solution to the unknowns."""
        return self.arrays.factor

    def require_arrays(self) -> None:
        """Raise `TooLargeError` if it is planned without arrays."""
        _ = self.arrays

    def mean_square_gain(self) -> float:
        """The mean square of the factors from unknowns to values, relative to the largest."""
        gains = self.arrays.gains
        return float(np.mean((gains / gains.max()) ** 2))

    def has_complex_impulses(self, loaded: Callable[[], Array]) -> bool:
        """Whether loading takes phases. `loaded` gives the vectors to load, if they exist."""
        return loaded().dtype == complex

    def generator_rows(self) -> dict[str, str]:
        """The summary's row on a generator that depends on time, or nothing."""
        return {}

    def initial_data_rows(self) -> dict[str, str]:
        """The summary's row on how the constraints changed the initial data, if that is known."""
        if not self.problem.projector.rank:
            return {}
        problem, value_map = self.problem, self.problem.internal.value_map
        before = value_map.decode(problem.initial).ravel()
        after = value_map.decode(problem.projected_initial).ravel()
        is_pinned = np.isin(np.arange(before.size), problem.projector.pinned)
        changes, least = abs(after - before), 1e-12 * max(abs(before).max(), abs(after).max())
        words = []
        if count := int(np.count_nonzero(changes[is_pinned] > least)):
            kind = ("node" if problem.grid else "unknown") + "s" * (count > 1)
            words.append(f"replaced at {count:,} pinned {kind}")
        if (changes[~is_pinned] > least).any():
            size = max(norm(before[~is_pinned]), norm(after[~is_pinned]))
            share = 100 * norm(changes[~is_pinned]) / size
            words.append(f"moved by {share:.3g}% to meet the {'other ' * bool(count)}constraints")
        elif count:
            words.append("as given everywhere else")
        return {"Initial data": ", and ".join(words) or "already met the constraints"}

    @property
    def is_complex(self) -> bool:
        """Whether the values have an imaginary part, as a penalised solution always has."""
        return self.request.target_penalty < math.inf or not self.is_real

    @property
    def allowed_error(self) -> float:
        """The error in the scaled solution that all sources together may have."""
        return self.request.target_error * self.norms.target

    @cached_property
    def own_start(self) -> OwnStart | None:
        """The user's state preparation, once it is checked, or None if there is none."""
        if self.request.state_preparation is None:
            return None
        if self.has_values:
            raise ValueError(
                "state_preparation cannot be used with non-zero constraint values: the circuit "
                "then starts from the initial data less a lift that the plan chooses. Leave it "
                "out, or move the values into a source."
            )
        return self._check_start(self.request.state_preparation)

    @cached_property
    def loading(self) -> Loading:
        """How the impulses are loaded. With arrays it is a table, unless the request differs."""
        if self.request.loading != TRAIN:
            return Loading()
        size, data = self.projector.size, (self.problem.initial, self.problem.source)
        unprojected = [each[:size] for each in data if isinstance(each, np.ndarray)]
        error = LOADING_SHARE * self.allowed_error
        return listed_loading(self.arrays.directions, self.projector, unprojected, error)

    @property
    def errors(self) -> dict[str, Share]:
        """The errors that every algorithm has: from discretising time, and from loading."""
        if self.loading.loads:
            each = self.loading.of_each("error", self.impulse_norms.size)
            error = float(self.impulse_norms @ each)
            return self.time_errors | {"loading": Share(error, self.loading.kind)}
        if self.own_start is None or self.own_start.error is None:
            return self.time_errors
        return self.time_errors | {"state preparation": Share(self.own_start.error, "bound")}

    def error_left(self, spent: dict[str, Share]) -> float:
        """`allowed_error` less what is spent, where errors that are only estimated count double.

        Raises:
            ToleranceError: If too little is left.
        """
        allowed = self.allowed_error
        taken = sum(share.error * (1 if share.kind == "bound" else 2) for share in spent.values())
        if taken < (1 - _LEAST_SHARE_LEFT) * allowed:
            return allowed - taken
        raise self._unresolvable(spent)

    def _shorter_or_looser(self, spent: dict[str, Share]) -> str:
        """The advice when rounding is too large. A larger `tol` is named only if one would do."""
        remedies = ["shorten the time"] * (self.problem.time < math.inf)
        if spent["rounding"].error < _MOST_ROUNDING * self.norms.target or not remedies:
            remedies.append("raise tol")
        return f"{' or '.join(remedies).capitalize()}."

    @abstractmethod
    def _unresolvable(self, spent: dict[str, Share]) -> ToleranceError:
        """The refusal when `spent` leaves too little of the allowed error."""
