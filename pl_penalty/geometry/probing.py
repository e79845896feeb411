"""The solution at points in the cells that a surface cuts.

Such a point takes a linear fit to the values around it that are on its own side: those at nodes,
and those where the surface crosses an arm, the line between two neighbouring nodes. That is second
order up to the surface.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying, at
from pl_penalty.geometry.cell_units import located, stepped, wrapped
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.sides import surface_tolerance

# In cells. A value's weight stops growing this near to it. So the fit passes through nodes and held
# values, but not through those on an interface, of which two can nearly coincide and yet differ.
_BLUR, _INTERFACE_BLUR = 1e-5, 0.3
# A slope that the values fix this much less firmly than another is taken to be zero.
_WEAKEST_SLOPE = 1e-7


@dataclass(frozen=True, eq=False)
class DomainSurfaces:
    """The surfaces in and around one field's domain. Positions are in cells, as for `located`."""

    held: tuple[Csg, ...]
    """The Dirichlet regions, if surfaces are cut."""
    solids: tuple[Csg, ...]
    """The regions of Neumann, Robin and absorbing conditions, if surfaces are cut."""
    interfaces: tuple[Csg | None, ...]
    """None stands for a mask, or for a user's region in a saved solution."""
    sides: Array
    """Whether each node is inside each interface, as [interface, node]."""
    arms: Array
    """The two nodes of each arm that a surface crosses. The crossing is on the first one's side."""
    crossings: Varying
    """A column for each arm: the step from its first node to the crossing, then a, b and c.

    The value there is a · u[first] + b · u[second] + c.
    """

    def holds(self, grid: Grid, positions: Array) -> Array:
        """Whether each position is known to be in the domain or on its surface."""
        points, regions = located(grid, positions), [*self.held, *self.solids]
        found = np.full(positions.shape[1], bool(regions))
        for region in regions:
            found &= region.distance(points, grid) >= -max(surface_tolerance(grid))
        return found

    def usable(
        self, grid: Grid, inside: Array, positions: Array, steps: Array
    ) -> tuple[Array, Array]:
        """The nodes at `steps` from each position's cell, and whether they are on its side.

        Both are indexed [step, position].
        """
        below = np.floor(positions).astype(int)[:, None]
        nodes = stepped(grid, _flat(grid, below), steps[:, :, None])
        is_usable = (nodes >= 0) & inside.ravel()[nodes]
        nearest = _flat(grid, positions.round().astype(int))
        for region, side in zip(self.interfaces, self.sides, strict=True):
            is_usable &= side[nodes] == (
                side[nearest] if region is None else region.contains(located(grid, positions), grid)
            )
        # A node just behind a thin solid's surface stands for the solid's other side.
        around = below + steps[:, :, None]
        gates = np.clip(positions[:, None], around - 0.5, around + 0.5)
        is_own_cell = (gates == positions[:, None]).all(axis=0)
        for solid in self.solids:
            is_usable &= is_own_cell | ~solid.contains(located(grid, wrapped(grid, gates)), grid)
        return nodes, is_usable

    def fitted(
        self,
        grid: Grid,
        inside: Array,
        frames: Array,
        times: Array,
        positions: Array,
        magnitudes: bool,
    ) -> Array:
        """The fit at each position, as [time, position], to `frames` that are indexed [time, node].

        It is NaN where there is nothing to fit. With `magnitudes`, the frames hold those alone.
        """
        steps = np.transpose(list(itertools.product(range(-1, 3), repeat=grid.ndim)))
        nodes, is_usable = self.usable(grid, inside, positions, steps)
        # A node beyond the cell counts if the corner next to it does, or else if no corner does.
        corners = np.ravel_multi_index(tuple(np.clip(steps, 0, 1) + 1), (4,) * grid.ndim)
        is_usable &= is_usable[corners] | ~is_usable[corners].any(axis=0)
        to_nodes = steps[:, :, None] - (positions % 1)[:, None]

        # Each node is followed by its crossings, and the last column stands in for a missing one.
        order = np.argsort(self.arms[0], kind="stable")
        first, last = (np.searchsorted(self.arms[0], nodes, s, order) for s in ("left", "right"))
        ranks = first + np.arange((last - first).max())[:, None, None]
        arms = np.r_[order, order.size][np.where(ranks < last, ranks, order.size)]
        is_used = is_usable & np.concatenate([is_usable[None], ranks < last])
        blurs = np.r_[np.where(inside.ravel()[self.arms[1]], _INTERFACE_BLUR, _BLUR), _BLUR]
        blurs = np.concatenate([np.full((1, *nodes.shape), _BLUR), blurs[arms]])
        found = []
        for values, t in zip(frames, times, strict=True):
            *steps_on, first_weight, second_weight, given = at(self.crossings, t)
            own, other = values[self.arms]
            crossed = (abs(given) if magnitudes else given) + first_weight.real * own
            crossed = np.r_[crossed + second_weight.real * other, 0]
            to_crossings = np.pad(np.real(steps_on), [(0, 0), (0, 1)])[:, arms]
            offsets = to_nodes[:, None] + np.pad(to_crossings, [(0, 0), (1, 0), (0, 0), (0, 0)])
            roots = is_used / ((offsets**2).sum(axis=0) + blurs**2)
            data = np.concatenate([values[nodes][None], crossed[arms]])
            found.append(_value_at_origin(offsets, data, roots))
        return np.array(found)


def _value_at_origin(offsets: Array, values: Array, roots: Array) -> Array:
    """The linear fit to values at these offsets, by least squares with the weights `roots`².

    The last axis of each array is for the fits, and `offsets` has a first one for the grid's axes.
    """
    count = values.shape[-1]
    offsets, roots = offsets.reshape(len(offsets), -1, count).T, roots.reshape(-1, count).T
    total = (roots**2).sum(axis=1, keepdims=True)
    shares = roots**2 / np.where(total, total, 1)
    centres = np.einsum("pv,pva->pa", shares, offsets)
    slopes = np.linalg.pinv(roots[..., None] * (offsets - centres[:, None]), _WEAKEST_SLOPE)
    values = values.reshape(-1, count).T
    means = (shares * values).sum(axis=1)
    rises = np.einsum("pa,pav,pv->p", centres, slopes, roots * (values - means[:, None]))
    return np.where(total[:, 0], means - rises, np.nan)


def _flat(grid: Grid, indices: Array) -> Array:
    return np.asarray(np.ravel_multi_index(tuple(indices), grid.shape, mode="wrap"))
