"""The arithmetic forms, on every input of small grids, by following bits."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

import pl_penalty as pp
from pl_penalty.templates.reversible import arithmetic
from pl_penalty.templates.reversible.steps import Scratch, Step, operations, within
from tests.support.circuits import counted, follow_amplitudes, follow_bits
from tests.support.coarse import loses_regions
from tests.support.independent import normal, order, stencil_matrix
from tests.support.slow import quick

FORMS = pytest.mark.parametrize("form", ["lookup", "arithmetic", "wide"])
WALLS = pp.Dirichlet("walls")


def registers(*widths):
    ends = np.cumsum([0, *widths])
    return [list(range(start, end)) for start, end in itertools.pairwise(ends)]


def every(*counts):
    return np.indices(counts).reshape(len(counts), -1)


def projector_of(shape, boundary, bounds=None, periodic=False):
    return pp.heat(pp.Grid(shape, bounds, periodic), 1.0, 0.1, boundary=boundary).projector


def flags_at(projector, indices, before=0):
    """The oracle's flags, on which its two forms of arithmetic must agree."""
    answers = []
    for form in "arithmetic", "wide":
        work = pp.BoundaryOracle.num_work_wires(projector, form)
        index, flags, rest = registers(projector.num_wires, 2, work)
        oracle = pp.BoundaryOracle(projector, index, flags, rest, form=form)
        inputs = [(index, indices), (flags, np.full(len(indices), before))]
        after, found = follow_bits([oracle], inputs, [index, flags])
        assert (after == indices).all()
        answers.append(found ^ before)
    np.testing.assert_array_equal(*answers)
    return answers[0]


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_addition_and_comparison(width):
    (switch,), a, b, (flag,) = registers(1, width, width, 1)
    on, left, right = every(2, 2**width, 2**width)
    inputs, outputs = [([switch], on), (a, left), (b, right)], [[switch], a, b, [flag]]
    for factor in 1, -1, 3, -6, 7:
        steps = arithmetic.add_multiple(factor, a, [switch, *b], Scratch())
        total = (on * 2**width + right + factor * left) % 2 ** (width + 1)
        added = follow_bits(operations(steps), inputs, [a, [switch, *b]])
        np.testing.assert_equal(added, [left, total])
    for limit in range(-1, 2**width + 1):
        steps, own = arithmetic.flag_at_most(a, limit, Scratch())
        found = follow_bits(operations(within(steps, [Step(flag, {own: 1})])), inputs, outputs)
        np.testing.assert_equal(found, [on, left, right, left <= limit])
    steps = arithmetic.flag_greater(a, b, flag, {switch: 1})
    compared = follow_bits(operations(steps), inputs, outputs)
    np.testing.assert_equal(compared, [on, left, right, on * (left > right)])


@pytest.mark.parametrize("widths", [(1,), (5,), (3, 1, 4), (4, 4, 4)], ids=str)
def test_sums_of_parabolas(widths):
    *numbers, total = registers(*widths, 8)
    values = every(*(2**width for width in widths))
    steps = arithmetic.add_parabolas(numbers, total, Scratch())
    inputs = list(zip(numbers, values, strict=True))
    *after, found = follow_bits(operations(steps), inputs, [*numbers, total])
    np.testing.assert_equal(after, list(values))
    assert (found == (values * (2 ** np.c_[list(widths)] - 1 - values)).sum(axis=0)).all()


def on_circle(x, y):
    return (x - Fraction(1, 2)) ** 2 + (y - Fraction(1, 2)) ** 2 - Fraction(5, 12) ** 2


LEFT, RIGHT = pp.Box((0.25, 0.25), (0.5, 0.75)), pp.Box((0.5, 0.25), (0.75, 0.75))
DISK = pp.Ball((0.5, 0.5), 5 / 12)
# On 13 × 25 nodes each of these has nodes exactly on its surface.
EXACT = {
    "ball": (DISK, lambda x, y: on_circle(x, y) <= 0),
    "outside a ball": (~DISK, lambda x, y: on_circle(x, y) >= 0),
    "half-space": (pp.HalfSpace((-3, 2), -0.5), lambda x, y: -6 * x + 4 * y <= -1),
    "flat box": (pp.Box((0.5, 0.25), (0.5, 1)), lambda x, y: 2 * x == 1 and 4 * y >= 1),
    "boxes that touch": (~(LEFT | RIGHT), lambda x, y: not (1 < 4 * x < 3 and 1 < 4 * y < 3)),
    "their shared side": (LEFT & RIGHT, lambda x, y: 2 * x == 1 and 1 <= 4 * y <= 3),
    "half a disk": (
        DISK & ~pp.HalfSpace((1, 1), 1),
        lambda x, y: on_circle(x, y) <= 0 and x + y >= 1,
    ),
    "a curved seam": (
        ~(DISK | (~DISK & pp.HalfSpace((1, 0), 0.6))),
        lambda x, y: on_circle(x, y) >= 0 and 5 * x >= 3,
    ),
}


@pytest.mark.parametrize(("region", "truth"), EXACT.values(), ids=EXACT)
def test_the_oracle_the_mask_and_exact_fractions_agree_on_surfaces(region, truth):
    shape = 13, 25
    expected = np.array([truth(Fraction(i, 12), Fraction(j, 24)) for i, j in np.ndindex(shape)])
    assert (region.mask(pp.Grid(shape)).ravel() == expected).all()
    projector = projector_of(shape, [pp.Dirichlet(region), pp.Neumann("walls", tie=False)])
    assert (flags_at(projector, np.arange(512)) == np.pad(expected, (0, 512 - 325))).all()


@pytest.mark.parametrize("axes", quick([1, 2, 3], 1))
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
@loses_regions
def test_the_oracle_agrees_with_the_mask_of_random_regions(axes, seed):
    rng = np.random.default_rng(seed)
    shape, corner = tuple(rng.integers(4, 9, axes)), rng.uniform(-1, 0, axes)
    grid = pp.Grid(shape, [(low, low + rng.uniform(1, 2)) for low in corner], periodic=True)
    node = np.array([axis[1] for axis in grid.axes])
    direction = rng.normal(size=axes)
    region = pp.Ball(node + 0.3 * direction / linalg.norm(direction), 0.3) & ~pp.HalfSpace(
        direction, direction @ node
    )
    region |= pp.Box(corner - 1, corner + 0.1)
    projector = pp.heat(grid, 1.0, 0.1, boundary=[pp.Dirichlet(region)]).projector
    found = flags_at(projector, np.arange(2**projector.num_wires))
    assert region.mask(grid)[(1,) * axes], "a node on both surfaces"
    assert np.flatnonzero(found).tolist() == np.flatnonzero(region.mask(grid)).tolist()


@pytest.mark.parametrize("count", [1024, 1000])
def test_the_oracle_near_a_ball_on_a_grid_too_large_to_list(count):
    center, radius = np.array([400, 500, 611]), 225
    projector = projector_of(
        (count,) * 3, [WALLS, pp.Dirichlet(pp.Ball(center / (count - 1), radius / (count - 1)))]
    )
    directions = np.random.default_rng(3).normal(size=(400, 3))
    near = np.rint(radius * directions / linalg.norm(directions, axis=1)[:, None]).astype(int)
    on = [(0, 135, -180), (75, 150, 150), (-225, 0, 0)]
    nodes = np.vstack([center + near, center + on, [(0, 7, 9), (5, count - 1, 3), (1, 1, 1)]])
    expected = (((nodes - center) ** 2).sum(axis=1) <= radius**2) | (nodes % (count - 1) == 0).any(
        axis=1
    )
    assert 100 < expected.sum() < 300
    assert (flags_at(projector, np.ravel_multi_index(nodes.T, (count,) * 3)) == expected).all()


def test_the_wide_form_trades_work_wires_for_toffoli_gates():
    projector = projector_of((1024,) * 3, [WALLS, pp.Dirichlet(pp.Ball((0.5,) * 3, 0.25))])
    wires, toffolis = [], []
    for form in "arithmetic", "wide":
        wires.append(pp.ProjectorEvolution.num_work_wires(projector, form))
        gates = counted([pp.ProjectorEvolution(projector, 1, *registers(30, 200), form=form)])
        toffolis.append(
            sum(n * (max(c - 1, 0) + (name == "TemporaryAND")) for (name, c, _), n in gates.items())
        )
    assert wires[0] == 57, "programs may have set this many aside"
    assert wires[1] < 2 * wires[0]
    assert toffolis[1] < 600 < toffolis[0] / 5


SPOTS = np.arange(70).reshape(10, 7) % 17 == 8
PROJECTORS = {
    "insulated box": ((16, 8), [pp.Neumann("walls")]),
    "mixed box": (
        (11, 12),
        [pp.Neumann("x-"), pp.Robin(["x+", "y-"], 2j, 1), pp.Dirichlet("y+", 1)],
    ),
    "three axes": ((5, 10, 3), [pp.Robin("walls", 1, 2), pp.Neumann("y+", lambda t: t)]),
    "walls and an obstacle": (
        (16, 14),
        [pp.Neumann("walls"), pp.Dirichlet(pp.Ball((0.4, 0.5), 0.2))],
    ),
    "curved": ((9, 10), [pp.Neumann(~pp.Ball((0.5, 0.5), 0.47))]),
    "interface": ((8, 11), [WALLS, pp.Interface(pp.HalfSpace((1, 0), 0.45), 3.0)]),
    "mask and walls": ((10, 7), [WALLS, pp.Dirichlet(SPOTS)]),
}


@pytest.fixture(params=PROJECTORS.values(), ids=PROJECTORS, scope="module")
def projector(request):
    return projector_of(*request.param)


def partners(projector):
    partner = np.arange(2**projector.num_wires)
    first, second, _ = projector.pairs
    partner[first], partner[second] = second, first
    return partner


def test_flags_of_pins_and_pairs(projector):
    expected, (first, second, ratio) = np.zeros(2**projector.num_wires), projector.pairs
    expected[projector.pinned] = 1
    expected[first] = expected[second] = np.where(ratio == 1, 2, 3)
    assert (flags_at(projector, np.arange(expected.size), before=2) == expected).all()


@FORMS
def test_the_neighbour_oracle_and_the_swap_network(projector, form):
    width, indices = projector.num_wires, np.arange(2**projector.num_wires)
    index, mask, work = registers(width, width, 200)
    oracle = pp.NeighbourOracle(projector, index, mask, work, form=form)
    found = follow_bits([oracle], [(index, indices), (mask, indices * 5 % 2**width)], [index, mask])
    np.testing.assert_equal(
        found, [indices, indices * 5 % 2**width ^ indices ^ partners(projector)]
    )
    swaps = pp.SwapNetwork(projector, index, work, form=form)
    np.testing.assert_equal(
        follow_bits([swaps], [(index, indices)], [index]), [partners(projector)]
    )


@pytest.mark.parametrize("form", quick(["arithmetic", "wide"], "wide"))
def test_the_evolution(projector, form):
    index, work = registers(projector.num_wires, 200)
    vector = normal(np.random.default_rng(1), 2 ** len(index))
    forbidden = np.pad(projector.matrix(), (0, vector.size - projector.size))
    evolution = pp.ProjectorEvolution(projector, 0.9, index, work, form=form)
    expected = vector + (np.exp(-0.9j) - 1) * forbidden @ vector
    np.testing.assert_allclose(
        follow_amplitudes([evolution], vector, len(index)), expected, atol=1e-11
    )


@FORMS
@pytest.mark.parametrize("shape", [(8,), (5,), (3, 4), (4, 5), (3, 3, 5)], ids=str)
def test_stencils_in_any_dimension(shape, form):
    rng = np.random.default_rng(len(shape))
    offsets = {tuple(each) for each in rng.integers(-1, 2, (6, len(shape)))} | {(2,) * len(shape)}
    weights = dict(zip(offsets, normal(rng, len(offsets)), strict=True))
    size = np.prod(shape)
    index, picks, work = registers(
        int(np.ceil(np.log2(size))), pp.StencilEncoding.num_ancillas(weights, shape), 99
    )
    encoding, vector = (
        pp.StencilEncoding(weights, shape, index, picks, work, form=form),
        normal(rng, size),
    )
    found = follow_amplitudes([encoding], vector, len(index)) * pp.StencilEncoding.scale(
        weights, shape
    )
    expected = np.pad(stencil_matrix(weights, shape) @ vector, (0, found.size - size))
    np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize("spare", [0, 3], ids=["powers of two", "other sizes"])
def test_swaps_on_box_walls_grow_as_a_power_of_log_n(spare):
    def toffolis(bits):
        projector = projector_of((2**bits - spare,) * 2, [pp.Neumann("walls")])
        index, work = registers(projector.num_wires, 200)
        gates = counted([pp.SwapNetwork(projector, index, work, form="arithmetic")])
        return sum(count * max(0, controls - 1) for (_, controls, _), count in gates.items())

    bits = [5, 9, 13]
    assert 1 < -order(bits, [toffolis(each) for each in bits]) < 3


def test_too_few_work_wires_and_unknown_forms_are_refused():
    projector = projector_of((4, 4), [WALLS])
    with pytest.raises(ValueError, match=r"at least \d+ wire.*got 1.*form='lookup'"):
        pp.ProjectorEvolution(projector, 1.0, range(4), [9], form="arithmetic")
    with pytest.raises(ValueError, match="form must be one of 'lookup', 'arithmetic'"):
        pp.SwapNetwork(projector, range(4), form="tabled")
    large = projector_of((2048, 2048), [WALLS, pp.Dirichlet(lambda x, y: x + y < 0.3)])
    with pytest.raises(pp.TooLargeError, match=r"given by a function.*pp.Ball"):
        pp.BoundaryOracle.num_work_wires(large)
