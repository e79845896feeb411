"""Fields on a grid: a number, a grid-shaped array, or a function of the coordinates and time."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array, as_numbers, set_frozen
from pl_penalty.common.varying import LINEAR, Remembered, Varying, is_zero, result_of, signature_of
from pl_penalty.geometry.grid import (
    Grid,
    Subgrid,
    as_grid_array,
    require_grid_memory,
    subgrid_points,
)

_UNKNOWN_NAMES = {"u", "U", "T", "temp", "temperature", "psi", "concentration"}
_TIME_NAMES = {"time", "tau"}


@dataclass(frozen=True, eq=False)
class Field:
    """A field, which stays a description until its values are asked for."""

    grid: Grid
    data: Any
    name: str
    kind: Literal["any", "real", "positive"] = "any"
    readings: list[Callable[[float], Array]] = field(default_factory=list, init=False)
    """The functions of t that `everywhere` and `on` have returned."""

    def __post_init__(self) -> None:
        if callable(self.data):
            set_frozen(self, data=PointFunction(self.data, self.grid.ndim, self.name))
            return
        array = as_numbers(self.data, self.name)
        if array.ndim:
            array = as_grid_array(self.grid, array, self.name)
        set_frozen(self, data=self._checked(array, self.name))

    @property
    def is_uniform(self) -> bool:
        """Whether it is one number, everywhere and always."""
        return not callable(self.data) and not self.data.ndim

    @property
    def is_zero(self) -> bool:
        """Whether it is given as zeros, and not as a function."""
        return is_zero(self.data)

    @property
    def varies(self) -> bool:
        """Whether it depends on time."""
        return callable(self.data) and self.data.varies

    def everywhere(self) -> Varying:
        """The values at every node, flattened."""
        require_grid_memory(self.grid, 64)
        if callable(self.data):
            return self._noted(self._sampled(self.grid.coordinates))
        return np.broadcast_to(self.data, self.grid.shape).ravel()

    def on(self, nodes: Array, points: Sequence[Array] | None = None) -> Varying:
        """The values at some nodes. A function is read at `points` instead, if they are given."""
        if not callable(self.data):
            return np.broadcast_to(self.data, self.grid.shape).flat[nodes]
        if not nodes.size:
            return np.empty(0)
        return self._noted(self._sampled(self.grid.locate(nodes) if points is None else points))

    def on_subgrid(self, subgrid: Subgrid) -> Varying:
        """The values at every combination of some indices along each axis, flattened."""
        if callable(self.data):
            return self._sampled(subgrid_points(self.grid, subgrid))
        values = self.data[np.ix_(*subgrid)] if self.data.ndim else self.data
        return np.broadcast_to(values, tuple(map(len, subgrid))).ravel()

    def _noted(self, values: Varying) -> Varying:
        self.readings.extend([values] * callable(values))
        return values

    def _sampled(self, points: Sequence[Array]) -> Varying:
        def values(t: float) -> Array:
            subject = result_of(self.name, t if self.varies else None)
            return self._checked(self.data(points, t).ravel(), subject)

        return Remembered(values) if self.varies else values(0.0)

    def _checked(self, values: Array, subject: str) -> Array:
        if self.kind != "any" and np.iscomplexobj(values):
            raise TypeError(f"{subject} must be real, got {values[values.imag != 0].flat[0]}.")
        if self.kind == "positive" and values.min() <= 0:
            scope = " at every node, even outside the domain" if values.ndim else ""
            raise ValueError(f"{subject} must be greater than zero{scope}, got {values.min():g}.")
        return values


def readings_by_name(fields: Sequence[Field]) -> dict[str, list[Callable[[float], Array]]]:
    """The fields' `readings`. The components of a vector share a name, and are listed together."""
    found: dict[str, list[Callable[[float], Array]]] = defaultdict(list)
    for each in fields:
        found[each.name] += each.readings
    return found


class PointFunction:
    """A user's function of the coordinates, written for arrays or for numbers.

    It depends on time if it has a parameter named ``t``, which may then be its only one.
    """

    def __init__(self, function: Callable[..., Any], ndim: int, name: str) -> None:
        self._function, self._name = function, name
        self.varies = has_time(function)
        self._keywords = _coordinate_keywords(function, ndim, name)

    def __call__(self, points: Sequence[Array], t: float = 0.0) -> Array:
        """One checked value for each point."""
        subject, shape = result_of(self._name, t if self.varies else None), points[0].shape
        try:
            values = self._call([axis.copy() for axis in points], t)
        except (TypeError, ValueError):  # written with `math` or `if`
            values = None
        if np.ndim(values) == 0:
            # One number for the whole grid may be a reduction, such as np.linalg.norm([x, y]).
            uniform = values is not None and self._ignores_coordinates(len(points), t)
            values = np.full(shape, values) if uniform else self._point_by_point(points, t)
        array = as_numbers(values, subject)
        if array.shape != shape:
            raise ValueError(
                f"{subject} has shape {array.shape}, for coordinates of shape {shape}. "
                "It must be one number for each node."
            )
        return array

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

    def _point_by_point(self, points: Sequence[Array], t: float) -> Array:
        listed = zip(*(axis.ravel() for axis in points), strict=True)
        try:
            each = np.array([self._call(point, t) for point in listed])
        except Exception as error:
            error.add_note(f"This came from the {self._name} function, at t = {t:g}.")
            raise
        return each.reshape(points[0].shape + each.shape[1:])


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
