"""A field that is constant on each of some regions."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_penalty.common.inputs import Array, as_numbers, describe, set_frozen
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.regions import Region, frozen


@dataclass(frozen=True, init=False, repr=False)
class ByRegion:
    """A field with one number on each of some regions, such as the conductivity of a composite.

    It goes wherever a field does. Unlike a function, it can be turned into arithmetic on a node's
    indices, so a problem with such materials is costed on a grid of any size.

    Args:
        values: A dict from regions to numbers. Where regions overlap, the later one counts.
        elsewhere: The number outside all of them.

    >>> core = pp.ByRegion({pp.Box(0.25, 0.5): 40.0}, elsewhere=1.0)
    >>> pp.heat(pp.Grid(5), core, 0.1, boundary=[pp.Dirichlet("walls")]).initial
    array([ 1., 40., 40.,  1.,  1.])
    """

    values: tuple[tuple[Region, complex], ...]
    elsewhere: complex

    def __init__(self, values: Mapping[Region, complex], elsewhere: complex) -> None:
        if not isinstance(values, Mapping) or not all(isinstance(key, Region) for key in values):
            raise TypeError(
                "values must be a dict from regions to numbers, such as "
                f"{{pp.Ball((0.5, 0.5), 0.2): 40.0}}; got {describe(values)}."
            )
        pairs = tuple(
            (frozen(key), _as_number(own, f"The value on {key!r}")) for key, own in values.items()
        )
        set_frozen(self, values=pairs, elsewhere=_as_number(elsewhere, "elsewhere"))

    def __repr__(self) -> str:
        return f"ByRegion({dict(self.values)!r}, elsewhere={self.elsewhere!r})"


def require_axes(field: ByRegion, grid: Grid, name: str) -> None:
    for region, _ in field.values:
        if region.ndim != grid.ndim:
            raise ValueError(
                f"{name} has a value on the {region.ndim}-dimensional {region!r}, but the grid is "
                f"{grid.ndim}-dimensional. Give the region one coordinate for each axis."
            )


def values_at(field: ByRegion, grid: Grid, *point: Array) -> Array:
    """The field's value at each point."""
    found = np.full(np.broadcast(*point).shape, field.elsewhere)
    for region, value in field.values:
        found = np.where(region.internal.contains(point, grid), value, found)
    return found


def _as_number(value: Any, name: str) -> complex:
    if callable(value) or (number := as_numbers(value, name)).ndim:
        raise TypeError(
            f"{name} must be one number, got {describe(value)}. For a field that varies within a "
            "region, give a function of the coordinates in place of the ByRegion."
        )
    return number.item()
