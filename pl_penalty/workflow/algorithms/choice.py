"""Choose a route for a request, or refuse it with each route's reason."""

import math
from collections.abc import Callable
from dataclasses import replace

from pl_penalty.common.errors import (
    NotApplicableError,
    ToleranceError,
    TooLargeError,
    ZeroSolutionError,
)
from pl_penalty.common.inputs import as_choice
from pl_penalty.common.progress import progress
from pl_penalty.templates.core.forms import ARITHMETIC
from pl_penalty.workflow.algorithms.refusal import refusal_of
from pl_penalty.workflow.algorithms.routes import ROUTES, algorithm_names, block_names
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.route import Route

MOST_SECONDS = 3600.0
"""The run time past which ``algorithm="auto"`` gives up."""


def choose(request: Request) -> Frames:
    """The circuits of the route that the request names, or else of the one that suits it.

    That is the first route which is as quick as it prefers to be, or else the first that works.
    """
    if request.algorithm == "auto":
        request = replace(request, most_seconds=MOST_SECONDS)
    trials = [_Trial(route, request) for route in _candidates(request)]
    rivals = [trial for trial in trials if trial.refusal is None]
    chosen = next((trial for trial in rivals if len(rivals) > 1 and trial.is_quick()), None)
    is_large = any(isinstance(trial.refusal, TooLargeError) for trial in rivals)
    for trial in rivals if chosen is None else ():
        if is_large and trial.seconds >= MOST_SECONDS:
            trial.refusal = TooLargeError("It would take over an hour.")
        if trial.works():
            chosen = trial
            break
    if chosen is None:
        refusals = {trial.route: trial.refusal for trial in trials if trial.refusal}
        raise refusal_of(request, refusals)
    circuits = [Circuit(each) for each in chosen.designs]
    return Frames(request.problem, circuits, chosen.route.algorithm, _reason(chosen, trials))


class _Trial:
    """One route on one request: its designs, or its refusal, and its predicted run time."""

    def __init__(self, route: Route, request: Request) -> None:
        self.route, self.request, self.seconds = route, request, 0.0
        self.designs: list[Algorithm] = []
        self.refusal: ValueError | None = None
        if unmet := route.unmet(request):
            self.refusal = NotApplicableError(unmet[0].clause.format(request=request))

    def works(self) -> bool:
        """Whether it can be designed. That is tried only once."""
        if not self.designs and self.refusal is None:
            try:
                self.designs = _designed(self.route, self.request)
            except (NotApplicableError, ToleranceError, TooLargeError) as refusal:
                # A copy has no traceback, which would keep the failed design's arrays in memory.
                self.refusal = type(refusal)(*refusal.args)
        return self.refusal is None

    def is_quick(self) -> bool:
        """Whether it works within its `preferred_seconds`. A longer forecast spares the design."""
        if (most := self.route.preferred_seconds) is None or most == math.inf:
            return self.works()
        self.seconds = sum(map(self.route.forecast, self.request.trimmed().at_each_time()))
        if self.seconds <= most and self.works():
            self.seconds = sum(each.seconds(Circuit(each).layout) for each in self.designs)
        return self.seconds <= most and self.works()


def _candidates(request: Request) -> list[Route]:
    """The one route that the request names, or else those that ``"auto"`` may take."""
    as_choice(request.algorithm, "algorithm", dict.fromkeys(algorithm_names()))
    if request.blocks is not None:
        as_choice(request.blocks, "blocks", dict.fromkeys(block_names()))
    if request.is_route_named:
        family = [route for route in ROUTES if request.algorithm in ("auto", route.algorithm)]
        return [next((route for route in family if route.blocks == request.blocks), family[0])]
    if request.form == ARITHMETIC:
        return [route for route in ROUTES if route.matrix_free]
    return [route for route in ROUTES if route.preferred_seconds is not None]


def _designed(route: Route, request: Request) -> list[Algorithm]:
    """A route's design for each time, with or without arrays."""
    request, note = replace(request, penalty=math.inf) if route.is_projected else request, ""
    if (matrix_free := route.matrix_free) and request.form == ARITHMETIC:
        return _for_each_time(request, matrix_free.design)
    may_omit_arrays = request.form is None and request.is_route_named
    if matrix_free and may_omit_arrays and matrix_free.is_default(request.problem):
        try:
            return _for_each_time(request, matrix_free.design)
        except NotApplicableError as cause:
            note = f" This problem cannot do without arrays, as {cause}."
    try:
        return _for_each_time(request.trimmed(), route.design)
    except TooLargeError as refusal:
        raise TooLargeError(f"{refusal}{note}") from None


def _for_each_time(request: Request, design: Callable[[Request], Algorithm]) -> list[Algorithm]:
    """The design for each time at which the solution is not zero, earliest first."""
    requests = request.at_each_time()
    if len(requests) == 1:
        return [design(requests[0])]
    designed, zeros = [], []
    with progress("Planning", len(requests)) as advance:
        # The latest time is the likeliest to be refused, and sets what the others share.
        for each in reversed(requests):
            try:
                designed.append(design(each))
            except ZeroSolutionError as zero:
                zeros.append(zero)
            except ToleranceError as refusal:
                raise ToleranceError(f"For time {each.problem.time:g}: {refusal}") from None
            advance()
    if not designed:
        raise zeros[0]
    return designed[::-1]


def _reason(chosen: _Trial, trials: list[_Trial]) -> str:
    """The summary's words for why a route was chosen: what ruled out the first of the others."""
    if chosen.request.is_route_named:
        return "as the call gives blocks" if chosen.request.algorithm == "auto" else "as asked"
    for trial in trials:
        title, refusal = trial.route.title, trial.refusal
        if trial.route.unmet(trial.request):
            return f"as {refusal}"
        if isinstance(refusal, NotApplicableError):
            return f"as {title} does not apply: {refusal}"
        if isinstance(refusal, ToleranceError):
            return f"as {title} cannot meet tol here"
        if refusal or (trial.seconds and trial is not chosen):
            return f"as {title} would be {'slower' if refusal else 'slow'} here"
    return f"as {chosen.route.merit}"
