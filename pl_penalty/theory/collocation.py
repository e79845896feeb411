"""One step of Radau collocation for x' = Q(A x + source), which stays stable on stiff problems.

P is the projector, and Q = I − P.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, sparse

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.factors import factorised

_COUNT, _MOST_SWEEPS = 12, 12
_PLACES = np.sort(legendre.legroots(np.r_[np.zeros(_COUNT - 1), -1, 1]).real)
_TO_SERIES = np.linalg.inv(legendre.legvander(_PLACES, _COUNT - 1))

NODES = (_PLACES + 1) / 2
"""The fractions of a step at which its functions are sampled. The last is 1."""
INTEGRAL = legendre.legvander(_PLACES, _COUNT) @ legendre.legint(_TO_SERIES, lbnd=-1) / 2
DERIVATIVE = 2 * legendre.legvander(_PLACES, _COUNT - 2) @ legendre.legder(_TO_SERIES)
AT_START = legendre.legvander(-1, _COUNT - 1)[0] @ _TO_SERIES

_TRIANGLE, _ROTATION = linalg.schur(INTEGRAL, output="complex")


class StepSolution(NamedTuple):
    """Functions on a step, indexed [node, entry]."""

    values: Array
    force: Array
    """r = P(A x + source)."""
    drive: Array
    """A r − r'."""
    misfit: float
    """An estimate of the error in the values."""


class CollocationStep:
    """A step of one length. `generators` holds A at each node, or one matrix if it is constant."""

    def __init__(self, generators: Sequence[Matrix], projector: Projector, length: float) -> None:
        self._generators, self._projector, self._length = generators, projector, length
        self._middle = sparse.csc_array(projector.restrict(generators[len(generators) // 2]))
        identity = sparse.eye_array(self._middle.shape[0], format="csc")
        self._solvers: list[Callable[[Array], Array]] = [
            factorised(identity - length * entry * self._middle).solve
            for entry in _TRIANGLE.diagonal()
        ]

    def advance(self, start: Array, source: Array) -> StepSolution:
        basis = self._projector.allowed_basis
        first = basis.conj().T @ start
        weights = np.zeros((_COUNT, first.size), dtype=complex)
        slope, change = source, 0.0
        # The solver knows A at one node. Sweeps bring in how it differs at the others.
        for sweep in range(_MOST_SWEEPS if len(self._generators) > 1 else 1):
            residual = first + self._length * INTEGRAL @ (slope @ basis.conj()) - weights
            correction = self._solve(residual)
            weights = weights + correction
            values = weights @ basis.T
            slope = self._applied(values) + source
            change = float(np.abs(correction).max(initial=0)) if sweep else 0.0
            if sweep and change <= 1e-13 * np.abs(weights).max(initial=0):
                break
        forbidden = self._projector.forbidden_basis
        force = (slope @ forbidden.conj()) @ forbidden.T
        drive = self._applied(force) - DERIVATIVE @ force / self._length
        misfit = change + float(np.abs(_TO_SERIES[-2:] @ values).max())
        return StepSolution(values, force, drive, misfit)

    def _applied(self, rows: Array) -> Array:
        if len(self._generators) == 1:
            return (self._generators[0] @ rows.T).T
        return np.array([each @ row for each, row in zip(self._generators, rows, strict=True)])

    def _solve(self, right: Array) -> Array:
        """The x with x − length · INTEGRAL · x · Aᵀ = right, found in INTEGRAL's Schur basis."""
        rotated = _ROTATION.conj().T @ right
        for node in reversed(range(_COUNT)):
            later = self._middle @ (_TRIANGLE[node, node + 1 :] @ rotated[node + 1 :])
            rotated[node] = self._solvers[node](rotated[node] + self._length * later)
        return _ROTATION @ rotated
