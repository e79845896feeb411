"""Sort a grid's nodes into a few kinds: one for each material, and one for each solid."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.geometry.csg import Csg
from pl_penalty.geometry.fields import Field
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.index_formulas import Formula, all_of, any_of, negated
from pl_penalty.geometry.node_sets import NodeSet
from pl_penalty.geometry.regions import Region
from pl_penalty.pde.boundary import Boundary, PlacedCondition
from pl_penalty.pde.volumes.assembly import Medium

# A step of the walk has gates for every two materials that could meet.
_MOST_MATERIALS = 16


class Material(NamedTuple):
    """The nodes that pass `test` have this medium, whose fields are numbers."""

    test: Formula
    medium: Medium


class Solid(NamedTuple):
    """The nodes behind the surface of a Neumann or Robin condition."""

    test: Formula
    condition: PlacedCondition


def constant_parts(grid: Grid, fields: Sequence[Field]) -> list[tuple[Formula, list[complex]]]:
    """Tests that share out the nodes, each with the fields' values there. The background is first.

    Raises:
        NotApplicableError: If a field is not constant on regions, or there are too many parts.
    """
    found = []
    for choice in itertools.product(*map(_choices, fields)):
        sides = {side for own, _ in choice for side in own}
        if len(sides) == len(dict(sides)):  # no region is wanted both ways
            tests = [_side(grid, *side) for side in sorted(sides, key=repr)]
            found.append((all_of(*tests), [value for _, value in choice]))
        if len(found) > _MOST_MATERIALS:
            raise NotApplicableError(f"its regions make more than {_MOST_MATERIALS} materials")
    return found


def solids_of(boundary: Boundary) -> list[Solid]:
    """Where regions overlap, a Dirichlet one wins, and then the later one."""
    regions = [(formula_of(c, boundary.grid), c) for c in boundary.conditions if not c.walls]
    held = [test for test, each in regions if each.is_dirichlet]
    solids = [(test, each) for test, each in regions if not each.is_dirichlet]
    return [
        Solid(all_of(test, negated(any_of(*held, *(t for t, _ in solids[position + 1 :])))), each)
        for position, (test, each) in enumerate(solids)
    ]


def formula_of(condition: PlacedCondition, grid: Grid) -> Formula:
    return _formula(condition.nodes, grid, f"{condition.name} is on")


def _formula(nodes: NodeSet, grid: Grid, subject: str) -> Formula:
    if (formula := nodes.formula(grid)) is None:
        place = "a mask or a function"
        if isinstance(nodes, Csg):
            place = f"{next(x for x in nodes.shapes if not x.is_exact)!r}, a pp.Region of your own"
        raise NotApplicableError(f"{subject} {place}, and not on pp.Box, pp.Ball or pp.HalfSpace")
    return formula


def _choices(field: Field) -> list[tuple[list[tuple[Region, bool]], complex]]:
    """Each value of a field, with the regions that a node must be in, or out of, to have it."""
    if field.is_uniform:
        return [([], field.data.item())]
    if field.regional is None:
        raise NotApplicableError(f"its {field.name} is neither a number nor a pp.ByRegion")
    outside = [(region, False) for region, _ in field.regional.values]
    inside = [
        ([(region, True), *outside[position + 1 :]], value)
        for position, (region, value) in enumerate(field.regional.values)
    ]
    return [(outside, field.regional.elsewhere), *inside]


def _side(grid: Grid, region: Region, is_inside: bool) -> Formula:
    formula = _formula(region.internal, grid, "a pp.ByRegion has a value on")
    return formula if is_inside else negated(formula)
