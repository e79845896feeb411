"""Tighten a quadrature until its *certificate*, a proven bound on its error, is small enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import Array, read_only
from pl_penalty.numerics.lchs.quadrature.certificate import certificate

_TIGHTENING, _ATTEMPTS = 0.75, 12


class Proposal(NamedTuple):
    """A number of terms, known before `build` allocates their nodes and weights."""

    num_terms: int
    build: Callable[[], tuple[Array, Array]]
    points: int = 1
    """The nodes in each panel of a composite rule, or 1 for any other rule."""


Proposer: TypeAlias = Callable[[float, float], Proposal]
"""A kind of quadrature: from τ = ∫‖L‖ dt and an error, a proposal that should meet it."""


@dataclass(frozen=True, eq=False)
class Quadrature:
    """Nodes k_j and weights c_j, with the certified operator error of Σ c_j U(k_j)."""

    nodes: Array
    weights: Array
    error: float
    modelled_terms: int | None = None
    """If there are too many terms to list, their number. The rest is then for a shorter time."""
    points: int = 1
    """The nodes in each panel of a composite rule, or 1 for any other rule."""

    @property
    def is_modelled(self) -> bool:
        return self.modelled_terms is not None

    @property
    def num_terms(self) -> int:
        return self.modelled_terms or self.nodes.size

    @property
    def alpha(self) -> float:
        """Σ|c_j|. The success probability falls with its square."""
        return float(np.abs(self.weights).sum())


def certified_quadrature(
    propose: Proposer,
    tau: float,
    error: float,
    check_size: Callable[[int], None] = lambda num_terms: None,
) -> Quadrature:
    """A quadrature certified to `error`, found by asking `propose` for ever smaller errors.

    `check_size` sees each number of terms before anything of that size is built, and may raise.
    """
    lone = np.zeros(1), np.array([math.exp(-tau / 2) + 0j])
    if tau < error and (bound := certificate(*lone, tau)) <= error:
        return Quadrature(read_only(lone[0]), read_only(lone[1]), bound)
    for attempt in range(_ATTEMPTS):
        proposal = propose(tau, error * _TIGHTENING**attempt)
        check_size(proposal.num_terms)
        nodes, weights = proposal.build()
        if (bound := certificate(nodes, weights, tau)) <= error:
            return Quadrature(read_only(nodes), read_only(weights), bound, points=proposal.points)
    raise ToleranceError(
        f"The quadrature must be accurate to {error:.1e} at τ = {tau:.3g}, but rounding stops its "
        f"certificate at {bound:.1e}. Raise tol or shorten the time."
    )


def modelled_quadrature(
    propose: Proposer, tau: float, model_tau: float, error: float, check_size: Callable[[int], None]
) -> Quadrature:
    """The quadrature for `model_tau`, with the number of terms that the longer `tau` needs.

    A longer time samples the same kernel more finely, which keeps its largest node, Σ|c_j| and
    error. That is an estimate and not a proof, so the error counts double.
    """
    model = certified_quadrature(propose, model_tau, error / 2, check_size)
    longer = propose(tau, error / 2)
    terms = longer.num_terms // longer.points * model.points
    return replace(model, modelled_terms=max(model.num_terms, terms))


def centred_nodes(count: int, step: float) -> Array:
    """Equally spaced nodes, symmetric about zero."""
    return step * (np.arange(count) - (count - 1) / 2)
