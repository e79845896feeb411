"""The public regions: their base class, the built-in ones, and their combinations."""

import contextlib
import copy
from dataclasses import dataclass
from functools import cached_property, partialmethod
from typing import Any, Self

import numpy as np

from pl_penalty.common.inputs import Array, as_point, as_positive, as_real, set_frozen
from pl_penalty.geometry import shapes
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.level_sets import LevelSet


class Region:
    """A closed set. A node on its surface belongs to it, and to its complement too.

    For a shape of your own, subclass it and give `ndim`, `signed_distance` and perhaps `bounds`.
    Regions combine by ``&``, ``|`` and ``~``.

    Attributes:
        ndim: The number of axes of the space that the region lies in.

    >>> class Stripes(pp.Region):
    ...     ndim = 1
    ...
    ...     def signed_distance(self, x):
    ...         return abs(x % 0.5 - 0.25) - 0.1
    >>> Stripes().mask(pp.Grid(5))
    array([False,  True, False,  True, False])
    """

    ndim: int

    def __new__(cls, *_arguments: Any, **_options: Any) -> Self:
        if (_arguments or _options) and cls.__init__ is object.__init__:
            raise TypeError(f"{cls.__name__}() takes no arguments")
        # A ByRegion's keys must hash, which a dataclass that is mutable or holds arrays would not.
        # __init_subclass__ would be too early, as it runs before the class's decorators.
        if not isinstance(vars(cls).get("__hash__"), partialmethod):
            cls.__hash__ = partialmethod(_hash_or_identity, cls.__hash__)  # type: ignore[assignment, method-assign]
        return super().__new__(cls)

    def signed_distance(self, *coordinates: Any) -> Array:
        """Each point's distance from the surface, negative inside, given an array for each axis.

        It need not be exact. Any continuous function will do that has the right sign, and crosses
        zero at the surface with a slope.
        """
        raise TypeError(
            f"{type(self).__name__} is a pp.Region with no signed_distance. Give it that method, "
            "with a parameter for each axis, to return a number that is negative inside."
        )

    @cached_property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        """A (low, high) pair for each axis, of a box that holds the region. It may be infinite."""
        return ((-np.inf, np.inf),) * self.ndim

    @property
    def internal(self) -> Csg:
        """What the rest of the package asks of the region. It may change in any release."""
        # A copy keeps later changes to the region from moving a problem's boundary.
        with contextlib.suppress(TypeError, RuntimeError):  # it holds what cannot be copied
            self = copy.deepcopy(self)
        return Csg((LevelSet.of(self),))

    def mask(self, grid: Grid) -> Array:
        """Whether each node is in the region, shaped like the grid."""
        return self.internal.mask(grid)

    def __and__(self, other: "Region") -> "Region":
        if not isinstance(other, Region):
            return NotImplemented
        return Frozen(self.internal & other.internal)

    def __or__(self, other: "Region") -> "Region":
        if not isinstance(other, Region):
            return NotImplemented
        return Frozen(self.internal | other.internal)

    def __invert__(self) -> "Region":
        return Complement(~self.internal, self)

    def __bool__(self) -> bool:
        raise TypeError("Combine regions with &, | and ~, not with `and`, `or` and `not`.")

    def __repr__(self) -> str:
        return f"{type(self).__name__}(...)"


class _BuiltIn(Region):
    """A region that is stored as a `Csg`, and derives its public members from that.

    A user's region works the other way round: its `Csg` is built from its `signed_distance`.
    """

    _csg: Csg

    @property
    def ndim(self) -> int:  # type: ignore[override]
        return self._csg.ndim

    def signed_distance(self, *coordinates: Any) -> Array:
        if len(coordinates) != self.ndim:
            raise TypeError(
                f"{self!r} is {self.ndim}-dimensional, but signed_distance got "
                f"{len(coordinates)} argument(s). Give it one array for each axis."
            )
        return self._csg.level([np.asarray(x, dtype=float) for x in coordinates])

    @cached_property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        return tuple(zip(*self._csg.box.tolist(), strict=True))

    @property
    def internal(self) -> Csg:
        is_overridden = type(self).signed_distance is not _BuiltIn.signed_distance
        return super().internal if is_overridden else self._csg

    def __repr__(self) -> str:
        return repr(self._csg)


@dataclass(frozen=True, repr=False)
class Frozen(_BuiltIn):
    """A combination of regions, or a snapshot of a user's region."""

    _csg: Csg


@dataclass(frozen=True, repr=False)
class Complement(Frozen):
    """``~inner``."""

    inner: Region


@dataclass(frozen=True, init=False)
class Box(_BuiltIn):
    """The points with ``lower <= x <= upper`` on every axis.

    >>> pp.Box(0.25, 0.5).mask(pp.Grid(5))
    array([False,  True,  True, False, False])
    """

    lower: tuple[float, ...]
    upper: tuple[float, ...]

    def __init__(self, lower: Any, upper: Any) -> None:
        low, high = as_point(lower, "lower"), as_point(upper, "upper")
        if len(low) != len(high) or np.greater(low, high).any():
            raise ValueError(
                "A Box needs two corners of the same length with lower <= upper on every axis, "
                f"got lower={low} and upper={high}."
            )
        set_frozen(self, lower=low, upper=high, _csg=Csg((shapes.Box(low, high),)))


@dataclass(frozen=True, init=False)
class Ball(_BuiltIn):
    """The points within `radius` of `center`.

    >>> (~pp.Ball(0.5, 0.25)).mask(pp.Grid(5))
    array([ True,  True, False,  True,  True])
    """

    center: tuple[float, ...]
    radius: float

    def __init__(self, center: Any, radius: float) -> None:
        center, radius = as_point(center, "center"), as_positive(radius, "radius")
        set_frozen(self, center=center, radius=radius, _csg=Csg((shapes.Ball(center, radius),)))


@dataclass(frozen=True, init=False)
class HalfSpace(_BuiltIn):
    """The points with ``normal · x <= offset``.

    >>> pp.HalfSpace(-2, -1).mask(pp.Grid(5))
    array([False, False,  True,  True,  True])
    """

    normal: tuple[float, ...]
    offset: float

    def __init__(self, normal: Any, offset: float) -> None:
        normal, offset = as_point(normal, "normal"), as_real(offset, "offset")
        if not any(normal):
            raise ValueError(f"normal must have an entry that is not zero, got {normal}.")
        set_frozen(
            self, normal=normal, offset=offset, _csg=Csg((shapes.HalfSpace(normal, offset),))
        )


def _hash_or_identity(region: Region, own_hash: Any) -> int:
    try:
        return own_hash(region)
    except TypeError:  # it has no hash, or a field of it has none
        return object.__hash__(region)


def frozen(region: Region) -> Region:
    """The region itself if it is built in, and otherwise a checked snapshot of it."""
    csg = region.internal
    return region if csg.is_exact or isinstance(region, Frozen) else Frozen(csg)
