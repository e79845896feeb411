"""Input as people really pass it gives the answer of clean input, and is never modified."""

import copy
import math
import re
import warnings

import numpy as np
import pennylane as qml
import pytest
from pennylane import numpy as pnp
from scipy import linalg, sparse

import pl_penalty as pp
from tests.support.independent import distance, projector_matrix

GENERATOR = np.array([[-1.0, 2, 0, 0], [1, -3, 1, 0], [0, 1, -2, 1], [1, 0, 3, -1]])
GRID = pp.Grid((5, 3), [(0, 4), (0, 2)])
X, Y = GRID.coordinates


def as_matrix(array):
    with warnings.catch_warnings(action="ignore"):  # NumPy discourages it
        return np.matrix(array)


def as_tuples(array):
    return tuple(map(as_tuples, array)) if array.ndim else array.item()


def frozen(array):
    array = array.copy()
    array.flags.writeable = False
    return array


ARRAYS = {
    "list": np.ndarray.tolist,
    "tuple": as_tuples,
    "int": lambda array: array.astype(np.int8),
    "float32": lambda array: array.astype(np.float32),
    "complex": lambda array: array.astype(np.complex64),
    "Fortran order": np.asfortranarray,
    "big-endian": lambda array: array.astype(">f8"),
    "read-only": frozen,
    "np.matrix": as_matrix,
    "column": lambda array: array[:, None] if array.ndim == 1 else array,
    "tensor": pnp.array,
    "list of tensors": lambda array: list(pnp.array(array)),
}
SPARSE = [
    getattr(sparse, f"{layout}_{kind}")
    for layout in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
]
each_form = pytest.mark.parametrize("form", ARRAYS.values(), ids=ARRAYS)


def solved(build, inputs):
    before = copy.deepcopy(inputs)
    values = pp.solve(build(*inputs), 1e-3).values
    for old, new in zip(before, inputs, strict=True):
        assert type(old) is type(new)
        pair = (each.toarray() if sparse.issparse(each) else each for each in (old, new))
        np.testing.assert_array_equal(*pair, strict=True)
    assert type(values) is np.ndarray
    assert values.dtype == float
    return values


def system(generator, initial, source, pins, values, rows, sums):
    constraints = [pp.Pin(pins, values), pp.LinearConstraint(rows, sums)]
    return pp.Problem(generator, initial, 0.3, source=source, constraints=constraints)


SYSTEM = [
    GENERATOR,
    *map(np.array, ([1.0, 2, -3, 4], [0.0, 1, 0, -2], [-1.0], [2.0], [[1.0, -2, 1, 0]], [1.0])),
]


@each_form
def test_matrices_and_vectors(form):
    assert distance(solved(system, list(map(form, SYSTEM))), solved(system, SYSTEM)) <= 1e-12


@pytest.mark.parametrize("form", SPARSE, ids=lambda form: form.__name__)
def test_sparse_formats(form):
    inputs = [form(each.astype(int)) if each.ndim == 2 else each for each in SYSTEM]
    assert distance(solved(system, inputs), solved(system, SYSTEM)) <= 1e-9


@pytest.mark.parametrize("form", SPARSE, ids=lambda form: form.__name__)
def test_sparse_vectors(form):
    inputs = [form(each[:, None]) if i in (1, 2) else each for i, each in enumerate(SYSTEM)]
    assert distance(solved(system, inputs), solved(system, SYSTEM)) <= 1e-12


def test_a_sparse_matrix_keeps_its_repeated_and_unsorted_entries():
    matrix = sparse.csr_array(([1.0, -2, 1, -3], [1, 0, 1, 1], [0, 3, 4]))
    values = pp.solve(pp.Problem(matrix, [1, 4], 0.5), 1e-6).values
    assert distance(values, linalg.expm(np.array([[-2, 2], [0, -3]]) / 2) @ [1, 4]) <= 1e-6
    assert (matrix.data.tolist(), matrix.indices.tolist()) == ([1, -2, 1, -3], [1, 0, 1, 1])


def plate(initial, conductivity, source, mask, value, velocity, bounds):
    boundary = [pp.Neumann("walls"), pp.Dirichlet(mask, value)]
    options = {"conductivity": conductivity, "source": source, "velocity": velocity}
    return pp.heat(pp.Grid((5, 3), bounds), initial, 0.2, boundary=boundary, **options)


PLATE = [X - 2 * Y, 1 + X, X * Y, 1.0 * (X + Y < 2), Y, np.array([1.0, 0]), np.array(GRID.bounds)]


@each_form
def test_fields_and_masks(form):
    assert distance(solved(plate, list(map(form, PLATE))), solved(plate, PLATE)) <= 1e-12


@each_form
def test_a_field_on_one_axis(form):
    def rod(initial, mask):
        return pp.heat(pp.Grid(5), initial, 0.02, velocity=initial, boundary=[pp.Dirichlet(mask)])

    clean = [np.array([1.0, 2, -3, 4, 5]), np.array([1.0, 1, 0, 0, 1])]
    assert distance(solved(rod, list(map(form, clean))), solved(rod, clean)) <= 1e-12


@each_form
def test_regions_and_observables(form):
    center, corner = np.array([1.0, 2]), np.array([3.0, 4])
    for region, *points in (pp.Ball, center), (pp.HalfSpace, center):
        assert region(*map(form, points), np.float32(1.5)) == region(*points, 1.5)
    assert pp.Box(form(center), form(corner)) == pp.Box(center, corner)
    plan = pp.plan(pp.Problem(GENERATOR, [1, 2, -3, 4], 0.3))
    assert plan.expval(form(GENERATOR[1])).value == pytest.approx(GENERATOR[1] @ plan.run().values)


@pytest.mark.parametrize(
    "pins",
    [
        [0, -1],
        (np.int8(3), np.int64(-4)),
        np.array([0, 3], np.uint8),
        range(0, 4, 3),
        {0, 3},
        np.nonzero([1, 0, 0, 1]),
        np.argwhere([1, 0, 0, 1]),
        [True, False, False, True],
        pnp.array([0, 3]),
    ],
    ids=lambda pins: repr(pins).replace("\n", ""),
)
def test_indices(pins):
    projector = pp.Projector(4, [pp.Pin(pins), pp.Tie(np.int32(1), -2, np.float32(2))])
    np.testing.assert_allclose(
        projector.matrix(), projector_matrix(4, [0, 3], [(1, 2, 2)]), atol=1e-14
    )


@pytest.mark.parametrize("mask", [[1, 0, 0, 1], np.array([0.0, 0, 1, 0])], ids=str)
def test_zeros_and_ones_could_be_indices_or_a_mask(mask):
    with pytest.raises(ValueError, match=r"mask of 0s and 1s.*dtype=bool"):
        pp.Problem(-np.eye(len(mask)), np.ones(len(mask)), 1, constraints=[pp.Pin(mask)])


@pytest.mark.parametrize(
    ("function", "array"),
    [
        (lambda x, y: 2, 2 + 0 * X),
        (lambda x, y: np.float32(2), 2 + 0 * X),
        (lambda x, y: math.exp(-x) + y, np.exp(-X) + Y),
        (lambda x, y: 3 if x > y else 1, np.where(X > Y, 3, 1)),
        (lambda x, y: max(x, y, 1), np.maximum(np.maximum(X, Y), 1)),
        (lambda x, y: 1 + np.linalg.norm([x, y]), 1 + np.hypot(X, Y)),
        (lambda x, y: 2 + pnp.sin(pnp.array(x)), 2 + np.sin(X)),
    ],
)
def test_functions_of_the_coordinates(function, array):
    def answer(field, where):
        return pp.solve(plate(field, field, field, where, field, None, GRID.bounds)).values

    where = lambda x, y: 1 if x < 1 and y < 2 else 0  # noqa: E731
    assert distance(answer(function, where), answer(array, (X < 1) & (Y < 2))) <= 1e-9


def test_functions_of_time():
    def answer(generator, source, value):
        pins = pp.Pin(0, value)
        return pp.solve(pp.Problem(generator, [0, 1], 0.4, source=source, constraints=pins)).values

    clean = answer(
        lambda t: np.array([[-1, 1], [t, -2]]), lambda t: np.full(2, np.abs(t - 0.1)), np.sin
    )
    plain = answer(
        lambda t: ((-1, 1), (t, -2)), lambda t: t - 0.1 if t > 0.1 else 0.1 - t, math.sin
    )
    assert distance(plain, clean) <= 1e-9


def test_scalars():
    def answer(count, time, tol, penalty, shots, seed):
        problem = pp.heat(pp.Grid(count), np.exp, time, boundary=pp.Dirichlet("walls"))
        return pp.solve(problem, tol, penalty=penalty, shots=shots, seed=seed).values

    clean = answer(5, 1 / 64, 1 / 32, math.inf, 10_000, 3)
    for real in np.float32, np.array, pnp.array:
        for whole in np.int16, np.array, pnp.array:
            scalars = whole(5), real(1 / 64), real(1 / 32), real(math.inf), whole(10_000), whole(3)
            np.testing.assert_array_equal(answer(*scalars), clean)


@pytest.mark.parametrize(
    ("initial", "message"),
    [
        (X.T, r"shape \(3, 5\).*transpose.*indexing='ij'"),
        (X.ravel(), r"shape \(15,\).*reshape"),
        (np.ma.masked_less(X, 1), "masked entries"),
    ],
    ids=["transposed", "flat", "masked"],
)
def test_ambiguous_fields_name_the_cause(initial, message):
    with pytest.raises(ValueError, match=message):
        pp.heat(GRID, initial, 0.1, boundary=[pp.Dirichlet("walls")])


def started(initial, grid=GRID):
    return pp.reference(pp.heat(grid, initial, 0, boundary=pp.Neumann("walls", tie=False)))


def pinned(indices):
    return pp.Projector(15, [pp.Pin(indices)]).pinned


def held(where):
    return pp.poisson(GRID, 1, boundary=[pp.Neumann("walls"), pp.Dirichlet(where)]).projector.pinned


def ended(time, sign=1):
    return pp.reference(pp.Problem([[-sign]], [2], time))


PLACES, BOXES = np.array([[1, 4], [2, 0]]), (pp.Box((0, 0), (0.5, 0.5)), pp.Ball((4, 2), 0.5))
# The advice, the call that is given it, the call that follows it, and what that returns.
REMEDIES = {
    "transpose it": (lambda: started(X.T), lambda: started(X.T.transpose()), X),
    "reshape it": (lambda: started(X.ravel()), lambda: started(X.ravel().reshape(5, 3)), X),
    ".filled(0)": (
        lambda: started(np.ma.masked_less(X, 2)),
        lambda: started(np.ma.masked_less(X, 2).filled(0)),
        X * (X >= 2),
    ),
    "one parameter for each axis": (
        lambda: started(lambda x: x),
        lambda: started(lambda x, y: x),
        X,
    ),
    "np.ravel_multi_index": (
        lambda: pinned(PLACES),
        lambda: pinned(np.ravel_multi_index(PLACES, GRID.shape)),
        [5, 12],
    ),
    "indices from -15 to 14": (lambda: pinned([15]), lambda: pinned([-15, 14]), [0, 14]),
    "x < 0.5": (lambda: held(lambda x, y: x), lambda: held(lambda x, y: x < 0.5), [0, 1, 2]),
    "regions with |": (lambda: held(list(BOXES)), lambda: held(BOXES[0] | BOXES[1]), [0, 14]),
    "negate the generator": (lambda: ended(-1), lambda: ended(1, -1), [2 * math.e]),
    "pp.Steady": (lambda: ended(math.inf), lambda: pp.reference(pp.Steady([[-2]], [6])), [3]),
}


@pytest.mark.parametrize("advice", REMEDIES)
def test_a_remedy_works_when_followed(advice):
    refused, followed, expected = REMEDIES[advice]
    with pytest.raises((ValueError, TypeError), match=re.escape(advice)):
        refused()
    np.testing.assert_allclose(followed(), expected, atol=1e-9)


@pytest.mark.parametrize("equation", [pp.heat, pp.wave])
def test_a_matrix_becomes_an_observable_as_its_refusal_says(equation):
    plan = pp.plan(equation(pp.Grid(3), [1, 2, 4], 0.02, boundary=pp.Neumann("walls", tie=False)))
    matrix, values = (GENERATOR + GENERATOR.T)[:3, :3], plan.run().values
    with pytest.raises(ValueError, match="padded with zeros to 4 rows") as refusal:
        plan.expval(matrix)
    call = re.search(r"qml\.Hermitian\(.*\)", str(refusal.value))[0]
    observable = eval(call, {"qml": qml, "matrix": np.pad(matrix, (0, 1))})
    assert plan.expval(observable).value == pytest.approx(values @ matrix @ values)


def test_later_changes_to_the_input_do_not_reach_the_problem():
    inputs = copy.deepcopy(SYSTEM), copy.deepcopy(PLATE)
    problems = system(*inputs[0]), plate(*inputs[1])
    for array in (*inputs[0], *inputs[1]):
        array *= 0
    for problem, clean in zip(problems, (system(*SYSTEM), plate(*PLATE)), strict=True):
        np.testing.assert_array_equal(pp.reference(problem), pp.reference(clean))
