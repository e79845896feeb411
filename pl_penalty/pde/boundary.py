"""A list of conditions, checked against a grid but not yet turned into arrays."""

import copy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from pl_penalty.common.inputs import Array, describe
from pl_penalty.geometry.domain import Domain, on_walls
from pl_penalty.geometry.fields import Field
from pl_penalty.geometry.grid import SMALL_GRID, Grid, require_grid
from pl_penalty.geometry.node_sets import AnyOf, NodeSet, Wall, walls_of
from pl_penalty.geometry.places import placed_on
from pl_penalty.pde.conditions import Condition, Dirichlet, Interface, Neumann

_MOST_SPACING = 1e150


@dataclass(frozen=True, eq=False)
class PlacedCondition:
    """alpha · u + beta · ∂u/∂n = value, on named `walls` or else around `nodes`."""

    name: str
    nodes: NodeSet
    walls: tuple[Wall, ...]
    alpha: Field
    beta: Field
    value: Field
    tie: bool

    @property
    def is_dirichlet(self) -> bool:
        return self.beta.is_zero

    @property
    def is_tied(self) -> bool:
        """Whether it asks for ties, and they can keep u within its bounds and conserve heat.

        A tie makes a wall's node follow the data at once, and the heat for that comes from its
        inner neighbour. So a flux that is given, or data that changes, would chill a warming body.
        """
        is_given_flux = self.alpha.is_zero and not self.value.is_zero
        varies = any(field.varies for field in (self.alpha, self.beta, self.value))
        return self.tie and not (self.is_dirichlet or is_given_flux or varies)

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
    """An interface: u inside `nodes` is `ratio` times u outside."""

    name: str
    nodes: NodeSet
    ratio: float


class Boundary:
    """The conditions of one problem, which cover every wall that its domain touches."""

    def __init__(self, grid: Grid, boundary: Any) -> None:
        require_grid(grid)
        _require_ordinary_spacing(grid)
        self.grid = grid
        placed = [
            _placed(condition, f"boundary[{position}]", grid)
            for position, condition in enumerate(_as_conditions(boundary))
        ]
        self.conditions = [each for each in placed if isinstance(each, PlacedCondition)]
        self.interfaces = [each for each in placed if isinstance(each, PlacedInterface)]
        if grid.size <= SMALL_GRID:
            self._check_domain()
        self._check_walls()

    @property
    def fields(self) -> list[Field]:
        return [field for c in self.conditions for field in (c.alpha, c.beta, c.value)]

    @property
    def excluded(self) -> AnyOf:
        """The nodes that are not solved for: Dirichlet ones, and those behind a closed surface."""
        return AnyOf(tuple(c.nodes for c in self.conditions if c.is_dirichlet or not c.walls))

    @property
    def solids(self) -> AnyOf:
        """The nodes in the regions and masks of Neumann and Robin conditions."""
        return AnyOf(tuple(c.nodes for c in self.conditions if not (c.is_dirichlet or c.walls)))

    def domain(self) -> Domain:
        """The grid less its regions. A Dirichlet one within the walls counts as a wall."""
        off_walls = ~on_walls(self.grid)
        removed = [
            each.nodes
            for each in self.conditions
            if not each.walls
            and (not each.is_dirichlet or each.nodes.mask(self.grid)[off_walls].any())
        ]
        return Domain.without(self.grid, removed)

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

    def moved_to(self, grid: Grid) -> Self:
        """A uniform box's conditions on another grid, with values that leave the same ties."""

        def moved(condition: PlacedCondition) -> PlacedCondition:
            given = condition.value
            stand_in = given.data if given.is_uniform else np.full(grid.shape, not given.is_zero)
            data = condition.alpha.data, condition.beta.data, stand_in
            alpha, beta, value = (Field(grid, each, condition.name) for each in data)
            return replace(condition, alpha=alpha, beta=beta, value=value, tie=condition.is_tied)

        boundary = copy.copy(self)
        boundary.grid, boundary.conditions = grid, list(map(moved, self.conditions))
        return boundary

    def _check_domain(self) -> None:
        placed: list[PlacedCondition | PlacedInterface] = [*self.conditions, *self.interfaces]
        for each in placed:
            if not each.nodes.mask(self.grid).any():
                raise ValueError(
                    f"The region of {each.name} holds no node of {self.grid!r}. "
                    "Move or enlarge it, or refine the grid."
                )
        domain = ~self.excluded.mask(self.grid)
        if not domain.any():
            raise ValueError(
                f"The boundary conditions hold every node of {self.grid!r}, so nothing is left to "
                "solve. A region is what lies outside the domain: use ~region to solve inside "
                "one, or refine the grid."
            )
        for name, nodes, _ in self.interfaces:
            inside = nodes.mask(self.grid)[domain]
            if inside.all() or not inside.any():
                raise ValueError(
                    f"The Interface {name} has {'every' if inside.all() else 'no'} node of the "
                    "domain inside it, but it needs some on each side. Move its region, or "
                    "refine the grid."
                )

    def _check_walls(self) -> None:
        named = {wall for condition in self.conditions for wall in condition.walls}
        uncovered = [
            name
            for name, wall in walls_of(self.grid).items()
            if wall not in named
            and not self.excluded.select(self.grid, _wall_subgrid(self.grid, wall)).all()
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


def _as_conditions(boundary: Any) -> tuple[Condition, ...]:
    many = np.iterable(boundary) and not isinstance(boundary, str)
    conditions = tuple(boundary) if many else (boundary,)
    for condition in conditions:
        if not isinstance(condition, Condition):
            raise TypeError(
                f"boundary must be a list of conditions, such as [pp.Dirichlet('walls')]; "
                f"got {describe(condition)}."
            )
    return conditions


def _placed(condition: Condition, name: str, grid: Grid) -> PlacedCondition | PlacedInterface:
    if isinstance(condition, Interface):
        return PlacedInterface(name, placed_on(condition.region, grid)[0], condition.ratio)
    data: dict[str, Any]
    if isinstance(condition, Dirichlet):
        data = {"alpha": 1.0, "beta": 0.0, "value": condition.value}
    elif isinstance(condition, Neumann):
        data = {"alpha": 0.0, "beta": 1.0, "derivative": condition.derivative}
    else:
        data = {"alpha": condition.alpha, "beta": condition.beta, "value": condition.value}
    kind = type(condition).__name__
    alpha, beta, value = (Field(grid, each, f"{name} {kind} {key}") for key, each in data.items())
    tie = not isinstance(condition, Dirichlet) and condition.tie
    return PlacedCondition(name, *placed_on(condition.where, grid), alpha, beta, value, tie)


def _wall_subgrid(grid: Grid, wall: Wall) -> list[Array]:
    """The wall's nodes, thinned evenly if there are too many to visit."""
    counts = [1 if axis == wall.axis else count for axis, count in enumerate(grid.shape)]
    while np.prod(counts, dtype=float) > SMALL_GRID:
        counts[np.argmax(counts)] = (max(counts) + 1) // 2
    subgrid = [
        np.linspace(0, whole - 1, count).round().astype(int)
        for whole, count in zip(grid.shape, counts, strict=True)
    ]
    subgrid[wall.axis] = np.array([wall.index(grid)])
    return subgrid
