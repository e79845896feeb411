"""Choose between the paper's method and the walk."""

import contextlib
import math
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
    least, dense, refusal = least_dense_seconds(request), None, None
    if least <= _CHEAP_SECONDS:
        try:
            dense = design_lchs(request, *options)
        except (ToleranceError, TooLargeError) as error:
            refusal = error
    if dense and (least := dense.seconds(Circuit(dense).layout)) <= _CHEAP_SECONDS:
        return Circuit(dense, reason="as its dense blocks are cheap here")
    reason = "cannot meet tol" if isinstance(refusal, ToleranceError) else "would be slow"
    try:
        walk = design_walk(request, is_insisted=False)
        return Circuit(walk, reason=f"as the paper's method {reason} here")
    except NoWalkError as cause:
        reason = f"as the walk does not apply: {cause}"
        try:
            if refusal:
                raise refusal from None
            return Circuit(dense or design_lchs(request, *options), reason=reason)
        except TooLargeError as error:
            why = f" The walk does not apply, as {cause}."
            raise TooLargeError(f"{error}{why}") from None
    except (ToleranceError, TooLargeError) as error:
        reason = "cannot meet tol" if isinstance(error, ToleranceError) else "would be slower"
        if isinstance(refusal, ToleranceError) and isinstance(error, ToleranceError):
            raise refusal from None
        if refusal is None and (least < MOST_SECONDS or isinstance(error, ToleranceError)):
            with contextlib.suppress(ToleranceError, TooLargeError):
                dense = dense or design_lchs(request, *options)
                return Circuit(dense, reason=f"as the walk {reason} here")
        raise
