"""The classical solution of a steady problem, and the refusal of one that has none.

A part of the domain *floats* if nothing fixes its level, as with Neumann conditions all round. Its
solution is the one with zero mean, and its source must balance the flux through its surface.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.classical.floating import floating_parts, part_means
from pl_penalty.numerics.classical.pseudo_inverse import PseudoInverse

# A singular value below this share of the norm could be rounding.
_SINGULAR = 256 * EPSILON
# However coarse the grid, a larger share of the source than this is not put down to its error.
_MOST_IMBALANCE = 0.05


class SteadyState:
    """The solution of a steady problem, and the scalars that a plan takes from it.

    Attributes:
        null: For each floating part, a unit column of allowed coordinates, for a uniform field.
        inverse: The inverse of the generator on the allowed subspace.
        source: The problem's source, less a constant in each floating part that makes it balance.
        imbalance: The largest share of a part's source that was taken out.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._basis = problem, problem.projector.allowed_basis
        matrix = problem.projector.restrict(problem.generator)
        self.null = floating_parts(matrix, self._basis, problem.internal.arrays.uniform)
        self.inverse = PseudoInverse(matrix, self.null)
        if self.inverse.least_singular_value <= _SINGULAR * self.inverse.norm:
            raise _singular(problem)
        self.source, self.imbalance = problem.internal.source, 0.0
        if self.null.shape[1]:
            self._balance()

    @cached_property
    def unknowns(self) -> Array:
        """The whole vector v, before it is decoded."""
        lift = self.centred(self._problem.internal.lift)
        return lift - self._basis @ self.inverse.times(self._basis.conj().T @ self.forcing(lift))

    def forcing(self, lift: Array) -> Array:
        """The allowed f with which the rest of the solution obeys Q A y + f = 0."""
        return self._problem.projector.allowed_part(self._problem.generator @ lift + self.source)

    def centred(self, lift: Array) -> Array:
        """The lift, moved in each floating part so that its values have zero mean there."""
        if not self.null.shape[1]:
            return lift
        levels = self._basis @ self.null
        return lift - levels @ (part_means(self._problem.internal.arrays, levels) @ lift)

    def _balance(self) -> None:
        """Take out the constant that the grid's own error can explain, and refuse a larger one."""
        problem, tests = self._problem, (self._basis @ self.inverse.left_null).conj().T
        # A source of 1 in the equation adds the value map's weights to the unknowns' source.
        units = sparse.diags_array(problem.internal.value_map.weights) @ (tests != 0).T
        excess, totals = tests @ self.forcing(problem.internal.lift), abs(tests) @ abs(self.source)
        constants = excess / (tests @ units).diagonal()
        shares = np.abs(excess) / np.where(totals, totals, np.inf)
        worst = int(shares.argmax())
        if shares[worst] > _explained_imbalance(problem):
            place = "the domain" if shares.size == 1 else _part_name(problem, units[:, [worst]])
            raise ValueError(
                f"The source does not balance the flux through the boundary of {place}, so there "
                "is no steady state: no Dirichlet or Robin condition or reaction takes up the "
                f"difference, which is {shares[worst]:.2%} of what enters and leaves. Subtract "
                f"{constants[worst]:.8g} from the source there, or add such a condition."
            )
        self.source, self.imbalance = self.source - units @ constants, float(shares[worst])


def _explained_imbalance(problem: Problem) -> float:
    """The relative imbalance that discretisation error can give a source that balances exactly."""
    domain = problem.internal.arrays.domain
    assert domain is not None
    step = 1 / (min(domain.grid.shape) - 1)
    # A staircase is first order, and the walls of the box are second order.
    return min(_MOST_IMBALANCE, 4 * step**2 if domain.inside.all() else 2 * step)


def _part_name(problem: Problem, column: Matrix) -> str:
    assert problem.grid is not None
    node = column.nonzero()[0][0] % problem.grid.size
    point = ", ".join(f"{x:.3g}" for x in problem.grid.locate(node))
    return f"the part of the domain that holds the point ({point})"


def _singular(problem: Problem) -> ToleranceError:
    cause = (
        "Some pattern of u solves it with no source, as when the reaction is resonant: equal to "
        "an eigenvalue of the rest of the equation. Change the reaction or a Robin coefficient."
        if problem.grid
        else "Its generator sends some allowed vector to zero. Fix that vector's share with a "
        "constraint, such as pp.Pin(0), or pp.LinearConstraint(np.ones(size)) for zero mean."
    )
    return ToleranceError(
        "The steady problem is singular to double precision, so it has no solution or many. "
        + cause
    )
