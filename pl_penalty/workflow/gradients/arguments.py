"""The arguments of one call of a model, taken apart into their numbers and put back together."""

import inspect
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from autograd.builtins import DictBox, SequenceBox

from pl_penalty.common.inputs import Array
from pl_penalty.common.traced import framework_of
from pl_penalty.common.varying import signature_of


class Arguments:
    """Nested lists, tuples and dictionaries, whose `leaves` are the arrays of some framework.

    Attributes:
        names: Each leaf's name in a message.
        framework: ``"autograd"``, ``"jax"`` or ``"torch"``, or None if there is no leaf.
    """

    def __init__(
        self, build: Callable[..., Any], args: Sequence[Any], kwargs: Mapping[str, Any]
    ) -> None:
        self.leaves: list[Any] = []
        self.names: list[str] = []
        self._build = build
        self._args = list(map(self._hollowed, args, _positional_names(build)))
        self._kwargs = {key: self._hollowed(value, key) for key, value in kwargs.items()}
        frameworks = sorted({str(framework_of(leaf)) for leaf in self.leaves})
        if len(frameworks) > 1:
            raise TypeError(
                f"The model was given arrays of {' and '.join(frameworks)} together. Use one of "
                "them, and plain NumPy arrays for what is not trained."
            )
        self.framework = frameworks[0] if frameworks else None

    def built(self, leaves: Sequence[Array]) -> Any:
        """What `build` returns for plain arrays in place of the leaves. It gets its own copies."""
        plain = [leaf.copy() if leaf.ndim else leaf.item() for leaf in leaves]
        args, kwargs = _filled(self._args, plain), _filled(self._kwargs, plain)
        return self._build(*args, **kwargs)

    def _hollowed(self, value: Any, name: str) -> Any:
        if type(value) in (dict, DictBox):
            return {key: self._hollowed(value[key], f"{name}[{key!r}]") for key in value}
        if isinstance(value, list | tuple | SequenceBox):
            items = [self._hollowed(value[at], f"{name}[{at}]") for at in range(len(value))]
            return _sequence_like(value, items)
        if framework_of(value) is None:
            return np.array(value) if _is_dense_array(value) else value
        self.leaves.append(value)
        self.names.append(name)
        return _Hole(len(self.leaves) - 1)


class _Hole(int):
    """The place of the leaf with this number."""


def as_double(leaf: Array) -> Array:
    """The leaf in double precision, unless it holds whole numbers."""
    is_inexact = leaf.dtype.kind not in "biu"
    return leaf.astype(complex if leaf.dtype.kind == "c" else float) if is_inexact else leaf


def _filled(value: Any, leaves: Sequence[Any]) -> Any:
    if type(value) is dict:
        return {key: _filled(each, leaves) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return _sequence_like(value, [_filled(each, leaves) for each in value])
    if _is_dense_array(value):
        return value.copy() if value.ndim else value.item()
    return leaves[value] if isinstance(value, _Hole) else value


def _is_dense_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not np.ma.isMaskedArray(value)


def _sequence_like(original: Any, items: list[Any]) -> Any:
    if hasattr(original, "_fields"):
        return type(original)(*items)
    return tuple(items) if isinstance(original, tuple) else items


def _positional_names(build: Callable[..., Any]) -> Iterator[str]:
    signature = signature_of(build)
    parameters = signature.parameters.values() if signature else ()
    named = [each.name for each in parameters if each.kind < inspect.Parameter.VAR_POSITIONAL]
    yield from named
    yield from (f"argument {position}" for position in itertools.count(len(named)))
