"""Split G + λP into a slow and a fast part, so that rounding does not grow with λ.

G is any matrix, P the projector and λ the penalty. Over a time t, an eigensolver or a matrix
exponential given G + λP loses about λt · 1e-16. When λ dwarfs G, the two invariant subspaces can be
found from G and 1/λ alone, and λ then enters as an exact phase.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.common.memory import COMPLEX_BYTES
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.linalg import to_dense

SEPARATION = 32
"""The split is used once λ is this many times ‖G‖."""
LEAST_SEPARATION = 4
"""The split exists, but is found more slowly, once λ is this many times ‖G‖."""

_MOST_SWEEPS = math.ceil(math.log(EPSILON) / math.log(3 / LEAST_SEPARATION))


def workspace_bytes(size: int) -> int:
    """The memory that exponentiating one dense matrix of this size takes, at its peak."""
    return 10 * COMPLEX_BYTES * size**2


def adapted_basis(projector: Projector) -> Matrix:
    """A unitary whose columns span the allowed subspace, then the forbidden one."""
    parts = [projector.allowed_basis, projector.forbidden_basis]
    return sparse.hstack(parts, format="csr") if sparse.issparse(parts[0]) else np.hstack(parts)


def in_basis(matrix: Matrix, basis: Matrix) -> Array:
    return to_dense(basis.conj().T @ matrix @ basis)


class Branch(NamedTuple):
    """An invariant subspace: (G + λP) · span = span · (generator, plus λ if it is the fast one)."""

    span: Array
    generator: Array


def decouple(matrix: Array, allowed: int, penalty: float) -> tuple[Branch, Branch]:
    """The slow and fast branches of G + λP, for G in the adapted basis and λ well above ‖G‖."""
    a, b = matrix[:allowed, :allowed], matrix[:allowed, allowed:]
    c, d = matrix[allowed:, :allowed], matrix[allowed:, allowed:]
    leak, recoil = _graph(a, b, c, d, penalty), _graph(d, c, b, a, -penalty)
    return (
        Branch(np.vstack([np.eye(len(a)), leak]), a + b @ leak),
        Branch(np.vstack([recoil, np.eye(len(d))]), d + c @ recoil),
    )


def _graph(a: Array, b: Array, c: Array, d: Array, gap: float) -> Array:
    """The X that makes the columns of [I; X] invariant under [[a, b], [c, d + gap]].

    It solves a Riccati equation by fixed-point sweeps, each of which gains about gap / 2‖G‖.
    """
    graph = -c / gap
    for _ in range(_MOST_SWEEPS):
        previous, graph = graph, (graph @ (a + b @ graph) - d @ graph - c) / gap
        if np.linalg.norm(graph - previous) <= EPSILON:
            break
    return graph
