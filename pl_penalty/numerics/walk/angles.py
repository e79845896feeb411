"""The angles of generalised quantum signal processing (Motlagh and Wiebe, 2024).

A signal qubit starts in |0⟩. Rotations R_k alternate with diag(1, z), and leave it in
q(z) |0⟩ + p(z) |1⟩. The complement q comes from an FFT of its logarithm (Berntson and Sünderhauf,
2025). It has no zero in the unit disk, which makes stripping the layers one by one stable.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from pl_penalty.common.inputs import EPSILON, Array
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory

# The largest |p| on the circle. Closer to 1, the complement needs a longer FFT.
_LARGEST = 0.95
_SAMPLES_PER_DEGREE, _MOST_SAMPLES_PER_DEGREE = 16, 1024
_DIRECT_LAYERS = 256
_REMEDY = "Use fewer unknowns, or a shorter time if the problem is not steady."


class Angles(NamedTuple):
    """Layer k is RZ(twists[k]) and then RY(tilts[k]). Both have a column for each polynomial.

    A step of the walk follows every layer but the last two. The signal then has p(z) on |0⟩.
    """

    tilts: Array
    twists: Array
    misses: Array
    """For each polynomial, Σ|error| of the coefficients that are rebuilt from the angles."""


def scales_of(coefficients: Array) -> Array:
    """For each row c, the α that brings Σ c_k zᵏ / α safely inside the unit disk."""
    count = fft.next_fast_len(_SAMPLES_PER_DEGREE * coefficients.shape[1])
    require_memory(3 * COMPLEX_BYTES * count, _work(coefficients.shape[1]), _REMEDY)
    return np.array([np.abs(fft.fft(row, count)).max() for row in coefficients]) / _LARGEST


def angles_for(coefficients: Array, error: float = 0.0) -> Angles:
    """The angles for rows that are divided by their scales. Each is within `error`, or rounding."""
    found = [_turns_within(-row, error) for row in coefficients]
    turns, misses = np.array([each for each, _ in found]).T, np.array([miss for _, miss in found])
    is_complex = np.iscomplexobj(turns)
    tilts = 2 * np.arctan(np.abs(turns) if is_complex else turns)
    # R_k = RZ(φ_k) RY RZ(−φ_k), and an RZ passes through a controlled step to join the next.
    phases = np.pad(np.angle(turns) * is_complex, [(1, 1), (0, 0)])
    # The last half turn brings −p from |1⟩ to p on |0⟩.
    tilts = np.pad(tilts, [(0, 1), (0, 0)], constant_values=np.pi)
    return Angles(tilts, -np.diff(phases, axis=0), misses)


def _turns_within(target: Array, error: float) -> tuple[Array, float]:
    """For each layer in the circuit's order, tan(tilt / 2) times a phase; and the miss."""
    samples, miss = _SAMPLES_PER_DEGREE, np.inf
    floor = max(error, 8 * EPSILON * target.size)
    while samples <= _MOST_SAMPLES_PER_DEGREE and miss > floor:
        pair = np.array([_complement(target, samples * (target.size + 16)), target])
        turns, samples = _stripped(pair), 4 * samples
        miss = float(np.abs(_product(turns)[1, 0, : target.size] - target).sum())
    return turns[::-1], miss


def _complement(target: Array, samples: int) -> Array:
    """The q of the same degree with |q|² = 1 − |p|² on the circle, and no zero inside it."""
    count = 2 * fft.next_fast_len(samples // 2)
    require_memory(5 * COMPLEX_BYTES * count, _work(target.size), _REMEDY)
    logs = fft.rfft(np.log1p(-(np.abs(fft.ifft(target, count, norm="forward")) ** 2))) / count
    logs[[0, -1]] /= 2
    values = np.exp(fft.ifft(logs, count, norm="forward"))
    complement = fft.fft(values, norm="forward")[: target.size]
    return complement if np.iscomplexobj(target) else complement.real


def _stripped(pair: Array) -> Array:
    """The turns that build (q, p), the last layer first, from as many of their low coefficients."""
    count = pair.shape[1]
    if count > _DIRECT_LAYERS:
        half = count // 2
        outer = _stripped(pair[:, :half])
        # The inverse of a unitary polynomial is its adjoint, with the powers reversed.
        inverse = _product(outer).conj().swapaxes(0, 1)[..., ::-1]
        rest = signal.fftconvolve(inverse, pair[None], axes=2).sum(axis=1)
        return np.r_[outer, _stripped(rest[:, half:count])]
    turns, (kept, shifted) = np.zeros(count, pair.dtype), pair
    for layer in range(count):
        turns[layer] = turn = shifted[0] / kept[0]
        kept, shifted = (kept + turn.conjugate() * shifted)[:-1], (shifted - turn * kept)[1:]
    return turns


def _product(turns: Array) -> Array:
    """The product of each R · diag(1, z), from left to right, indexed [row, column, power]."""
    count = 1 << (turns.size - 1).bit_length()
    factors = np.zeros((count, 2, 2, 2), turns.dtype)
    factors[turns.size :, :, :, 0] = np.eye(2)
    own, cosines = factors[: turns.size], 1 / np.hypot(1, np.abs(turns))
    own[:, 0, 0, 0], own[:, 1, 0, 0] = cosines, cosines * turns
    own[:, 0, 1, 1], own[:, 1, 1, 1] = -cosines * turns.conj(), cosines
    while len(factors) > 1:
        left, right = factors[::2, :, :, None], factors[1::2, None]
        factors = signal.fftconvolve(left, right, axes=4).sum(axis=2)
    return factors[0, :, :, : turns.size + 1]


def _work(count: int) -> str:
    return f"Finding the angles of a polynomial of degree {count - 1:,}"
