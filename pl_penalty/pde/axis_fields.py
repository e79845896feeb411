"""Coefficients that have one field for each axis, such as a velocity."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from pl_penalty.common.inputs import describe
from pl_penalty.common.labelled import axes_meant, axis_names, is_xarray, refuse_dataset
from pl_penalty.common.traced import refuse_traced
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.point_functions import PointFunction


def components(value: Any, grid: Grid, name: str) -> list[Any]:
    """One field for each axis, from a list of them or a function that returns them all."""
    if callable(value):
        return [_component(value, axis, grid.ndim, name) for axis in range(grid.ndim)]
    refuse_dataset(value, name)
    if grid.ndim == 1 and is_xarray(value):
        return [value]
    if grid.ndim == 1 and np.shape(value) in (grid.shape, (grid.size, 1)):
        return [value]
    return _per_axis(value, grid.ndim, name)


def one_or_components(value: Any, grid: Grid, name: str) -> list[Any]:
    """One field for each axis if that is how `value` is given, and otherwise the one field."""
    if callable(value):
        middle = np.mean(grid.bounds, axis=1).tolist()
        is_vector = grid.ndim > 1 and PointFunction(value, grid.ndim, name).gives_vectors(middle)
    elif isinstance(value, tuple | list | np.ndarray) and (sizes := _entry_sizes(value)):
        # The entries of a grid-shaped array are slices, which are smaller than the grid.
        is_field = [size in (1, grid.size) for size in sizes]
        is_vector = all(is_field) and len(sizes) <= (max(3, grid.ndim) if grid.ndim > 1 else 1)
    else:
        is_vector = False
    return components(value, grid, name) if is_vector else [value]


def _entry_sizes(value: Any) -> list[int]:
    try:
        return [np.size(entry) for entry in value]
    except (TypeError, ValueError):  # an array with no axes, or a ragged one
        return []


def _component(function: Callable[..., Any], axis: int, ndim: int, name: str) -> Callable[..., Any]:
    @functools.wraps(function)
    def component(*point: Any, **named: Any) -> Any:
        result = function(*point, **named)
        if ndim == 1 and np.ndim(result) < 2 and not isinstance(result, tuple | list):
            return result
        return _per_axis(result, ndim, f"The result of the {name} function")[axis]

    return component


def _components_first(array: Any, ndim: int, name: str) -> Any:
    """An xarray with its components along the first dimension, in the order of the axes."""
    axes = axis_names(ndim)
    others = [
        dim
        for dim, meant in zip(array.dims, axes_meant(array.dims), strict=True)
        if meant not in axes and array.sizes[dim] == ndim
    ]
    if not others:
        raise ValueError(
            f"{name} has the dimensions {array.dims}, and none of them holds its {ndim} "
            "component(s). Give a list with one array for each axis."
        )
    array = array.transpose(dim := others[0], ...)
    labels = axes_meant(array[dim].values) if dim in getattr(array, "coords", ()) else []
    return array[list(map(labels.index, axes))] if sorted(labels) == sorted(axes) else array


def _per_axis(value: Any, ndim: int, name: str) -> list[Any]:
    refuse_traced(value, name)
    if is_xarray(value) and value.ndim:
        value = _components_first(value, ndim, name)
    if isinstance(value, np.ndarray) and value.size == ndim:
        value = np.asarray(value).ravel()
    listed = list(value) if np.iterable(value) else [value]
    if len(listed) != ndim:
        raise ValueError(
            f"{name} needs {ndim} component(s), one for each axis; got {describe(value)}."
        )
    return listed
