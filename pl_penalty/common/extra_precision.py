"""Sums of matrix products to about twice double precision, for results that nearly cancel.

Each factor is cut into slices with so few bits that an ordinary product of two is exact (Ozaki,
Ogita, Oishi and Rump). The products are then added with Knuth's error-free sum.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix

_EXACT_SLICES = 3


def product_terms(left: Matrix, right: Matrix) -> Iterator[Matrix]:
    """Matrices that add up to left @ right, to about 1e-32 of the factors' largest entries."""
    # A complex product adds two real ones for each entry.
    bits = (52 - math.ceil(math.log2(2 * max(1, left.shape[-1])))) // 2
    for one, other in itertools.product(_slices(left, bits), _slices(right, bits)):
        yield one @ other


def precise_sum(terms: Iterable[Matrix]) -> tuple[Matrix, Matrix]:
    """The rounded sum of at least one term, and what rounding left out of it."""
    remaining = iter(terms)
    total = next(remaining)
    lost = 0 * total
    for term in remaining:
        total, error = _sum_and_error(total, term)
        lost = lost + error
    return _sum_and_error(total, lost)


def precise_difference(first: Matrix, left: Matrix, right: Matrix) -> tuple[Matrix, Matrix]:
    """first − left @ right, in the two parts that `precise_sum` gives."""
    return precise_sum(itertools.chain([first], product_terms(left, -right)))


def _sum_and_error(first: Matrix, second: Matrix) -> tuple[Matrix, Matrix]:
    total = first + second
    taken = total - first
    return total, (first - (total - taken)) + (second - taken)


def _slices(matrix: Matrix, bits: int) -> list[Matrix]:
    """Matrices that add up to this one. Each but the last has multiples of one power of two."""
    if sparse.issparse(matrix):
        rows = sparse.csr_array(matrix)
        return [
            sparse.csr_array((data, rows.indices, rows.indptr), rows.shape)
            for data in _slices(rows.data, bits)
        ]
    slices: list[Array] = []
    while len(slices) < _EXACT_SLICES and (largest := np.abs(matrix).max(initial=0.0)) > 1e-290:
        unit = math.ldexp(1.0, math.frexp(largest)[1] - bits)
        slices.append(np.round(matrix / unit) * unit)
        matrix = matrix - slices[-1]
    return slices if slices and not matrix.any() else [*slices, matrix]
