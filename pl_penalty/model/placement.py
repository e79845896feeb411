"""Where and when a problem's values lie: all that a picture or an export of them needs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.geometry.domain import Domain, pinned_regions
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.node_sets import Mask
from pl_penalty.model.problem import Problem


class Placement(NamedTuple):
    outline: str
    shape: tuple[int, ...]
    """The shape of the values at one time."""
    domain: Domain | None
    """None if the problem has no grid."""
    pinned: Array
    ties: Array
    """The flat indices of the tied unknowns, indexed [pair, member]."""
    time: float
    """The latest time, or infinity for a steady problem."""
    times: Array | None
    """The times along the first axis of the values, if they have such an axis."""

    @classmethod
    def of(cls, problem: Problem) -> "Placement":
        pinned, ties = problem.projector.pinned, np.transpose(problem.projector.pairs[:2])
        domain = problem.internal.arrays.domain or guessed_domain(problem.grid, pinned)
        times = problem.time, problem.times
        return cls(problem.outline, problem.shape, domain, pinned, ties, *times)

    @property
    def grid(self) -> Grid | None:
        return self.domain.grid if self.domain else None

    @property
    def frame_times(self) -> Array:
        """The time of each of the `frames`."""
        return np.array([self.time]) if self.times is None else self.times

    @property
    def inside(self) -> Array:
        """Whether each value at one time is in the domain. Without a grid, all are."""
        return self.domain.inside if self.domain else np.ones(self.shape, dtype=bool)

    @property
    def field_names(self) -> list[str] | None:
        """The names along the values' axis for the field, or None if they have no such axis."""
        has_axis = self.grid and self.shape != self.grid.shape
        return [f"u{field}" for field in range(self.shape[0])] if has_axis else None

    def by_field(self, *arrays: Array) -> Iterator[tuple[str, "Placement", list[Array]]]:
        """Each field's name, placement and part of these arrays. A lone field is named u."""
        if self.field_names is None:
            yield "u", self, list(arrays)
            return
        assert self.domain is not None
        grid = self.domain.grid
        for field, name in enumerate(self.field_names):
            pinned, ties = self.pinned - field * grid.size, self.ties - field * grid.size
            own = self._replace(
                shape=grid.shape,
                domain=self.domain.of_field(field),
                pinned=pinned[pinned // grid.size == 0],
                ties=ties[ties[:, 0] // grid.size == 0],
            )
            yield name, own, [np.take(each, field, axis=-len(self.shape)) for each in arrays]

    def frames(self, values: Array) -> Array:
        """The values indexed [frame, ...], even for one time. A *frame* is one time's values."""
        return values.reshape(-1, *self.shape)


def guessed_domain(grid: Grid | None, pinned: Array) -> Domain | None:
    """The domain where only the pins are known, and not the conditions that they came from."""
    return Domain.without(grid, [Mask(pinned_regions(grid, pinned))]) if grid else None
