"""The function from a problem's parameters to its values, with a gradient."""

from collections.abc import Callable
from typing import Any

from pl_penalty.common.inputs import describe
from pl_penalty.model.problem import Problem
from pl_penalty.workflow.gradients import with_autograd
from pl_penalty.workflow.gradients.arguments import Arguments
from pl_penalty.workflow.gradients.solver import Solver


def differentiable(
    build: Callable[..., Problem], tol: float = 1e-4, **options: Any
) -> Callable[..., Any]:
    """A model: the function from the parameters of `build` to the values of its problem.

    autograd, JAX and Torch can differentiate it once, in reverse mode. The values come from
    circuits, as `solve` gives them. So does the gradient, by adjoint problems whose number does
    not grow with the parameters.

    Args:
        build: Plain NumPy code that returns a problem. It gets plain numbers and arrays, in the
            lists, tuples and dictionaries that the model was given. It is called many times for a
            gradient, and must give the same problem for the same parameters.
        tol: The tolerance of every circuit. The gradient's relative error is about as large,
            unless its terms cancel: that is an estimate, not a bound.
        options: Those of `solve`, but for a finite `penalty`, ``readout="magnitudes"``,
            `norm_ratio`, `block_encoding` and `state_preparation`. Each circuit of a gradient
            takes as many `shots` as one of the values does.

    Raises:
        ValueError: From a gradient, if a parameter changes the grid or the held nodes in jumps.

    >>> def rod(conductivity):
    ...     walls = [pp.Dirichlet("walls")]
    ...     return pp.poisson(pp.Grid(5), 8.0, conductivity=conductivity, boundary=walls)
    >>> model = pp.differentiable(rod, tol=1e-6)
    >>> middle = lambda conductivity: model(conductivity)[2]  # 1 / conductivity
    >>> print(qml.grad(middle)(qml.numpy.array(2.0)).round(4))
    -0.25
    """
    if not callable(build):
        raise TypeError(
            f"build must be a function that returns a problem, got {describe(build)}. Write "
            "pp.differentiable(lambda k: pp.heat(..., conductivity=k))."
        )
    return _Model(build, Solver(tol, options))


class _Model:
    def __init__(self, build: Callable[..., Problem], solver: Solver) -> None:
        self._build, self._solver = build, solver

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        arguments = Arguments(self._build, args, kwargs)
        if arguments.framework == "jax":
            from pl_penalty.workflow.gradients import with_jax

            return with_jax.values_of(arguments, self._solver)
        if arguments.framework == "torch":
            from pl_penalty.workflow.gradients import with_torch

            return with_torch.values_of(arguments, self._solver)
        return with_autograd.values_of(arguments, self._solver)

    def __repr__(self) -> str:
        name = getattr(self._build, "__name__", "build")
        return f"<Differentiable model of {name}, tol {self._solver.tol:g}>"
