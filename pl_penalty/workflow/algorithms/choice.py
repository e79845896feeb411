"""Choose between the paper's method and the walk."""

import copy
import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from pl_penalty.common.errors import ToleranceError, TooLargeError, ZeroSolutionError, warn
from pl_penalty.common.inputs import as_choice
from pl_penalty.common.progress import progress
from pl_penalty.geometry.grid import SMALL_GRID
from pl_penalty.model.problem import Problem
from pl_penalty.model.rules.grid_rules import NoRulesError
from pl_penalty.model.steady import Steady
from pl_penalty.numerics.walk.hermitian_form import NoWalkError
from pl_penalty.templates.core.forms import ARITHMETIC
from pl_penalty.workflow.algorithms.advice import other_routes, why_arrays
from pl_penalty.workflow.algorithms.lchs.dense_timing import least_dense_seconds
from pl_penalty.workflow.algorithms.lchs.design import design_lchs
from pl_penalty.workflow.algorithms.walk.algorithm import Walk
from pl_penalty.workflow.algorithms.walk.design import design_walk
from pl_penalty.workflow.algorithms.walk.from_rules import design_from_rules
from pl_penalty.workflow.algorithms.walk.limits import MOST_SECONDS, Limits, require_room
from pl_penalty.workflow.algorithms.walk.steady import design_steady
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.unlisted import needs_arrays

ALGORITHMS = "auto", "lchs", "walk"
_CHEAP_SECONDS = 5.0


class Unstated(str):
    """An option's default, which can be told from the same word given by the caller."""


class LCHSOptions(NamedTuple):
    """The arguments of `plan` that only the paper's method takes, unchecked."""

    blocks: Any
    quadrature: Any
    block_encoding: Any


def chosen_circuits(request: Request, algorithm: Any, options: LCHSOptions) -> list[Circuit]:
    """A circuit for each time at which the solution is not zero, earliest first, with the reason.

    They all have the algorithm that is named, or that suits the request.
    """
    as_choice(algorithm, "algorithm", dict.fromkeys(ALGORITHMS))
    stated = [name for name in options._fields[:2] if type(getattr(options, name)) is not Unstated]
    stated += ["block_encoding"] * (options.block_encoding is not None)
    stated += ["penalty"] * (request.target_penalty < math.inf)
    if isinstance(options.blocks, str) and options.blocks == "qsp" and algorithm != "walk":
        request = _projected(request)
    try:
        designed, reason = _designed(request, algorithm, options, stated)
    except TooLargeError as refusal:
        advice = other_routes(request, algorithm, options.blocks, stated)
        raise TooLargeError(f"{refusal}{advice}") from None
    return [Circuit(each, reason=reason) for each in designed]


def _projected(request: Request) -> Request:
    """The request with an infinite penalty, as QSP blocks simulate the projected operator."""
    if request.target_penalty < math.inf:
        raise ValueError(
            f"blocks='qsp' simulates the projected operator, but penalty={request.penalty:g} was "
            "given. Leave it out, or use blocks='dyson' for a finite penalty in gates."
        )
    projected = copy.copy(request)
    projected.penalty = math.inf
    return projected


def _designed(
    request: Request, algorithm: str, options: LCHSOptions, stated: list[str]
) -> tuple[list[Algorithm], str]:
    """The design for each time, and the reason. `stated` names the LCHS options in the call."""
    reason = "as asked"
    if isinstance(request.problem, Steady):
        _require_walk(algorithm, stated)
        if request.norm_ratio is not None:
            warn(
                "norm_ratio has no effect on a steady problem. Its plan solves it classically for "
                "the condition number, which gives the solution's norm too. Leave it out."
            )
        designed = _walks(request, design_steady, is_insisted=algorithm == "walk")
        reason = "as the problem is steady"
    elif algorithm == "walk" or (algorithm == "auto" and request.form == ARITHMETIC and not stated):
        designed = _named_walks(request, stated)
    elif algorithm == "lchs" or stated:
        designed = _each(_lchs_frames(request), lambda frame: design_lchs(frame, *options))
        reason = reason if algorithm == "lchs" else f"as the call gives {stated[0]}"
    else:
        designed, reason = _automatic(request, options)
    return designed, reason


def _require_walk(algorithm: str, stated: list[str]) -> None:
    if names := " and ".join(["algorithm='lchs'"] * (algorithm == "lchs") + stated):
        raise ValueError(
            f"A steady problem is solved by the walk, but the call gives {names}. The paper's "
            "method follows a problem through time: leave that out, or use pp.heat or pp.Problem "
            "with a long time."
        )


def _named_walks(request: Request, stated: list[str]) -> list[Algorithm]:
    if stated:
        names = " and ".join(stated).replace("penalty", "a finite penalty")
        raise ValueError(
            f"algorithm='walk' has no use for {names}, which only the paper's method takes. "
            "Leave that out, or use algorithm='lchs'."
        )
    try:
        return _walks(request, design_walk, is_insisted=True)
    except NoWalkError as cause:
        raise ValueError(
            f"The walk does not apply to this problem, as {cause}. Use algorithm='lchs', which "
            "takes any generator, and with blocks='qsp' is in gates too."
        ) from None


def _automatic(request: Request, options: LCHSOptions) -> tuple[list[Algorithm], str]:
    """Dense blocks if they are cheap, and otherwise the walk. Each steps in if the other fails."""
    frames = _lchs_frames(request)
    dense = cache(lambda: _attempt(lambda: _each(frames, lambda one: design_lchs(one, *options))))
    seconds, fault = sum(map(least_dense_seconds, frames)), "would be slow"
    if seconds <= _CHEAP_SECONDS:
        if isinstance(blocks := dense(), ToleranceError):
            fault = "cannot meet tol"
        elif isinstance(blocks, list):
            seconds = sum(each.seconds(Circuit(each).layout) for each in blocks)
            if seconds <= _CHEAP_SECONDS:
                return blocks, "as its dense blocks are cheap here"

    walks = _attempt(lambda: _walks(request, design_walk, is_insisted=False))
    if isinstance(walks, list):
        return walks, f"as the paper's method {fault} here"
    if isinstance(walks, TooLargeError) and seconds >= MOST_SECONDS:
        raise walks

    if isinstance(blocks := dense(), list):
        return blocks, f"as the walk {_fault_of(walks)}"
    if isinstance(walks, NoWalkError) and isinstance(blocks, TooLargeError):
        raise TooLargeError(f"{blocks} The walk does not apply, as {walks}.")
    is_too_large = isinstance(walks, TooLargeError) or isinstance(blocks, TooLargeError)
    raise walks if is_too_large else blocks


def _lchs_frames(request: Request) -> list[Request]:
    # A finite penalty acts on the generator as it was given, forbidden part and all.
    return request.trimmed(keeps_generator=request.penalty is None).frames()


def _walks(
    request: Request, design: Callable[[Limits], Walk], is_insisted: bool
) -> list[Algorithm]:
    if request.form == ARITHMETIC:
        try:
            return _each(request.frames(), design_from_rules)
        except NoRulesError as cause:
            raise needs_arrays(cause) from None
    advice = ""
    if is_insisted and request.form is None and _is_beyond_simulation(request.problem):
        try:
            return _each(request.frames(), design_from_rules)
        except (NoRulesError, NoWalkError) as cause:
            advice = why_arrays(cause)

    def checked(frame: Request) -> Walk:
        walk = design(limits := Limits(frame, is_insisted))
        if not is_insisted:
            circuit = Circuit(walk)
            limits.late.check_seconds(circuit.seconds, walk.degree, circuit.layout)
        return walk

    try:
        return _each(request.trimmed().frames(), checked)
    except TooLargeError as refusal:
        raise TooLargeError(f"{refusal}{advice}") from None


def _is_beyond_simulation(problem: Problem) -> bool:
    try:
        require_room(problem)
    except TooLargeError:
        return math.prod(problem.shape) > SMALL_GRID
    return False


def _each(frames: list[Request], design: Callable[[Request], Algorithm]) -> list[Algorithm]:
    """The design for each time, but for those at which the solution is zero."""
    if len(frames) == 1:
        return [design(frames[0])]
    designed, zeros = [], []
    with progress("Planning", len(frames)) as advance:
        # The latest time is the likeliest to be refused, and sets what the others share.
        for frame in reversed(frames):
            try:
                designed.append(design(frame))
            except ZeroSolutionError as zero:
                zeros.append(zero)
            except ToleranceError as refusal:
                raise ToleranceError(f"For time {frame.problem.time:g}: {refusal}") from None
            advance()
    if not designed:
        raise zeros[0]
    return designed[::-1]


def _attempt(design: Callable[[], list[Algorithm]]) -> list[Algorithm] | ValueError:
    """The algorithms, or the refusal that designing them raised."""
    try:
        return design()
    except (NoWalkError, ToleranceError, TooLargeError) as refusal:
        return refusal


def _fault_of(refusal: ValueError) -> str:
    if isinstance(refusal, NoWalkError):
        return f"does not apply: {refusal}"
    return "cannot meet tol here" if isinstance(refusal, ToleranceError) else "would be slower here"
