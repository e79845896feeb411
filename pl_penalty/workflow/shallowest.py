"""Choose the plan whose circuits take the fewest CNOTs."""

import itertools
import math
from dataclasses import replace
from typing import Any

from pl_penalty.common.errors import NoRouteError, ToleranceError, TooLargeError
from pl_penalty.common.progress import progress
from pl_penalty.model.problem import Problem, require_problem
from pl_penalty.workflow.planning import plan, plan_of
from pl_penalty.workflow.plans import Plan

_METHODS: dict[str, dict[str, Any]] = {
    "the product formula": {"blocks": "trotter"},
    "the walk": {"algorithm": "walk"},
    "dense blocks": {"blocks": "dense"},
}
_LOADINGS = "table", "tensor-train"
# A dense block on n wires takes about 4ⁿ CNOTs, which only a tiny problem repays.
_MOST_DENSE_UNKNOWNS = 32


def shallowest(
    problem: Problem, tol: float = 1e-3, *, combine: str = "device", readout: str = "signed"
) -> Plan:
    """The plan for which `Plan.hardware_cost` has the fewest CNOTs. Print it for the comparison.

    It tries the product formula, the walk and, up to 32 unknowns, dense blocks. Each is tried with
    its data loaded from a table, and compressed.

    Args:
        problem: What to solve.
        tol: As for `plan`.
        combine: As you will give it to `Plan.run`.
        readout: Likewise.

    Raises:
        TooLargeError: If every method that applies has too many gates to write out.

    >>> rod = pp.heat(pp.Grid(16), lambda x: x, 0.01, boundary=[pp.Dirichlet("walls")])
    >>> pp.shallowest(rod, 0.05).algorithm
    'lchs'
    """
    require_problem(problem)
    methods = dict(_METHODS)
    if problem.size > _MOST_DENSE_UNKNOWNS:
        del methods["dense blocks"]
    fewest: dict[str, tuple[int, Plan]] = {}
    refusals: dict[str, ValueError] = {}
    with progress("Comparing circuits", len(methods) * len(_LOADINGS)) as advance:
        for name, loading in itertools.product(methods, _LOADINGS):
            try:
                designed = plan(problem, tol, loading=loading, **methods[name])
                cnots = designed.hardware_cost(combine=combine, readout=readout).cnots
            except (NoRouteError, ToleranceError, TooLargeError) as refusal:
                refusals.setdefault(name, refusal)
            else:
                if cnots < fewest.get(name, [math.inf])[0]:
                    fewest[name] = cnots, designed
            advance()
    if not fewest:
        causes = "".join(f"\n  With {name}: {refusal}" for name, refusal in refusals.items())
        is_too_large = any(isinstance(each, TooLargeError) for each in refusals.values())
        kind = TooLargeError if is_too_large else type([*refusals.values()][-1])
        raise kind(f"No method gives a circuit for hardware.{causes}")
    (_, (cnots, best)), *others = sorted(fewest.items(), key=lambda each: each[1][0])
    rivals = " and ".join(f"{count:,} for {name}" for name, (count, _) in others)
    reason = f"as its {cnots:,} CNOTs are the fewest" + f", against {rivals}" * bool(rivals)
    return plan_of(replace(best.internal, reason=reason))
