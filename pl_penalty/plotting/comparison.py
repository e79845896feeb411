"""Draw a circuit's solution beside the classical one."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pl_penalty.common.inputs import Array
from pl_penalty.model.placement import Placement
from pl_penalty.plotting.colours import Style, centred
from pl_penalty.plotting.figures import new_figure, save_figure
from pl_penalty.plotting.panels import View, pictures_of

_TITLES = "Circuit", "Classical", "Circuit − classical"


def plot_comparison(
    placement: Placement,
    values: Array,
    classical: Array,
    stderr: Array,
    note: str,
    path: Any,
    at: Any,
    style: Style,
) -> Figure:
    """A figure of both solutions at one time, and their difference.

    Each field has a row, and so does each imaginary part.
    """
    pictures = pictures_of(
        placement, [values, classical, values - classical], stderr, classical, at
    )
    figure = new_figure((12.5, 0.5 + 3.4 * len(pictures)), shown=path is None)
    rows = figure.subplots(len(pictures), 3, squeeze=False)
    for row, (view, suffix, arrays, noise) in zip(rows, pictures, strict=True):
        fields = list(map(view.shown, arrays))
        if view.is_line:
            margin = view.shown(2 * noise / np.sqrt(1 + np.iscomplexobj(values)))
            _draw_lines(row, view, fields, margin, style)
        else:
            both = np.r_[fields[0].compressed(), fields[1].compressed()]
            # Only the classical values say whether the sign changes, as noise cannot move them.
            common = style.colours(both, np.repeat([np.inf, 0], both.size // 2))
            scales = common, common, centred(fields[2].compressed())
            for panel, field, colours in zip(row, fields, scales, strict=True):
                view.draw_map(panel, field, colours)
        for panel, title in zip(row, _TITLES, strict=True):
            panel.set_title(title + suffix)
    figure.suptitle(placement.outline + view.place + note)
    keys = (zip(*panel.get_legend_handles_labels(), strict=True) for panel in rows[:, 2])
    if legend := {label: handle for each in keys for handle, label in each}:
        figure.legend(legend.values(), legend, loc="outside upper right", ncols=3, frameon=False)
    if path is not None:
        save_figure(figure, path)
    return figure


def _draw_lines(row: Array, view: View, fields: list[Any], margin: Array, style: Style) -> None:
    row[1].sharey(row[0])
    for panel, field in zip(row, fields, strict=True):
        view.draw_line(panel, field)
        view.mark_constraints(panel, field)
    if margin.any():
        row[0].errorbar(view.positions, fields[0], margin, fmt="none", color="C0")
        row[2].fill_between(view.positions, -margin, margin, alpha=0.2, label="two standard errors")
    if style.limits:
        row[0].set_ylim(style.limits)
    row[2].ticklabel_format(axis="y", scilimits=(-2, 3))
