"""The eigenvectors of a projected Hermitian generator, which evolve many vectors at once."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pl_penalty.common.inputs import EPSILON, Array, Matrix
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.linalg import to_dense

_MOST_MODES = 4096


class Modes(NamedTuple):
    """The eigenvalues of Q A Q on the allowed vectors, and its eigenvectors as columns."""

    rates: Array
    vectors: Array

    def evolved_sum(self, starts: Array, durations: Array) -> Array:
        """The sum of the rows of `starts`, each projected and evolved for its own duration."""
        shares = (starts.conj() @ self.vectors).conj()
        return self.vectors @ (np.exp(np.outer(durations, self.rates)) * shares).sum(axis=0)


# A plan asks for the same modes many times. They are kept as long as its projector is.
_last: WeakKeyDictionary[Projector, tuple[Matrix, Modes | None]] = WeakKeyDictionary()


def modes_of(generator: Matrix, projector: Projector) -> Modes | None:
    """The modes, or None unless the generator is Hermitian on the allowed vectors, and small."""
    known = _last.get(projector)
    if known is None or known[0] is not generator:
        known = _last[projector] = generator, _found(generator, projector)
    return known[1]


def _found(generator: Matrix, projector: Projector) -> Modes | None:
    if not 0 < projector.size - projector.rank <= _MOST_MODES:
        return None
    restricted = projector.restrict(generator)
    if abs(restricted - restricted.conj().T).max() > 4 * EPSILON * abs(restricted).max():
        return None
    rates, vectors = np.linalg.eigh(to_dense(restricted))
    return Modes(rates, projector.allowed_basis @ vectors)
