"""Design the walk for any response and encoding, so that all errors together stay within `tol`."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.numerics.walk.angles import angles_for, scales_of
from pl_penalty.numerics.walk.chebyshev import steepest_slope
from pl_penalty.templates.walk.operator import WalkOperator
from pl_penalty.workflow.algorithms.walk.algorithm import Walk
from pl_penalty.workflow.algorithms.walk.polynomials import (
    ANGLES_SHARE,
    STEP_ROUNDINGS,
    Polynomials,
)
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.scaled_problem import Norms, ScaledProblem

# The polynomials' part of the allowed error. A steady problem has fewer other errors. Without
# arrays theirs is an estimate, and so counts double. The least is for when rounding needs the rest.
_USUAL_SHARE, _STEADY_SHARE, _ESTIMATED_SHARE, _LEAST_SHARE = 0.7, 0.8, 0.35, 0.05
# The rounding of a source's integral over time, in units of ε.
_INTEGRAL_ROUNDINGS = 64


class Fit(NamedTuple):
    """Chebyshev series p_r, such that the solution is Σ p_r(X) · impulse r, within `errors`."""

    series: Array
    degree: int
    """The series' degree, or a higher one if they are those of a coarser grid."""
    errors: dict[str, Share]
    rows: dict[str, str]
    """What the summary says of them."""
    impulses: Array | None = None
    """The positions of the impulses that have a series, if some were too small to keep."""


@dataclass(frozen=True, eq=False)
class Response:
    """The solution as a function of a Hermitian matrix, applied to each impulse.

    Attributes:
        unscaled: The problem with a `factor` of 1, as the polynomials will set that.
        fit: It returns the polynomials of least degree that are within an error.
        errors: Any error that the function itself has.
        uncertainty: How far rounding may have moved an eigenvalue of the encoded matrix.
        forcing_size: About the most that a source could add over time, if none of it cancelled.
        condition: A steady problem's condition number.
        scaling_range: The ratio of the largest and least entries of any diagonal scaling.
    """

    unscaled: ScaledProblem
    fit: Callable[[float], Fit]
    errors: dict[str, Share] = field(default_factory=dict)
    uncertainty: float = 0.0
    forcing_size: float = 0.0
    condition: float = 1.0
    scaling_range: float = 1.0


def design_walk(response: Response, operator: WalkOperator) -> Walk:
    """The walk that applies a response. It raises `ToleranceError` if rounding is too large."""
    share = _USUAL_SHARE if response.unscaled.problem.internal.order else _STEADY_SHARE
    with contextlib.suppress(ToleranceError):
        return _walk(response, operator, share if response.unscaled.vectors else _ESTIMATED_SHARE)
    return _walk(response, operator, _LEAST_SHARE)


def _walk(response: Response, operator: WalkOperator, share: float) -> Walk:
    """The walk whose polynomials take this share of the error that the response's own leaves."""
    unscaled = response.unscaled
    own_error = sum(each.error for each in response.errors.values())
    fit = response.fit(share * (unscaled.allowed_error - own_error))
    scales = scales_of(fit.series)
    # A polynomial that was cut to nothing still needs a weight to be divided by.
    scales = np.maximum(scales, EPSILON * scales.max() or unscaled.norms.target)
    series, scaled = fit.series / scales[:, None], _weighted(unscaled, scales, fit.impulses)

    spent = _divided(fit.errors | response.errors, scaled.factor)
    allowed = ANGLES_SHARE * scaled.allowed_error
    # A plan that can be run measures its angles' error. One that is only costed reserves it.
    angles = angles_for(series, allowed) if scaled.vectors else None
    miss = float(scaled.impulse_norms @ angles.misses) if angles else allowed
    spent |= {"angles": Share(miss, "bound"), **scaled.errors}
    # Rounding moves the eigenvalues, and also enters each step and each integral of a source.
    forcing_size = response.forcing_size / scaled.factor
    rounding = EPSILON * (
        STEP_ROUNDINGS * (series.shape[1] + 1) + _INTEGRAL_ROUNDINGS * forcing_size
    )
    if response.uncertainty:
        slope = steepest_slope(scaled.impulse_norms[:, None] * series)
        rounding += response.uncertainty / operator.encoder.scale * slope
    spent["rounding"] = Share(rounding, "estimate")

    scaled = scaled.with_loading(None if scaled.vectors else scaled.loading)
    if not scaled.error_left(every_error := {**spent, **scaled.errors}):
        raise _unresolvable(scaled, response, every_error)
    known = series if fit.degree < series.shape[1] else None
    polynomials = Polynomials(operator, known, fit.degree, np.iscomplexobj(series), allowed, angles)
    return Walk(scaled, polynomials, spent, fit.rows)


def _weighted(unscaled: ScaledProblem, scales: Array, kept: Array | None) -> ScaledProblem:
    """The problem whose `kept` impulses are weighted by the most that their polynomials can be."""
    factor, vectors, has_start = float(scales.sum()), unscaled.vectors, unscaled.has_start
    if vectors and kept is not None:
        vectors, has_start = vectors._replace(directions=vectors.directions[kept]), not kept[0]
    return replace(
        unscaled,
        impulse_norms=scales / factor,
        factor=factor,
        norms=Norms(*(each / factor for each in unscaled.norms)),
        errors=_divided(unscaled.errors, factor),
        vectors=vectors,
        has_start=has_start,
    )


def _divided(errors: Mapping[str, Share], factor: float) -> dict[str, Share]:
    return {name: Share(each.error / factor, each.kind) for name, each in errors.items()}


def _unresolvable(
    scaled: ScaledProblem, response: Response, spent: dict[str, Share]
) -> ToleranceError:
    """The refusal when the errors add up to more than is allowed."""
    source, size = max(spent, key=lambda name: spent[name].error), scaled.norms.target
    shrunk = size / max(1.0, response.forcing_size / scaled.factor)
    cause = f"the solution is {shrunk:.1e} of what its data would give without decay or cancelling"
    remedy = "shorten the time"
    if not scaled.problem.internal.order:
        cause = f"the matrix's condition number of {response.condition:.1e} magnifies rounding"
        coarser = "a coarser grid, " * bool(scaled.problem.grid)
        remedy = f"lower that number by {coarser}less contrast or another constraint"
    if response.scaling_range > 1:
        span = response.scaling_range
        cause += f", and the scaling that removes the drift spans a factor of {span:.0e}"
    if (reached := sum(share.error for share in spent.values()) / size) < 0.05:
        remedy = f"use tol={10 * reached:.0e} or more, or {remedy}"
    return ToleranceError(
        f"The walk cannot meet tol={scaled.request.tol:g} in double precision: the share of "
        f"{source!r} is {spent[source].error / size:.1e}, as {cause}. "
        f"{remedy[0].upper()}{remedy[1:]}."
    )
