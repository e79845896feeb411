"""Data that is either a constant or a function of time."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array, as_numbers
from pl_penalty.common.traced import refuse_traced_closure

Varying: TypeAlias = Any
"""An array or a matrix, or a function of t that returns one."""

Reader: TypeAlias = Callable[[Any, str], Any]
"""Checks a value, given the name to blame."""

LINEAR = "The equations are linear, so no coefficient or data can depend on the unknown."
_UNKNOWN_NAMES = {"u", "v", "y", "psi", "state"}


def at(value: Varying, t: float) -> Any:
    return value(t) if callable(value) else value


def is_zero(value: Varying) -> bool:
    return not callable(value) and not np.any(value)


def derived(function: Callable[[float], Any], *inputs: Varying) -> Varying:
    """A function of t if any of its inputs is one, and otherwise its constant value."""
    return Remembered(function) if any(map(callable, inputs)) else function(0.0)


class Remembered:
    """A function of t with its last result kept, as several callers ask for the same t.

    Unlike ``functools.lru_cache``, it can be sent to another process with a local function.
    """

    def __init__(self, function: Callable[[float], Any]) -> None:
        self._function = function
        self._last: tuple[float | None, Any] = None, None

    def __call__(self, t: float) -> Any:
        time, result = self._last
        if time != t:
            result = self._function(t)
            self._last = t, result
        return result


def as_varying(value: Any, name: str, read: Reader) -> Varying:
    """A checked constant, or a function whose every result is checked."""
    if not callable(value):
        return read(value, name)
    signature = signature_of(value)
    try:
        if signature is not None:
            signature.bind(0.0)
    except TypeError:
        raise TypeError(
            f"The {name} function takes {signature}, but it is called with the time alone. "
            "Give it one parameter, t."
        ) from None
    if signature is not None and (first := next(iter(signature.parameters))) in _UNKNOWN_NAMES:
        warn(
            f"The {name} function's parameter {first!r} is given the time. {LINEAR} If you meant "
            "the time, name it t."
        )
    checked = _Checked(value, name, read)
    checked(0.0)
    return checked


def read_entries(count: int, value: Any, name: str) -> Array:
    """A vector of `count` numbers, from one number or a vector."""
    array = as_numbers(value, name)
    if array.ndim and (array.size != count or np.squeeze(array).ndim > 1):
        raise ValueError(
            f"{name} has shape {array.shape}, but it must be one number or a vector of {count}."
        )
    return np.broadcast_to(array.ravel(), count)


def result_of(name: str, t: float | None = None) -> str:
    """The subject of an error message about what a user's function returned."""
    return f"The result of the {name} function{'' if t is None else f' at t = {t:g}'}"


def signature_of(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except ValueError:  # some compiled functions have none
        return None


@dataclass(frozen=True)
class _Checked:
    function: Callable[[float], Any]
    name: str
    read: Reader

    def __call__(self, t: float) -> Any:
        try:
            result = self.function(t)
        except Exception as error:
            refuse_traced_closure(self.function, self.name)
            error.add_note(f"This came from the {self.name} function, at t = {t:g}.")
            raise
        return self.read(result, result_of(self.name, t))
