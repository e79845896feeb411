"""Choose the penalty and the quadrature so that all errors together stay within `tol`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from pl_penalty.model.errors import ToleranceError
from pl_penalty.model.inputs import as_choice, as_positive, as_real
from pl_penalty.model.problem import Problem, require_problem
from pl_penalty.model.varying import at
from pl_penalty.numerics.course import plan_course
from pl_penalty.numerics.penalty_bound import bound_from_norms, bound_from_solution
from pl_penalty.numerics.quadrature import QUADRATURES
from pl_penalty.numerics.quadrature.rule import certified_quadrature
from pl_penalty.numerics.reference import as_penalty
from pl_penalty.numerics.splitting import least_dissipation_norm
from pl_penalty.workflow.blocks import BLOCK_METHODS, Blocks
from pl_penalty.workflow.budget import Budget, Kind, Share
from pl_penalty.workflow.capacity import require_capacity
from pl_penalty.workflow.devices import DEFAULT_DEVICE
from pl_penalty.workflow.plans import Plan
from pl_penalty.workflow.scaling import Scaling, require_something_to_solve
from pl_penalty.workflow.size import Size
from pl_penalty.workflow.solution import Solution

# A larger penalty costs no gates, so it takes a small share and leaves the rest to save terms.
_PENALTY_SHARE = 0.1
_TIME_SHARE = 0.15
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
            It has no effect with sources, values or functions of t: their time steps are checked
            against a classical solution, which gives the norm too.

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
    require_capacity(method, Size(problem.size), at_least=True)
    ratio = _as_ratio(norm_ratio, problem)
    aim = math.inf if given is None else given

    require_something_to_solve(problem)
    _refuse_early(problem, method, lambda tau: propose(tau, tol).num_terms, given)
    # The margin lets the output's own norm confirm the tolerance afterwards.
    margined = tol / (1 + 2 * tol)
    course = plan_course(problem, aim, _TIME_SHARE * margined)
    times = sum(leg.times.size for leg in course.legs)
    size = Size(problem.size, times=times, legs=len(course.legs))
    require_capacity(method, size, at_least=True)
    scaling = Scaling(problem, course, restricted=given == math.inf)
    norms = scaling.expected_norms(aim, ratio)
    allowed = margined * norms.target

    def evolutions_at(strength: float) -> Blocks:
        return method(scaling.legs, scaling.splittings, problem.projector, strength, allowed)

    # Rounding is least with an infinite penalty. If even that is too much, no penalty will do.
    _error_left(evolutions_at(math.inf).errors(), allowed, scaling, tol)
    strength, shares = given or 0.0, {}
    if given is None and problem.projector.rank and problem.time:
        strength, shares["penalty"] = _choose_penalty(scaling, allowed, ratio is None)
    if course.error is not None:
        kind: Kind = "estimate" if problem._varies else "bound"
        shares["time"] = Share(course.error / scaling.factor, kind)
    evolutions = evolutions_at(strength)
    left = _error_left(shares | evolutions.errors(), allowed, scaling, tol)
    rule = certified_quadrature(
        propose,
        scaling.tau,
        left,
        lambda terms: require_capacity(method, replace(size, terms=terms)),
    )
    shares |= {"quadrature": Share(rule.error, "bound")} | evolutions.errors()

    budget = Budget({name: Share(s.error / norms.promised, s.kind) for name, s in shares.items()})
    return Plan(problem, tol, budget, scaling, norms, evolutions, rule, given is not None)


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


def _as_ratio(norm_ratio: Any, problem: Problem) -> float | None:
    """The ratio, if it is given and can stand in for a classical solution."""
    if norm_ratio is None:
        return None
    ratio = as_positive(norm_ratio, "norm_ratio")
    has_start = problem._arrays.encoding.decode(problem.projected_initial).any()
    return ratio if has_start and problem._is_one_exponential else None


def _refuse_early(
    problem: Problem, method: type[Blocks], terms: Callable[[float], int], penalty: float | None
) -> None:
    """Refuse a hopeless number of terms ahead of slow classical work."""
    if problem.size <= _QUICK_SIZE and problem._is_one_exponential:
        return
    generators = [at(problem.generator, share * problem.time) for share in (0.1, 0.5, 0.9)]
    if penalty == math.inf:
        generators = [problem.projector.restrict(generator) for generator in generators]
    if (tau := problem.time * min(map(least_dissipation_norm, generators))) > 1:
        require_capacity(method, Size(problem.size, terms(tau)), at_least=True)


def _choose_penalty(scaling: Scaling, allowed: float, may_solve: bool) -> tuple[float, Share]:
    find = bound_from_solution if may_solve else bound_from_norms
    bound = find(scaling.legs, scaling.problem.projector)
    penalty = max(bound.penalty(_PENALTY_SHARE * allowed), 1 / scaling.problem.time)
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
