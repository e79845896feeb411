"""A model's values at one point, and their gradients there, in plain NumPy."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml

from pl_penalty.common.inputs import Array, describe
from pl_penalty.common.traced import TracedValueError
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.gradients.gradient import Gradients
from pl_penalty.numerics.gradients.neighbourhood import Neighbourhood
from pl_penalty.workflow.gradients.arguments import Arguments, as_double
from pl_penalty.workflow.gradients.solver import Solver

NO_SECOND_DERIVATIVE = (
    "A model from pp.differentiable has first derivatives only. For a Hessian, take finite "
    "differences of its gradient, or use a quasi-Newton method such as L-BFGS."
)


class Evaluation:
    """The `values` that the circuits give, for these plain arrays in place of the leaves."""

    def __init__(self, arguments: Arguments, solver: Solver, leaves: Sequence[Any]) -> None:
        self._arguments, self._solver = arguments, solver
        self.leaves = [as_double(np.array(leaf)) for leaf in leaves]
        self._problem = built_problem(arguments, self.leaves)
        self._values = solver.values(self._problem)
        solver.last_values = self.values
        self._gradients: dict[tuple[int, ...], Gradients] = {}

    @property
    def values(self) -> Array:
        """A copy of the values. They are complex if a parameter is, whatever its value."""
        is_complex = any(map(np.iscomplexobj, [self._values, *self.leaves]))
        return self._values.astype(complex if is_complex else float)

    def gradient(self, cotangent: Any, trained: Sequence[int]) -> list[Array]:
        """For the leaves at these positions, ∂/∂Re − i ∂/∂Im of Re Σ cotangent · values."""
        packed, weights = _Packed(self.leaves, trained), as_double(np.array(cotangent))
        if not packed.point.size or not np.isfinite(weights).all():
            # A loss that is not finite has no finite gradient, as with any other function.
            return packed.gradients(np.full(packed.point.size, np.nan))
        if (key := tuple(trained)) not in self._gradients:
            self._gradients[key] = self._prepared(packed)
        return packed.gradients(self._gradients[key].of(weights))

    def _prepared(self, packed: "_Packed") -> Gradients:
        solver, arguments = self._solver, self._arguments
        near = Neighbourhood(
            lambda point: built_problem(arguments, packed.leaves_at(point)),
            packed.point,
            packed.arrays,
            partial(packed.name_of, arguments.names),
            solver.may_walk,
        )
        solve = solver.for_gradient(self._problem)
        return Gradients(near, self._problem, self._values, solve, solver.tol)


def built_problem(arguments: Arguments, leaves: Sequence[Array]) -> Problem:
    try:
        with qml.QueuingManager.stop_recording():
            problem = arguments.built(leaves)
    except TracedValueError as error:
        raise TypeError(
            f"{error.cause} The model finds its parameters only among its arguments, alone or in "
            "lists, tuples, named tuples and plain dictionaries. It does not look inside a "
            "dataclass, another object or a variable outside build. Pass the value as an argument, "
            "or pass vars(instance) and make the dataclass again inside build."
        ) from None
    if not isinstance(problem, Problem):
        raise TypeError(
            "build must return a problem, from pp.Problem or an equation such as pp.heat; got "
            f"{describe(problem)}. Leave the solving to the model."
        )
    return problem


class _Packed:
    """Some of the leaves as one real vector. A complex entry is two entries of it."""

    def __init__(self, leaves: Sequence[Array], trained: Sequence[int]) -> None:
        self._leaves, self._trained = leaves, trained
        parts = [leaves[position].ravel().view(float) for position in trained]
        self.point = np.concatenate([np.empty(0), *parts])
        self.arrays = np.repeat(np.arange(len(parts)), [part.size for part in parts])

    def leaves_at(self, point: Array) -> list[Array]:
        moved = dict(zip(self._trained, self._split(point), strict=True))
        return [moved.get(position, leaf) for position, leaf in enumerate(self._leaves)]

    def gradients(self, slopes: Array) -> list[Array]:
        return [np.asarray(each.conj()) for each in self._split(slopes)]

    def name_of(self, names: Sequence[str], parameter: int) -> str:
        position = self._trained[self.arrays[parameter]]
        leaf, entry = (
            self._leaves[position],
            parameter - np.argmax(self.arrays == self.arrays[parameter]),
        )
        index = np.unravel_index(entry // (1 + np.iscomplexobj(leaf)), leaf.shape)
        return names[position] + f" at index {list(map(int, index))}" * bool(leaf.ndim)

    def _split(self, point: Array) -> list[Array]:
        leaves = [self._leaves[position] for position in self._trained]
        return [
            point[self.arrays == array].view(leaf.dtype).reshape(leaf.shape)
            for array, leaf in enumerate(leaves)
        ]
