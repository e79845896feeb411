"""Word the refusal of a request that no route could meet."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pl_penalty.common.errors import NoRouteError, NotApplicableError, TooLargeError
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.templates.core.forms import ARITHMETIC
from pl_penalty.workflow.algorithms.routes import ROUTES
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.route import Route, features_of


def refusal_of(request: Request, refusals: Mapping[Route, ValueError]) -> ValueError:
    """One error with the reason of each route that was considered, and what to do instead."""
    failed = {r: each for r, each in refusals.items() if not isinstance(each, NotApplicableError)}
    causes = _causes(request, {r: each for r, each in refusals.items() if r not in failed})
    if not failed:
        scope = f" {next(iter(refusals)).scope}" * request.is_route_named
        return NoRouteError(f"{causes.lstrip()}{scope.rstrip()} {_remedy(request, [*refusals])}")
    # Later routes take larger problems, so where size is the trouble, the last has come closest.
    is_too_large = any(isinstance(each, TooLargeError) for each in failed.values())
    lead = failed.pop([*failed][-1 if is_too_large else 0])
    others = "".join(f"\nWith {route.title}: {refusal}" for route, refusal in failed.items())
    advice = "".join(route.advice(request) for route in ROUTES if isinstance(lead, TooLargeError))
    return type(lead)(f"{lead}{causes}{advice}{others}")


def _causes(request: Request, refusals: Mapping[Route, ValueError]) -> str:
    """A sentence for each reason why routes do not apply. Each starts with a space."""
    routes_by_cause = defaultdict(list)
    for route, refusal in refusals.items():
        manner = " without arrays" * (request.form == ARITHMETIC and not route.unmet(request))
        routes_by_cause[f"{manner}, as {refusal}"].append(route)
    sentences = ""
    for cause, routes in routes_by_cause.items():
        titles = _capitalised(_listed([route.title for route in routes], "and"))
        subject = _naming(request) or titles
        sentences += f" {subject} {'do' if routes[1:] else 'does'} not apply{cause}."
    return sentences


def _remedy(request: Request, refused: list[Route]) -> str:
    """The options to leave out and the other routes to name, as far as they are seen to apply."""
    remedies = []
    for route in refused:
        options = [feature.option for feature in route.unmet(request)]
        # If the route takes every feature, only the want of arrays can be mended.
        names = [*filter(None, options)] if options else ["form"] * (request.form == ARITHMETIC)
        if names and _applies(route, _without(request, names)) is not False:
            remedies.append(f"leave {_listed(names, 'and')} out")
            break
    unnamed = _without(request, ["blocks"])
    if others := [r.option for r in ROUTES if r not in refused and _applies(r, unnamed)]:
        instead = f" in place of {_naming(request)}" * request.is_route_named
        remedies.append(f"use {_listed(others, 'or')}{instead}")
    if not remedies:
        given = ["algorithm"] * (request.algorithm != "auto")
        given += [each.option for each in features_of(request) if each.option]
        remedies.append(f"leave {_listed(given, 'and')} out")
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


def _naming(request: Request) -> str:
    """The arguments by which a request names its route, or "" if it names none."""
    given = [f"algorithm={request.algorithm!r}"] * (request.algorithm != "auto")
    return " with ".join(given + [f"blocks={request.blocks!r}"] * (request.blocks is not None))


def _without(request: Request, options: list[str]) -> Request:
    defaults: dict[str, Any] = dict.fromkeys(options)
    return replace(request, **defaults)


def _listed(words: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _capitalised(words: str) -> str:
    return words[0].upper() + words[1:]
