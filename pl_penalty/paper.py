"""Redraw the figures of the paper by Schleich et al., and tabulate what they show."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pl_penalty.common.files import replacing
from pl_penalty.common.inputs import Array
from pl_penalty.common.progress import progress
from pl_penalty.gallery import GALLERY
from pl_penalty.model.placement import Placement
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.plotting.colours import Style
from pl_penalty.plotting.figures import save_figure
from pl_penalty.plotting.panels import View
from pl_penalty.theory import Sweep, experiment, sweep
from pl_penalty.theory.experiments import EXPERIMENTS
from pl_penalty.theory.sweep_plot import draw_sweep
from pl_penalty.theory.sweeps import curves_of
from pl_penalty.workflow.planning import solve
from pl_penalty.workflow.plans import Solution

_PENALTIES = np.logspace(2, 6, 9)
_SHARP_PENALTY = 1e7
# Far below the penalty's error at the end of each sweep for heat.
_WALK_TOL = 1e-8
# At the paper's size and time, LCHS for heat would take tens of thousands of 17 MB blocks.
_CIRCUIT_NODES, _CIRCUIT_HEAT_TIME, _CIRCUIT_TOL = 8, 0.02, 1e-6

_SWEEP_HEADINGS = "Experiment", "Leakage slope", "Error slope", "Most leakage / paper's bound"
_CLASSICAL_HEADINGS = *_SWEEP_HEADINGS, "Our bound / error at λ = 1e7"
_WALK_HEADINGS = "Experiment", "Qubits", "Degree", "Success probability", "Error"
_SOLVE_HEADINGS = "Experiment", "Qubits", "Terms", "Chosen λ", "Error"


def _say(text: str) -> None:
    print(text, flush=True)


def reproduce(folder: Path, device: Any, nodes: int | None = None) -> str:
    """Write every figure and ``results.md`` into `folder`, and return the latter's text.

    It prints each stage as it starts.

    Args:
        folder: It is created if it does not exist.
        device: Where the circuits run.
        nodes: A smaller size for every grid, for a quick look.
    """
    classical, walks, circuits, solves = [], [], [], []
    folder.mkdir(parents=True, exist_ok=True)
    for number, (name, stated) in enumerate(EXPERIMENTS.items(), start=1):
        _say(f"{number}/{len(EXPERIMENTS)} {stated.title}")
        _say("  classically, at each penalty")
        swept = sweep(experiment(name, nodes), _PENALTIES, rule=stated.rule)
        _say("  through the walk")
        limit = solve(swept.problem, _WALK_TOL, algorithm="walk", device=device)
        walks.append(_walk_row(stated.title, limit))
        _say(f"  drawing {folder / name}.png")
        with progress("Drawing"):
            _plot_experiment(stated.title, swept, limit, folder / f"{name}.png")
            classical.append([*_sweep_row(stated.title, swept), _sharpness(swept)])
        # LCHS cannot run the paper's own form of the wave. Its stable form follows it.
        if name != "wave":
            label = name.removeprefix("stable-")
            _say("  through the penalty's circuit")
            picture = folder / f"{label}-circuit-sweep.png"
            circuits.append(_circuit_sweep(name, picture, device, nodes))
            solves.append(_circuit_solve(name, folder / f"{label}-circuit.png", device, nodes))
    slopes = "Slopes are fitted over λ = 1e2 to 1e6, and in brackets from 1e5 up."
    text = "\n\n".join(
        [
            f"Classical. {slopes}",
            _table(_CLASSICAL_HEADINGS, classical),
            f"The limit λ = ∞ through the walk, all in gates, with tol = {_WALK_TOL:g}.",
            _table(_WALK_HEADINGS, walks),
            f"Through the circuit, with λ given and tol = {_CIRCUIT_TOL:g}.",
            _table(_SWEEP_HEADINGS, circuits),
            "Through the circuit, with λ chosen for tol = 0.001.",
            _table(_SOLVE_HEADINGS, solves),
        ]
    )
    with replacing(folder / "results.md") as draft:
        draft.write_text(text + "\n", encoding="utf-8")
    return text


def _circuit_sweep(name: str, path: Path, device: Any, nodes: int | None) -> list[str]:
    stated, time = EXPERIMENTS[name], None if "wave" in name else _CIRCUIT_HEAT_TIME
    problem = experiment(name, min(_CIRCUIT_NODES, nodes or _CIRCUIT_NODES), time)
    swept = sweep(problem, _PENALTIES, rule=stated.rule, device=device, tol=_CIRCUIT_TOL)
    swept.plot(path)
    return _sweep_row(stated.title, swept)


def _circuit_solve(name: str, path: Path, device: Any, nodes: int | None) -> list[str]:
    example = GALLERY[f"paper-{name.removeprefix('stable-')}"]
    shape = tuple(min(count, nodes or count) for count in example.shape)
    solution = solve(example.build(shape), 1e-3, algorithm="lchs", device=device)
    solution.plot(path)
    plan = solution.plan
    return [
        f"{EXPERIMENTS[name].title}, {plan.problem.outline}",
        *map(str, (plan.num_wires, plan.num_terms)),
        f"{plan.penalty:.1e}",
        f"{solution.error():.1e}",
    ]


def _walk_row(title: str, limit: Solution) -> list[str]:
    plan = limit.plan
    figures = f"{limit.success_probability:.1e}", f"{limit.error():.1e}"
    return [f"{title}, {plan.problem.outline}", str(plan.num_wires), str(plan.degree), *figures]


def _sweep_row(title: str, swept: Sweep) -> list[str]:
    pairs = zip(swept.slopes(), swept.slopes(least_penalty=0.99e5), strict=True)
    return [
        f"{title}, {swept.problem.outline}",
        *(f"{whole:.2f} ({late:.2f})" for whole, late in pairs),
        f"{(swept.leakage / swept.leakage_bound).max():.1e}",
    ]


def _sharpness(swept: Sweep) -> str:
    problem, bound = swept.problem, swept.bound.error(_SHARP_PENALTY)
    if bound == math.inf:
        return "no finite bound"
    penalised, constrained = (final_unknowns(problem, each) for each in (_SHARP_PENALTY, math.inf))
    error = np.linalg.norm(problem.internal.value_map.decode(penalised - constrained))
    return f"{bound / error:.2f}"


def _plot_experiment(title: str, swept: Sweep, limit: Solution, path: Path) -> None:
    """The sweep and the walk's `limit`, above the fields at the first and last time."""
    problem, penalty = swept.problem, swept.penalties[-1]
    first, last = problem.projected_initial, final_unknowns(problem, penalty)
    miss = last - problem.projector.allowed_part(last) - problem.internal.lift
    decode, end = problem.internal.value_map.decode, f"t = {problem.time:g}"
    fields: dict[str, Array] = {"u at t = 0": decode(first), f"u at {end}": decode(last).real}
    if problem.size > fields["u at t = 0"].size:
        # A wave's rate comes next. At the paper's t = 1, both forms scale it as they do u.
        rates = [decode(state[decode(state).size :]).real for state in (first, last)]
        fields |= {"uₜ at t = 0": rates[0], f"uₜ at {end}": rates[1]}
    fields[f"|Pu − g| at {end}"] = np.abs(decode(miss))
    fields["The walk, λ = ∞"] = limit.values

    figure = Figure(figsize=(max(11, 3.3 * len(fields)), 7.4), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=[1.15, 1], squeeze=False)[:, 0]
    label = f"λ = ∞: the walk on {limit.device}, at tol = {_WALK_TOL:g}"
    draw_sweep(top, *curves_of(swept), limit=(label, limit.error()))
    for panel, (name, field) in zip(bottom.subplots(1, len(fields)), fields.items(), strict=True):
        # Nothing is left blank, as the penalty's leakage lies outside the domain.
        View(Placement.of(problem), field).draw_map(panel, field, Style().colours(field))
        panel.set_title(name, loc="left")
    figure.suptitle(f"{title}: {problem.outline}")
    bottom.suptitle(
        f"The classical penalised solution at λ = {penalty:.0e} (real part), and the walk's circuit"
    )
    save_figure(figure, path)


def _table(headings: tuple[str, ...], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
