"""The walk for a problem that is stated as rules, on a grid of any size."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pennylane.operation import Operator

from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.model.piecewise import Piecewise
from pl_penalty.model.problem import Problem
from pl_penalty.model.rules.edge_table import EdgeTable
from pl_penalty.model.rules.grid_rules import GridRules, NoRulesError
from pl_penalty.numerics.classical.steady_state import SteadyState
from pl_penalty.numerics.duhamel.forcing import Forcing
from pl_penalty.numerics.walk import chebyshev
from pl_penalty.numerics.walk.angles import scales_of
from pl_penalty.numerics.walk.chebyshev import Span
from pl_penalty.numerics.walk.hermitian_form import NoWalkError
from pl_penalty.numerics.walk.inputs import Inputs
from pl_penalty.numerics.walk.inverse import InversePolynomial, real_gap
from pl_penalty.numerics.walk.responses import FirstOrder, Mode, SecondOrder, responses
from pl_penalty.templates.core.forms import WIDE
from pl_penalty.templates.core.gate_counts import GateCounts
from pl_penalty.templates.encodings.edge_encoder import EdgeEncoder
from pl_penalty.templates.walk.carrying import cheapest_walked
from pl_penalty.templates.walk.walked import Walked
from pl_penalty.workflow.algorithms.walk.algorithm import ANGLES_SHARE, STEP_ROUNDINGS, AnyWalk
from pl_penalty.workflow.algorithms.walk.lazy_polynomial import MOST_FITTED, LazyPolynomial
from pl_penalty.workflow.algorithms.walk.scaled_from_rules import ScaledFromRules, coarse_sample
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.design.scaled_arrays import require_representable
from pl_penalty.workflow.design.unlisted import unknown_size

# The polynomials' error is an estimate, as the norms are, and so counts double.
_POLYNOMIAL_SHARE = 0.35
# A coarse grid's least eigenvalue is trusted to this factor.
_GAP_MARGIN = 0.75


@dataclass(frozen=True, eq=False)
class WalkFromRules(AnyWalk):
    scaled: ScaledFromRules
    walked: Walked
    polynomial: LazyPolynomial
    spent: dict[str, Share]
    rows: dict[str, str]

    @property
    def degree(self) -> int:
        return self.polynomial.degree

    @property
    def form(self) -> str:
        return WIDE

    @property
    def num_ancillas(self) -> int:
        return self.walked.num_ancillas

    @property
    def num_work_wires(self) -> int:
        return self.walked.num_work_wires

    def operations(self, layout: Layout, method: str, precomputed: Any) -> list[Operator]:
        return [self.polynomial.template(self.walked, layout)]

    def cost(self, layout: Layout, flag: int | None = None) -> GateCounts:
        return self.polynomial.cost(self.walked, layout, flag)

    def memory(self, layout: Layout) -> int:
        return 0

    def require_buildable(self, layout: Layout) -> None:
        self.polynomial.require_buildable(self.scaled.problem)


def design_from_rules(request: Request) -> WalkFromRules:
    """The walk that meets a request, with no array as long as the grid.

    Raises:
        NoRulesError: If the problem needs its arrays.
        NoWalkError: If the walk does not apply.
    """
    problem = request.problem
    rules, (table, shift, phase) = walk_rules(problem)
    if request.state_preparation is not None:
        raise NoRulesError("it has a state_preparation of your own")
    span, sample = Span(*table.spectral_range()), request.shared(coarse_sample, problem)
    rows = {"Oracles": "arithmetic on the index, with no table"}
    if problem.time == math.inf:
        pole, distance = -shift / phase + 0.0, _distance(request, sample, span, shift)
        scaled = ScaledFromRules(request, rules, sample, {"source": 1 / distance})
        series, degree, error = _inverse_series(scaled, span, pole, distance)
        series = series / phase
        rows["Matrix"] = (
            f"condition number about {2 * span.scale / distance:.2g}, from a coarse grid"
        )
    else:
        mode = SecondOrder() if rules.is_wave else FirstOrder(shift, phase)
        time = problem.time
        with np.errstate(over="ignore"):
            growth = abs(mode.free(np.array([max(span.top, 0.0)]), time).item())
        require_representable(math.log(max(growth, 1.0)), time)
        sizes = {"start": 1.0, "rate": time, "source": time**2 / 2 if rules.is_wave else time}
        scaled = ScaledFromRules(request, rules, sample, sizes)
        series, degree, error = _series_in_time(scaled, span, mode)
    scales = np.maximum(scales_of(series), EPSILON * scaled.allowed_error)
    scaled.weigh(scales)
    spent = {
        "polynomial": Share(error / scaled.factor, "estimate"),
        "angles": Share(ANGLES_SHARE * scaled.allowed_error, "bound"),
        "rounding": Share(EPSILON * STEP_ROUNDINGS * series.shape[1], "estimate"),
    }
    scaled.error_left(spent | scaled.errors)
    fitted = series / scales[:, None] if degree < series.shape[1] else None
    polynomial = LazyPolynomial(fitted, degree, np.iscomplexobj(series), spent["angles"].error)
    walked = cheapest_walked(lambda carried: EdgeEncoder(table, carried), rules)
    return WalkFromRules(scaled, walked, polynomial, spent, rows)


def walk_rules(problem: Problem) -> tuple[GridRules, tuple[EdgeTable, complex, complex]]:
    """The problem's rules and their `_hermitian_table`. It raises as `design_from_rules` does."""
    rules = problem.internal.rules
    if rules.why_not_loaded:
        raise NoRulesError(rules.why_not_loaded)
    return rules, _hermitian_table(rules)


def _hermitian_table(rules: GridRules) -> tuple[EdgeTable, complex, complex]:
    """H, and the shift and the phase with which the generator is shift + phase · H."""
    real, imaginary = rules.edges.hermitian_part(), rules.edges.hermitian_part(-1j)
    (growth, spread), (turning, width) = real.spectral_range(), imaginary.spectral_range()
    if bool(spread) == bool(width) or (rules.is_wave and (width or turning)):
        raise NoWalkError(
            "without arrays its generator must be a multiple of a Hermitian matrix, and not of the "
            "identity"
        )
    return (real, 1j * turning if turning else 0.0, 1.0) if spread else (imaginary, growth, 1j)


def _distance(request: Request, sample: Problem | None, span: Span, shift: complex) -> float:
    """A low estimate of the steady generator's least singular value."""
    if sample is None:
        raise unknown_size(request)
    distance = _GAP_MARGIN * SteadyState(sample).inverse.least_singular_value
    if span.top + shift.real > distance:
        raise NoRulesError("its reaction may make it indefinite, which a coarse grid cannot tell")
    return distance


def _inverse_series(
    scaled: ScaledFromRules, span: Span, pole: complex, distance: float
) -> tuple[Array, int, float]:
    """The series in a row, the degree that it stands for, and its error."""
    gap = real_gap(pole, distance)
    error = _POLYNOMIAL_SHARE * scaled.allowed_error / scaled.norms.state

    def degree_for(scale: float) -> int:
        return InversePolynomial(Span(span.top, scale), pole, gap).degree(error)

    scale = _fitted_scale(span, degree_for)
    polynomial = InversePolynomial(Span(span.top, scale), pole, gap)
    series = scaled.loads["source"].length * polynomial.series(degree_for(scale))
    return series[None], degree_for(span.scale), error * scaled.norms.state


def _series_in_time(scaled: ScaledFromRules, span: Span, mode: Mode) -> tuple[Array, int, float]:
    """A series for each input, the degree that they stand for, and their error."""
    time, error = scaled.problem.time, _POLYNOMIAL_SHARE * scaled.allowed_error
    names = "start", "rate", "source"
    start, rate, source = (scaled.loads[n].length if n in scaled.loads else 0.0 for n in names)
    # A wave's initial rate is a point mass in the forcing.
    steady = Piecewise(np.array([0.0, time]), np.array([[[0.0, source]]]))
    inputs = Inputs(np.eye(3), start, Forcing(steady, np.array([[rate, 0.0], [0.0, 0.0]])))
    used, digits = [name in scaled.loads for name in names], -math.log(scaled.request.tol)

    def degree_for(scale: float) -> float:
        return mode.degree(scale, time, digits)

    def functions(eigenvalues: Array) -> Array:
        return responses(mode, inputs, eigenvalues, 0.0, time)[used]

    scale = _fitted_scale(span, degree_for)
    series, aliasing = chebyshev.fitted(functions, span.top, scale, degree_for(scale), error / 20)
    series, tail = chebyshev.cut(series, max(error - aliasing, error / 10))
    stretch = degree_for(span.scale) / degree_for(scale) if scale < span.scale else 1
    return series, math.ceil((series.shape[1] - 1) * stretch), tail + aliasing


def _fitted_scale(span: Span, degree_for: Callable[[float], float]) -> float:
    """The span's scale, or that of a coarser grid if its degree is too high to fit."""
    scale = span.scale
    while degree_for(scale) > MOST_FITTED:
        scale /= 2
    return scale
