"""The Hermitian matrix that a walk applies, with its encoding. A problem's times share it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.model.constraints import Pin
from pl_penalty.model.forbidden_parts import unpinned
from pl_penalty.model.problem import Problem
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import ValueMap
from pl_penalty.numerics.linalg import shifted
from pl_penalty.numerics.walk.coins import Coins, spectral_bounds
from pl_penalty.numerics.walk.hermitian_form import HermitianForm, hermitian_form
from pl_penalty.numerics.walk.spectrum import Spectrum, rough_eigenvalues, top_of_spectrum
from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.templates.walk.operator import WalkOperator
from pl_penalty.templates.walk.step import operator_of

# Each sweep evens out a balance over one more layer of neighbours.
_SWEEPS = 200


@dataclass(frozen=True, eq=False)
class EncodedMatrix:
    """A Hermitian form and its encoding. `value_map` decodes the matrix's unknowns."""

    form: HermitianForm
    encoding: WalkEncoding
    value_map: ValueMap

    @classmethod
    def of(cls, problem: Problem, form: HermitianForm, slack: Callable[[float], float]) -> Self:
        """The encoding of a problem's form.

        `slack` says how far the encoded range may reach above an eigenvalue at little cost.
        """
        shape, balance = problem.internal.unknowns_shape, _balance(problem, form, slack)
        encoding = WalkEncoding(form.matrix, problem.projector, shape=shape, balance=balance)
        own = problem.internal.value_map
        weights = own.weights / form.scaling[: int(np.prod(own.shape))]
        return cls(form, encoding, ValueMap(own.shape, weights))

    @cached_property
    def operator(self) -> WalkOperator:
        return operator_of(self.encoding)

    @property
    def span(self) -> Coins:
        """The range of eigenvalues that is encoded, as its `top`, `bottom` and `scale`."""
        return self.encoding.internal

    @property
    def scaling_range(self) -> float:
        """The largest entry of the form's diagonal scaling, over the least."""
        return float(1 / self.form.scaling.min())

    @property
    def uncertainty(self) -> float:
        """How far rounding may have moved an eigenvalue of the matrix that the walk applies."""
        defects = (self.form.defect or 0.0) + self.span.defect
        return defects + 4 * EPSILON * (self.span.scale + abs(self.span.centre))

    @cached_property
    def spectrum(self) -> Spectrum:
        """The top of the Hermitian matrix's spectrum, found classically."""
        found = top_of_spectrum(self.form.matrix, self.encoding.projector, self.span)
        return found._replace(uncertainty=found.uncertainty + self.uncertainty)

    def times_x(self, vector: Array) -> Array:
        """Q X v, computed classically, for an allowed vector v."""
        projector, moved = self.encoding.projector, self._x @ vector
        # The pinned rows are empty already.
        return projector.allowed_part(moved) if projector.rank > projector.pinned.size else moved

    @cached_property
    def _x(self) -> sparse.csr_array:
        return shifted(self.form.matrix, self.encoding.centre) / self.encoding.scale


def allowed_level(problem: Problem, scaling: Array | float = 1.0) -> Array:
    """A positive field at equilibrium, divided by `scaling`, in the allowed coordinates."""
    uniform = problem.internal.arrays.uniform
    level = np.ones(problem.size) if uniform is None else uniform
    return abs(problem.projector.allowed_basis).T @ (level / scaling)


def rough_spectrum(problem: Problem, form: HermitianForm) -> Spectrum:
    """About the top of a form's spectrum, far sooner than `EncodedMatrix.spectrum` finds it."""
    gather, shape = abs(problem.projector.allowed_basis).T, problem.internal.unknowns_shape
    # A tied pair lies between its two nodes.
    places = [gather @ axis.ravel() / gather.sum(axis=1) for axis in np.indices(shape)]
    reduced, level = problem.projector.restrict(form.matrix), allowed_level(problem, form.scaling)
    return Spectrum(rough_eigenvalues(reduced, level, places), 0.0)


def tie_hint(problem: Problem) -> str:
    """Advice to append to a refusal if only ties keep a generator from being Hermitian, or "".

    It starts with a space.
    """
    if problem.grid is None or not problem.projector.pairs.first.size:
        return ""
    try:
        pins = Projector(problem.size, Pin(problem.projector.pinned))
        hermitian_form(problem.generator, pins, may_be_close=False)
    except NotApplicableError:
        return ""
    return " (its tied nodes are the cause; Neumann and Robin conditions with tie=False have none)"


def _balance(problem: Problem, form: HermitianForm, slack: Callable[[float], float]) -> Array:
    """The weights in Gershgorin's bound that bring its top closest to that of the spectrum."""
    is_free = unpinned(problem.projector)

    def top(balance: Array) -> float:
        return spectral_bounds(form.matrix, is_free, balance)[1]

    uniform = problem.internal.arrays.uniform
    best = np.ones(problem.size) if uniform is None else uniform
    if form.is_scaled:
        best = min(best, best / form.scaling, key=top)
    # Unknowns that are scaled by masses which were not given look far from diagonally dominant.
    if uniform is None and top(best) > slack(0.0):
        smoothed = _smoothed(form.matrix, best)
        if top(best) - top(smoothed) > slack(top(smoothed)):
            return smoothed
    return best


def _smoothed(matrix: sparse.csr_array, balance: Array) -> Array:
    """The balance after local averaging, which never raises Gershgorin's top bound."""
    diagonal = matrix.diagonal().real
    links = abs(matrix - sparse.diags_array(diagonal))
    own = diagonal - diagonal.min() + (links.max() or 1.0)
    for _ in range(_SWEEPS):
        balance = links @ balance + own * balance
        balance = np.maximum(balance / balance.max(), EPSILON)
    return balance
