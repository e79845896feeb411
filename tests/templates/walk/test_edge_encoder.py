"""The arithmetic encoding of an edge table, followed amplitude by amplitude and bit by bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pennylane.wires import Wires

import pl_penalty as pp
from pl_penalty.geometry.index_formulas import Quadric
from pl_penalty.templates.encodings.edge_encoder import EdgeEncoder
from pl_penalty.templates.encodings.encoder import EncoderWires
from pl_penalty.templates.reversible.membership import depth_width
from pl_penalty.templates.reversible.moving import Mover
from pl_penalty.templates.reversible.steps import Scratch, operations
from tests.support.circuits import follow_amplitudes, follow_bits
from tests.support.independent import normal
from tests.support.matrix_free import FLOWING, HERMITIAN, WALLS, heat, table_matrix
from tests.support.slow import quick

TABLES = {
    name: problem.internal.matrix_free.edges for name, problem in (HERMITIAN | FLOWING).items()
}
TABLES["Robin ball"] = heat(
    [WALLS, pp.Robin(pp.Ball((0.7, -0.3), 0.3), 4, 1)]
).internal.matrix_free.edges


@pytest.mark.parametrize(
    "name", quick(TABLES, "periodic", "flow", "flow past solids", "Robin ball")
)
def test_it_encodes_the_table_and_is_its_own_inverse(name):
    parts = [TABLES[name].hermitian_part(factor) for factor in (1, 1j)]
    for table in (part for part in parts if part.spectral_range()[1]):
        encoder, width = EdgeEncoder(table), sum(table.widths)
        coin = range(width + 1, width + 1 + encoder.num_coin_wires)
        work = range(coin.stop, coin.stop + encoder.num_work_wires)
        on = EncoderWires(*map(Wires, (range(width), [], coin, work)))
        gates, start = (
            encoder.gates(on, {width: 0}),
            normal(np.random.default_rng(1), (2**width, 2)),
        )
        # The nodes past a period are never reached.
        indices = np.indices(table.padded_shape).reshape(len(table.periods), -1)
        start[(table.periods <= indices.T).any(axis=1)] = 0
        x = (table_matrix(table) - encoder.centre * np.eye(2**width)) / encoder.scale
        once, twice = (
            follow_amplitudes(gates * n, start.ravel(), width + 1, is_clean_from=work.start)
            for n in (1, 2)
        )
        np.testing.assert_allclose(once[::2], x @ start[:, 0], atol=1e-10)
        np.testing.assert_allclose(once[1::2], start[:, 1], atol=1e-10)
        np.testing.assert_allclose(twice, start.ravel(), atol=1e-10)


@settings(max_examples=15)
@given(seed=st.integers(0, 10**6))
def test_a_move_keeps_wide_depths_right(seed):
    rng = np.random.default_rng(seed)
    widths = rng.integers(1, 13, rng.integers(1, 4)).tolist()
    shape, ndim, count = [2**width for width in widths], len(widths), 200
    quadric = Quadric(*(tuple(rng.integers(*span, ndim).tolist()) for span in [(0, 4), (-999, 99)]))
    axes = [[(axis, bit) for bit in range(width)] for axis, width in enumerate(widths)]
    depth = [("depth", bit) for bit in range(depth_width(quadric, shape))]
    chosen = {axis: ("chosen", axis) for axis in range(ndim)}
    steps = Mover(axes, shape, {quadric: depth}, Scratch()).steps(chosen, "backwards")

    # Many nodes are at an end, so that moves wrap. The choice `ndim` moves nothing.
    before = [np.clip(rng.integers(-n // 2, 3 * n // 2, count), 0, n - 1) for n in shape]
    choice, backwards = rng.integers(ndim + 1, size=count), rng.integers(2, size=count)
    after = [(before[a] + (choice == a) * (1 - 2 * backwards)) % shape[a] for a in range(ndim)]
    greatest = quadric.extent(shape)[1]
    kept = [(["backwards"], backwards), *(([chosen[a]], 1 * (choice == a)) for a in range(ndim))]
    inputs = [*zip(axes, before, strict=True), (depth, greatest - quadric.at(before)), *kept]
    found = follow_bits(operations(steps), inputs, [register for register, _ in inputs])
    expected = [*after, greatest - quadric.at(after), *(values for _, values in kept)]
    np.testing.assert_array_equal(found, expected)
