"""Matrix-free problems, against their assembled arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from tests.support.coarse import has_fast_flow, loses_regions
from tests.support.matrix_free import (
    BOX,
    DISK,
    FLOWING,
    GRID,
    HERMITIAN,
    MIXED,
    WALLS,
    heat,
    positions,
    table_matrix,
)


def on_values(generator, projector, weights):
    """The projected generator as it acts on u, and not on the weighted unknowns."""
    allowed = np.eye(len(generator)) - projector
    return allowed @ generator @ allowed * weights / weights[:, None]


def generators(problem):
    """The generator on u from the edges and from the arrays."""
    stated, arrays, projector = (
        problem.internal.matrix_free,
        problem.internal.arrays,
        problem.projector,
    )
    if arrays.second_order:
        arrays, projector = arrays.second_order.arrays, arrays.second_order.projector
    nodes, weights = np.ix_(*[positions(stated)] * 2), stated.weights(np.indices(problem.shape))
    parts = table_matrix(stated.edges)[nodes], stated.projector.matrix()[nodes], weights.ravel()
    assembled = arrays.generator.toarray(), projector.matrix(), arrays.value_map.weights
    # What a tie removes from u depends on how masses are shared, so allowed u are compared.
    allowed = on_values(np.eye(len(assembled[1])), *assembled[1:])
    return on_values(*parts) @ allowed, on_values(*assembled)


@pytest.mark.parametrize("name", HERMITIAN | FLOWING)
def test_the_edges_add_up_to_the_assembled_generator(name):
    found, expected = generators((HERMITIAN | FLOWING)[name])
    np.testing.assert_allclose(found, expected, atol=1e-7 * abs(expected).max())


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6))
@has_fast_flow
@loses_regions
def test_random_problems_add_up_too(seed):
    rng = np.random.default_rng(seed)
    axes = rng.integers(1, 4)
    shape, periodic = rng.integers(4, 8 - axes // 3 * 2, axes), rng.random(axes) < 0.3
    grid = pp.Grid(shape, [(0, high) for high in rng.uniform(1, 2, axes)], periodic)

    def near_a_node():
        node = np.array([rng.choice(axis[1:-1]) for axis in grid.axes])
        return pp.Box(node - rng.uniform(0.01, 0.2, axes), node + rng.uniform(0.01, 0.2, axes))

    def condition(where):
        closed = pp.Neumann(where, tie=False), pp.Robin(where, rng.uniform(1, 5), 1, tie=False)
        return [pp.Dirichlet(where), *closed][rng.integers(3)]

    def field():
        ball = pp.Ball(rng.random(axes), rng.uniform(0.2, 0.7))
        return pp.ByRegion({ball: rng.uniform(0.2, 5)}, rng.uniform(0.2, 5))

    walls = [name + side for name in np.array(grid.axis_names)[~periodic] for side in "-+"]
    boundary = [condition(where) for where in [*walls, near_a_node()]]
    fields = {name: field() for name in ("conductivity", "capacity", "reaction")}
    problem = pp.heat(grid, 1.0, 0.1, velocity=rng.normal(size=axes), boundary=boundary, **fields)
    found, expected = generators(problem)
    np.testing.assert_allclose(found, expected, atol=1e-7 * abs(expected).max())


@pytest.mark.parametrize("is_hollow", [False, True])
@loses_regions
def test_a_robin_ball_differs_from_the_arrays_by_the_grids_error(is_hollow):
    def miss(count):
        ball = pp.Ball((0.52, 0.47), 0.4 if is_hollow else 0.27)
        boundary = [WALLS, pp.Robin(~ball if is_hollow else ball, 4, 1, tie=False)]
        problem = pp.heat(pp.Grid((count, count - 3)), 1.0, 0.1, boundary=boundary)
        assert "normal" in problem.internal.matrix_free.changes[0]
        free = np.setdiff1d(range(problem.size), problem.projector.pinned)
        found, expected = (
            linalg.solve(each[np.ix_(free, free)], np.ones(free.size))
            for each in generators(problem)
        )
        return linalg.norm(found - expected) / linalg.norm(expected)

    assert miss(16) < 0.05
    assert miss(32) < 0.015


@pytest.mark.parametrize("name", ["materials", "tied walls", "Schrödinger"])
def test_the_vectors_are_the_weighted_data(name):
    problem = HERMITIAN[name]
    stated, indices = problem.internal.matrix_free, np.indices(problem.shape)
    decode, weights = problem.internal.value_map.decode, stated.weights(indices)
    is_free = ~np.isin(range(problem.size), problem.projector.pairs).reshape(problem.shape)
    for vector, array in (stated.start, problem.initial), (stated.source, problem.source):
        assert (vector is None) == (array is None)
        if vector:
            found = vector.smooth(indices) * vector.factors_at(indices) / weights
            kept = is_free & (decode(array) != 0)
            np.testing.assert_allclose(found[kept], decode(array)[kept])


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (heat([WALLS], conductivity=lambda x, y: 1 + x), "neither a number nor a pp.ByRegion"),
        (heat([WALLS], conductivity=pp.ByRegion({BOX: 0}, 1)), "zero somewhere"),
        (heat([WALLS, pp.Dirichlet(BOX.mask(GRID))]), "on a mask"),
        (heat([WALLS, pp.Interface(BOX, 2)]), "Interface"),
        (heat([WALLS, pp.Dirichlet(DISK)], surfaces="cut"), "cut"),
        (heat([WALLS, pp.Robin(BOX | DISK, 1, 1)]), "several shapes"),
        (heat([WALLS, pp.Robin(DISK, 1, 1)], conductivity=(1, 2)), "along every axis"),
        (heat([pp.Robin("walls", -1, 1)]), "feeds"),
        (heat([pp.Robin("walls", lambda x, y: 1 + x, 1)]), "not both numbers"),
        (pp.Problem([[1]], [1], 1), "matrices"),
    ],
)
def test_problems_that_need_arrays_say_why(problem, cause):
    with pytest.raises(ValueError, match=cause):
        pp.plan(problem, algorithm="walk", form="arithmetic")


@loses_regions
def test_a_field_by_region_is_the_array_of_its_masks():
    grid, ball = pp.Grid((13, 25)), pp.Ball((0.5, 0.5), 5 / 12)  # nodes lie on both surfaces
    box = pp.Box((0.25, 0.25), (0.5, 0.75))
    field = pp.ByRegion({ball: 2, box: 5}, elsewhere=0.5)
    array = np.where(box.mask(grid), 5, np.where(ball.mask(grid), 2, 0.5))

    def solved(each):
        boundary = [pp.Robin("x-", each, 1, each), pp.Dirichlet(["x+", "y-", "y+"], each)]
        options = {"conductivity": (each, 1), "velocity": (1, each), "boundary": boundary}
        first = pp.heat(grid, each, 0.01, source=each, **options)
        return pp.reference(pp.couple([first, first], [[0, each], [1, 0]]))

    np.testing.assert_allclose(solved(field), solved(array), rtol=1e-9)
    assert 0 < pp.grid_error(heat(MIXED, conductivity=pp.ByRegion({BOX: 3}, 1))) < 0.2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pp.ByRegion([(BOX, 1)], 2), "dict from regions"),
        (lambda: pp.ByRegion({"walls": 1}, 2), "dict from regions"),
        (lambda: pp.ByRegion({BOX: np.sin}, 2), "one number"),
        (lambda: pp.ByRegion({BOX: 1}, np.nan), "finite"),
        (lambda: heat([WALLS], capacity=pp.ByRegion({BOX: -1}, 1)), "greater than zero"),
        (lambda: heat([WALLS], source=pp.ByRegion({pp.Box(0, 1): 1}, 1)), "1-dimensional"),
    ],
)
def test_bad_fields_by_region_are_refused(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()
