"""Warn of a flow that is too fast for central differences on the grid."""

import math
from collections.abc import Sequence

import numpy as np

from pl_penalty.common.errors import warn
from pl_penalty.common.varying import at
from pl_penalty.geometry.fields import Field
from pl_penalty.geometry.node_sets import thinned
from pl_penalty.pde.boundary import Boundary

# Above this, a node's neighbour downstream enters its equation with a negative weight.
_MOST_PECLET = 2.0
_ROUNDING = 1e-9
_MOST_NODES, _NUM_TIMES = 2**16, 8


def warn_of_oscillation(
    boundary: Boundary,
    conductivity: Sequence[Field],
    capacity: Field,
    velocity: Sequence[Field],
    time: float,
) -> None:
    """Warn if the cell Péclet number is above 2, at a sample of the domain's nodes and of times."""
    if all(each.is_zero for each in velocity):
        return
    grid, fields = boundary.grid, [*conductivity, capacity, *velocity]
    subgrid = thinned(grid, most=_MOST_NODES)
    is_solved = ~boundary.excluded.select(grid, subgrid).ravel()
    sampled, largest = [each.on_subgrid(subgrid) for each in fields], np.zeros(grid.ndim)
    count = _NUM_TIMES if any(each.varies for each in fields) else 1
    for t in (np.arange(count) + 0.5) * time / count:
        values = np.array([at(each, t)[is_solved] for each in sampled])
        conducted, stored, speeds = np.split(values, [len(conductivity), len(conductivity) + 1])
        carried = np.abs(speeds) * stored * np.c_[list(grid.spacing)]
        with np.errstate(divide="ignore"):
            numbers = carried / np.where(carried > 0, conducted, 1)
        largest = np.maximum(largest, numbers.max(axis=1, initial=0))
    factors = largest / _MOST_PECLET * (1 - _ROUNDING)
    if factors.max() <= 1:
        return
    remedy = "No grid prevents that where the conductivity is zero: keep the data smooth there."
    if math.isfinite(factors.max()):
        ends = np.logical_not(grid.periodic).tolist()
        shape = tuple(
            math.ceil((count - end) * max(factor, 1)) + end
            for count, end, factor in zip(grid.shape, ends, factors, strict=True)
        )
        remedy = f"A grid of shape {shape} brings it down to 2."
    warn(
        f"The cell Péclet number, |velocity| · capacity · spacing / conductivity, reaches "
        f"{largest.max():.3g} along {grid.axis_names[largest.argmax()]}. Above 2, central "
        f"differences can oscillate and overshoot wherever u is steep. {remedy}"
    )
