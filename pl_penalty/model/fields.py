"""Fields on a grid: a number, a grid-shaped array, or a function of the coordinates."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pl_penalty.model.grid import SMALL_GRID, Grid
from pl_penalty.model.inputs import Array, as_numbers, set_frozen


@dataclass(frozen=True, eq=False)
class Field:
    """A field, which stays a description on a large grid until its values are asked for."""

    grid: Grid
    data: Any
    name: str

    def __post_init__(self) -> None:
        if callable(self.data):
            # Sampling now reports mistakes early, and fixes the variables the function reads.
            if self.grid.size <= SMALL_GRID:
                set_frozen(self, data=self.values())
            return
        array = as_numbers(self.data, self.name)
        if array.shape not in ((), self.grid.shape):
            raise ValueError(
                f"{self.name} has shape {array.shape}, but the grid has shape {self.grid.shape}. "
                "Give a number, a function, or an array indexed [x, y, z] like the grid."
            )
        set_frozen(self, data=array)

    def values(self) -> Array:
        """The field at every node, shaped like the grid."""
        self.grid.require_room(64)
        if callable(self.data):
            return sample(self.data, self.grid.coordinates, self.name)
        return np.broadcast_to(self.data, self.grid.shape)


def sample(function: Callable[..., Any], coordinates: Sequence[Array], name: str) -> Array:
    """Evaluate a function of the coordinates, whether it is written for arrays or for numbers.

    A function that also has a parameter named ``t`` is evaluated at t = 0.
    """
    at_start = _bind_time(function, len(coordinates), name)
    shape = coordinates[0].shape
    try:
        values = at_start(*(axis.copy() for axis in coordinates))
    except (TypeError, ValueError):  # written with `math` or `if`
        values = None
    # One number for the whole grid may be a reduction, such as np.linalg.norm([x, y]).
    if np.ndim(values) == 0:
        points = zip(*(axis.ravel() for axis in coordinates), strict=True)
        each = np.array([at_start(*point) for point in points])
        values = each.reshape(shape + each.shape[1:])
    array = as_numbers(values, f"The result of the {name} function")
    if array.shape != shape:
        raise ValueError(
            f"The {name} function returned shape {array.shape} for coordinates of shape {shape}. "
            "It must return one number for each node."
        )
    return array


def has_time(function: Callable[..., Any]) -> bool:
    """Whether a function has a parameter named ``t``."""
    signature = _signature(function)
    return signature is not None and "t" in signature.parameters


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except ValueError:  # some compiled functions have none
        return None


def _bind_time(function: Callable[..., Any], ndim: int, name: str) -> Callable[..., Any]:
    signature = _signature(function)
    if signature is None:
        return function
    spatial = [parameter for key, parameter in signature.parameters.items() if key != "t"]
    try:
        filled = signature.replace(parameters=spatial).bind(*range(ndim)).arguments
    except TypeError:
        raise TypeError(
            f"The {name} function takes {signature}, but the grid has {ndim} axis(es). "
            "Give it one parameter for each axis."
        ) from None
    if not has_time(function):
        return function
    return lambda *point: function(**dict(zip(filled, point, strict=True)), t=0.0)
