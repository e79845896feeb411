"""A model as a Torch function with its own gradient."""

from typing import Any

import numpy as np
import torch

from pl_penalty.common.inputs import Array
from pl_penalty.workflow.gradients.arguments import Arguments
from pl_penalty.workflow.gradients.evaluation import NO_SECOND_DERIVATIVE, Evaluation
from pl_penalty.workflow.gradients.solver import Solver


def values_of(arguments: Arguments, solver: Solver) -> Any:
    """The values, on the first leaf's device and in the leaves' precision."""
    return _Values.apply(_Call(arguments, solver), *arguments.leaves)


class _Call:
    evaluation: Evaluation

    def __init__(self, arguments: Arguments, solver: Solver) -> None:
        self.arguments, self.solver = arguments, solver


class _Values(torch.autograd.Function):
    @staticmethod
    def forward(call: _Call, *leaves: Any) -> Any:
        call.evaluation = Evaluation(call.arguments, call.solver, list(map(_plain, leaves)))
        values = torch.from_numpy(call.evaluation.values)
        inexact = {leaf.real.dtype for leaf in leaves if leaf.real.is_floating_point()}
        if inexact and torch.float64 not in inexact:
            values = values.to(torch.complex64 if values.is_complex() else torch.float32)
        return values.to(leaves[0].device)

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], _: Any) -> None:
        context.call = inputs[0]
        context.save_for_backward(*inputs[1:])

    @staticmethod
    def backward(context: Any, cotangent: Any) -> tuple[Any, ...]:
        is_trained = context.needs_input_grad[1:]
        trained = np.flatnonzero(is_trained).tolist()
        found = iter(_Gradient.apply(context.call, trained, cotangent, *context.saved_tensors))
        return None, *(next(found) if each else None for each in is_trained)


class _Gradient(torch.autograd.Function):
    """A function of its own, so that a second derivative is refused and not taken as zero."""

    @staticmethod
    def forward(call: _Call, trained: list[int], cotangent: Any, *leaves: Any) -> tuple[Any, ...]:
        # Torch's complex gradients are the conjugates of those of autograd and JAX.
        found = call.evaluation.gradient(_plain(cotangent).conj(), trained)
        pairs = zip(found, trained, strict=True)
        return tuple(torch.tensor(each.conj()).to(leaves[position]) for each, position in pairs)

    @staticmethod
    def setup_context(*_: Any) -> None:
        """There is nothing to keep."""

    @staticmethod
    def backward(*_: Any) -> None:
        raise NotImplementedError(NO_SECOND_DERIVATIVE)


def _plain(tensor: Any) -> Array:
    # NumPy has no type for some of Torch's short floats.
    return (tensor.double() if tensor.is_floating_point() else tensor).numpy(force=True)
