"""Choose the penalty and the quadrature so that all errors together stay within `tol`."""

import functools
import math
from typing import Any

from pl_penalty.model.errors import ToleranceError
from pl_penalty.model.inputs import as_choice, as_positive, as_real
from pl_penalty.model.problem import Problem, require_problem
from pl_penalty.numerics.penalty_bound import bound_from_norms, bound_from_solution
from pl_penalty.numerics.quadrature import QUADRATURES
from pl_penalty.numerics.quadrature.rule import certified_quadrature
from pl_penalty.numerics.reference import as_penalty
from pl_penalty.numerics.splitting import least_dissipation_norm, split
from pl_penalty.workflow.blocks import BLOCK_METHODS
from pl_penalty.workflow.budget import Budget, Share
from pl_penalty.workflow.capacity import require_capacity
from pl_penalty.workflow.devices import DEFAULT_DEVICE
from pl_penalty.workflow.plans import Plan
from pl_penalty.workflow.scaling import Scaling, require_nonzero_start
from pl_penalty.workflow.solution import Solution

# A larger penalty costs no gates, so it takes a small share and leaves the rest to save terms.
_PENALTY_SHARE = 0.1
_LEAST_QUADRATURE_SHARE = 0.1
# Above this size the eigensolver is slow enough to look for a refusal first.
_QUICK_SIZE = 1024


def plan(
    problem: Problem,
    tol: float = 1e-3,
    *,
    penalty: float | None = None,
    blocks: str = "dense",
    quadrature: str = "fitted",
    norm_ratio: float | None = None,
) -> Plan:
    """Design the circuit for a problem, without building or running it.

    Args:
        problem: What to solve.
        tol: The promise ‖values − reference‖ ≤ tol · ‖reference‖, for all errors together. The
            grid's own error is not among them.
        penalty: ``None`` chooses a finite λ. A number is used as given, and `tol` then refers to
            the penalised solution. ``math.inf`` simulates the projected operator.
        blocks: How each Hamiltonian simulation is implemented: ``"dense"``.
        quadrature: ``"fitted"``, ``"low-somma"``, ``"an-childs-lin"`` or ``"cauchy"``.
        norm_ratio: ‖v(t)‖ / ‖v(0)‖, or a lower bound on it, in place of a classical estimate.

    Raises:
        ToleranceError: If `tol` cannot be met.
        TooLargeError: If the circuit could not be simulated on this machine.

    >>> problem = pp.heat(pp.Grid(8), lambda x: x, 0.02, boundary=[pp.Dirichlet("walls")])
    >>> pp.plan(problem, tol=1e-2).num_wires
    6
    """
    require_problem(problem)
    tol = _as_tolerance(tol)
    given = None if penalty is None else as_penalty(penalty, problem.time)
    method = as_choice(blocks, "blocks", BLOCK_METHODS)
    propose = as_choice(quadrature, "quadrature", QUADRATURES)
    ratio = None if norm_ratio is None else as_positive(norm_ratio, "norm_ratio")
    projector, time = problem.projector, problem.time
    check_size = functools.partial(require_capacity, problem, method)

    check_size(1, at_least=True)
    require_nonzero_start(problem)
    generator = projector.restrict(problem.generator) if given == math.inf else problem.generator
    if problem.size > _QUICK_SIZE and (tau := least_dissipation_norm(generator) * time) > 1:
        check_size(propose(tau, tol).num_terms, at_least=True)

    splitting = split(generator)
    scaling = Scaling(problem, splitting.growth_rate)
    scaling.require_representable()
    final_norm = scaling.final_norm(math.inf if given is None else given, ratio)
    # The margin lets the output's own norm confirm the tolerance afterwards.
    allowed = tol * final_norm / (1 + 2 * tol)

    # Rounding is least with an infinite penalty. If even that is too much, no penalty will do.
    _error_left(
        method(splitting, projector, math.inf, time, allowed).errors(), allowed, scaling, tol
    )
    strength, shares = given or 0.0, {}
    if given is None and projector.rank and time:
        strength, shares["penalty"] = _choose_penalty(scaling, allowed, ratio is None)
    evolutions = method(splitting, projector, strength, time, allowed)
    left = _error_left(shares | evolutions.errors(), allowed, scaling, tol)
    rule = certified_quadrature(propose, splitting.dissipation_norm * time, left, check_size)
    shares |= {"quadrature": Share(rule.error, "bound")} | evolutions.errors()

    budget = Budget({name: Share(s.error / final_norm, s.kind) for name, s in shares.items()})
    return Plan(problem, tol, budget, scaling, final_norm, evolutions, rule, given is not None)


def solve(
    problem: Problem,
    tol: float = 1e-3,
    *,
    device: Any = DEFAULT_DEVICE,
    penalty: float | None = None,
    blocks: str = "dense",
    quadrature: str = "fitted",
    norm_ratio: float | None = None,
) -> Solution:
    """Plan a problem and run it. The options are those of `plan` and `Plan.run`.

    >>> problem = pp.Problem([[-1, 0], [0, -2]], [-3, 4], time=1.0)
    >>> pp.solve(problem, tol=1e-6).values.round(4)
    array([-1.1036,  0.5413])
    """
    designed = plan(
        problem, tol, penalty=penalty, blocks=blocks, quadrature=quadrature, norm_ratio=norm_ratio
    )
    return designed.run(device)


def _as_tolerance(tol: Any) -> float:
    number = as_real(tol, "tol")
    if not 0 < number < 1:
        raise ValueError(
            f"tol must lie strictly between 0 and 1, got {number:g}. "
            "It is a relative error, such as 1e-3."
        )
    return number


def _choose_penalty(scaling: Scaling, allowed: float, may_solve: bool) -> tuple[float, Share]:
    projector, time = scaling.problem.projector, scaling.problem.time
    if may_solve:
        bound = bound_from_solution(scaling.generator, projector, scaling.start, time)
    else:
        bound = bound_from_norms(scaling.generator, projector, time)
    penalty = max(bound.penalty(_PENALTY_SHARE * allowed), 1 / time)
    return penalty, Share(bound.error(penalty), "bound")


def _error_left(spent: dict[str, Share], allowed: float, scaling: Scaling, tol: float) -> float:
    """The operator error that the quadrature may take. An estimate is given twice its room."""
    reserved = sum(share.error * (1 if share.kind == "bound" else 2) for share in spent.values())
    if reserved < (1 - _LEAST_QUADRATURE_SHARE) * allowed:
        return allowed - reserved
    final_norm, problem = allowed * (1 + 2 * tol) / tol, scaling.problem
    limit = f"rounding leaves about {spent['rounding'].error:.0e}"
    if not final_norm < 1e-3:  # an absurd time makes it NaN
        raise ToleranceError(
            f"tol={tol:g} is too tight for double precision: {limit} of the initial data's size. "
            "Raise tol or shorten the time."
        )
    projected = " With penalty=math.inf, decay due to the constraints costs nothing."
    raise ToleranceError(
        f"The solution has decayed past what tol={tol:g} can resolve. At time {problem.time:g} it "
        f"is {final_norm:.1e} of the size that the largest growth rate, "
        f"{scaling.growth_rate:.4g}, would give it, and on that scale {limit}. (That rate is the "
        "top eigenvalue of (A + A†)/2, which is large if A is far from normal.) Shorten the time "
        f"or raise tol.{projected if problem.projector.rank else ''}"
    )
