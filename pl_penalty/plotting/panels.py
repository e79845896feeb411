"""Draw one field in one panel: as a line, or as a map of a slice through the grid."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pl_penalty.common.inputs import Array, as_real, describe
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.placement import Placement
from pl_penalty.plotting.colours import Colours

# The blank is grey, as white is zero on a diverging map.
_BOUNDARY_COLOUR, _TIE_COLOUR, _BLANK_COLOUR = "#1a9850", "0.55", "0.85"


class View:
    """The nodes that a picture shows: all of them, or on three or more axes a slice.

    The slice is placed by `at`, or else passes through the largest of `field` in the domain.

    Attributes:
        place: Words for where the slice is, to follow a title.
    """

    def __init__(self, placement: Placement, field: Array, at: Any = None) -> None:
        self._grid, inside = placement.grid, placement.inside
        self._cut, self.place = _slice(self._grid, np.where(inside, np.abs(field), -1), at)
        self._outside = ~inside[self._cut]
        if self._outside.all():
            raise ValueError(f"at={at!r} slices no node of the domain. Move it, or leave it out.")
        # A wave has further unknowns after its values.
        nodes, pairs = np.arange(inside.size).reshape(inside.shape)[self._cut], placement.ties
        self._pinned = np.isin(nodes, placement.pinned)
        self._ties = np.searchsorted(nodes.ravel(), pairs[np.isin(pairs, nodes).all(axis=1)])

    @property
    def is_line(self) -> bool:
        return self._outside.ndim == 1

    @property
    def positions(self) -> Array:
        """Where the nodes of a line are."""
        return self._grid.axes[0] if self._grid else np.arange(self._outside.size)

    def shown(self, field: Array) -> Any:
        """The field on these nodes, masked outside the domain."""
        return np.ma.masked_array(field[self._cut], self._outside)

    def draw_line(self, panel: Axes, field: Array) -> Line2D:
        [line] = panel.plot(self.positions, field, marker=".")
        panel.set_xlabel(_label(self._grid, 0) if self._grid else "index")
        panel.grid(alpha=0.3)
        if not self._grid:
            panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        return line

    def mark_constraints(self, panel: Axes, field: Array) -> None:
        """Mark the pinned and the tied nodes of a line."""
        pinned = self._pinned & ~self._outside
        for label, nodes, marker in ("pinned", pinned, "s"), ("tied", self._ties.ravel(), "D"):
            if self.positions[nodes].size:
                style: dict[str, Any] = {
                    "color": _BOUNDARY_COLOUR,
                    "fillstyle": "none",
                    "label": label,
                }
                panel.plot(self.positions[nodes], field[nodes], marker, **style)

    def draw_map(self, panel: Axes, field: Array, colours: Colours) -> QuadMesh:
        """Draw a real field with its colour bar, its pins outlined and its ties joined."""
        grid, pinned = self._grid, self._pinned
        assert grid is not None
        across, up = (axis for axis, index in enumerate(self._cut) if isinstance(index, slice))
        x, y = (_cell_edges(grid, axis) for axis in (across, up))
        mesh = panel.pcolormesh(x, y, field.T, **colours._asdict())
        scale = panel.inset_axes((1.04, 0, 0.05, 1))
        panel.figure.colorbar(mesh, cax=scale)
        scale.ticklabel_format(axis="y", scilimits=(-2, 4))
        if edges := list(_boundary_edges(pinned, x, y)):
            panel.add_collection(LineCollection(edges, colors=_BOUNDARY_COLOUR, label="boundary"))
        columns, rows = np.unravel_index(self._ties, pinned.shape)
        links = np.stack([grid.axes[across][columns], grid.axes[up][rows]], axis=-1)
        # A pair that wraps around a periodic axis would cross the whole picture.
        if near := list(links[np.ptp(columns, axis=1) + np.ptp(rows, axis=1) == 1]):
            panel.add_collection(LineCollection(near, colors=_TIE_COLOUR, lw=0.8, label="tied"))
        panel.set(xlabel=_label(grid, across), ylabel=_label(grid, up), facecolor=_BLANK_COLOUR)
        if 1 / 4 <= np.ptp(x) / np.ptp(y) <= 4:
            panel.set_aspect("equal")
        return mesh


class Picture(NamedTuple):
    """The real or the imaginary part of one field."""

    view: View
    suffix: str
    """The words that follow its titles."""
    arrays: list[Array]
    stderr: Array


def pictures_of(
    placement: Placement, arrays: list[Array], stderr: Array, sizes: Array, at: Any
) -> list[Picture]:
    """What there is to draw of some arrays of values. All take one slice, placed by `sizes`."""
    parts: dict[str, Callable[[Array], Array]] = {"": np.real}
    if np.iscomplexobj(arrays[0]):
        parts = {", real": np.real, ", imaginary": np.imag}
    if placement.field_names:
        sizes = np.where(placement.inside, np.abs(sizes), 0).max(axis=0)
        at = _through_largest(placement.grid, sizes) if at is None else at
    return [
        Picture(
            View(own, sizes, at), f", {name}" * (name != "u") + words, [*map(part, fields)], noise
        )
        for name, own, (noise, *fields) in placement.by_field(stderr, *arrays)
        for words, part in parts.items()
    ]


def _slice(grid: Grid | None, sizes: Array, at: Any) -> tuple[tuple[Any, ...], str]:
    """An index that leaves at most two axes, and words for where it cuts."""
    if grid is None or grid.ndim <= 2:
        if at is not None:
            raise ValueError(f"at slices three or more axes, but this has {sizes.ndim}.")
        return (slice(None),) * sizes.ndim, ""
    names = grid.axis_names
    if at is None:
        at = _through_largest(grid, sizes)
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


def _through_largest(grid: Grid | None, sizes: Array) -> dict[str, float] | None:
    """The slice along x and y through the largest size, or None if there are no further axes."""
    if grid is None or grid.ndim <= 2:
        return None
    peak = np.unravel_index(sizes.argmax(), grid.shape)
    return {grid.axis_names[axis]: grid.axes[axis][peak[axis]] for axis in range(2, grid.ndim)}


def _label(grid: Grid, axis: int) -> str:
    return grid.axis_names[axis] + ", the radius" * (grid.symmetry is not None and axis == 0)


def _cell_edges(grid: Grid, axis: int) -> Array:
    return grid.bounds[axis][0] + grid.spacing[axis] * (np.arange(grid.shape[axis] + 1) - 0.5)


def _boundary_edges(pinned: Array, x: Array, y: Array) -> Iterator[Array]:
    """The cell faces that have a pinned node on one side only."""
    for i, j in np.argwhere(pinned[1:] != pinned[:-1]):
        yield np.array([(x[i + 1], y[j]), (x[i + 1], y[j + 1])])
    for i, j in np.argwhere(pinned[:, 1:] != pinned[:, :-1]):
        yield np.array([(x[i], y[j + 1]), (x[i + 1], y[j + 1])])
