"""One eigendecomposition for many durations."""

import numpy as np
from scipy import linalg

import pl_penalty as pp
from pl_penalty.numerics.classical.modes import modes_of
from tests.support.independent import projector_matrix


def test_they_give_the_projected_exponential_of_a_hermitian_generator_alone():
    rng, times = np.random.default_rng(0), np.array([0.3, 0.1])
    root, starts = rng.normal(size=(6, 6, 2)) @ [1, 1j], rng.normal(size=(2, 6, 2)) @ [1, 1j]
    generator, projector = (
        -root @ root.conj().T,
        pp.Projector(6, [pp.Pin(2), pp.Tie(0, 4, ratio=2j)]),
    )
    allowed = np.eye(6) - projector_matrix(6, [2], [(0, 4, 2j)])
    steps = [linalg.expm(time * allowed @ generator @ allowed) @ allowed for time in times]
    found = modes_of(generator, projector).evolved_sum(starts, times)
    np.testing.assert_allclose(found, steps[0] @ starts[0] + steps[1] @ starts[1], atol=1e-13)
    assert modes_of(generator + 1e-9 * root, projector) is None
