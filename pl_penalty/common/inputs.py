"""Turn what users pass into private, finite, read-only numbers, or say what is wrong with it."""

import math
import operator
import reprlib
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.common.traced import refuse_traced

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any
"""A NumPy array or a SciPy sparse array."""

EPSILON = float(np.finfo(float).eps)

_Choice = TypeVar("_Choice")


def describe(value: object) -> str:
    """A short account of a value, for an error message."""
    return f"{reprlib.repr(value)} ({type(value).__name__})"


def require_type(value: object, kind: Any, needed: str, remedy: str = "") -> None:
    """Raise `TypeError` for a value of another type. `needed` reads as "tol must be a number"."""
    if not isinstance(value, kind):
        raise TypeError(f"{needed}, got {describe(value)}. {remedy}".rstrip())


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array


def wires_for(size: int) -> int:
    """The fewest wires, and at least one, that can index a vector of this size."""
    return max(1, (size - 1).bit_length())


def set_frozen(instance: object, **values: object) -> None:
    """Store checked values on a frozen dataclass while it is being built."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def as_numbers(value: Any, name: str, *, finite: bool = True) -> Array:
    """A double-precision copy, complex only if some imaginary part is not zero."""
    if sparse.issparse(value):
        require_memory(4 * COMPLEX_BYTES * math.prod(value.shape), f"{name}, as a dense array,")
        value = value.toarray()
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries. Give them values, as with .filled(0).")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError, RuntimeError) as error:
        refuse_traced(value, name)
        raise ValueError(
            f"{name} must be a rectangular array of numbers, got {describe(value)}."
        ) from error
    if array.dtype.kind not in "biufc":
        refuse_traced(value, name)
        raise TypeError(f"{name} must hold numbers, got {describe(value)}.")
    if finite and not np.isfinite(array).all():
        first = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        place = f" at index {list(first)}" if first else ""
        raise ValueError(
            f"{name} must be finite, with no NaN or infinity, got {array[first]}{place}."
        )
    if array.dtype.kind == "c" and array.imag.any():
        return read_only(np.array(array, dtype=complex))
    return read_only(np.array(array.real, dtype=float))


def as_vector(array: Array) -> Array:
    """A row or a column without its second axis. Anything else is left alone."""
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array


def as_scalar(value: Any) -> Any:
    """The number in an array with no axes, such as a PennyLane tensor."""
    return value.item() if isinstance(value, np.ndarray) and not value.ndim else value


def as_real(value: Any, name: str) -> float:
    array = as_numbers(value, name)
    if array.ndim or np.iscomplexobj(array):
        raise TypeError(f"{name} must be one real number, got {describe(value)}.")
    return float(array)


def as_positive(value: Any, name: str) -> float:
    number = as_real(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be greater than zero, got {number:g}.")
    return number


def as_count(value: Any, name: str, least: int = 0) -> int:
    value = as_scalar(value)
    if not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {describe(value)}.")
    return operator.index(value)


def as_time(value: Any) -> float:
    _refuse_endless(value)
    return float(_not_negative(np.array(as_real(value, "time"))))


def as_times(value: Any) -> float | Array:
    """One time as a number, or several as a vector in the order given."""
    _refuse_endless(value)
    times = as_vector(as_numbers(value, "time"))
    if not times.ndim:
        return as_time(value)
    if times.ndim > 1 or not times.size or np.iscomplexobj(times):
        raise TypeError(
            "time must be one real number, or a flat list of at least one, such as "
            f"np.linspace(0, 1, 11); got {describe(value)}."
        )
    return _not_negative(times)


def _refuse_endless(time: Any) -> None:
    refuse_traced(time, "time")
    try:
        is_endless = np.isposinf(time).any()
    except (TypeError, ValueError):  # not real numbers, which the caller reports
        return
    if is_endless:
        raise ValueError(
            "time must be finite, got infinity. For the state that a problem settles to, state it "
            "with pp.poisson, or with pp.Steady for a matrix."
        )


def _not_negative(times: Array) -> Array:
    if times.min() < 0:
        raise ValueError(
            f"time must not be negative, got {times.min():g}. "
            "To run backwards, negate the generator instead."
        )
    return times


def as_point(value: Any, name: str) -> tuple[float, ...]:
    """One real number for each axis. A lone number is a point in one dimension."""
    array = np.atleast_1d(as_vector(as_numbers(value, name)))
    if array.ndim != 1 or not array.size or np.iscomplexobj(array):
        raise ValueError(f"{name} must be one real number for each axis, got {describe(value)}.")
    return tuple(array.tolist())


def as_choice(value: Any, name: str, choices: Mapping[str, _Choice]) -> _Choice:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, choices))}; got {describe(value)}."
        )
    return choices[value]
