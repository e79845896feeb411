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
    """The circuits of the route that the request names, or else of the one that suits it."""
    routes, refusals = _candidates(request), dict[Route, ValueError]()
    if request.algorithm == "auto":
        request = replace(request, most_seconds=MOST_SECONDS)
    for route in routes:
        if unmet := route.unmet(request):
            refusals[route] = NotApplicableError(unmet[0].clause.format(request=request))
    rivals = [route for route in routes if route not in refusals]
    designs: dict[Route, list[Algorithm]] = {}
    too_slow: dict[Route, float] = {}

    def works(route: Route) -> bool:
        if route not in designs and route not in refusals:
            try:
                designs[route] = _designed(route, request)
            except (NotApplicableError, ToleranceError, TooLargeError) as refusal:
                refusals[route] = refusal
        return route in designs

    def chosen(route: Route) -> Frames:
        reason = f"as {_reason(route, request, routes, refusals, too_slow)}"
        return Frames(request.problem, [*map(Circuit, designs[route])], route.algorithm, reason)

    for route in rivals:
        most = route.preferred_seconds if len(rivals) > 1 else None
        if most is None or most == math.inf:
            if works(route):
                return chosen(route)
        elif (seconds := sum(map(route.forecast, request.trimmed().at_each_time()))) > most:
            too_slow[route] = seconds
        elif works(route):
            if (
                seconds := sum(each.seconds(Circuit(each).layout) for each in designs[route])
            ) <= most:
                return chosen(route)
            too_slow[route] = seconds
    for route, seconds in too_slow.items():
        if seconds >= MOST_SECONDS and any(isinstance(r, TooLargeError) for r in refusals.values()):
            refusals[route] = TooLargeError("It would take over an hour.")
        elif works(route):
            return chosen(route)
    raise refusal_of(request, {route: refusals[route] for route in routes}) from None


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


def _reason(
    chosen: Route,
    request: Request,
    routes: list[Route],
    refusals: dict[Route, ValueError],
    too_slow: dict[Route, float],
) -> str:
    """Why a route was chosen, as a clause: what ruled out the first of the others, if anything."""
    if request.is_route_named:
        return "the call gives blocks" if request.algorithm == "auto" else "asked"
    for route in routes:
        if isinstance(refusal := refusals.get(route), NotApplicableError):
            is_declared = bool(route.unmet(request))
            return f"{refusal}" if is_declared else f"{route.title} does not apply: {refusal}"
        if isinstance(refusal, ToleranceError):
            return f"{route.title} cannot meet tol here"
        if refusal or (route in too_slow and route is not chosen):
            return f"{route.title} would be {'slower' if refusal else 'slow'} here"
    return chosen.merit
