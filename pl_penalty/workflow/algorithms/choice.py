"""Choose between the paper's method and the walk."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from pl_penalty.common.errors import ToleranceError, TooLargeError
from pl_penalty.common.inputs import as_choice
from pl_penalty.numerics.walk.hermitian_form import NoWalkError
from pl_penalty.workflow.algorithms.lchs.dense_timing import least_dense_seconds
from pl_penalty.workflow.algorithms.lchs.design import design_lchs
from pl_penalty.workflow.algorithms.walk.design import design_walk
from pl_penalty.workflow.algorithms.walk.limits import MOST_SECONDS
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.request import Request

ALGORITHMS = "auto", "lchs", "walk"
_CHEAP_SECONDS = 5.0


class Unstated(str):
    """An option's default, which can be told from the same word given by the caller."""


class LCHSOptions(NamedTuple):
    """The arguments of `plan` that only the paper's method takes, unchecked."""

    blocks: Any
    quadrature: Any
    block_encoding: Any


def chosen_circuit(request: Request, algorithm: Any, options: LCHSOptions) -> Circuit:
    """The circuit of the algorithm that is named, or that suits the request, with the reason."""
    as_choice(algorithm, "algorithm", dict.fromkeys(ALGORITHMS))
    stated = [name for name in options._fields[:2] if type(getattr(options, name)) is not Unstated]
    stated += ["block_encoding"] * (options.block_encoding is not None)
    stated += ["penalty"] * (request.target_penalty < math.inf)
    if algorithm == "walk":
        return Circuit(_named_walk(request, stated), reason="as asked")
    if algorithm == "lchs" or stated:
        reason = "as asked" if algorithm == "lchs" else f"as the call gives {stated[0]}"
        return Circuit(design_lchs(request, *options), reason=reason)
    return _automatic(request, options)


def _named_walk(request: Request, stated: list[str]) -> Algorithm:
    if stated:
        names = " and ".join(stated).replace("penalty", "a finite penalty")
        raise ValueError(
            f"algorithm='walk' has no use for {names}, which only the paper's method takes. "
            "Leave that out, or use algorithm='lchs'."
        )
    try:
        return design_walk(request, is_insisted=True)
    except NoWalkError as cause:
        raise ValueError(
            f"The walk does not apply to this problem, as {cause}. Use algorithm='lchs', which "
            f"takes any generator."
        ) from None


def _automatic(request: Request, options: LCHSOptions) -> Circuit:
    """Dense blocks if they are cheap, and otherwise the walk. Each steps in if the other fails."""
    dense = cache(lambda: _attempt(lambda: design_lchs(request, *options)))
    seconds, fault = least_dense_seconds(request), "would be slow"
    if seconds <= _CHEAP_SECONDS:
        if isinstance(blocks := dense(), ToleranceError):
            fault = "cannot meet tol"
        elif isinstance(blocks, Algorithm):
            seconds = blocks.seconds(Circuit(blocks).layout)
            if seconds <= _CHEAP_SECONDS:
                return Circuit(blocks, reason="as its dense blocks are cheap here")

    walk = _attempt(lambda: design_walk(request, is_insisted=False))
    if isinstance(walk, Algorithm):
        return Circuit(walk, reason=f"as the paper's method {fault} here")
    if isinstance(walk, TooLargeError) and seconds >= MOST_SECONDS:
        raise walk

    if isinstance(blocks := dense(), Algorithm):
        return Circuit(blocks, reason=f"as the walk {_fault_of(walk)}")
    if isinstance(walk, NoWalkError) and isinstance(blocks, TooLargeError):
        raise TooLargeError(f"{blocks} The walk does not apply, as {walk}.")
    is_too_large = isinstance(walk, TooLargeError) or isinstance(blocks, TooLargeError)
    raise walk if is_too_large else blocks


def _attempt(design: Callable[[], Algorithm]) -> Algorithm | ValueError:
    """The algorithm, or the refusal that designing it raised."""
    try:
        return design()
    except (NoWalkError, ToleranceError, TooLargeError) as refusal:
        return refusal


def _fault_of(refusal: ValueError) -> str:
    if isinstance(refusal, NoWalkError):
        return f"does not apply: {refusal}"
    return "cannot meet tol here" if isinstance(refusal, ToleranceError) else "would be slower here"
