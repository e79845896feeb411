"""Recognise the arrays of autograd, JAX and Torch, without importing any of them."""

import contextlib
import inspect
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

_REMEDY = (
    " Build the problem in a function of its parameters, and call "
    "pp.differentiable(build)(parameters) for values that can be differentiated."
)


class TracedValueError(TypeError):
    """A traced value was given where plain numbers are needed."""

    @property
    def cause(self) -> str:
        """The message without its remedy."""
        return str(self).removesuffix(_REMEDY)


def framework_of(value: Any) -> str | None:
    """``"autograd"`` for its traced value, ``"jax"`` or ``"torch"`` for any array, or None."""
    kinds = (
        ("autograd", "autograd.tracer", "Box"),
        ("jax", "jax", "Array"),
        ("torch", "torch", "Tensor"),
    )
    for framework, module, name in kinds:
        if isinstance(value, getattr(sys.modules.get(module), name, ())):
            return framework
    return None


def is_traced(value: Any) -> bool:
    """Whether a gradient or a compiler is following the value, or any entry of it."""
    if isinstance(value, list | tuple):
        return any(map(is_traced, value))
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(is_traced, value.flat))
    framework = framework_of(value)
    if framework == "jax":
        return isinstance(value, sys.modules["jax"].core.Tracer)
    return framework == "autograd" or (framework == "torch" and value.requires_grad)


def refuse_traced(value: Any, name: str) -> None:
    if is_traced(value):
        raise TracedValueError(
            f"{name} must hold plain numbers, but it is being traced for a gradient or a compiler."
            + _REMEDY
        ) from None


def refuse_traced_closure(function: Callable[..., Any], name: str) -> None:
    """Refuse a function that has failed, if it reads a traced value."""
    if inspect.isfunction(function):
        with contextlib.suppress(ValueError):  # a variable that is not bound yet
            read = inspect.getclosurevars(function)
            values = *read.nonlocals.values(), *read.globals.values(), function.__defaults__
            refuse_traced(values, f"What the {name} function reads")
