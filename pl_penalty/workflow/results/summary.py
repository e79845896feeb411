"""Plans and solutions in plain words."""

import math
import textwrap
from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.html_tables import html_table
from pl_penalty.common.memory import format_bytes
from pl_penalty.common.progress import progress
from pl_penalty.model.panels import PROBES
from pl_penalty.numerics.duhamel.lifting import least_share
from pl_penalty.workflow.circuits.circuit import Circuit
from pl_penalty.workflow.circuits.frames import Frames
from pl_penalty.workflow.design.budget import Budget
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.scaled_problem import ScaledProblem
from pl_penalty.workflow.devices.timing import format_seconds
from pl_penalty.workflow.reading.shots import ShotPlan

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
    shots = sum(ShotPlan(each, "device", "signed").shots_needed(0.01) for each in frames.circuits)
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
    rows = {"Algorithm": f"{algorithm.description}, {frames.reason}"} | _time_rows(frames)
    rows["Qubits"] = _qubits(circuit.layout, "a time" if scaled.intervals else "an input")
    rows |= algorithm.summary_rows() | _circuit_rows(circuit) | own_rows | _data_rows(scaled)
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
    is_unused = bool(scaled.request.norm_ratio) and not scaled.is_norm_assumed
    return scaled.norm_basis + ", so norm_ratio is not used" * is_unused


def _circuit_share(frames: Frames) -> str:
    """Words for the norm of the circuit's part of the values, over the norm of them all."""
    if frames.last.scaled.vectors is None:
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
    figures = "of the last circuit, but the chance of success and the budget are the worst"
    return rows | {"Figures": figures}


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
    rows, own, encoding = {}, circuit.scaled.own_start, circuit.scaled.request.block_encoding
    unchecked = ["block_encoding"] * (
        encoding is not None and "block encoding" not in circuit.budget
    )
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


def _data_rows(scaled: ScaledProblem) -> dict[str, str]:
    """The row on how the circuit's problem differs from the one that was stated, if it does."""
    problem = scaled.problem
    if scaled.vectors is None:
        changes = scaled.matrix_free.changes if scaled.matrix_free else ()
        return {"Without arrays": "; ".join(changes)} if changes else {}
    if not (problem.internal.order and problem.projector.rank):
        return {}
    before = problem.internal.value_map.decode(problem.initial).ravel()
    after = problem.internal.value_map.decode(problem.projected_initial).ravel()
    is_pinned = np.isin(np.arange(before.size), problem.projector.pinned)
    moves, least = abs(after - before), 1e-12 * max(abs(before).max(), abs(after).max())
    words = []
    if count := int(np.count_nonzero(moves[is_pinned] > least)):
        kind = ("node" if problem.grid else "unknown") + "s" * (count > 1)
        words.append(f"replaced at {count:,} pinned {kind}")
    if (moves[~is_pinned] > least).any():
        size = max(norm(before[~is_pinned]), norm(after[~is_pinned]))
        share = 100 * norm(moves[~is_pinned]) / size
        words.append(f"moved by {share:.3g}% to meet the {'other ' * bool(count)}constraints")
    elif count:
        words.append("as given everywhere else")
    return {"Initial data": ", and ".join(words) or "already met the constraints"}


def chance_in_words(probability: float) -> str:
    if probability > 0.5:
        return f"{probability:.3g}"
    runs = 1 / probability
    return f"{probability:.3g} (about 1 run in {runs:{',.0f' if runs < 1e6 else '.1e'}})"
