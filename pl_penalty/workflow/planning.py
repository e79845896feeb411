"""Choose the penalty and the quadrature so that all errors together stay within `tol`."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pl_penalty.common.errors import ToleranceError
from pl_penalty.common.inputs import as_choice, as_positive, as_real, describe
from pl_penalty.common.progress import progress
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem, require_problem
from pl_penalty.model.problem_internals import QUICK_SIZE
from pl_penalty.numerics.classical.reference import as_penalty
from pl_penalty.numerics.duhamel.discretisation import discretise
from pl_penalty.numerics.lchs.quadrature import QUADRATURES
from pl_penalty.numerics.splitting import least_dissipation_norm
from pl_penalty.templates.core.own_circuits import BlockEncoding
from pl_penalty.workflow.algorithms.lchs import BLOCK_METHODS, Blocks
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.state_preparation import Loading
from pl_penalty.workflow.design.budget import Budget, Share
from pl_penalty.workflow.design.layout import Size
from pl_penalty.workflow.design.own_preparation import (
    encoding_error,
    own_start,
    require_own_circuits,
)
from pl_penalty.workflow.design.scaled_from_arrays import Scaling, require_something_to_solve
from pl_penalty.workflow.design.scaled_from_facts import Setting, Sketch
from pl_penalty.workflow.devices.execution import DEFAULT_DEVICE
from pl_penalty.workflow.plans import Plan
from pl_penalty.workflow.solution import Solution

_TIME_SHARE = 0.15
_LEAST_QUADRATURE_SHARE = 0.1


@progress("Planning")
def plan(
    problem: Problem,
    tol: float = 1e-3,
    *,
    penalty: float | None = None,
    blocks: str = "dense",
    quadrature: str = "fitted",
    amplify: bool = False,
    norm_ratio: float | None = None,
    block_encoding: BlockEncoding | None = None,
    state_preparation: Callable[..., Any] | None = None,
) -> Plan:
    """Design the circuit for a problem, without building or running it.

    Args:
        problem: What to solve.
        tol: The promise ‖values − reference‖ ≤ tol · ‖reference‖, for all errors together. The
            grid's own error is not among them.
        penalty: ``None`` chooses a finite λ. A number is used as given, and `tol` then refers to
            the penalised solution. ``math.inf`` simulates the projected operator.
        blocks: How each Hamiltonian simulation is implemented. ``"dense"`` is a matrix computed
            classically. ``"dyson"`` is the whole algorithm in gates, and can be costed on grids
            of any size. ``"trotter"`` is the shallowest, for heat problems with constant
            coefficients and Dirichlet conditions.
        quadrature: ``"fitted"``, ``"low-somma"``, ``"an-childs-lin"`` or ``"cauchy"``.
        amplify: Whether to amplify the chance of success to 90% or more, with a longer circuit.
        norm_ratio: ‖v(t)‖ / (‖v(0)‖ + ∫‖source‖), or a lower bound on it, in place of a classical
            estimate. It has no effect where time steps are checked against a classical solution,
            which gives the norm too: on small problems with sources, values or functions of t.
        block_encoding: Your own `BlockEncoding` of the generator, for ``blocks="dyson"``.
        state_preparation: Your own quantum function of the system's wires, which prepares the
            initial data. What the constraints forbid is filtered out of its state.

    Raises:
        ToleranceError: If `tol` cannot be met.
        TooLargeError: If not even one term could be simulated on this machine. With
            ``blocks="dyson"``, or if the whole circuit is too large, only running is refused.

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
    if not isinstance(amplify, bool | np.bool_):
        raise TypeError(f"amplify must be True or False, got {describe(amplify)}.")
    require_own_circuits(block_encoding, state_preparation)
    if block_encoding is not None and not method.takes_encoding:
        raise ValueError(f"block_encoding has no use with blocks={blocks!r}. Add blocks='dyson'.")

    # The margin lets the output's own norm confirm the tolerance afterwards.
    margined = tol / (1 + 2 * tol)
    setting = _setting(
        problem, method, given, ratio, margined, lambda tau: propose(tau, tol).num_terms
    )
    allowed = margined * setting.norms.target
    # Rounding is least with an infinite penalty. If even that is too much, no penalty will do.
    _error_left(method.reserved(setting, math.inf, allowed), allowed, setting, tol)
    strength, shares = method.choose_penalty(setting, allowed) if given is None else (given, {})
    shares |= setting.errors
    if block_encoding is not None:
        shares |= encoding_error(setting, block_encoding, allowed)
    start = None if state_preparation is None else own_start(setting, state_preparation, allowed)
    if start is not None and start.error is not None:
        shares["state preparation"] = Share(start.error, "bound")

    left = _error_left(shares | method.reserved(setting, strength, allowed), allowed, setting, tol)
    size = Size(problem.size, times=setting.times.size, intervals=len(setting.timetable))
    rule = method.rule(
        propose,
        method.tau(setting),
        left,
        lambda terms: method.require_plannable(replace(size, terms=terms)),
    )
    evolutions = method(setting, strength, allowed, rule, block_encoding)
    if start is not None and (evolutions.register_size > problem.size):
        raise ValueError(
            f"state_preparation cannot be used with blocks={blocks!r} on {problem.outline}, as "
            "each axis is then padded to a power of two. Use such a grid, or leave it out."
        )
    shares["quadrature"] = Share(rule.error, "estimate" if rule.is_modelled else "bound")
    shares |= evolutions.errors()

    promised = setting.norms.promised
    budget = Budget({name: Share(s.error / promised, s.kind) for name, s in shares.items()})
    circuit = Circuit(Loading(evolutions, start, bool(amplify)))
    return Plan(problem, tol, budget, circuit, given is not None)


def solve(
    problem: Problem,
    tol: float = 1e-3,
    *,
    device: Any = DEFAULT_DEVICE,
    shots: int | None = None,
    seed: int | None = None,
    combine: str = "device",
    readout: str = "signed",
    executor: Any = None,
    penalty: float | None = None,
    blocks: str = "dense",
    quadrature: str = "fitted",
    amplify: bool = False,
    norm_ratio: float | None = None,
    block_encoding: BlockEncoding | None = None,
    state_preparation: Callable[..., Any] | None = None,
) -> Solution:
    """Plan a problem and run it. The options are those of `plan` and `Plan.run`.

    >>> problem = pp.Problem([[-1, 0], [0, -2]], [-3, 4], time=1.0)
    >>> pp.solve(problem, tol=1e-6).values.round(4)
    array([-1.1036,  0.5413])
    """
    designed = plan(
        problem,
        tol,
        penalty=penalty,
        blocks=blocks,
        quadrature=quadrature,
        amplify=amplify,
        norm_ratio=norm_ratio,
        block_encoding=block_encoding,
        state_preparation=state_preparation,
    )
    return designed.run(
        device, shots=shots, seed=seed, combine=combine, readout=readout, executor=executor
    )


def _as_tolerance(tol: Any) -> float:
    number = as_real(tol, "tol")
    if not 0 < number < 1:
        raise ValueError(
            f"tol must lie strictly between 0 and 1, got {number:g}. "
            "It is a relative error, such as 1e-3."
        )
    return number


def _setting(
    problem: Problem,
    method: type[Blocks],
    penalty: float | None,
    norm_ratio: float | None,
    tol: float,
    terms: Callable[[float], int],
) -> Setting:
    """The problem as the circuit sees it: from its arrays, or on a large grid from a facts."""
    aim = math.inf if penalty is None else penalty
    if method.takes_encoding and problem.internal.facts:
        return Sketch(problem, problem.internal.facts, aim, norm_ratio, _TIME_SHARE * tol)
    method.require_plannable(Size(problem.size), at_least=True)
    require_something_to_solve(problem)
    method.require_suitable(problem, penalty)
    if not method.takes_encoding:
        _refuse_early(problem, method, terms, penalty)
    discretisation = discretise(problem, aim, _TIME_SHARE * tol)
    times = sum(interval.times.size for interval in discretisation.intervals)
    method.require_plannable(
        Size(problem.size, times=times, intervals=len(discretisation.intervals)), at_least=True
    )
    has_start = problem.internal.value_map.decode(problem.projected_initial).any()
    stands_in = has_start and problem.internal.is_one_exponential
    return Scaling(problem, discretisation, penalty, norm_ratio if stands_in else None)


def _refuse_early(
    problem: Problem, method: type[Blocks], terms: Callable[[float], int], penalty: float | None
) -> None:
    """Refuse a hopeless number of terms ahead of slow classical work."""
    if problem.size <= QUICK_SIZE and problem.internal.is_one_exponential:
        return
    generators = [at(problem.generator, share * problem.time) for share in (0.1, 0.5, 0.9)]
    if penalty == math.inf:
        generators = [problem.projector.restrict(generator) for generator in generators]
    if (tau := problem.time * min(map(least_dissipation_norm, generators))) > 1:
        method.require_plannable(Size(problem.size, terms(tau)), at_least=True)


def _error_left(spent: dict[str, Share], allowed: float, setting: Setting, tol: float) -> float:
    """The operator error that the quadrature may take. An estimate is given twice its room."""
    reserved = sum(share.error * (1 if share.kind == "bound" else 2) for share in spent.values())
    if reserved < (1 - _LEAST_QUADRATURE_SHARE) * allowed:
        return allowed - reserved
    final_norm, problem = allowed * (1 + 2 * tol) / tol, setting.problem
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
        f"{setting.growth_rate:.4g}, would give it, and on that scale {limit}. (That rate is the "
        "top eigenvalue of (A + A†)/2, which is large if A is far from normal.) Shorten the time "
        f"or raise tol.{'' if problem.projector.internal.is_zero else projected}"
    )
