"""What a solution offers, whether it is fresh from a device or read from a file."""

import contextlib
import math
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from scipy.linalg import norm

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.grid import Grid
from pl_penalty.model.domain import Domain
from pl_penalty.workflow.results.archive import as_path
from pl_penalty.workflow.results.file_format import Stored, write_solution
from pl_penalty.workflow.results.summary import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
        return self._domain.grid

    def error(self, penalty: float = math.inf) -> float:
        """The relative distance from a classical solution.

        Args:
            penalty: The default compares with the constrained solution, and a finite λ with the
                penalised one.
        """
        classical = self._comparable(penalty).ravel()
        return float(norm(self.values.ravel() - classical) / norm(classical))

    def plot(self, path: str | os.PathLike[str] | None = None, *, at: Any = None) -> "Figure":
        """Draw the circuit's values, the classical constrained solution and their difference.

        Args:
            path: A file to save the figure to. Without one, it is left open for ``plt.show()``.
            at: For three or more axes, where to slice: a coordinate for all but two axes, such as
                ``{"y": 0.25}``. The default passes through the largest value, along x and y.
        """
        from pl_penalty.plotting import plot_comparison  # matplotlib is slow to import

        note = f", from {self.shots:,} shots" if self.shots else ""
        note += ", magnitudes alone" * (self.readout == "magnitudes")
        fields = self.values, self._comparable(math.inf), self.stderr
        return plot_comparison(self._domain, *fields, note, path, at)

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
        write_solution(file, self, Stored(self._domain, summary, references))

    def __repr__(self) -> str:
        return self._summary.text()

    def _repr_html_(self) -> str:
        return self._summary.html()

    def _comparable(self, penalty: float) -> Array:
        values = self._classical(penalty)
        return values if self.readout == "signed" else abs(values)

    @abstractmethod
    def _classical(self, penalty: float) -> Array:
        """The classical solution for this penalty."""

    @property
    @abstractmethod
    def _domain(self) -> Domain: ...

    @property
    @abstractmethod
    def _summary(self) -> Summary: ...
