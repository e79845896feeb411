"""Write the walks of several times as sums over the same powers of one step."""

from collections.abc import Sequence

import numpy as np
import pennylane as qml
from scipy.linalg import svd

from pl_penalty.templates.walk.encoding import WalkEncoding
from pl_penalty.templates.walk.step import WalkStep
from pl_penalty.workflow.algorithms.walk.scaled import ScaledForWalk
from pl_penalty.workflow.design.algorithm import SharedTerms

# A direction of the inputs is dropped if it adds less than one of these to every time: a part of
# its share for rounding, or a part of its allowed error, of which every budget leaves a tenth.
_OF_ROUNDING, _OF_ALLOWED = 0.1, 1e-6


def shared_powers(
    encoding: WalkEncoding, times: Sequence[ScaledForWalk], roundings: Sequence[float]
) -> SharedTerms:
    """The terms Π Wᵏ = T_k(X), on the fewest vectors that make up every time's inputs."""
    inputs = [each.impulse_norms[:, None] * each.arrays.directions for each in times]
    negligible = [
        max(_OF_ROUNDING * rounding, _OF_ALLOWED * each.allowed_error)
        for each, rounding in zip(times, roundings, strict=True)
    ]
    weighted = np.vstack([own / size for own, size in zip(inputs, negligible, strict=True)])
    _, sizes, vectors = svd(weighted, full_matrices=False)
    starts = vectors[sizes > 1]
    weights = [
        (own @ starts.conj().T).T @ each.series for own, each in zip(inputs, times, strict=True)
    ]
    longest = max(own.shape[1] for own in weights)
    table = np.stack([np.pad(own, [(0, 0), (0, longest - own.shape[1])]) for own in weights], -1)
    index = range(encoding.projector.num_wires)
    coin = range(index.stop, index.stop + encoding.num_coin_wires)
    with qml.QueuingManager.stop_recording():
        return SharedTerms(starts, WalkStep(encoding, index, coin, form="lookup"), table)
