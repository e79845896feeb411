"""Plans and solutions in plain words."""

import math
import textwrap
from typing import NamedTuple

from pl_penalty.common.html_tables import html_table
from pl_penalty.common.memory import format_bytes
from pl_penalty.common.progress import progress
from pl_penalty.model.panels import PROBES
from pl_penalty.numerics.duhamel.lifting import least_share
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.design.algorithm import Algorithm
from pl_penalty.workflow.design.budget import Budget
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.scaled_problem import ScaledProblem
from pl_penalty.workflow.devices.timing import format_seconds
from pl_penalty.workflow.reading.runs import shots_needed

# A larger circuit runs on no machine, and counting its gates would only slow the summary.
_MOST_TIMED_BYTES = 1e13
# The classical solution cannot tell a smaller share from none.
_ROUNDING = 1e-12
_GLOSSARY = "  The manual's glossary explains each row."
_STAIRCASE = (
    'comes on top of tol at a staircase: use surfaces="cut" or a finer grid; see pp.grid_error'
)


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
        return "\n".join([self.title, *rows, f"  {self._budget_title()}", shares, _GLOSSARY])

    def html(self) -> str:
        shares = self.budget._repr_html_(self._budget_title())
        return html_table(self.title, self.rows.items()) + shares

    def _budget_title(self) -> str:
        scope = " on this grid" * self.has_grid
        return f"Error budget, relative to the {self.target} solution{scope} (tol = {self.tol:g})"


@progress("Summarising")
def plan_summary(frames: Frames) -> Summary:
    chance = chance_in_words(frames.success_probability)
    shots = shots_needed(frames, 0.01, "device", "signed")
    rows = {
        "Success probability": f"{chance}, {_norm_basis(frames.last.scaled)}",
        "Shots for 1% noise": f"about {shots:.1e}, with signs",
        "Memory to simulate": f"about {format_bytes(frames.memory)}",
    }
    if frames.memory < _MOST_TIMED_BYTES:
        rows["Time to simulate"] = f"about {format_seconds(frames.seconds)}"
    return summary_of("Plan", frames, rows)


def summary_of(title: str, frames: Frames, own_rows: dict[str, str]) -> Summary:
    """The rows that a plan and its solution share, around the `own_rows` of one of them."""
    circuit, problem = frames.last, frames.problem
    algorithm, scaled = circuit.algorithm, circuit.scaled
    rows = {"Algorithm": ", ".join(filter(None, [algorithm.description, circuit.reason]))}
    rows |= _time_rows(frames)
    rows["Qubits"] = _qubits(circuit.layout, scaled.impulse_name)
    rows["Terms"] = _counted(algorithm.num_terms, algorithm.term_name)
    rows |= scaled.source_rows()
    rows |= scaled.generator_rows() | {"Penalty": _penalty(algorithm)} | algorithm.summary_rows()
    rows |= _circuit_rows(circuit) | own_rows | scaled.initial_data_rows()
    if scaled.has_values:
        rows["Constraint values"] = "lifted: a known vector that meets them is added classically"
        rows["Circuit's share"] = _circuit_share(frames)
    if problem.time and scaled.varies:
        rows["Sampling in time"] = (
            f"functions of t are read about every {problem.time / PROBES:.2g}, so a shorter pulse "
            "can be missed: give its start and end as events"
        )
    if problem.internal.system.has_staircase:
        rows["Grid error"] = _STAIRCASE
    target = "penalised" if scaled.request.target_penalty < math.inf else "exact"
    title = f"{title}: {problem.outline}"
    return Summary(title, rows, target, bool(problem.grid), scaled.request.tol, frames.budget)


def _norm_basis(scaled: ScaledProblem) -> str:
    if scaled.is_norm_assumed:
        return "from norm_ratio"
    return scaled.norm_basis + ", so norm_ratio is not used" * bool(scaled.request.norm_ratio)


def _circuit_share(frames: Frames) -> str:
    """Words for the norm of the circuit's part of the values, over the norm of them all."""
    if frames.last.scaled.is_unlisted:
        return "not known without arrays"
    norms = {each.scaled.problem.time: each.scaled.norms for each in frames.circuits}
    shares = [each.from_circuit / each.promised for each in norms.values()]
    words = " to ".join(dict.fromkeys(_percentage(end(shares)) for end in (min, max)))
    cancelling = " (it cancels some of the lift)" if max(shares) > 1.01 else ""
    words += f" of the answer's norm{cancelling}, predicted classically"
    free, time = min((each.from_equation / each.promised, time) for time, each in norms.items())
    if free >= least_share(frames.last.scaled.request.tol):
        return words
    when = f"at time {time:g} " * (len(norms) > 1)
    distance = f"within {_percentage(free)} of" if free > _ROUNDING else "all of"
    return (
        f"{words}; but {when}the constraint values alone are {distance} the answer, so meeting "
        "tol says little about the device"
    )


def _percentage(share: float) -> str:
    return f"{share:,.0%}" if share >= 0.1 else f"{100 * share:.2g}%"


def _time_rows(frames: Frames) -> dict[str, str]:
    if frames.problem.times is None or (count := len(set(frames.problem.times.tolist()))) == 1:
        return {}
    zeros = count - len(frames.circuits)
    left_out = f" but the {zeros:,} at which the solution is zero" * bool(zeros)
    rows = {"Circuits": f"{len(frames.circuits):,}, one for each time{left_out}"}
    if sharing := frames.last.algorithm.sharing:
        rows["Shared steps"] = sharing
    figures = "of the last circuit, but the chance of success and the budget are the worst"
    return rows | {"Figures": figures}


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count > 1)}"


def _qubits(layout: Layout, impulse_name: str) -> str:
    roles = {
        "to pick a term": len(layout.index_wires),
        f"to pick {impulse_name}": len(layout.time_wires),
        "ancillas": layout.work_wires.start - layout.time_wires.stop,
        "work wires": layout.work,
    }
    rest = "".join(
        f", {n} {role.removesuffix('s') if n == 1 else role}" for role, n in roles.items() if n
    )
    return f"{layout.num_wires} ({len(layout.system_wires)} for the values{rest})"


def _circuit_rows(circuit: Circuit) -> dict[str, str]:
    rows, own, unchecked = {}, circuit.scaled.own_start, circuit.algorithm.unchecked
    if own is not None:
        rows["State preparation"] = "your own circuit" + ", then a filter" * own.needs_filter
        unchecked = unchecked + ["state_preparation"] * (own.error is None)
    if note := circuit.scaled.loading.note:
        rows["Loading"] = note
    if names := " and ".join(unchecked):
        rows["Taken on trust"] = f"{names}: too large to check against the problem"
    if circuit.scaled.request.amplify:
        passes = circuit.layout.passes
        rows["Amplification"] = f"{passes:,} passes" if passes > 1 else "none needed"
    return rows


def _penalty(algorithm: Algorithm) -> str:
    if algorithm.scaled.projector.internal.is_zero:
        return "none needed, as there are no constraints"
    if algorithm.penalty == math.inf:
        return "infinite: the projected operator is simulated"
    rule = algorithm.penalty_rule if algorithm.scaled.request.penalty is None else "as given"
    return f"{algorithm.penalty:.3g}, {rule}"


def chance_in_words(probability: float) -> str:
    if probability > 0.5:
        return f"{probability:.3g}"
    runs = 1 / probability
    return f"{probability:.3g} (about 1 run in {runs:{',.0f' if runs < 1e6 else '.1e'}})"
