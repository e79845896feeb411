"""Plans and solutions in plain words."""

import math
import textwrap
from typing import TYPE_CHECKING, NamedTuple

from scipy.linalg import norm

from pl_penalty.common.html_tables import html_table
from pl_penalty.common.memory import format_bytes
from pl_penalty.workflow.design.budget import Budget
from pl_penalty.workflow.design.scaled_from_facts import Sketch

if TYPE_CHECKING:
    from pl_penalty.workflow.plans import Plan
    from pl_penalty.workflow.solution import Solution


class Summary(NamedTuple):
    title: str
    rows: dict[str, str]
    target: str
    """The solution that `tol` refers to, "exact" or "penalised"."""
    has_grid: bool
    tol: float
    budget: Budget

    def text(self) -> str:
        rows = (f"  {name:<21}{text}" for name, text in self.rows.items())
        shares = textwrap.indent(str(self.budget), "    ")
        return "\n".join([self.title, *rows, f"  {self._budget_title()}", shares])

    def html(self) -> str:
        shares = self.budget._repr_html_(self._budget_title())
        return html_table(self.title, self.rows.items()) + shares

    def _budget_title(self) -> str:
        scope = " on this grid" * self.has_grid
        return f"Error budget, relative to the {self.target} solution{scope} (tol = {self.tol:g})"


def plan_summary(plan: "Plan") -> Summary:
    setting, basis = plan._blocks.setting, "predicted classically"
    if isinstance(setting, Sketch):
        basis = "from norm_ratio"
        if setting.is_sampled and setting.sample:
            basis = f"estimated classically on {'×'.join(map(str, setting.sample.shape))} nodes"
    rows = {
        "Success probability": f"{_chance(plan.success_probability)}, {basis}",
        "Shots for 1% noise": f"about {plan.shots_needed(0.01):.1e}, with signs",
        "Memory to simulate": f"about {format_bytes(plan.memory)}",
    }
    return _summary("Plan", plan, rows)


def solution_summary(solution: "Solution") -> Summary:
    rows = {"Success probability": _chance(solution.success_probability)}
    if solution._is_host_combined:
        rows["Combined"] = "on the host: each term ran alone, without the wires that pick one"
    if solution.shots:
        noise = norm(solution.stderr.ravel()) / norm(solution.values.ravel())
        rows["Shots"] = f"{solution.shots:,}, whose noise of {noise:.1e} comes on top of tol"
    if solution.readout == "magnitudes":
        rows["Read-out"] = "magnitudes alone, without signs or phases"
    if solution.problem.projector.rank and not solution.shots:
        rows["Leakage"] = f"{solution.leakage:.1e} (the chance of breaking a constraint)"
    source = f"from {solution.device}" if solution.device else "from your state vector"
    return _summary(f"Solution {source}", solution.plan, rows)


def _summary(title: str, plan: "Plan", own_rows: dict[str, str]) -> Summary:
    problem, setting = plan.problem, plan._blocks.setting
    rows = {
        "Qubits": _qubits(plan),
        "Terms": f"{plan.num_terms:,} Hamiltonian simulation{'s' * (plan.num_terms > 1)}",
        **_time_rows(plan),
        "Penalty": _penalty(plan),
        **plan._blocks.summary_rows(),
        **_circuit_rows(plan),
        **own_rows,
    }
    if not isinstance(setting, Sketch) and problem.projector.rank:
        change = problem.projection_change
        rows["Initial data"] = (
            f"changed by {100 * change:.3g}% to meet the constraints"
            if change > 1e-12
            else "already met the constraints"
        )
    if setting.has_values:
        rows["Constraint values"] = "lifted: a known vector that meets them is added classically"
    target = "penalised" if plan._targets_penalised else "exact"
    title = f"{title}: {problem.outline}"
    return Summary(title, rows, target, bool(problem.grid), plan.tol, plan.budget)


def _qubits(plan: "Plan") -> str:
    size = plan._circuit.size
    roles = {
        "to pick a time": len(size.time_wires),
        "ancillas": size.work_wires.start - size.time_wires.stop,
        "work wires": size.work,
    }
    rest = "".join(
        f", {n} {role.removesuffix('s') if n == 1 else role}" for role, n in roles.items() if n
    )
    values, terms = len(size.system_wires), len(size.index_wires)
    return f"{plan.num_wires} ({values} for the values, {terms} to pick a term{rest})"


def _circuit_rows(plan: "Plan") -> dict[str, str]:
    rows, own, passes = {}, plan._circuit.loading.own, plan._circuit.size.passes
    unchecked = ["block_encoding"] * (
        plan._blocks.encoding is not None and "block encoding" not in plan.budget
    )
    if own is not None:
        rows["State preparation"] = "your own circuit" + ", then a filter" * own.needs_filter
        unchecked += ["state_preparation"] * (own.error is None)
    if unchecked:
        rows["Taken on trust"] = (
            f"{' and '.join(unchecked)}: too large to check against the problem"
        )
    if plan._circuit.loading.amplify:
        rows["Amplification"] = f"{passes:,} passes" if passes > 1 else "none needed"
    return rows


def _time_rows(plan: "Plan") -> dict[str, str]:
    rows = {}
    if times := int((plan._blocks.setting.times > 0).sum()):
        rows["Source"] = f"enters at {times:,} time{'s' * (times > 1)}"
    if not isinstance(plan._blocks.setting, Sketch) and callable(plan.problem.generator):
        intervals = plan._circuit.size.intervals
        rows["Generator"] = f"held constant on {intervals} stretch{'es' * (intervals > 1)} of time"
    return rows


def _penalty(plan: "Plan") -> str:
    if plan.problem.projector.internal.is_zero:
        return "none needed, as there are no constraints"
    if plan.penalty == math.inf:
        return "infinite: the projected operator is simulated"
    return f"{plan.penalty:.3g}, {'as given' if plan._penalty_given else plan._blocks.penalty_rule}"


def _chance(probability: float) -> str:
    if probability > 0.5:
        return f"{probability:.3g}"
    runs = 1 / probability
    return f"{probability:.3g} (about 1 run in {runs:{',.0f' if runs < 1e6 else '.1e'}})"
