"""A model as a primitive of autograd, which ``qml.grad`` and PennyLane's optimisers use."""

from typing import Any

from autograd.extend import defvjp_argnums, primitive
from autograd.tracer import getval, isbox

from pl_penalty.workflow.gradients.arguments import Arguments
from pl_penalty.workflow.gradients.evaluation import NO_SECOND_DERIVATIVE, Evaluation
from pl_penalty.workflow.gradients.solver import Solver


def values_of(arguments: Arguments, solver: Solver) -> Any:
    evaluation = Evaluation(arguments, solver, [getval(leaf) for leaf in arguments.leaves])
    return _values(*arguments.leaves, evaluation=evaluation)


@primitive
def _values(*leaves: Any, evaluation: Evaluation) -> Any:
    return evaluation.values


def _pullback(trained: Any, _: Any, leaves: Any, options: dict[str, Evaluation]) -> Any:
    def gradient(cotangent: Any) -> Any:
        if any(map(isbox, [cotangent, *leaves])):
            raise NotImplementedError(NO_SECOND_DERIVATIVE)
        return options["evaluation"].gradient(cotangent, trained)

    return gradient


defvjp_argnums(_values, _pullback)
