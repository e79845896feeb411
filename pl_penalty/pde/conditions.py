"""Boundary and interface conditions, as users state them."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from pl_penalty.common.inputs import as_positive, as_real, describe, require_type, set_frozen
from pl_penalty.common.labelled import Labelled, with_labels
from pl_penalty.common.reprs import PrintsAsCall
from pl_penalty.geometry.by_region import ByRegion
from pl_penalty.geometry.node_sets import NodeSet
from pl_penalty.geometry.places import Place, as_place
from pl_penalty.geometry.regions import Region


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Dirichlet(PrintsAsCall):
    """Hold u = `value` on a set of nodes.

    Args:
        where: ``"walls"``, one wall (``"x-"``, ``"x+"``, ``"y-"``, …), a list of walls, a region,
            a boolean array shaped like the grid, or a function of the coordinates. A region is
            what lies outside the domain.
        value: A number, a grid-shaped array, or a function of the coordinates and perhaps ``t``.

    >>> outside_a_disk = pp.Dirichlet(~pp.Ball((0.5, 0.5), 0.45))
    >>> left_and_top = pp.Dirichlet(["x-", "y+"], lambda x, y, t: x + np.sin(t))
    """

    where: Place
    value: Any

    def __init__(self, where: Any, value: Any = 0.0) -> None:
        set_frozen(self, where=as_place(where), value=_as_data(value, "Dirichlet value"))


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Neumann(PrintsAsCall):
    """Impose ∂u/∂n = `derivative` on walls or a region's surface. n points out of the domain.

    Args:
        where: As for `Dirichlet`. The nodes of a region are outside the domain, and read zero.
        derivative: A field, like a `Dirichlet` value. Zero insulates.
        tie: Whether to tie each node at an insulated wall to its inner neighbour by a pair
            projector. The generator closes the wall either way, and ties add a little grid error.

    >>> insulated_obstacle = pp.Neumann(pp.Box((0.4, 0.2), (0.6, 0.7)))
    >>> heated_end = pp.Neumann("x-", 2.0)
    """

    where: Place
    derivative: Any
    tie: bool

    def __init__(self, where: Any, derivative: Any = 0.0, *, tie: bool = True) -> None:
        data = _as_data(derivative, "Neumann derivative")
        set_frozen(self, where=as_place(where), derivative=data, tie=_as_switch(tie))


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Robin(PrintsAsCall):
    """Impose `alpha` · u + `beta` · ∂u/∂n = `value`, with n pointing out of the domain.

    Args:
        where: As for `Neumann`.
        alpha: A field.
        beta: A field with no zeros, or the number zero, which makes this a Dirichlet condition.
        value: A field.
        tie: As for `Neumann`. No ties are made if any of these fields depends on time.

    >>> cooled_by_air_at_20_degrees = pp.Robin("x+", alpha=5.0, beta=1.0, value=5.0 * 20)
    """

    where: Place
    alpha: Any
    beta: Any
    value: Any
    tie: bool

    def __init__(
        self, where: Any, alpha: Any, beta: Any, value: Any = 0.0, *, tie: bool = True
    ) -> None:
        given = {"alpha": alpha, "beta": beta, "value": value}
        data = {name: _as_data(field, f"Robin {name}") for name, field in given.items()}
        factors = data["alpha"], data["beta"]
        if all(isinstance(each, np.ndarray | Labelled) and not np.any(each) for each in factors):
            raise ValueError(
                "Robin alpha and beta are both zero, so the condition says nothing about u. "
                "Make at least one of them non-zero."
            )
        set_frozen(self, where=as_place(where), tie=_as_switch(tie), **data)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Interface(PrintsAsCall):
    """Impose u inside = `ratio` · u outside + `resistance` · flux, on a region's surface.

    The flux is −conductivity · ∂u/∂n out of the region, and is the same on both sides.

    Args:
        region: A region, a boolean array or a function of the coordinates. Both it and the rest
            of the grid belong to the domain.
        ratio: A positive number, such as a partition coefficient.
        resistance: A contact resistance for a unit of area, zero or more.

    >>> membrane = pp.Interface(pp.HalfSpace(1, 0.4), ratio=3.0)
    >>> glued_joint = pp.Interface(pp.HalfSpace(1, 0.4), resistance=2e-4)
    """

    region: Region | NodeSet
    ratio: float
    resistance: float

    def __init__(self, region: Any, ratio: float = 1.0, resistance: float = 0.0) -> None:
        place = as_place(region)
        if isinstance(place, tuple):
            raise TypeError(
                f"An Interface needs a region, a mask or a function, got {describe(region)}. "
                "A wall has no outside: use Dirichlet, Neumann or Robin there."
            )
        if (contact := as_real(resistance, "Interface resistance")) < 0:
            raise ValueError(f"Interface resistance must be zero or more, got {contact:g}.")
        ratio = as_positive(ratio, "Interface ratio")
        set_frozen(self, region=place, ratio=ratio, resistance=contact)

    def __repr__(self) -> str:
        return super().__repr__().replace(", resistance=0.0)", ")")


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Absorbing(PrintsAsCall):
    """Let waves out, by u_t + speed · ∂u/∂n = 0. It is for `wave` alone, and needs LCHS.

    A wave that arrives head on leaves whole. At an angle θ to the normal, the share
    (1 − cos θ) / (1 + cos θ) of its amplitude is reflected.

    Args:
        where: As for `Neumann`.

    >>> open_end = pp.Absorbing("x+")
    """

    where: Place

    def __init__(self, where: Any) -> None:
        set_frozen(self, where=as_place(where))


Condition: TypeAlias = Dirichlet | Neumann | Robin | Interface | Absorbing


def _as_data(value: Any, name: str) -> Any:
    return value if callable(value) or isinstance(value, ByRegion) else with_labels(value, name)


def _as_switch(tie: Any) -> bool:
    require_type(tie, bool | np.bool_, "tie must be True or False")
    return bool(tie)
