"""Uniform grids with any number of axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pl_penalty.common.inputs import Array, as_choice, as_numbers, as_vector, describe, set_frozen
from pl_penalty.common.labelled import Labelled, axis_names
from pl_penalty.common.memory import require_memory

SMALL_GRID = 2**20
"""Grids up to this many nodes are checked in full when a problem is stated."""
Subgrid: TypeAlias = Sequence[Array]
"""Some node indices along each axis. It stands for the nodes at every combination of them."""
# For each symmetry, the power of r in a volume, and the most axes.
_SYMMETRIES = {"cylindrical": (1, 2), "spherical": (2, 1)}


@dataclass(frozen=True, init=False, repr=False)
class Grid:
    """A uniform grid. Arrays on it are indexed ``[x, y, z]`` and flattened in C order.

    Args:
        shape: The number of nodes on each axis.
        bounds: One (low, high) pair for each axis. The default is the unit box.
        periodic: One bool, or one for each axis. Nodes include both ends of an axis, but a
            periodic axis leaves out its upper end.
        symmetry: ``"cylindrical"`` for the axes (r) or (r, z), or ``"spherical"`` for (r). The
            axes are still named x and y. If r starts at 0, that end needs no condition.

    >>> grid = pp.Grid((4, 3), bounds=[(0, 2), (0, 1)], periodic=(True, False))
    >>> grid.axes
    (array([0. , 0.5, 1. , 1.5]), array([0. , 0.5, 1. ]))
    """

    shape: tuple[int, ...]
    bounds: tuple[tuple[float, float], ...]
    periodic: tuple[bool, ...]
    symmetry: str | None

    def __init__(
        self, shape: Any, bounds: Any = None, periodic: Any = False, *, symmetry: str | None = None
    ) -> None:
        counts = _as_shape(shape)
        set_frozen(
            self,
            shape=counts,
            bounds=_as_bounds(bounds, len(counts)),
            periodic=_as_periodic(periodic, len(counts)),
            symmetry=symmetry,
        )
        if symmetry is not None:
            _require_radial(self)

    def __repr__(self) -> str:
        symmetry = f", symmetry={self.symmetry!r}" if self.symmetry else ""
        return f"Grid(shape={self.shape}, bounds={self.bounds}, periodic={self.periodic}{symmetry})"

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axis_names(self) -> tuple[str, ...]:
        """``x``, ``y`` and ``z``, then ``x4``, ``x5`` and so on."""
        return axis_names(self.ndim)

    @property
    def spacing(self) -> tuple[float, ...]:
        """The distance between neighbouring nodes on each axis."""
        return tuple(
            (high - low) / (count if wraps else count - 1)
            for count, (low, high), wraps in zip(
                self.shape, self.bounds, self.periodic, strict=True
            )
        )

    @property
    def axes(self) -> tuple[Array, ...]:
        """The node positions along each axis."""
        return tuple(
            np.linspace(low, high, count, endpoint=not wraps)
            for count, (low, high), wraps in zip(
                self.shape, self.bounds, self.periodic, strict=True
            )
        )

    @property
    def coordinates(self) -> tuple[Array, ...]:
        """One grid-shaped array for each axis, holding that coordinate of every node."""
        require_grid_memory(self, 8 * self.ndim)
        return tuple(np.meshgrid(*self.axes, indexing="ij"))

    def locate(self, nodes: Array) -> tuple[Array, ...]:
        """The coordinates of the nodes with these flat indices, one array for each axis."""
        indices = np.unravel_index(nodes, self.shape)
        return tuple(axis[index] for axis, index in zip(self.axes, indices, strict=True))


def require_grid(grid: object) -> None:
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a pp.Grid, such as pp.Grid((16, 8)); got {describe(grid)}.")


def require_grid_memory(grid: Grid, bytes_per_node: float) -> None:
    """Refuse to build arrays of this grid's size if they would not fit in memory."""
    work = f"Building arrays on a grid of shape {grid.shape}"
    require_memory(bytes_per_node * grid.size, work, "Use a coarser grid.")


def reshaped(grid: Grid, shape: Any) -> Grid:
    """The same space with other numbers of nodes."""
    return Grid(shape, grid.bounds, grid.periodic, symmetry=grid.symmetry)


def has_centre(grid: Grid) -> bool:
    """Whether the first axis is a radius that starts at 0."""
    return grid.symmetry is not None and grid.bounds[0][0] == 0


def radial_weight(grid: Grid, low: Array, high: Array | None = None) -> Array:
    """The factor in areas and volumes at a first coordinate, or its mean from `low` to `high`.

    It is 1 without a symmetry, and otherwise r or r², in units of the outer radius.
    """
    power = _SYMMETRIES[grid.symmetry][0] if grid.symmetry else 0
    if not power:
        return np.ones_like(low)
    inner, outer = (each / grid.bounds[0][1] for each in (low, low if high is None else high))
    return np.mean([inner**n * outer ** (power - n) for n in range(power + 1)], axis=0)


def cell_ends(grid: Grid, axis: int) -> tuple[Array, Array]:
    """Where the nodes' cells start and end along an axis. A wall halves a cell."""
    half = grid.spacing[axis] / 2
    ends = np.r_[grid.axes[axis] - half, grid.axes[axis][-1] + half]
    ends = ends if grid.periodic[axis] else np.clip(ends, *grid.bounds[axis])
    return ends[:-1], ends[1:]


def subgrid_points(grid: Grid, subgrid: Subgrid) -> Sequence[Array]:
    """The coordinates of a subgrid's nodes: for each axis, an array shaped like the subgrid."""
    return np.broadcast_arrays(*map(np.take, grid.axes, np.ix_(*subgrid)))


def named_axes(grid: Grid) -> dict[str, Array]:
    """The node positions along each axis, by the axis's name."""
    return dict(zip(grid.axis_names, grid.axes, strict=True))


def as_grid_array(grid: Grid, array: Array | Labelled, name: str) -> Array:
    """A user's array in the grid's shape. Any other shape is refused, with the likely cause."""
    if isinstance(array, Labelled):
        return array.arranged(named_axes(grid), name)
    fitted = as_vector(array) if grid.ndim == 1 else array
    if fitted.shape == grid.shape:
        return fitted
    remedy = "Give a function, or an array indexed [x, y, z] like the grid."
    if array.shape == grid.shape[::-1]:
        remedy = "If it is indexed [y, x], transpose it, or give meshgrid indexing='ij'."
    elif array.size == grid.size:
        remedy = "The order of its entries is ambiguous: reshape it to be indexed [x, y, z]."
    raise ValueError(
        f"{name} has shape {array.shape}, but the grid has shape {grid.shape}. {remedy}"
    )


def _require_radial(grid: Grid) -> None:
    _, most = as_choice(grid.symmetry, "symmetry", _SYMMETRIES)
    if grid.ndim > most:
        axes = "(r)" + " or (r, z)" * (most > 1)
        raise ValueError(
            f"A {grid.symmetry} grid has no angles, so its axes are {axes}; "
            f"got shape {grid.shape}. For a solution that depends on an angle, leave symmetry out "
            "and cut the shape from a plain grid."
        )
    if grid.periodic[0] or grid.bounds[0][0] < 0:
        raise ValueError(
            f"The first axis of a {grid.symmetry} grid is the radius, so it must start at 0 or "
            f"more and not be periodic; got bounds {grid.bounds[0]} and periodic={grid.periodic}."
        )


def _as_shape(shape: Any) -> tuple[int, ...]:
    counts = np.atleast_1d(shape)
    if counts.ndim != 1 or not counts.size or counts.dtype.kind not in "iu" or (counts < 2).any():
        raise ValueError(
            "shape must be a whole number of nodes, at least 2, for each axis, such as (16, 8); "
            f"got {describe(shape)}."
        )
    return tuple(counts.tolist())


def _as_bounds(bounds: Any, ndim: int) -> tuple[tuple[float, float], ...]:
    if bounds is None:
        return ((0.0, 1.0),) * ndim
    pairs = np.atleast_2d(as_numbers(bounds, "bounds"))
    if pairs.shape != (ndim, 2) or np.iscomplexobj(pairs) or (pairs[:, 0] >= pairs[:, 1]).any():
        raise ValueError(
            f"bounds must be {ndim} (low, high) pair(s) with low < high, one for each axis; "
            f"got {describe(bounds)}."
        )
    return tuple((low, high) for low, high in pairs.tolist())


def _as_periodic(periodic: Any, ndim: int) -> tuple[bool, ...]:
    flags = np.asarray(periodic)
    if flags.dtype.kind != "b" or flags.shape not in ((), (ndim,)):
        raise ValueError(
            f"periodic must be one bool, or {ndim} of them, one for each axis; "
            f"got {describe(periodic)}."
        )
    return tuple(np.broadcast_to(flags, ndim).tolist())
