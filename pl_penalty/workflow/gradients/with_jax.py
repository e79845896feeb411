"""A model as a JAX function with its own gradient. Under ``jit`` and ``vmap`` it is a callback."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np

from pl_penalty.common.inputs import Array
from pl_penalty.common.traced import is_traced
from pl_penalty.model.problem import values_shape
from pl_penalty.workflow.gradients.arguments import Arguments, as_double
from pl_penalty.workflow.gradients.evaluation import NO_SECOND_DERIVATIVE, Evaluation, built_problem
from pl_penalty.workflow.gradients.solver import Solver


def values_of(arguments: Arguments, solver: Solver) -> Any:
    call = _Call(arguments, solver)
    values = jax.custom_vjp(call.values)
    values.defvjp(call.forward, call.backward, symbolic_zeros=True)
    return values(*arguments.leaves)


class _Call:
    def __init__(self, arguments: Arguments, solver: Solver) -> None:
        self._arguments, self._solver = arguments, solver
        self._last: Evaluation | None = None

    def values(self, *leaves: Any) -> Any:
        if not is_traced(leaves):
            return jax.numpy.asarray(self._evaluated(leaves).values)
        expected = self._expected(leaves)

        def checked(*plain: Any) -> Array:
            values = self._evaluated(plain).values
            if values.shape != expected.shape or not np.can_cast(
                values, expected.dtype, "same_kind"
            ):
                raise ValueError(
                    f"The model was compiled for {expected.dtype} of shape {expected.shape}, "
                    f"and gave {values.dtype} of shape {values.shape}. Keep its grid and its "
                    "number of times fixed, or call it outside jit."
                )
            return values.astype(expected.dtype)

        return _called_back(checked, expected, *leaves)

    def forward(self, *primals: Any) -> tuple[Any, Any]:
        leaves = [each.value for each in primals]
        # The keys of a dictionary stay plain under a trace.
        trained = {position: None for position, each in enumerate(primals) if each.perturbed}
        return self.values(*leaves), (leaves, trained)

    def backward(self, kept: Any, cotangent: Any) -> tuple[Any, ...]:
        leaves, trained = kept[0], list(kept[1])
        if isinstance(cotangent, jax.custom_derivatives.SymbolicZero):
            return (None,) * len(leaves)
        kinds = [_kind(np.shape(leaves[at]), jax.numpy.result_type(leaves[at])) for at in trained]

        def gradient(cotangent: Any, *plain: Any) -> list[Array]:
            found = self._evaluated(plain, may_reuse=True).gradient(cotangent, trained)
            return [each.astype(kind.dtype) for each, kind in zip(found, kinds, strict=True)]

        if is_traced([cotangent, *leaves]):
            found = _called_back(gradient, kinds, cotangent, *leaves)
        else:
            found = map(jax.numpy.asarray, gradient(cotangent, *leaves))
        by_position = dict(zip(trained, found, strict=True))
        return tuple(by_position.get(position) for position in range(len(leaves)))

    def _evaluated(self, leaves: Sequence[Any], may_reuse: bool = False) -> Evaluation:
        last = self._last
        if not (may_reuse and last and all(map(np.array_equal, last.leaves, leaves))):
            self._last = last = Evaluation(self._arguments, self._solver, leaves)
        return last

    def _expected(self, leaves: Sequence[Any]) -> Any:
        """The values' shape and type, from a problem built with stand-ins for the leaves."""
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"):
            problem = built_problem(self._arguments, list(map(_stand_in, leaves)))
            is_real = problem.is_real and not any(map(np.iscomplexobj, leaves))
            return _kind(values_shape(problem), float if is_real else complex)
        if (last := self._solver.last_values) is not None:
            return _kind(last.shape, last.dtype)
        raise ValueError(
            "Under jit or vmap the model must know the shape of its values before it has any "
            "parameters, and build failed on stand-ins for them. Call the model once outside, "
            "with typical parameters."
        )


def _stand_in(leaf: Any) -> Array:
    if not is_traced(leaf):
        return as_double(np.array(leaf))
    ramp = np.linspace(0.25, 0.375, leaf.size).reshape(leaf.shape)
    return as_double(ramp.astype(leaf.dtype))


def _kind(shape: tuple[int, ...], dtype: Any) -> Any:
    return jax.ShapeDtypeStruct(shape, jax.dtypes.canonicalize_dtype(dtype))


def _called_back(function: Callable[..., Any], kinds: Any, *arrays: Any) -> Any:
    @jax.custom_jvp
    def called(*arrays: Any) -> Any:
        return jax.pure_callback(function, kinds, *arrays, vmap_method="sequential")

    @called.defjvp
    def refuse(*_: Any) -> None:
        raise NotImplementedError(NO_SECOND_DERIVATIVE)

    return called(*arrays)
