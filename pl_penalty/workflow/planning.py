"""Design the circuit for a problem, and solve it."""

import os
from collections.abc import Callable
from typing import Any

from pl_penalty.common.memory import require_memory
from pl_penalty.common.progress import progress
from pl_penalty.geometry.grid import SMALL_GRID
from pl_penalty.model.problem import Problem
from pl_penalty.templates.core.own_circuits import BlockEncoding
from pl_penalty.workflow.algorithms.choice import choose
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.design.request import Request
from pl_penalty.workflow.devices.execution import DEFAULT_DEVICE
from pl_penalty.workflow.devices.limits import JobLimits
from pl_penalty.workflow.plans import Plan, Solution
from pl_penalty.workflow.reading.runs import RUN_OPTIONS


class _Default(str):
    """An option's default, which can be told from the same word given by the caller."""


_DENSE, _FITTED = _Default("dense"), _Default("fitted")
# What a plan and its solution hold for each time. A grid past `SMALL_GRID` may only be costed.
_BYTES_PER_VALUE, _BYTES_PER_TIME = 200, 50_000


@progress("Planning")
def plan(
    problem: Problem,
    tol: float = 1e-3,
    *,
    algorithm: str = "auto",
    penalty: float | None = None,
    blocks: str = _DENSE,
    quadrature: str = _FITTED,
    amplify: bool = False,
    norm_ratio: float | None = None,
    block_encoding: BlockEncoding | None = None,
    state_preparation: Callable[..., Any] | None = None,
    loading: str = "auto",
    form: str | None = None,
) -> Plan:
    """Design the circuit for a problem, without building or running it.

    Args:
        problem: What to solve.
        tol: The promise ‖values − reference‖ ≤ tol · ‖reference‖, for all errors together, and at
            each time separately. The grid's own error is not among them.
        algorithm: ``"lchs"`` is the paper's method, for any generator. ``"walk"`` is a polynomial
            of a quantum walk, all in gates, for real sizes and long times. It needs a constant
            generator that is a multiple of a Hermitian one, or a diagonal scaling away. ``"auto"``
            is the paper's method if the call gives `blocks`, `quadrature` or a finite `penalty`, if
            dense blocks take under about five seconds, or if the walk does not apply. Otherwise it
            is the walk. A steady problem always takes the walk.
        penalty: ``None`` chooses a finite λ. A number is used as given, and `tol` then refers to
            the penalised solution. ``math.inf`` simulates the projected operator.
        blocks: How each Hamiltonian simulation is implemented. ``"dense"`` is a matrix computed
            classically. ``"dyson"`` is the whole algorithm in gates, and can be costed on grids
            of any size. ``"qsp"`` is also in gates at any size, with far fewer queries: it
            projects in place of a penalty, and needs a constant generator. ``"trotter"`` is the
            shallowest, for heat problems with constant coefficients and Dirichlet conditions.
        quadrature: ``"fitted"``, ``"low-somma"``, ``"an-childs-lin"`` or ``"cauchy"``.
        amplify: Whether to amplify the chance of success to 90% or more, with a longer circuit.
        norm_ratio: ‖v(t)‖ / (‖v(0)‖ + ∫‖source‖), or a lower bound on it, in place of a classical
            estimate. It has no effect where time steps are checked against a classical solution,
            which gives the norm too: on small problems with sources, values or functions of t.
            A steady problem has no use for it either, and warns.
        block_encoding: Your own `BlockEncoding` of the generator, for ``blocks="dyson"``.
        state_preparation: Your own quantum function of the system's wires, which prepares the
            initial data. What the constraints forbid is filtered out of its state.
        loading: ``"table"`` loads the data entry by entry. ``"tensor-train"`` takes far fewer gates
            for smooth data on a large grid, and falls back to the table if it does not compress.
            ``"auto"`` is the table, unless the plan has no arrays and a train is cheaper.
        form: ``"arithmetic"`` plans without arrays, to cost the walk, ``blocks="qsp"`` or
            ``blocks="dyson"``: the one that is named, or else the first that applies. ``"lookup"``
            plans from arrays. The default does without them only where one of those three is named
            and the grid is too large to simulate.

    Raises:
        ToleranceError: If `tol` cannot be met.
        TooLargeError: If not even one term could be simulated on this machine. With
            ``algorithm="walk"``, ``blocks="qsp"`` or ``blocks="dyson"``, or if only the whole
            circuit is too large, the plan is returned, and running it is refused.
            ``"auto"`` also refuses a walk that is predicted to take over an hour.

    >>> problem = pp.heat(pp.Grid(8), lambda x: x, 0.02, boundary=[pp.Dirichlet("walls")])
    >>> pp.plan(problem, tol=1e-2).num_wires
    6
    """
    request = Request(
        **{name: each for name, each in locals().items() if type(each) is not _Default}
    )
    problem.internal.repeat_warnings()
    request.warn_of_unused()
    if problem.times is not None:
        work, count = f"A solution at {problem.times.size:,} times", problem.times.size
        held = _BYTES_PER_VALUE * min(problem.size, SMALL_GRID) + _BYTES_PER_TIME
        require_memory(count * held, work, "Use fewer times.")
    return plan_of(choose(request))


def plan_of(frames: Frames) -> Plan:
    """The plan that runs these circuits."""
    return Plan(frames.problem, frames.last.scaled.request.tol, frames.budget, frames)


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
    mitigate: bool = False,
    limits: JobLimits | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    algorithm: str = "auto",
    penalty: float | None = None,
    blocks: str = _DENSE,
    quadrature: str = _FITTED,
    amplify: bool = False,
    norm_ratio: float | None = None,
    block_encoding: BlockEncoding | None = None,
    state_preparation: Callable[..., Any] | None = None,
    loading: str = "auto",
) -> Solution:
    """Plan a problem and run it. It takes the options of `Plan.run`, and of `plan` except `form`.

    >>> problem = pp.Problem([[-1, 0], [0, -2]], [-3, 4], time=1.0)
    >>> pp.solve(problem, tol=1e-6).values.round(4)
    array([-1.1036,  0.5413])
    """
    arguments = dict(locals())
    to_plan = {name: arguments[name] for name in arguments if name not in RUN_OPTIONS}
    return plan(**to_plan).run(**{name: arguments[name] for name in RUN_OPTIONS})
