"""Make any matrix A Hermitian, as [[0, A†], [A, 0]] on one more wire.

The eigenvalues are the singular values of A with both signs, and the inverse takes (0, f) to
(A⁻¹ f, 0). Each half is padded to a power of two, so that the first wire picks the half.
"""

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.model.constraints import Constraint, LinearConstraint, Pin, Tie
from pl_penalty.model.projector import Projector


def dilated_matrix(matrix: Matrix, projector: Projector) -> Matrix:
    entries = sparse.coo_array(matrix)
    padded = sparse.csr_array((entries.data, entries.coords), (2**projector.num_wires,) * 2)
    return sparse.block_array([[None, padded.conj().T], [padded, None]], format="csr")


def dilated_projector(projector: Projector) -> Projector:
    """The same constraints on both halves, with the padding pinned."""
    half, (first, second, ratio) = 2**projector.num_wires, projector.pairs
    pinned, spare = np.r_[projector.pinned, projector.size : half], half - projector.size
    constraints: list[Constraint] = []
    for start in 0, half:
        constraints += [Pin(start + pinned), Tie(start + first, start + second, ratio)]
        constraints += [
            LinearConstraint(np.pad(each.matrix, [(0, 0), (start, half + spare - start)]))
            for each in projector.constraints
            if isinstance(each, LinearConstraint)
        ]
    return Projector(2 * half, constraints)


def dilated_balance(balance: Array, projector: Projector) -> Array:
    return np.tile(np.pad(balance, (0, 2**projector.num_wires - balance.size), mode="edge"), 2)
