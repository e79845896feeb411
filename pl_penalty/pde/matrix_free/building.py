"""State an equation's problem without arrays, or say why it needs them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pl_penalty.common.errors import NotApplicableError
from pl_penalty.common.inputs import Array
from pl_penalty.geometry.constrained_nodes import PairBox
from pl_penalty.geometry.fields import Field
from pl_penalty.geometry.index_formulas import ALWAYS, all_of, any_of
from pl_penalty.geometry.node_sets import Wall
from pl_penalty.geometry.stencil import Stencil
from pl_penalty.model.matrix_free.problem import (
    Factors,
    GridVector,
    Indices,
    MatrixFreeProblem,
    confined,
    root_volumes,
)
from pl_penalty.pde.boundary import Boundary
from pl_penalty.pde.matrix_free.edges import EdgeBlocks, feeds
from pl_penalty.pde.matrix_free.kinds import Material, constant_parts, formula_of, solids_of
from pl_penalty.pde.volumes.assembly import Medium


def matrix_free_problem(
    boundary: Boundary,
    coefficients: Sequence[Field],
    medium: Callable[..., Medium],
    *,
    initial: Field,
    source: Field,
    initial_rate: Field | None = None,
    pairs: tuple[PairBox, ...] | None = (),
    stencil: Stencil | None = None,
) -> MatrixFreeProblem:
    """The problem. A wave has an `initial_rate`, and `pairs` is None if the ties are irregular.

    Raises:
        NotApplicableError: If it needs arrays.
    """
    grid, conditions = boundary.grid, boundary.conditions
    materials = [Material(test, medium(*own)) for test, own in constant_parts(grid, coefficients)]
    _require_regular(boundary, materials[0].medium.phase)
    edges = EdgeBlocks(boundary, materials, [] if stencil else solids_of(boundary))
    table = edges.table()
    walls = tuple(
        (Wall(axis, False) in edges.closed, Wall(axis, True) in edges.closed)
        for axis in range(grid.ndim)
    )
    capacities: Factors = tuple((test, medium.capacity) for test, medium in materials)
    if len({value for _, value in capacities}) == 1:
        capacities = ((ALWAYS, capacities[0][1]),)

    def vector(field: Field | None, power: float) -> GridVector | None:
        """√volume · capacity^power · field."""
        if field is None or field.is_zero:
            return None
        parts = constant_parts(grid, [field]) if field.regional else []
        is_split = bool(parts) and not any(value.imag for _, (value,) in parts)
        factors = tuple(
            (all_of(test, own), value.real * capacity**power)
            for test, (value,) in (parts if is_split else [(ALWAYS, [1.0])])
            for own, capacity in capacities
            if value
        )
        smooth = partial(_smooth_part, None if is_split else field, grid.shape, walls)
        if is_split and field.regional and not field.regional.elsewhere:
            regions = [region for region, value in field.regional.values if value]
            return confined(GridVector(smooth, factors), regions, grid)
        return GridVector(smooth, factors) if factors else None

    held, start, rate, heating, why_no_oracle = [], None, None, None, ""
    try:
        held = [formula_of(c, grid) for c in conditions if c.is_dirichlet or not c.walls]
        start, rate, heating = vector(initial, 0.5), vector(initial_rate, 0.5), vector(source, -0.5)
    except NotApplicableError as cause:
        if stencil is None:
            raise
        why_no_oracle = str(cause)
    why_not_loaded = "its source depends on time" * source.varies
    if has_values := any(not each.value.is_zero for each in conditions):
        why_not_loaded = "its conditions have values that are not zero"
    is_uniform = all(field.is_uniform for field in coefficients)
    is_still_box = is_uniform and boundary.is_uniform_box and not any(materials[0].medium.velocity)
    changes = ["ties are left out, as with tie=False"] * (pairs is None)
    changes += ["the data on a tied wall is averaged by mass"] * bool(pairs)
    changes += ["a ball's normal is taken at each face's middle"] * bool(table.num_random_bits)
    return MatrixFreeProblem(
        grid,
        table,
        any_of(*held),
        tuple(map(_with_true_masses, pairs or ())),
        walls,
        capacities,
        start,
        rate,
        heating,
        has_values,
        has_values or not source.is_zero,
        why_not_loaded,
        why_no_oracle,
        tuple(changes),
        stencil,
        is_homogeneous=stencil is not None or is_still_box,
    )


def _require_regular(boundary: Boundary, phase: complex) -> None:
    causes = {
        "its grid has a symmetry": boundary.grid.symmetry,
        "its surfaces are cut": boundary.has_cuts,
        "it has a pp.Interface": boundary.interfaces,
        "it has a pp.Absorbing condition": boundary.absorbs,
        # That rate takes an eigensolver, as a bound on it grows with the grid.
        "a Robin condition feeds its solution": any(feeds(c, phase) for c in boundary.conditions),
    }
    for cause, applies in causes.items():
        if applies:
            raise NotApplicableError(cause)


def _with_true_masses(box: PairBox) -> PairBox:
    """The same tie between a half cell and a whole one. In the arrays, they share their mass."""
    return replace(box, ratio=math.sqrt(0.5)) if box.ratio == 1 else box


def _smooth_part(
    field: Field | None,
    shape: Sequence[int],
    walls: Sequence[tuple[bool, bool]],
    indices: Indices,
) -> Array:
    roots = root_volumes(shape, walls, indices)
    if field is None:
        return roots
    nodes = [np.minimum(own, count - 1) for own, count in zip(indices, shape, strict=True)]
    return roots * field.at_indices(nodes)
