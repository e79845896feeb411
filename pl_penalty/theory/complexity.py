"""The paper's smoothness factors, operation counts and lower bound on the solution's norm."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.inputs import as_choice, as_positive, as_real
from pl_penalty.common.varying import at
from pl_penalty.model.piecewise import Piecewise
from pl_penalty.model.problem import Problem, require_one_time
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.numerics.linalg import norm_bound
from pl_penalty.theory.scalars import Parameters, as_parameters, parameters, sampled_generators


@dataclass(frozen=True)
class Quantity:
    """A `value` and its `kind`. A scaling is a big-O formula with its constants set to 1."""

    value: float
    kind: Literal["exact", "bound", "estimate", "scaling"]

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        return f"{self.value:.4g} ({self.kind}{', without constants' * (self.kind == 'scaling')})"


class Smoothness(NamedTuple):
    """The paper's Λ_I for the generator and Ξ_I for the source."""

    generator: Quantity
    source: Quantity


class Scalings(NamedTuple):
    """The counts of the complexity theorem: M `terms`, M' `times`, and queries to the oracles."""

    smoothness: Smoothness
    terms: Quantity
    times: Quantity
    ham_t_queries: Quantity
    preparation_queries: Quantity


class Overhead(NamedTuple):
    """M' for the heat equation, and the gates that its register adds."""

    times: Quantity
    gates: Quantity


def smoothness(problem: Problem | Parameters, epsilon: float) -> Smoothness:
    """Λ_I and Ξ_I as the paper's table gives them, for a leakage `epsilon`.

    With u = v_max² ‖A‖ / ε, Λ_I is u for a constant A, and otherwise
    ‖A‖_F (t v_max² / ε + ‖Im A‖ / |μ_min|), which is infinite if nothing decays. Ξ_I is
    u (1 + B / v_max)² + ω_max, or zero with no source.

    >>> pp.theory.smoothness(pp.Problem([[-2]], [3], time=1), epsilon=0.01).generator
    1800 (scaling, without constants)
    """
    p, accuracy = as_parameters(problem), as_positive(epsilon, "epsilon")
    generator = p.initial_norm**2 * p.generator_norm / accuracy
    if p.varies:
        stiffness = p.oscillation_rate / abs(p.lowest_rate) if p.lowest_rate else math.inf
        generator = p.frobenius_norm * (p.time * p.initial_norm**2 / accuracy + stiffness)
    source = p.generator_norm / accuracy * (p.initial_norm + p.source_max) ** 2 + p.source_frequency
    return Smoothness(_scaling(generator), _scaling(source if p.source_max else 0.0))


def scalings(
    problem: Problem | Parameters,
    epsilon: float,
    *,
    beta: float = 0.8,
    final_norm: float | None = None,
) -> Scalings:
    """The complexity theorem's formulas. For a real circuit's counts, use `plan`.

    With q = (v_max + B_L1) / ‖v(t)‖ and p = 1 + 1/β, and each logarithm at least 1:
    M = ‖A‖ t log(q/ε)^p; M' = t (Λ_I + Ξ_I) log((1 + B_L1) / (‖v(t)‖ ε))^p, or zero with no source;
    HAM-T is queried q ‖A‖ t log(1/ε)^p times; and the state preparations q times.

    Args:
        problem: A problem, or its `parameters` if `final_norm` is given.
        epsilon: The paper's ε.
        beta: The kernel's exponent, between 0 and 1.
        final_norm: ‖v(t) − g(t)‖. The default solves classically.

    >>> counts = pp.theory.scalings(pp.Problem([[-1]], [3], time=1), epsilon=0.01)
    >>> counts.preparation_queries
    2.718 (scaling, without constants)
    """
    p, accuracy, power = as_parameters(problem), as_positive(epsilon, "epsilon"), _power(beta)
    final = as_positive(_final_norm(problem) if final_norm is None else final_norm, "final_norm")
    factors, repeats = smoothness(p, accuracy), (p.initial_norm + p.source_integral) / final
    reach, steps = p.generator_norm * p.time, p.time * sum(map(float, factors))
    times = steps * _log((1 + p.source_integral) / (final * accuracy)) ** power
    return Scalings(
        factors,
        terms=_scaling(reach * _log(repeats / accuracy) ** power),
        times=_scaling(times if p.source_max else 0.0),
        ham_t_queries=_scaling(repeats * reach * _log(1 / accuracy) ** power),
        preparation_queries=_scaling(repeats),
    )


def heat_overhead(
    nodes: int, ndim: int, time: float, *, initial_norm: float = 1.0, beta: float = 0.8
) -> Overhead:
    """The paper's example of what the constraint costs for heat, with n `nodes` on each axis.

    M' = (t³ n^(7d/2) + t⁴ n^(3d)) (d log(n² / ‖v(0)‖))^(1 + 1/β), which adds d log n + log t gates.
    Each logarithm is at least 1.

    >>> pp.theory.heat_overhead(1024, 3, time=10).gates
    23.1 (scaling, without constants)
    """
    n, d, t = as_positive(nodes, "nodes"), as_positive(ndim, "ndim"), as_positive(time, "time")
    logarithm = d * _log(n**2 / as_positive(initial_norm, "initial_norm"))
    with np.errstate(over="ignore"):
        count = t**3 * np.power(n, 3.5 * d) + t**4 * np.power(n, 3 * d)
    return Overhead(_scaling(count * logarithm ** _power(beta)), _scaling(d * _log(n) + _log(t)))


def norm_lower_bound(problem: Problem, method: str = "paper") -> Quantity:
    """A floor for ‖v(t)‖ under a periodic Laplacian with a source.

    Args:
        problem: A problem without constraints.
        method: ``"paper"`` is the appendix's √(2 exp(μ_min t) ‖v(0)‖ B_L1). It fails if the source
            moves or the data changes sign, so it is an estimate. ``"mean"`` is |Σ v(t)| / √size,
            which needs no solution because the Laplacian conserves that sum.

    >>> ring = pp.heat(pp.Grid(4, periodic=True), initial=1, time=1, source=2)
    >>> pp.theory.norm_lower_bound(ring, "mean")
    6 (bound)
    """
    find = as_choice(method, "method", {"paper": _printed_floor, "mean": _conserved_floor})
    require_one_time(problem)
    if problem.projector.rank:
        raise ValueError(
            f"The lower bound is for the periodic equation, but {problem!r} has constraints, "
            "through which heat can leave. Use np.linalg.norm(pp.reference(problem)) instead."
        )
    return find(problem)


def _printed_floor(problem: Problem) -> Quantity:
    p = parameters(problem)
    squared = 2 * p.initial_norm * p.source_integral
    return Quantity(math.exp(p.lowest_rate * p.time / 2) * math.sqrt(squared), "estimate")


def _conserved_floor(problem: Problem) -> Quantity:
    for generator in sampled_generators(problem):
        if (loss := np.abs(generator.sum(axis=0)).max()) > 1e-12 * norm_bound(generator):
            raise ValueError(
                f"method='mean' needs a generator whose columns add up to zero, but one adds up "
                f"to {loss:.3g} in size. Use it on a periodic Laplacian."
            )
    total = problem.initial.sum()
    if problem.source is not None and problem.time:
        edges = problem.internal.panels.edges
        source = Piecewise.fit(lambda t: at(problem.source, t), edges)
        total += np.diff(edges) @ source.series[:, 0].sum(axis=1)
    return Quantity(
        abs(total) / math.sqrt(problem.size), "estimate" if problem.internal.varies else "bound"
    )


def _final_norm(problem: Problem | Parameters) -> float:
    if isinstance(problem, Parameters):
        raise TypeError("Parameters do not hold the solution's norm. Give final_norm as well.")
    return float(norm(problem.projector.allowed_part(final_unknowns(problem, math.inf))))


def _power(beta: Any) -> float:
    if not 0 < as_real(beta, "beta") < 1:
        raise ValueError(f"beta must lie strictly between 0 and 1, got {beta:g}.")
    return 1 + 1 / float(beta)


def _log(value: float) -> float:
    return math.log(max(math.e, value))


def _scaling(value: float) -> Quantity:
    return Quantity(float(value), "scaling")
