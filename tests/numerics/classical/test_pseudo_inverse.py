import numpy as np
import pytest
from scipy import linalg, sparse

from pl_penalty.numerics.classical import pseudo_inverse
from pl_penalty.numerics.classical.pseudo_inverse import PseudoInverse
from tests.support.independent import distance, normal


def network(rng, size, is_symmetric):
    """A connected graph's matrix, whose rows add up to zero."""
    links = rng.random((size, size)) * (rng.random((size, size)) < 0.2) + np.eye(size, k=1)
    links = links + (links.T if is_symmetric else np.eye(size, k=-1))
    return links - np.diag(links.sum(axis=1))


@pytest.mark.parametrize("is_symmetric", [True, False])
@pytest.mark.parametrize("sizes", [(5, 9), (30, 41)])
def test_two_singular_parts_and_a_regular_one_match_scipy(sizes, is_symmetric):
    rng = np.random.default_rng(sum(sizes))
    parts = [network(rng, size, is_symmetric) for size in (*sizes, 4)]
    matrix = 1e5 * linalg.block_diag(*parts[:2], parts[2] - np.eye(4))
    null = np.pad(linalg.block_diag(*(np.full((n, 1), n**-0.5) for n in sizes)), [(0, 4), (0, 0)])
    inverse, vector = PseudoInverse(matrix, sparse.csr_array(null)), normal(rng, len(matrix))
    assert distance(inverse.times(vector), linalg.pinv(matrix) @ vector) <= 1e-11
    assert 0.99 <= inverse.least_singular_value / linalg.svdvals(matrix)[-3] <= 1


@pytest.mark.parametrize("shift", [0, 1.234], ids=["definite", "indefinite"])
def test_a_matrix_too_wide_to_factorise_is_iterated_if_that_converges(shift, monkeypatch):
    monkeypatch.setattr(pseudo_inverse, "_FACTORED_SIZE", 0)
    monkeypatch.setattr(pseudo_inverse, "_ITERATION_WORK", 0)
    if not shift:
        monkeypatch.delattr(pseudo_inverse, "factorised")
    grid = sparse.linalg.LaplacianNd((7, 6, 5), boundary_conditions="dirichlet", dtype=float)
    matrix, vector = grid.tosparse() + shift * sparse.eye_array(210), np.cos(np.arange(210))
    inverse = PseudoInverse(matrix, sparse.csr_array((210, 0)))
    assert distance(inverse.times(vector), linalg.solve(matrix.toarray(), vector)) <= 1e-10
    assert 0.99 <= inverse.least_singular_value / np.abs(grid.eigenvalues() + shift).min() <= 1
