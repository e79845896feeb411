"""Word the refusal of a request that no route could meet."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pl_penalty.common.errors import NoRouteError, NotApplicableError, TooLargeError
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.templates.core.forms import ARITHMETIC
from pl_penalty.workflow.algorithms.routes import ROUTES
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.route import Route


def refusal_of(request: Request, refusals: Mapping[Route, ValueError]) -> ValueError:
    """One error with the reason of each route that was considered, and what to do instead."""
    failed = {r: each for r, each in refusals.items() if not isinstance(each, NotApplicableError)}
    manner = " without arrays" * (request.form == ARITHMETIC)
    causes = "".join(
        f" {route.option if request.is_route_named else _capitalised(route.title)} does not apply"
        f"{manner * (not route.unmet(request))}, as {cause}."
        for route, cause in refusals.items()
        if route not in failed
    )
    if not failed:
        return NoRouteError(f"{causes.lstrip()} {_remedy(request, list(refusals))}")
    # Later routes take larger problems, so where size is the trouble, the last has come closest.
    is_too_large = any(isinstance(each, TooLargeError) for each in failed.values())
    lead = failed.pop([*failed][-1 if is_too_large else 0])
    others = "".join(f"\nWith {route.title}: {refusal}" for route, refusal in failed.items())
    advice = "".join(route.advice(request) for route in ROUTES if isinstance(lead, TooLargeError))
    return type(lead)(f"{lead}{causes}{advice}{others}")


def _remedy(request: Request, refused: list[Route]) -> str:
    """The options to leave out and the other routes to name, as far as they are seen to apply."""
    remedies = []
    for route in refused:
        options = [feature.option for feature in route.unmet(request)]
        # If the route takes every feature, only the want of arrays can be mended.
        names = [*filter(None, options)] if options else ["form"] * (request.form == ARITHMETIC)
        if names and _applies(route, _without(request, names)) is not False:
            remedies.append(f"leave {' and '.join(names)} out")
            break
    unnamed = _without(request, ["blocks"])
    if others := [r.option for r in ROUTES if r not in refused and _applies(r, unnamed)]:
        instead = f" in place of {refused[0].option}" * request.is_route_named
        remedies.append(f"use {' or '.join(others)}{instead}")
    if not remedies:
        remedies.append("leave the options out, and the plan chooses a route that applies")
    return f"{_capitalised(', or '.join(remedies))}."


def _applies(route: Route, request: Request) -> bool | None:
    """Whether a route takes a request, or None if that would take long to tell."""
    if route.unmet(request):
        return False
    check, problem = route.check, request.problem
    if route.matrix_free and request.form == ARITHMETIC:
        check = route.matrix_free.check
    elif check and problem.size > QUICK_SIZE and problem.internal.order:
        return None
    try:
        _ = check and check(request)
    except NotApplicableError:
        return False
    return True


def _without(request: Request, options: list[str]) -> Request:
    defaults: dict[str, Any] = dict.fromkeys(options)
    return replace(request, **defaults)


def _capitalised(words: str) -> str:
    return words[0].upper() + words[1:]
