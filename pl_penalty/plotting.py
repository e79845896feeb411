"""Draw a circuit's solution beside the classical one."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pl_penalty.common.inputs import Array, as_real, describe
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.domain import Domain

_TITLES = "Circuit", "Classical", "Circuit − classical"
_BOUNDARY_COLOUR = "#1a9850"


def plot_comparison(
    domain: Domain,
    values: Array,
    classical: Array,
    stderr: Array,
    note: str,
    path: str | os.PathLike[str] | None,
    at: Any,
) -> Figure:
    """A figure of both solutions and their difference, with a second row for imaginary parts."""
    cut, place = _slice(domain.grid, classical, at)
    parts: dict[str, Any] = {"": np.real}
    if np.iscomplexobj(values):
        parts = {", real": np.real, ", imaginary": np.imag}

    figure = new_figure((12.5, 0.5 + 3.4 * len(parts)), shown=path is None)
    rows = figure.subplots(len(parts), 3, squeeze=False)
    for row, (suffix, part) in zip(rows, parts.items(), strict=True):
        fields = [part(field[cut]) for field in (values, classical, values - classical)]
        if domain.grid is None or domain.grid.ndim == 1:
            _draw_lines(row, fields, 2 * stderr / np.sqrt(len(parts)), domain)
        else:
            common = np.abs(fields[:2]).max()
            limits = common, common, np.abs(fields[2]).max()
            for panel, field, limit in zip(row, fields, limits, strict=True):
                draw_map(panel, domain, field, limit, cut)
        for panel, title in zip(row, _TITLES, strict=True):
            panel.set_title(title + suffix)
    figure.suptitle(domain.outline + place + note)
    handles, labels = rows[0, 2].get_legend_handles_labels()
    if handles:
        figure.legend(handles, labels, loc="outside upper right", ncols=3, frameon=False)
    if path is not None:
        figure.savefig(path, dpi=150)
    return figure


def new_figure(size: tuple[float, float], shown: bool) -> Figure:
    options: dict[str, Any] = {"figsize": size, "layout": "constrained"}
    if not shown:  # pyplot would keep every saved figure alive
        return Figure(**options)
    from matplotlib import pyplot

    return pyplot.figure(FigureClass=_ShownOnce, **options)


class _ShownOnce(Figure):
    """A notebook would draw it as the cell's result, and again as an open figure."""

    def _repr_html_(self) -> str | None:
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():
            pyplot.close(self)
        return super()._repr_html_()


def _slice(grid: Grid | None, classical: Array, at: Any) -> tuple[tuple[Any, ...], str]:
    """An index that leaves at most two axes, and words for where it cuts."""
    if grid is None or grid.ndim <= 2:
        if at is not None:
            raise ValueError(f"at slices three or more axes, but this has {classical.ndim}.")
        return (slice(None),) * classical.ndim, ""
    names = grid.axis_names
    if at is None:
        peak = np.unravel_index(np.abs(classical).argmax(), grid.shape)
        at = {names[axis]: grid.axes[axis][peak[axis]] for axis in range(2, grid.ndim)}
    if not isinstance(at, Mapping) or len(at) != grid.ndim - 2 or not set(at) <= set(names):
        raise ValueError(
            f"at must give a coordinate for {grid.ndim - 2} of the axes {', '.join(names)}, such "
            f"as {dict.fromkeys(names[2:], 0.5)}; got {describe(at)}."
        )
    cut: list[Any] = [slice(None)] * grid.ndim
    words = []
    for name, value in at.items():
        axis, position = names.index(name), as_real(value, f"at[{name!r}]")
        low, high = grid.bounds[axis]
        if not low <= position <= high:
            raise ValueError(f"at[{name!r}] must lie from {low:g} to {high:g}, got {position:g}.")
        cut[axis] = int(np.abs(grid.axes[axis] - position).argmin())
        words.append(f"{name} = {grid.axes[axis][cut[axis]]:.3g}")
    return tuple(cut), f", slice at {', '.join(words)}"


def _constrained_nodes(domain: Domain, cut: tuple[Any, ...]) -> tuple[Array, Array]:
    """In a slice: a mask of the pins, and the pairs as flat positions, indexed [pair, member]."""
    # A wave has further unknowns after its values.
    nodes = np.arange(np.prod(domain.shape)).reshape(domain.shape)[cut]
    pairs = domain.ties
    ties = np.searchsorted(nodes.ravel(), pairs[np.isin(pairs, nodes).all(axis=1)])
    return np.isin(nodes, domain.pinned), ties


def _draw_lines(row: Array, fields: list[Array], margin: Array, domain: Domain) -> None:
    pinned, ties = _constrained_nodes(domain, ())
    x = domain.grid.axes[0] if domain.grid else np.arange(domain.shape[0])
    row[1].sharey(row[0])
    for panel, field in zip(row, fields, strict=True):
        panel.plot(x, field, marker=".")
        for label, nodes, marker in ("pinned", pinned, "s"), ("tied", ties.ravel(), "D"):
            if x[nodes].size:
                style = {"color": _BOUNDARY_COLOUR, "fillstyle": "none", "label": label}
                panel.plot(x[nodes], field[nodes], marker, **style)
        panel.set_xlabel("x" if domain.grid else "index")
        panel.grid(alpha=0.3)
        if not domain.grid:
            panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    if margin.any():
        row[0].errorbar(x, fields[0], margin, fmt="none", color="C0")
        row[2].fill_between(x, -margin, margin, alpha=0.2, label="two standard errors")
    row[2].ticklabel_format(axis="y", scilimits=(-2, 3))


def draw_map(
    panel: Axes,
    domain: Domain,
    field: Array,
    limit: float,
    cut: tuple[Any, ...] = (slice(None),) * 2,
) -> None:
    """Draw a real field on a 2-D slice of the grid, with its pins outlined and ties joined."""
    grid, (pinned, ties) = domain.grid, _constrained_nodes(domain, cut)
    assert grid is not None
    across, up = (axis for axis, index in enumerate(cut) if isinstance(index, slice))
    x, y = (_cell_edges(grid, axis) for axis in (across, up))
    mesh = panel.pcolormesh(x, y, field.T, cmap="RdBu_r", vmin=-limit, vmax=limit)
    scale = panel.inset_axes((1.04, 0, 0.05, 1))
    panel.figure.colorbar(mesh, cax=scale)
    scale.ticklabel_format(axis="y", scilimits=(-2, 3))
    if edges := list(_boundary_edges(pinned, x, y)):
        panel.add_collection(LineCollection(edges, colors=_BOUNDARY_COLOUR, label="boundary"))
    columns, rows = np.unravel_index(ties, pinned.shape)
    links = np.stack([grid.axes[across][columns], grid.axes[up][rows]], axis=-1)
    # A pair that wraps around a periodic axis would cross the whole picture.
    if near := list(links[np.ptp(columns, axis=1) + np.ptp(rows, axis=1) == 1]):
        panel.add_collection(LineCollection(near, colors="0.3", lw=0.8, label="tied"))
    panel.set(xlabel=grid.axis_names[across], ylabel=grid.axis_names[up])
    if 1 / 4 <= np.ptp(x) / np.ptp(y) <= 4:
        panel.set_aspect("equal")


def _cell_edges(grid: Grid, axis: int) -> Array:
    return grid.bounds[axis][0] + grid.spacing[axis] * (np.arange(grid.shape[axis] + 1) - 0.5)


def _boundary_edges(pinned: Array, x: Array, y: Array) -> Iterator[Array]:
    """The cell faces that have a pinned node on one side only."""
    for i, j in np.argwhere(pinned[1:] != pinned[:-1]):
        yield np.array([(x[i + 1], y[j]), (x[i + 1], y[j + 1])])
    for i, j in np.argwhere(pinned[:, 1:] != pinned[:, :-1]):
        yield np.array([(x[i], y[j + 1]), (x[i + 1], y[j + 1])])
