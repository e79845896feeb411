"""Draw a penalty sweep."""

from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from pl_penalty.common.inputs import Array

Curves: TypeAlias = dict[str, Array]
"""Two series against the penalty, by label: what was found, and then its bound."""


def draw_sweep(
    figure: FigureBase,
    penalties: Array,
    leakage: Curves,
    error: Curves,
    limit: tuple[str, float] | None = None,
) -> None:
    """Draw both panels. `limit` is the label and the error of a solution at λ = ∞."""
    left, right = figure.subplots(1, 2)
    left.set(title="Leakage", ylabel="‖Pv − g‖²")
    right.set(title="Whole error", ylabel="relative distance from the constrained solution")
    right.yaxis.label.set_fontsize("small")
    for panel, curves in (left, leakage), (right, error):
        for (label, series), style in zip(curves.items(), ("o-", "--"), strict=True):
            _draw(panel, penalties, series, style, label)
        if limit and panel is right:
            panel.plot(penalties, np.full(penalties.size, limit[1]), ":", label=limit[0])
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
