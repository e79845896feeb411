"""A linear steady problem with constraints."""

import math
from typing import Any, NoReturn

import numpy as np

from pl_penalty.model.generators import as_generator
from pl_penalty.model.problem import Problem, as_unknowns, set_system
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import Arrays, BuiltSystem, ValueMap


class Steady(Problem):
    """The equation 0 = generator · v + source, with `constraints`. The walk solves it.

    Its solution meets the constraints, and Q(A v + b) = 0, where Q = I − P projects onto the
    directions that they leave free. It is a `Problem` whose `time` is ``math.inf``. The generator
    need not be stable, and there is no initial data.

    Args:
        generator: A square array, a SciPy sparse matrix or a PennyLane operator. It must not be
            singular on the directions that the constraints leave free.
        source: A vector with one entry for each unknown.
        constraints: `Pin`, `Tie` and `LinearConstraint` objects, with constant values.

    >>> chain = [[-2, 1, 0], [1, -2, 1], [0, 1, -2]]
    >>> pp.solve(pp.Steady(chain, [0, 1, 0], constraints=[pp.Pin(0, 2)]), 1e-6).values.round(4)
    array([2., 2., 1.])
    """

    def __init__(self, generator: Any, source: Any, *, constraints: Any = ()) -> None:
        if callable(source):
            _refuse_function("source")
        forcing = as_unknowns(source, "source")
        matrix = as_generator(generator, forcing.size, sized_by="source")
        if callable(matrix):
            _refuse_function("generator")
        arrays = Arrays(
            matrix,
            np.broadcast_to(0.0, forcing.shape),
            forcing if forcing.any() else None,
            ValueMap(forcing.shape),
        )
        set_system(self, BuiltSystem(arrays, Projector(forcing.size, constraints)), math.inf)
        if callable(self.internal.lift):
            _refuse_function("A constraint's value")


def _refuse_function(name: str) -> NoReturn:
    raise TypeError(
        f"{name} is a function of t, but a steady problem has no time. Give constant data, or "
        "follow it through time with pp.Problem."
    )
