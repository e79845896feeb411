"""The data of a problem as a few *inputs*: fixed vectors, each times a *profile* in time."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import norm, svd

from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.model.piecewise import Piecewise
from pl_penalty.numerics.duhamel.forcing import Forcing
from pl_penalty.numerics.duhamel.lifting import LiftedProblem


@dataclass(frozen=True, eq=False)
class Inputs:
    """The start is `start` · vectors[0], and the forcing is Σ_r profile_r(t) · vectors[1 + r].

    The vectors are rows of length 1, but for a start that is zero.
    """

    vectors: Array
    start: float
    profiles: Forcing

    @property
    def magnitudes(self) -> "Inputs":
        """The forcing alone, with each profile replaced by a bound, so that nothing cancels."""
        smooth, jumps = self.profiles.smooth, self.profiles.jumps
        bounds = Piecewise(smooth.edges, np.abs(smooth.series).sum(axis=1, keepdims=True))
        return Inputs(self.vectors, 0.0, Forcing(bounds, np.abs(jumps)))


def inputs_of(lifted: LiftedProblem, kick: Array | None, scaling: Array, time: float) -> Inputs:
    """The inputs of a lifted problem whose unknowns are divided by `scaling`.

    A singular value decomposition finds the fewest that make up the forcing, to rounding. `kick`
    is a wave's initial rate, which acts as a point mass in the forcing at time zero.
    """
    start, size = lifted.start / scaling, scaling.size
    nothing = Forcing(Piecewise(np.array([0.0, time]), np.zeros((1, 1, size))), np.zeros((2, size)))
    forcing = lifted.forcing or nothing
    edges, series, jumps = forcing.smooth.edges, forcing.smooth.series, forcing.jumps
    if kick is not None:
        jumps = np.vstack([jumps[0] + kick, jumps[1:]])
    rows = np.vstack([series.reshape(-1, size), jumps])
    # Each row is weighted by how much it adds over time. Rows of zeros stay exactly so.
    spans = np.r_[np.repeat(np.diff(edges), series.shape[1]), np.ones(len(jumps))]
    used = np.flatnonzero(rows.any(axis=1))
    weighted = spans[used, None] * rows[used] / scaling
    _, sizes, vectors = svd(weighted, full_matrices=False)
    vectors = vectors[sizes > 4 * EPSILON * sizes.max(initial=0.0)]
    shares = np.zeros((len(rows), len(vectors)), rows.dtype)
    shares[used] = rows[used] / scaling @ vectors.conj().T
    smooth = shares[: -len(jumps)].reshape(*series.shape[:2], len(vectors))
    length = float(norm(start))
    profiles = Forcing(Piecewise(edges, smooth), shares[-len(jumps) :])
    return Inputs(np.vstack([start / (length or 1), vectors]), length, profiles)
