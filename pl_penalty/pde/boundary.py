"""A list of conditions, checked against a grid but not yet turned into arrays."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from pl_penalty.common.inputs import Array, as_choice, describe
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.geometry.by_region import ByRegion
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.domain import on_walls
from pl_penalty.geometry.fields import Field, Kind, unmovable
from pl_penalty.geometry.flush_faces import past_walls
from pl_penalty.geometry.grid import SMALL_GRID, Grid, has_centre, require_grid
from pl_penalty.geometry.node_sets import CENTRE, AnyOf, Mask, NodeSet, Wall, thinned, walls_of
from pl_penalty.geometry.places import placed_on
from pl_penalty.pde.conditions import Absorbing, Condition, Dirichlet, Interface, Neumann, Robin

_MOST_SPACING = 1e150


@dataclass(frozen=True, eq=False)
class PlacedCondition:
    """alpha · u + beta · ∂u/∂n = value, on named `walls` or else around `nodes`.

    `name` is the one that messages give it, and `where` is its place as the user stated it.
    """

    name: str
    where: Any
    nodes: NodeSet
    walls: tuple[Wall, ...]
    alpha: Field
    beta: Field
    value: Field
    tie: bool
    absorbs: bool = False
    """Whether it is `Absorbing`, which is an insulated surface that damps."""

    @property
    def fields(self) -> tuple[Field, Field, Field]:
        return self.alpha, self.beta, self.value

    @property
    def is_dirichlet(self) -> bool:
        return self.beta.is_zero

    @property
    def is_insulated(self) -> bool:
        return self.alpha.is_zero and self.value.is_zero and not self.absorbs

    @property
    def is_tied(self) -> bool:
        """Whether it asks for ties, and they can keep u within its bounds and conserve heat.

        A tie makes a wall's node follow the data at once, and the heat for that comes from its
        inner neighbour. So a flux that is given, or data that changes, would chill a warming body.
        """
        is_given_flux = self.alpha.is_zero and not self.value.is_zero
        varies = any(field.varies for field in self.fields)
        return self.tie and not (self.is_dirichlet or is_given_flux or varies)

    def held_values(
        self, nodes: Array, points: Sequence[Array] | None = None, *, strict: bool = True
    ) -> Varying:
        """The values of u that a Dirichlet condition gives, read as by `Field.on`."""
        alpha = self.alpha.on(nodes, points)
        value = self.value.on(nodes, points, strict=strict)

        def values(t: float) -> Array:
            self.require_solvable(divisor := at(alpha, t), np.zeros(nodes.size), t)
            return at(value, t) / divisor

        return derived(values, alpha, value)

    def require_solvable(self, alpha: Array, beta: Array, t: float) -> None:
        """Refuse coefficients that fix neither u nor ∂u/∂n at every node alike."""
        when = f" at t = {t:g}" if self.alpha.varies or self.beta.varies else ""
        if ((alpha == 0) & (beta == 0)).any():
            raise ValueError(
                f"Robin alpha and beta of {self.name} are both zero at some nodes{when}, so the "
                "condition says nothing about u there. Make at least one of them non-zero."
            )
        if not self.is_dirichlet and not beta.all():
            raise ValueError(
                f"Robin beta of {self.name} is zero at some nodes{when}, but it must be zero "
                "everywhere or nowhere. Give those nodes a Dirichlet condition of their own."
            )


class PlacedInterface(NamedTuple):
    """u inside `nodes` is `ratio` times u outside, plus `resistance` times the flux."""

    name: str
    where: Any
    nodes: NodeSet
    ratio: float
    resistance: float


class Boundary:
    """The conditions of one problem, which cover every wall that its domain touches.

    Attributes:
        is_cut: Whether the regions' surfaces cut the cells, and are not staircases.
        regional_fields: The name and the `ByRegion`, as it was given, of each such `field`.
    """

    def __init__(self, grid: Grid, boundary: Any, surfaces: Any, *, is_wave: bool = False) -> None:
        require_grid(grid)
        _require_ordinary_spacing(grid)
        self.grid, self._given = grid, _as_conditions(boundary, is_wave)
        self.is_cut = as_choice(surfaces, "surfaces", {"staircase": False, "cut": True})
        self.regional_fields: list[tuple[str, ByRegion]] = []
        self._all = [_placed(c, name, grid, not self.is_cut) for name, c in self._given.items()]
        self.conditions = [each for each in self._all if isinstance(each, PlacedCondition)]
        self.interfaces = [each for each in self._all if isinstance(each, PlacedInterface)]
        if grid.size <= SMALL_GRID:
            self._check_regions()
        self.conditions = list(map(self._past_named_walls, self.conditions))
        if grid.size <= SMALL_GRID:
            self._check_domain()
        self._check_walls()
        if self.is_cut:
            self._check_surfaces()

    def field(self, data: Any, name: str, kind: Kind = "any") -> Field:
        """A coefficient or data of the equation, which must be valid only where u is solved for."""
        if isinstance(data, ByRegion) and (name, data) not in self.regional_fields:
            self.regional_fields.append((name, data))
        return Field(self.grid, data, name, kind, self.excluded)

    @property
    def regional_wall_data(self) -> list[tuple[str, ByRegion]]:
        """The name and the `ByRegion` of each such field of a condition on named walls."""
        return [
            (f"{placed.name} {key}", data)
            for placed in self.conditions
            for key, data in vars(self._given[placed.name]).items()
            if placed.walls and isinstance(data, ByRegion)
        ]

    @property
    def fields(self) -> list[Field]:
        return [field for condition in self.conditions for field in condition.fields]

    @property
    def excluded(self) -> AnyOf:
        """The nodes that are not solved for: Dirichlet ones, and those behind a closed surface."""
        return AnyOf(tuple(c.nodes for c in self.conditions if c.is_dirichlet or not c.walls))

    @property
    def solids(self) -> AnyOf:
        """The nodes in solids: the regions and masks of Neumann, Robin and absorbing conditions."""
        return AnyOf(tuple(c.nodes for c in self.conditions if not (c.is_dirichlet or c.walls)))

    @cached_property
    def removed(self) -> list[PlacedCondition]:
        """The conditions whose regions or masks are taken out of the domain.

        A Dirichlet one that holds only wall nodes is not among them, as it acts as a wall.
        """
        return [
            each
            for each in self.conditions
            if not (each.walls or (each.is_dirichlet and self._is_within_walls(each.nodes)))
        ]

    @property
    def has_staircase(self) -> bool:
        """Whether whole cells stand for some surface other than the walls."""
        return not self.is_cut and bool(self.removed or self.interfaces)

    @property
    def has_cuts(self) -> bool:
        """Whether some surface cuts the cells."""
        return self.is_cut and bool(self.removed or self.interfaces)

    @property
    def absorbs(self) -> bool:
        return any(condition.absorbs for condition in self.conditions)

    @property
    def is_all_dirichlet(self) -> bool:
        return not self.interfaces and all(condition.is_dirichlet for condition in self.conditions)

    @property
    def changes_matrix(self) -> bool:
        """Whether a Robin condition's coefficients depend on time."""
        return any(c.alpha.varies or c.beta.varies for c in self.conditions if not c.is_dirichlet)

    @property
    def is_uniform_box(self) -> bool:
        """Whether every condition is on walls, with coefficients that are numbers."""
        return not self.interfaces and all(
            condition.walls and condition.alpha.is_uniform and condition.beta.is_uniform
            for condition in self.conditions
        )

    def moved_to(self, grid: Grid) -> "Boundary":
        """The same conditions on another grid.

        Raises:
            ValueError: If a mask or data is an array.
        """
        for field in self.fields:
            field.require_refinable()
        for each in self._all:
            if isinstance(each.where, Mask):
                raise unmovable(f"{each.name} is on a mask", "a region or a function")
        surfaces = "cut" if self.is_cut else "staircase"
        return Boundary(grid, self._given.values(), surfaces, is_wave=self.absorbs)

    def box_on(self, grid: Grid) -> Self:
        """A copy on another grid, if `is_uniform_box`, in which the same nodes are tied.

        A value that is not a number becomes a placeholder, as only whether it is zero matters.
        """

        def moved(condition: PlacedCondition) -> PlacedCondition:
            given = condition.value
            stand_in = given.data if given.is_uniform else np.full(grid.shape, not given.is_zero)
            data = condition.alpha.data, condition.beta.data, stand_in
            alpha, beta, value = (Field(grid, each, condition.name) for each in data)
            return replace(condition, alpha=alpha, beta=beta, value=value, tie=condition.is_tied)

        boundary = copy.copy(self)
        boundary.grid, boundary.conditions = grid, list(map(moved, self.conditions))
        return boundary

    def _past_named_walls(self, condition: PlacedCondition) -> PlacedCondition:
        """The condition, with any face that is flush with a named wall left to that wall."""
        if not isinstance(condition.nodes, Csg):
            return condition
        named = {wall for each in self.conditions for wall in each.walls}
        nodes = past_walls(condition.nodes, self.grid, named)
        if nodes == condition.nodes:
            return condition
        # A Dirichlet region that is nothing but such faces is a way to name them.
        is_kept = condition.is_dirichlet and not nodes.select(self.grid, thinned(self.grid)).any()
        return condition if is_kept else replace(condition, nodes=nodes)

    def _is_within_walls(self, nodes: NodeSet) -> bool:
        """On a grid too large to visit, only a mask is looked at."""
        if self.grid.size > SMALL_GRID and not isinstance(nodes, Mask):
            return False
        return not nodes.mask(self.grid)[~on_walls(self.grid)].any()

    def _check_surfaces(self) -> None:
        for each in self.removed + self.interfaces:
            if not isinstance(each.nodes, Csg):
                raise ValueError(
                    f"surfaces='cut' needs regions, but {each.name} is on a mask or a function, "
                    "which picks nodes and has no surface to cut. Build the shape from pp.Ball, "
                    "pp.Box and pp.HalfSpace, subclass pp.Region, or use surfaces='staircase'."
                )

    def _check_regions(self) -> None:
        for each in self.conditions + self.interfaces:
            if not each.nodes.mask(self.grid).any():
                raise ValueError(
                    f"The region of {each.name} holds no node of {self.grid!r}. "
                    "Move or enlarge it, or refine the grid."
                )

    def _check_domain(self) -> None:
        domain = ~self.excluded.mask(self.grid)
        if not domain.any():
            raise ValueError(
                f"The boundary conditions hold every node of {self.grid!r}, so nothing is left to "
                "solve. A region is what lies outside the domain: use ~region to solve inside "
                "one, or refine the grid."
            )
        for each in self.interfaces:
            inside = each.nodes.mask(self.grid)[domain]
            if inside.all() or not inside.any():
                raise ValueError(
                    f"The Interface {each.name} has {'every' if inside.all() else 'no'} node of "
                    "the domain inside it, but it needs some on each side. Move its region, or "
                    "refine the grid."
                )

    def _check_walls(self) -> None:
        named = {wall for condition in self.conditions for wall in condition.walls}
        uncovered = [
            name
            for name, wall in walls_of(self.grid).items()
            if wall not in named
            and not self.excluded.select(self.grid, thinned(self.grid, wall)).all()
        ]
        if uncovered:
            raise ValueError(
                f"The domain touches the wall(s) {', '.join(uncovered)}, which no condition "
                f"covers. Add pp.Dirichlet({uncovered}) or pp.Neumann({uncovered}) to boundary, "
                "or make the axis periodic."
            )


def _require_ordinary_spacing(grid: Grid) -> None:
    for name, step in zip(grid.axis_names, grid.spacing, strict=True):
        if not 1 / _MOST_SPACING < step < _MOST_SPACING:
            raise ValueError(
                f"The grid's spacing along {name} is {step:.3g}, and an equation divides by its "
                f"square, so it must lie between {1 / _MOST_SPACING:g} and {_MOST_SPACING:g}. "
                "Give the bounds in another unit of length."
            )


def region_of(placed: PlacedCondition | PlacedInterface) -> Csg:
    """The region of a condition whose surface is cut."""
    assert isinstance(placed.nodes, Csg)
    return placed.nodes


def _as_conditions(boundary: Any, is_wave: bool) -> dict[str, Condition]:
    """The conditions, by the names that messages give them."""
    many = np.iterable(boundary) and not isinstance(boundary, str)
    conditions = tuple(boundary) if many else (boundary,)
    for condition in conditions:
        if not isinstance(condition, Condition):
            raise TypeError(
                f"boundary must be a list of conditions, such as [pp.Dirichlet('walls')]; "
                f"got {describe(condition)}."
            )
        if isinstance(condition, Absorbing) and not is_wave:
            raise ValueError(
                f"boundary has {condition!r}, which is for pp.wave alone. Let heat out by pp.Robin "
                "or pp.Dirichlet, and absorb a wave function by a negative imaginary potential."
            )
    return {f"boundary[{position}]": each for position, each in enumerate(conditions)}


def _placed(
    condition: Condition, name: str, grid: Grid, may_tie: bool
) -> PlacedCondition | PlacedInterface:
    if isinstance(condition, Interface):
        nodes, _ = placed_on(condition.region, grid)
        nodes = past_walls(nodes, grid) if isinstance(nodes, Csg) else nodes
        return PlacedInterface(name, condition.region, nodes, condition.ratio, condition.resistance)
    data: dict[str, Any]
    if isinstance(condition, Dirichlet):
        data = {"alpha": 1.0, "beta": 0.0, "value": condition.value}
    elif isinstance(condition, Robin):
        data = {"alpha": condition.alpha, "beta": condition.beta, "value": condition.value}
    else:
        derivative = condition.derivative if isinstance(condition, Neumann) else 0.0
        data = {"alpha": 0.0, "beta": 1.0, "derivative": derivative}
    kind, absorbs = type(condition).__name__, isinstance(condition, Absorbing)
    alpha, beta, value = (Field(grid, each, f"{name} {kind} {key}") for key, each in data.items())
    nodes, walls = placed_on(condition.where, grid)
    tie = may_tie and isinstance(condition, Neumann | Robin) and condition.tie
    placed = PlacedCondition(name, condition.where, nodes, walls, alpha, beta, value, tie, absorbs)
    if has_centre(grid) and CENTRE in walls and not placed.is_insulated:
        raise ValueError(
            f"{name} is {kind} on 'x-', which is r = 0. That has no area, and needs no condition. "
            "Leave it out, or start the radius above 0."
        )
    return placed
