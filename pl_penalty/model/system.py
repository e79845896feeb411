"""What a problem is made of, whether a user gave its arrays or an equation builds them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.linalg import norm

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import Array
from pl_penalty.common.varying import Varying
from pl_penalty.geometry.domain import Domain
from pl_penalty.geometry.fields import Field, unmovable
from pl_penalty.geometry.grid import Grid, reshaped
from pl_penalty.model.constraints import Tie
from pl_penalty.model.events import Readings
from pl_penalty.model.matrix_free.problem import MatrixFreeProblem
from pl_penalty.model.projector import Projector

Smoother: TypeAlias = Callable[[Array, float], Array]
"""From the least lift and the time, a vector whose allowed part makes that lift smoother."""
_SAMPLED_NODES = 1024


@dataclass(frozen=True, eq=False)
class ValueMap:
    """How values are encoded: the first unknowns are the values times their positive `weights`."""

    shape: tuple[int, ...]
    weights: Array | float = 1.0

    @property
    def gain(self) -> float:
        """The most that decoding can magnify an error."""
        return float(1 / np.min(self.weights))

    def decode(self, unknowns: Array) -> Array:
        return (unknowns[: np.prod(self.shape)] / self.weights).reshape(self.shape)

    def promised_norm(self, unknowns: Array) -> float:
        """‖values‖ / gain: the size against which an error in the unknowns is judged."""
        return float(norm(self.decode(unknowns).ravel(), check_finite=False)) / self.gain


@dataclass(frozen=True, eq=False)
class Arrays:
    """The equation v' = generator v + source, from v(0) = initial."""

    generator: Varying
    initial: Array
    source: Varying | None
    value_map: ValueMap
    smoother: Smoother | None = None
    uniform: Array | None = None
    """The unknowns of a field at equilibrium, in which no heat flows, if they are known."""
    second_order: "SecondOrder | None" = None
    domain: Domain | None = None
    """The nodes that carry the solution, if it comes from conditions on a grid."""
    own_share: Array | float = 1.0
    """A cell's mass divided by its unknown's effective mass.

    They differ where tied cells share their masses, or a small cut cell's rate is capped.
    """


@dataclass(frozen=True, eq=False)
class SecondOrder:
    """The same values from fewer unknowns x, with x'' = generator x + source for these `arrays`."""

    arrays: Arrays
    projector: Projector
    initial_rate: Array


class Stiffness(NamedTuple):
    """The size of a Hermitian generator, from a sample of the equation's coefficients."""

    rate: float
    """About the largest entry on the diagonal."""
    phase: complex
    """i for Schrödinger's equation, and otherwise 1."""
    is_uniform: bool

    @classmethod
    def sampled(
        cls,
        grid: Grid,
        fields: Sequence[Field],
        diffusivity: Callable[..., Array],
        phase: complex = 1.0,
    ) -> Self:
        """From a few nodes of constant `fields`, whose values give the `diffusivity`."""
        most = max(2, int(_SAMPLED_NODES ** (1 / grid.ndim)))
        subgrid = [np.linspace(0, n - 1, min(n, most)).astype(int) for n in grid.shape]
        values = np.real(diffusivity(*(field.on_subgrid(subgrid) for field in fields)))
        rate = 2 * float(np.max(values)) * sum(step**-2 for step in grid.spacing)
        # A few materials leave most nodes alike, as uniform coefficients do.
        return cls(rate, phase, np.unique(values).size <= most // 4 + 1)


class System(ABC):
    """A description of a problem. Only `arrays` is sure to cost as much as its size."""

    size: int
    grid: Grid | None = None
    events: Array = np.empty(0)
    """The times at which the data is known to jump, in order."""
    has_staircase = False
    """Whether whole cells stand for some surface."""
    order = 1
    """The order in time of the equation: 2 for a wave, whose arrays are of first order."""
    generator_varies = False

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the values at one time. Several fields give it an axis before the grid's."""
        return self.grid.shape if self.grid else (self.size,)

    @abstractmethod
    def projector(self) -> Projector:
        """The projector onto what the constraints forbid."""

    @abstractmethod
    def arrays(self) -> Arrays:
        """The generator and the data, as arrays."""

    def functions_of_time(self) -> Mapping[str, Readings]:
        """By name, the user's functions of t that `arrays` and `projector` have read."""
        return {}

    def stiffness(self) -> Stiffness | None:
        """A quick look at an equation's matrix, if that is sure to be constant and Hermitian."""
        return None

    def matrix_free(self) -> MatrixFreeProblem:
        """The problem without arrays.

        Raises:
            NotApplicableError: If it needs them.
        """
        is_coupled = self.grid is not None and self.shape != self.grid.shape
        cause = "it couples several fields" if is_coupled else "it is given by its matrices"
        raise NotApplicableError(cause)

    def coarsened(self, shape: tuple[int, ...]) -> "System":
        """A system of this shape whose solution has about the same norm, for each node."""
        assert self.grid is not None
        return self.moved_to(reshaped(self.grid, shape))

    def moved_to(self, grid: Grid) -> "System":
        """The same equation on another grid.

        Raises:
            ValueError: If it cannot be stated there.
        """
        cause = "this problem holds only its arrays"
        raise unmovable(cause, "one from an equation such as pp.heat, not pickled,")


class BuiltSystem(System):
    """A system whose arrays exist already."""

    def __init__(
        self,
        arrays: Arrays,
        projector: Projector,
        grid: Grid | None = None,
        events: Array = System.events,
        has_staircase: bool = False,
    ) -> None:
        self._arrays, self._projector, self.has_staircase = arrays, projector, has_staircase
        self.size, self.grid, self.events = projector.size, grid, events
        self.order = 1 if arrays.second_order is None else 2
        self.generator_varies = callable(arrays.generator)

    @property
    def shape(self) -> tuple[int, ...]:
        return self._arrays.value_map.shape

    def projector(self) -> Projector:
        return self._projector

    def arrays(self) -> Arrays:
        return self._arrays


class GivenSystem(BuiltSystem):
    """A system whose arrays and constraints are the user's own."""

    def functions_of_time(self) -> Mapping[str, Readings]:
        data = {"generator": self._arrays.generator, "source": self._arrays.source}
        for position, constraint in enumerate(self._projector.constraints):
            key = "offset" if isinstance(constraint, Tie) else "value"
            name = f"constraints[{position}] {type(constraint).__name__} {key}"
            data[name] = getattr(constraint, key)
        return {name: [each] for name, each in data.items() if callable(each) and each(0.0).size}
