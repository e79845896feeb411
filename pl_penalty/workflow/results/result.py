"""What a solution offers, whether it is fresh from a device or read from a file."""

import contextlib
import math
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import warn
from pl_penalty.common.files import as_path, replacing
from pl_penalty.common.inputs import Array, as_real, describe
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.node_sets import as_booleans
from pl_penalty.model.placement import Placement
from pl_penalty.workflow.results.exports import WRITERS, Exported, export, labelled
from pl_penalty.workflow.results.file_format import Stored, write_solution
from pl_penalty.workflow.results.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pl_penalty.plotting.movie import Movie


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    values: Array
    stderr: Array
    state: Array
    success_probability: float
    device: str | None
    shots: int | None
    readout: str
    plan: Any

    @property
    def grid(self) -> Grid | None:
        """The grid, if the problem came from an equation."""
        return self._placement.grid

    @property
    def times(self) -> Array | None:
        """The times along the first axis of the values, or None if they have no such axis."""
        return self._placement.times

    @property
    def domain(self) -> Array:
        """Whether each node carries the solution, shaped like the grid.

        Nodes on the walls do, held or not. Those in the region or mask of a Dirichlet, Neumann or
        Robin condition do not, unless it is a Dirichlet one that lies within the walls. With cut
        surfaces, a node just behind a Neumann or Robin one does if part of its cell is open.
        Coupled fields each have their own, along a first axis.
        """
        return self._placement.inside

    def at(self, points: Any) -> Any:
        """The solution at one point, or each row of an array, interpolated from the domain alone.

        It is second order up to a cut surface, and on each side of an interface. A point on an
        interface takes the value inside its region.

        With several times, the result has a first axis for them: the history of each point.
        Coupled fields come next, with NaN for a field whose domain does not hold the point.

        Raises:
            ValueError: If a point is outside the domain.

        >>> rod = pp.poisson(pp.Grid(5), boundary=[pp.Dirichlet("x-", 20), pp.Dirichlet("x+", 100)])
        >>> pp.solve(rod, 1e-6).at([0.1, 0.55]).round(3)
        array([28., 64.])
        """
        if (domain := self._placement.domain) is None:
            raise ValueError(
                f"at needs a grid, and this solution has {self._placement.outline}. Index its "
                "values instead."
            )
        times, magnitudes = self._placement.frame_times, self.readout == "magnitudes"
        return domain.interpolated(self.values, points, times, magnitudes)[()]

    def mean(self, where: Any = None) -> Any:
        """The mean over the domain, weighted by the cells' volumes. Each time and field has one.

        Args:
            where: A part of the domain: a region, a mask, a function of the coordinates or walls,
                as for `Dirichlet`. Without a grid, it must be a mask.
        """
        placement = self._placement
        if placement.domain is not None:
            weights = placement.domain.volumes_in(where)
        else:
            weights = placement.inside if where is None else _as_mask(where, placement.shape)
        if not weights.any():
            raise ValueError(
                f"where holds no node of the domain: got {describe(where)}. Move or enlarge it."
            )
        axes = tuple(range(-len((self.grid or placement).shape), 0))
        with np.errstate(invalid="ignore"):
            return ((self.values * weights).sum(axis=axes) / weights.sum(axis=axes))[()]

    def error(self, penalty: float = math.inf) -> float:
        """The relative distance from a classical solution. Of several times, it is the largest.

        Args:
            penalty: The default compares with the constrained solution, and a finite λ with the
                penalised one.
        """
        classical = self._comparable(penalty)
        return self._relative_size(self.values - classical, classical)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        at: Any = None,
        time: float | None = None,
        cmap: Any = None,
        limits: Any = None,
    ) -> "Figure":
        """Draw the circuit's values, the classical constrained solution and their difference.

        Coupled fields have a row each.

        Args:
            path: A file to save the figure to. Without one, it is left open for ``plt.show()``.
            at: For three or more axes, where to slice: a coordinate for all but two axes, such as
                ``{"y": 0.25}``. The default passes through the largest value, along x and y.
            time: Which of several times to draw: the nearest to this. The default is the latest.
            cmap: A matplotlib colour map or its name. The default is sequential, or centred on
                zero if the sign changes.
            limits: The values (low, high) at the ends of the colour bar, or of a line's axis. The
                default is the range of the values in the domain.
        """
        # matplotlib is slow to import.
        from pl_penalty.plotting.colours import Style
        from pl_penalty.plotting.comparison import plot_comparison

        placement, style, (row, note) = self._placement, Style(cmap, limits), self._nearest(time)
        values, classical, stderr = (
            placement.frames(each)[row]
            for each in (self.values, self._comparable(math.inf), self.stderr)
        )
        return plot_comparison(
            placement, values, classical, stderr, note + self._note, path, at, style
        )

    def animate(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        at: Any = None,
        cmap: Any = None,
        limits: Any = None,
    ) -> "Movie":
        """Draw the circuit's values at each time, on one scale. The result plays in a notebook.

        Args:
            path: A .gif file to save the movie to.
            at: As for `plot`, and so are the rest.
        """
        from pl_penalty.plotting.colours import Style
        from pl_penalty.plotting.movie import movie_of

        file = None if path is None else as_path(path)
        if file is not None and file.suffix.lower() != ".gif":
            raise ValueError(f"animate writes a GIF, so path must end in .gif; got {file.name!r}.")
        if self.times is None:
            raise ValueError(
                f"animate needs several times, and this solution has {self._placement.outline}. "
                "Use plot, or solve with a list of times, such as time=np.linspace(0, 1, 30)."
            )
        style = Style(cmap, limits)
        movie = movie_of(self._placement, self.values, self.stderr, self._note, at, style)
        if file is not None:
            with replacing(file) as draft:
                draft.write_bytes(movie.gif)
        return movie

    def to_xarray(self) -> Any:
        """The values as an ``xarray.DataArray`` with their coordinates, and NaN outside the domain.

        It needs the ``xarray`` extra.
        """
        return labelled(self._exported, "u", self._exported.blanked(self.values))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the values for another program. If that fails, any old file is left whole.

        Args:
            path: Its suffix picks the format: ``.csv``; ``.nc``, with the ``xarray`` extra; or with
                the ``meshio`` extra ``.vtk``, or ``.vtk.series`` for a file at each time.
        """
        export(self._exported, as_path(path))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one .npz file, which `load` reads. If that fails, any old file is left whole.

        It includes the classical solution, so that it can be checked and plotted again.
        """
        file, summary, references = as_path(path), self._summary, {}
        # The device's values are worth keeping even if a classical solution is out of reach.
        with contextlib.suppress(ValueError):
            references[math.inf] = self._classical(math.inf)
            if summary.target == "penalised":
                references[self.plan.penalty] = self._classical(self.plan.penalty)
        write_solution(file, self, Stored(self._placement, summary, references))
        if file.suffix.lower() in WRITERS:
            warn(
                f"save wrote {file.name} in pl_penalty's own .npz format, whatever its suffix. For "
                f"a real {file.suffix} file, use export({str(path)!r})."
            )

    def __repr__(self) -> str:
        return self._summary.text()

    def _repr_html_(self) -> str:
        return self._summary.html()

    @property
    def _note(self) -> str:
        """Words on the read-out, to follow a picture's title."""
        note = f", from {self.shots:,} shots" if self.shots else ""
        return note + ", magnitudes alone" * (self.readout == "magnitudes")

    @property
    def _exported(self) -> Exported:
        stderr = self.stderr if self.shots else None
        attributes = {"tol": self.plan.tol, "readout": self.readout}
        return Exported(self._placement, self.values, stderr, attributes)

    def _nearest(self, time: Any) -> tuple[int, str]:
        """The row of the values that is nearest to a time, and words for it."""
        latest, times = self._placement.time, self._placement.frame_times
        wanted = latest if time is None else as_real(time, "time")
        if not (times.min() <= wanted <= latest or np.isclose(wanted, times, 1e-5, 0).any()):
            raise ValueError(
                f"time={wanted:g} is outside the times of this solution, which has "
                f"{self._placement.outline}. Leave it out for the latest."
            )
        if times.size == 1:
            return 0, ""
        row = int(np.abs(times - wanted).argmin())
        return row, f", shown at time {times[row]:g}"

    def _relative_size(self, parts: Array, wholes: Array) -> float:
        """The largest ‖part‖ / ‖whole‖ over the times. Zero is no part of zero."""
        sizes, scales = (
            np.array([norm(frame.ravel()) for frame in self._placement.frames(each)])
            for each in (parts, wholes)
        )
        with np.errstate(divide="ignore"):
            return float(np.max(sizes / np.where(sizes, scales, 1.0)))

    def _comparable(self, penalty: float) -> Array:
        values = self._classical(penalty)
        return values if self.readout == "signed" else abs(values)

    @abstractmethod
    def _classical(self, penalty: float) -> Array:
        """The classical solution for this penalty."""

    @property
    @abstractmethod
    def _placement(self) -> Placement: ...

    @property
    @abstractmethod
    def _summary(self) -> Summary: ...


def _as_mask(where: Any, shape: tuple[int, ...]) -> Array:
    if np.shape(where) != shape:
        raise ValueError(
            f"Without a grid, where must be a mask of shape {shape}; got {describe(where)}."
        )
    return as_booleans(where, "where")
