"""Sums of products in extra precision, against exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from pl_penalty.common.extra_precision import precise_difference
from tests.support.independent import normal

exact = np.vectorize(Fraction)


@pytest.mark.parametrize("stored", [np.array, sparse.csr_array])
@pytest.mark.parametrize("seed", range(4))
def test_a_product_less_its_own_rounding_is_that_rounding(seed, stored):
    rng = np.random.default_rng(seed)
    left, right = (
        normal(rng, shape, seed % 2) * 10.0 ** rng.uniform(-9, 0, shape) * 1e100
        for shape in ((3, 70), (70, 2))
    )
    rounded = left @ right
    high, low = precise_difference(stored(rounded), stored(left), stored(right))
    found = sparse.csr_array(high + low).toarray().real
    product = exact(left.real) @ exact(right.real) - exact(left.imag) @ exact(right.imag)
    expected = (exact(rounded.real) - product).astype(float)
    assert np.abs(found - expected).max() < 1e-12 * np.abs(expected).max()
