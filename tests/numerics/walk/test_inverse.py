from types import SimpleNamespace

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from pl_penalty.numerics.walk.inverse import InversePolynomial

COINS = SimpleNamespace(centre=-3.0, scale=5.0, bottom=-8.0, top=2.0)
X = np.cos(np.linspace(0, np.pi, 4001))
EIGENVALUES = COINS.centre + COINS.scale * X


@pytest.mark.parametrize("seed", range(30))
def test_the_relative_error_is_within_its_bound_at_every_eigenvalue(seed):
    rng = np.random.default_rng(seed)
    pole = [2.0, rng.uniform(-9, 3), complex(rng.uniform(-8, 2), rng.uniform(-0.2, 0.2))][seed % 3]
    gap, wanted = 10 ** rng.uniform(-1.5, 0.3), 10 ** rng.uniform(-9, -2)
    polynomial = InversePolynomial(COINS, pole, gap)
    degree, is_clear = polynomial.degree(wanted), np.abs(EIGENVALUES - pole.real) >= gap
    errors = np.abs(chebval(X, polynomial.series(degree)) * (pole - EIGENVALUES) - 1)[is_clear]
    assert wanted / 30 <= errors.max() <= polynomial.error(degree) + 1e-12 <= wanted + 1e-12


def test_the_degree_is_the_root_at_an_end_of_the_range_and_linear_in_its_middle():
    for pole, growth in (COINS.top, 10), (COINS.centre, 100):
        wide, narrow = (InversePolynomial(COINS, pole, gap).degree(1e-4) for gap in (0.01, 1e-4))
        assert narrow / wide == pytest.approx(growth, rel=0.02)
