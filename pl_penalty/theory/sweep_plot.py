"""Draw a penalty sweep."""

import os
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase

from pl_penalty.common.inputs import Array
from pl_penalty.plotting import new_figure

if TYPE_CHECKING:
    from pl_penalty.theory.sweeps import Sweep


def plot_sweep(sweep: "Sweep", path: str | os.PathLike[str] | None) -> Figure:
    figure = new_figure((10, 4.2), shown=path is None)
    draw_sweep(figure, sweep)
    figure.suptitle(sweep.problem.outline)
    if path is not None:
        figure.savefig(path, dpi=150)
    return figure


def draw_sweep(figure: FigureBase, sweep: "Sweep") -> None:
    left, right = figure.subplots(1, 2)
    source, slopes, rule = sweep.device or "classical", sweep.slopes(), sweep.rule
    left.set(title="Leakage", ylabel="‖Pv − g‖²")
    _draw(left, sweep.penalties, sweep.leakage, "o-", f"{source}, slope {slopes.leakage:.2f}")
    _draw(left, sweep.penalties, sweep.leakage_bound, "--", f"paper's {rule.kind} ({rule.name})")
    right.set(title="Whole error", ylabel="relative distance from the constrained solution")
    right.yaxis.label.set_fontsize("small")
    _draw(right, sweep.penalties, sweep.error, "o-", f"{source}, slope {slopes.error:.2f}")
    _draw(right, sweep.penalties, sweep.error_bound, "--", f"our {sweep.bound.kind}")
    for panel in left, right:
        panel.set(xscale="log", xlabel="penalty λ")
        panel.grid(alpha=0.3)
        panel.legend(fontsize="small")


def _draw(panel: Axes, penalties: Array, series: Array, style: str, label: str) -> None:
    """A series that log axes cannot show is named in the legend instead."""
    shown = np.isfinite(series) & (series > 0)
    if shown.any():
        panel.set_yscale("log")
    else:
        label += ": infinite" if series.any() else ": zero"
    panel.plot(penalties[shown], series[shown], style, label=label)
