"""A user's function of the coordinates and time: how it is called, and what it must return."""

import contextlib
from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array, as_numbers
from pl_penalty.common.labelled import Labelled, axes_meant, axis_names, is_xarray, with_labels
from pl_penalty.common.traced import refuse_traced, refuse_traced_closure
from pl_penalty.common.varying import LINEAR, result_of, signature_of

_UNKNOWN_NAMES = {"u", "U", "T", "temp", "temperature", "psi", "concentration"}
_TIME_NAMES = {"time", "tau"}


class PointFunction:
    """A user's function of the coordinates, written for arrays or for numbers.

    It depends on time if it has a parameter named ``t``, which may then be its only one.
    """

    def __init__(self, function: Callable[..., Any], ndim: int, name: str) -> None:
        self._function, self._name = function, name
        self.varies = has_time(function)
        self._keywords = _coordinate_keywords(function, ndim, name)

    def __call__(self, points: Sequence[Array], t: float = 0.0, idle: Array | None = None) -> Array:
        """One value for each point. They are finite, unless some points are marked as `idle`.

        A function may fail at an idle point, which then gives NaN.
        """
        subject, shape = result_of(self._name, t if self.varies else None), points[0].shape
        with np.errstate(all=None if idle is None else "ignore"):
            try:
                values = self._call([axis.copy() for axis in points], t)
            except (TypeError, ValueError, RuntimeError):  # written with `math` or `if`
                values = None
            refuse_traced(values, subject)
            if np.ndim(values) == 0:
                # One number for the whole grid may be a reduction, such as np.linalg.norm([x, y]).
                if values is not None and self._ignores_coordinates(len(points), t):
                    values = np.full(shape, values)
                else:
                    values = self._point_by_point(points, t, idle)
        if is_xarray(values):
            values = _at_points(values, points, subject)
        array = as_numbers(values, subject, finite=idle is None)
        if array.shape != shape:
            raise ValueError(
                f"{subject} has shape {array.shape}, for coordinates of shape {shape}. "
                "It must be one number for each node."
            )
        return array

    def gives_vectors(self, point: Sequence[float]) -> bool:
        """Whether its result at a point has one entry for each axis."""
        for coordinates in point, [np.full((1,) * len(point), x) for x in point]:
            with np.errstate(all="ignore"), contextlib.suppress(Exception):  # `__call__` reports it
                result = self._call([np.float64(x) for x in coordinates], 0.0)
                return [np.size(each) for each in result] == [1] * len(point)
        return False

    def _call(self, point: Sequence[Any], t: float) -> Any:
        if self._keywords is None:
            return self._function(*point, **({"t": t} if self.varies else {}))
        return self._function(**dict(zip(self._keywords, point, strict=False)), t=t)

    def _ignores_coordinates(self, ndim: int, t: float) -> bool:
        try:
            self._call([_Unusable()] * ndim, t)
        except Exception:  # whatever the function did with a coordinate
            return False
        return True

    def _point_by_point(self, points: Sequence[Array], t: float, idle: Array | None) -> Array:
        def value(point: Sequence[Any], is_idle: bool) -> Any:
            try:
                result = self._call(point, t)
            except Exception as error:
                if is_idle:
                    return np.nan
                refuse_traced_closure(self._function, self._name)
                error.add_note(f"This came from the {self._name} function, at t = {t:g}.")
                raise
            refuse_traced(result, result_of(self._name))
            return np.nan if is_idle and result is None else result

        listed = zip(*(axis.ravel() for axis in points), strict=True)
        each = np.array(list(map(value, listed, repeat(False) if idle is None else idle.flat)))
        return each.reshape(points[0].shape + each.shape[1:])


def _at_points(result: Any, points: Sequence[Array], subject: str) -> Any:
    """A function's xarray in the order of the points, if its labels say what that order is."""
    shape, names = points[0].shape, axis_names(len(points))
    given = with_labels(result, subject, finite=False)
    # Looking an array up point by point leaves it with a coordinate for each point.
    coordinates = getattr(result, "coords", {})
    is_pointwise = "x" in coordinates and coordinates["x"].ndim > 1
    if not isinstance(given, Labelled) or given.values.size != points[0].size or is_pointwise:
        return result
    if len(shape) == len(points):
        lines = [
            np.moveaxis(each, axis, -1)[(0,) * (len(shape) - 1)] for axis, each in enumerate(points)
        ]
        axes = {name: line for name, line in zip(names, lines, strict=True) if line.size > 1}
    elif len(shape) == 1 and (name := axes_meant(given.dims)[0]) in names:
        axes = {name: points[names.index(name)]}
    else:
        return result
    return given.arranged(axes, subject, is_sampled=True).reshape(shape)


class _Unusable:
    """A coordinate that fails on any use, comparisons included."""

    def __eq__(self, other: object) -> bool:
        raise TypeError

    def __bool__(self) -> bool:
        raise TypeError


def has_time(function: Callable[..., Any]) -> bool:
    """Whether a function has a parameter named ``t``."""
    signature = signature_of(function)
    return signature is not None and "t" in signature.parameters


def _coordinate_keywords(function: Callable[..., Any], ndim: int, name: str) -> list[str] | None:
    """The names to pass coordinates by, or None if they go by position, ahead of any ``t``."""
    signature = signature_of(function)
    if signature is None:
        return None
    if list(signature.parameters) == ["t"]:
        return []
    spatial = [parameter for key, parameter in signature.parameters.items() if key != "t"]
    try:
        filled = signature.replace(parameters=spatial).bind(*range(ndim)).arguments
    except TypeError:
        raise TypeError(
            f"The {name} function takes {signature}, but the grid has {ndim} axis(es). "
            "Give it one parameter for each axis, and one named t if it depends on time."
            + f" {LINEAR}"
            * bool(_UNKNOWN_NAMES & signature.parameters.keys())
        ) from None
    _warn_of_misread(list(filled), name)
    return list(filled) if "t" in list(signature.parameters)[: len(filled)] else None


def _warn_of_misread(parameters: list[str], name: str) -> None:
    """Warn of a parameter that is given a coordinate, though its name asks for something else."""
    is_named_as_surface = parameters[:2] == ["u", "v"]
    is_reordered = set(parameters) == set("xyz"[: len(parameters)])
    for axis, parameter in zip("xyz", parameters, strict=False):
        if parameter in _UNKNOWN_NAMES and not is_named_as_surface:
            cause = LINEAR
        elif parameter in _TIME_NAMES:
            cause = "Only a parameter named t is the time."
        elif is_reordered and parameter != axis:
            cause = "Coordinates are passed in the order x, y, z."
        else:
            continue
        warn(
            f"The {name} function's parameter {parameter!r} is given the coordinate {axis}. "
            f"{cause} If you meant that coordinate, name it {axis}."
        )
        return
