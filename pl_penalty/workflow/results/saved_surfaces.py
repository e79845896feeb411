"""The members of a saved solution that place its surfaces, so that `at` reads it as before."""

import operator
from collections.abc import Mapping
from typing import Any

import numpy as np

from pl_penalty.common.inputs import Array, as_numbers
from pl_penalty.common.varying import at
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.probing import DomainSurfaces
from pl_penalty.geometry.regions import Ball, Box, HalfSpace

_REGIONS = "held", "solids", "interfaces"
_ARRAYS = "sides", "arms", "crossings"
_SHAPES = {kind.__name__: kind for kind in (Ball, Box, HalfSpace)}
_JOINS = {"&": operator.and_, "|": operator.or_}


def written(surfaces: DomainSurfaces, field: int, times: Array) -> tuple[Any, dict[str, Array]]:
    """One field's entry in the header, and its arrays."""
    entry = {name: list(map(_postfix, getattr(surfaces, name))) for name in _REGIONS}
    if None in entry["held"] + entry["solids"]:
        # Only all of them together bound the domain, so `clearance` stands in for all.
        entry |= {"held": [], "solids": []}
    moments = times if callable(surfaces.crossings) else times[:1]
    crossings = np.array([at(surfaces.crossings, t) for t in moments])
    arrays = surfaces.sides, surfaces.arms, crossings
    return entry, {f"{name}_{field}": each for name, each in zip(_ARRAYS, arrays, strict=True)}


def read(
    entry: Any, arrays: Mapping[str, Array], field: int, grid: Grid, times: Array | None
) -> DomainSurfaces:
    """The inverse of `written`."""
    held, solids, interfaces = (tuple(x and _region(x, grid) for x in entry[n]) for n in _REGIONS)
    sides, arms, crossings = (arrays[f"{name}_{field}"] for name in _ARRAYS)
    crossings, count = as_numbers(crossings, f"crossings_{field}"), arms.shape[-1]
    moments = [] if times is None else times.tolist()
    if (
        (sides.shape, arms.shape) != ((len(interfaces), grid.size), (2, count))
        or crossings.shape not in [(each, grid.ndim + 3, count) for each in (1, len(moments) or 1)]
        or arms.dtype.kind != "i"
        or ((arms < 0) | (arms >= grid.size)).any()
    ):
        raise ValueError(f"the arrays of surfaces[{field}] do not fit the grid")
    in_time = (
        crossings[0] if len(crossings) == 1 else dict(zip(moments, crossings, strict=True)).get
    )
    return DomainSurfaces(held, solids, interfaces, sides, arms, in_time)


def _postfix(region: Csg | None) -> list[Any] | None:
    """The region's shapes and operators, or None if it is a mask or holds a user's code."""
    if region is None or not region.is_exact:
        return None
    return [
        x if isinstance(x, str) else [type(x).__name__, *vars(x).values()] for x in region.postfix
    ]


def _region(postfix: list[Any], grid: Grid) -> Csg:
    stack: list[Csg] = []
    for item in postfix:
        if isinstance(item, list):
            stack.append(_SHAPES[item[0]](*item[1:]).internal)
        else:
            stack.append(~stack.pop() if item == "~" else _JOINS[item](stack.pop(-2), stack.pop()))
    if len(stack) != 1 or stack[0].ndim != grid.ndim:
        raise ValueError("a region of its surfaces does not fit the grid")
    return stack[0]
