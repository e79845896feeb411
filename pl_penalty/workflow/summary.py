"""Plans and solutions in plain words."""

import math
import textwrap
from typing import TYPE_CHECKING

from pl_penalty.model.memory import format_bytes

if TYPE_CHECKING:
    from pl_penalty.workflow.plans import Plan
    from pl_penalty.workflow.solution import Solution


def plan_summary(plan: "Plan") -> str:
    rows = {
        "Success probability": f"{_chance(plan.success_probability)}, predicted classically",
        "Memory to simulate": f"about {format_bytes(plan.memory)}",
    }
    return _summary("Plan", plan, rows)


def solution_summary(solution: "Solution") -> str:
    rows = {"Success probability": _chance(solution.success_probability)}
    if solution.problem.projector.rank:
        rows["Leakage"] = f"{solution.leakage:.1e} (the chance of breaking a constraint)"
    source = f"from {solution.device}" if solution.device else "from your state vector"
    return _summary(f"Solution {source}", solution.plan, rows)


def _summary(title: str, plan: "Plan", own_rows: dict[str, str]) -> str:
    problem, size = plan.problem, plan._size
    clock = f", {len(size.time_wires)} to pick a time" if size.time_wires else ""
    rows = {
        "Qubits": f"{plan.num_wires} ({len(size.system_wires)} for the values, "
        f"{len(size.index_wires)} to pick a term{clock})",
        "Terms": f"{plan.num_terms} Hamiltonian simulation{'s' * (plan.num_terms > 1)}",
        **_time_rows(plan),
        "Penalty": _penalty(plan),
        **own_rows,
    }
    if problem.projector.rank:
        change = problem.projection_change
        rows["Initial data"] = (
            f"changed by {100 * change:.3g}% to meet the constraints"
            if change > 1e-12
            else "already met the constraints"
        )
    if problem._has_values:
        rows["Constraint values"] = "lifted: a known vector that meets them is added classically"
    target = "penalised" if plan._targets_penalised else "exact"
    scope = " on this grid" if problem.grid else ""
    return "\n".join(
        [
            f"{title}: {problem.outline}",
            *(f"  {name:<21}{text}" for name, text in rows.items()),
            f"  Error budget, relative to the {target} solution{scope} (tol = {plan.tol:g})",
            textwrap.indent(str(plan.budget), "    "),
        ]
    )


def _time_rows(plan: "Plan") -> dict[str, str]:
    rows = {}
    if times := int((plan._scaling.times > 0).sum()):
        rows["Source"] = f"enters at {times} time{'s' * (times > 1)}"
    if callable(plan.problem.generator):
        legs = plan._size.legs
        rows["Generator"] = f"held constant on {legs} stretch{'es' * (legs > 1)} of time"
    return rows


def _penalty(plan: "Plan") -> str:
    if not plan.problem.projector.rank:
        return "none needed, as there are no constraints"
    if plan.penalty == math.inf:
        return "infinite: the projected operator is simulated"
    return f"{plan.penalty:.3g}, {'as given' if plan._penalty_given else 'chosen to meet tol'}"


def _chance(probability: float) -> str:
    if probability > 0.5:
        return f"{probability:.3g}"
    runs = 1 / probability
    return f"{probability:.3g} (about 1 run in {runs:{',.0f' if runs < 1e6 else '.1e'}})"
