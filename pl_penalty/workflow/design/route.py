"""A route is one way to solve a problem. It declares what it takes, and predicts its cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from pl_penalty.model.problem import Problem
from pl_penalty.templates.core.forms import ARITHMETIC
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.request import Request


class Feature(Enum):
    """What a request may have that some route does not take.

    Attributes:
        option: The argument of `plan` that brings it, or None if the problem does.
        clause: The words for it in a refusal, to be formatted with the `request`.
    """

    STEADY = None, "the problem is steady"
    VARYING_GENERATOR = None, "the generator depends on time"
    BLOCKS = "blocks", "the call gives blocks"
    QUADRATURE = "quadrature", "the call gives quadrature"
    BLOCK_ENCODING = "block_encoding", "the call gives block_encoding"
    FINITE_PENALTY = "penalty", "the call gives penalty={request.penalty:g}"
    INFINITE_PENALTY = "penalty", "the call gives an infinite penalty"
    MATRIX_FREE = "form", "the call gives form='arithmetic'"

    def __init__(self, option: str | None, clause: str) -> None:
        self.option, self.clause = option, clause


def features_of(request: Request) -> list[Feature]:
    """The features of a request. Finding them builds no array."""
    is_present = {
        Feature.STEADY: not request.problem.internal.order,
        Feature.VARYING_GENERATOR: request.problem.internal.system.generator_varies,
        Feature.BLOCKS: request.blocks is not None,
        Feature.QUADRATURE: request.quadrature is not None,
        Feature.BLOCK_ENCODING: request.block_encoding is not None,
        Feature.FINITE_PENALTY: request.target_penalty < math.inf,
        Feature.INFINITE_PENALTY: request.penalty == math.inf,
        Feature.MATRIX_FREE: request.form == ARITHMETIC,
    }
    return [feature for feature in Feature if is_present[feature]]


class MatrixFreeDesign(NamedTuple):
    """How a route plans without arrays. `design` and `check` are as for a `Route`."""

    design: Callable[[Request], Algorithm]
    check: Callable[[Request], object]
    is_default: Callable[[Problem], bool]
    """Whether a problem is so large that naming the route implies this design."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Route:
    """One row of the table of routes.

    Attributes:
        title: What a sentence calls it, in the singular.
        algorithm: The value of that option which names it.
        blocks: Likewise, if several routes share the algorithm. The first of them is the default.
        scope: A sentence on what it is for, which follows its refusal of a call that names it.
        takes: The features that it takes. `matrix_free` adds one.
        design: It returns the algorithm for a request with one time, or raises
            `NotApplicableError`, `ToleranceError` or `TooLargeError`.
        check: It raises `NotApplicableError` unless the matrix is sure to have the structure that
            the route needs. It is None if any matrix will do. Refusals use it to give advice.
        is_projected: Whether it simulates the projected generator, which is the limit λ = ∞.
        forecast: A quick, low estimate of the seconds to run a request with one time.
        preferred_seconds: ``algorithm="auto"`` takes the first route that runs within this time,
            and otherwise the first that works. With None it is not tried.
        merit: The summary's reason when it is the first that was tried.
        advice: What to append to the refusal of a request that is too large for other routes. It
            is empty, or starts with a space.
    """

    title: str
    algorithm: str
    blocks: str | None = None
    scope: str = ""
    takes: frozenset[Feature] = frozenset()
    design: Callable[[Request], Algorithm]
    check: Callable[[Request], object] | None = None
    matrix_free: MatrixFreeDesign | None = None
    is_projected: bool = False
    forecast: Callable[[Request], float] = lambda request: 0.0
    preferred_seconds: float | None = None
    merit: str = "it is the first route that applies"
    advice: Callable[[Request], str] = lambda request: ""

    @property
    def option(self) -> str:
        """The argument of `plan` that names it."""
        return f"blocks={self.blocks!r}" if self.blocks else f"algorithm={self.algorithm!r}"

    def unmet(self, request: Request) -> list[Feature]:
        """The features of a request that it does not take."""
        taken = [*self.takes, *[Feature.MATRIX_FREE] * (self.matrix_free is not None)]
        return [feature for feature in features_of(request) if feature not in taken]
