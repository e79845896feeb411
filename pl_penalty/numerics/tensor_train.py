"""A vector of 2ⁿ entries as a tensor train: a product of small matrices, one for each index bit.

A smooth function needs only small ones. They come from singular value decompositions (Oseledets,
2011), and for a vector too long to list by cross approximation, on the rows that teneva picks.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import norm, svd

from pl_penalty.common.inputs import Array

Function: TypeAlias = Callable[[Sequence[Array]], Array]
"""From an array of indices for each axis, the entries there."""

LISTED_BITS = 16
"""A vector on this many bits or fewer is read in full."""

_GROUP_BITS, _SAMPLES, _STARTS = 10, 2**14, 24
# A sweep tries this many more rows than the rank needs, by which the rank can grow.
_MOST_SWEEPS, _MOST_RANK, _TRIED_ROWS = 14, 48, 8
# ``teneva.maxvol`` takes memory as the square of the rows that it picks from.
_CANDIDATES = 2000
_MOST_BIT_RANK, _ROUNDING = 128, 1e-14


@dataclass(frozen=True, eq=False)
class Train:
    """`length` times a unit vector. A core is indexed [bond, bit, bond], with orthonormal rows."""

    cores: tuple[Array, ...]
    length: float

    @property
    def rank(self) -> int:
        return max(len(core) for core in self.cores)

    @property
    def num_entries(self) -> int:
        return sum(core.size for core in self.cores)

    def whole(self) -> Array:
        """Every entry."""
        rows = np.full((1, 1), self.length)
        for core in self.cores:
            rows = np.tensordot(rows, core, 1).reshape(-1, core.shape[2])
        return rows[:, 0]

    def at(self, bits: Array) -> Array:
        """The entry for each row of bits."""
        rows = np.full((len(bits), 1), self.length)
        for core, own in zip(self.cores, bits.T, strict=True):
            rows = np.where(own[:, None], rows @ core[:, 1], rows @ core[:, 0])
        return rows[:, 0]

    def drawn(self, count: int, rng: np.random.Generator) -> Array:
        """Rows of bits, each with a chance in proportion to the square of its entry."""
        rows, bits = np.ones((count, 1)), []
        for core in self.cores:
            zero, one = rows @ core[:, 0], rows @ core[:, 1]
            bits.append(rng.random(count) < norm(one, axis=1) ** 2)
            rows = np.where(bits[-1][:, None], one, zero)
            rows /= norm(rows, axis=1, keepdims=True)
        return np.transpose(bits)


class Survey(NamedTuple):
    """An importance sample of the entries: their indices, weights and values in a train."""

    indices: list[Array]
    weights: Array
    fitted: Array

    def norm(self, values: Array) -> float:
        return float(norm(np.sqrt(self.weights) * values))


def train_of(cores: Sequence[Array], error: float) -> Train:
    """The train of least ranks within a relative `error` of cores that may cover many bits each.

    It is further off if that would take a rank above 128.
    """
    cores = list(cores)
    for position in range(len(cores) - 1):
        core = cores[position]
        columns, rest = np.linalg.qr(core.reshape(-1, core.shape[2]))
        cores[position] = columns.reshape(*core.shape[:2], -1)
        cores[position + 1] = np.tensordot(rest, cores[position + 1], 1)
    width = sum(core.shape[1].bit_length() - 1 for core in cores)
    length = float(norm(cores[-1].ravel()))
    found: list[Array] = []
    rest = np.full((1, 1), 1 / (length or 1))
    for core in reversed(cores):
        rest = core @ rest
        for _ in range(core.shape[1].bit_length() - 1):
            left, sizes, rows = svd(rest.reshape(-1, 2 * rest.shape[-1]), full_matrices=False)
            dropped = np.cumsum(sizes[::-1] ** 2) <= error**2 / width
            rank = np.clip(sizes.size - dropped.sum(), 1, _MOST_BIT_RANK)
            found.insert(0, rows[:rank].reshape(rank, 2, -1))
            rest = left[:, :rank] * sizes[:rank]
    factor = rest.item()
    return Train((found[0] * (np.sign(factor) or 1), *found[1:]), length * abs(factor))


def sampled_cores(
    function: Function, widths: Sequence[int], error: float, peak: Sequence[int] | None = None
) -> list[Array]:
    """Cores for a function of axes with this many bits, from few of its entries.

    The search starts from the large entries of a random sample, which includes any `peak`.
    """
    if sum(widths) <= LISTED_BITS:
        return [function(_all_indices(widths)).reshape(1, -1, 1)]
    groups = [[g.size for g in np.array_split(range(w), -(-w // _GROUP_BITS))] for w in widths]
    shapes = [2 ** np.array(own) for own in groups]
    samples = _sampled_nodes(function, widths, peak)
    values = function(list(samples.T))
    largest, is_complex = np.abs(values).max(), np.iscomplexobj(values)
    places = np.vstack([np.unravel_index(*pair) for pair in zip(samples.T, shapes, strict=True)]).T
    if is_complex:
        places = np.c_[places, np.arange(len(places)) % 2]

    def entries(places: Array) -> Array:
        """teneva takes real entries, so one more mode picks the real or the imaginary part."""
        pairs = zip(np.split(places.T, np.cumsum([*map(len, shapes)])), shapes, strict=False)
        own = function([np.ravel_multi_index(*pair) for pair in pairs]) / (largest or 1)
        return np.where(places[:, -1], own.imag, own.real) if is_complex else own.real

    cores = _crossed(entries, np.hstack(shapes).tolist() + [2] * is_complex, places, error)
    if is_complex:
        parts = cores.pop()[:, :, 0] @ np.array([[1], [1j]])
        cores[-1] = cores[-1] @ parts
    return [largest * cores[0], *cores[1:]]


def survey(train: Train, widths: Sequence[int]) -> Survey:
    """All the entries of a short vector. Of a long one, some at random and some at its peaks."""
    width = sum(widths)
    if width <= LISTED_BITS:
        return Survey(_all_indices(widths), np.ones(2**width), train.whole())
    rng = np.random.default_rng(1)
    bits = np.vstack([rng.random((_SAMPLES, width)) < 0.5, train.drawn(_SAMPLES, rng)])
    fitted, own = train.at(bits), np.split(bits, np.cumsum(widths)[:-1], axis=1)
    chances = math.ldexp(1, -width) + np.abs(fitted / (train.length or 1)) ** 2
    indices = [each @ 2 ** np.arange(each.shape[1])[::-1] for each in own]
    return Survey(indices, 1 / (_SAMPLES * chances), fitted)


def _sampled_nodes(function: Function, widths: Sequence[int], peak: Sequence[int] | None) -> Array:
    """Rows of indices at and around the function's large entries."""
    rng, counts = np.random.default_rng(0), 2 ** np.array(widths)
    samples = rng.integers(counts, size=(16 * _SAMPLES, len(widths)))
    if peak is not None:
        samples[0] = peak
    for _ in range(2):
        sizes = np.abs(function(list(samples.T)))
        chances = sizes / (sizes.max() or 1) + _ROUNDING**2
        chosen = samples[rng.choice(len(samples), _SAMPLES, p=chances / chances.sum())]
        # Nodes that are neighbours can differ in every bit, so steps of all lengths are tried.
        steps = rng.normal(size=chosen.shape) * counts ** rng.random((_SAMPLES, 1))
        samples = np.clip(chosen + steps.round().astype(int), 0, counts - 1)
        samples[: _SAMPLES // 8] = chosen[: _SAMPLES // 8]
    return samples


def _crossed(
    entries: Callable[[Array], Array], sizes: list[int], samples: Array, error: float
) -> list[Array]:
    """Cores that interpolate some fibres of a tensor (Oseledets and Tyrtyshnikov, 2010).

    Each pair of sweeps starts from the `samples` that are missed most. ``teneva.cross`` has no such
    search, and its test for convergence takes memory as rank⁴.
    """
    import teneva  # it is slow to import

    rng, values = np.random.default_rng(0), entries(samples)
    misses, rights = values, [samples[:0, mode:] for mode in range(1, len(sizes) + 1)]
    for _ in range(_MOST_SWEEPS // 2):
        chances = np.abs(misses) + _ROUNDING**2
        starts = samples[rng.choice(len(samples), _STARTS, p=chances / chances.sum())]
        rights = [np.vstack([own, starts[:, mode:]]) for mode, own in enumerate(rights[:-1], 1)]
        rights = [*(np.unique(own, axis=0) for own in rights), samples[:1, :0]]
        _, lefts = _sweep(entries, sizes, rights, error, rng)
        mirrored = [each[:, ::-1] for each in reversed(lefts)]
        turned, found = _sweep(lambda own: entries(own[:, ::-1]), sizes[::-1], mirrored, error, rng)
        cores, rights = [core.T for core in turned[::-1]], [own[:, ::-1] for own in found[::-1]]
        fitted = [teneva.get_many(cores, own) for own in np.array_split(samples, _SAMPLES // 512)]
        misses, is_full = values - np.hstack(fitted), max(map(len, rights)) > _MOST_RANK
        if is_full or norm(misses) <= error * norm(values):
            break
    return cores


def _sweep(
    entries: Callable[[Array], Array],
    sizes: list[int],
    rights: list[Array],
    error: float,
    rng: np.random.Generator,
) -> tuple[list[Array], list[Array]]:
    """Cores from the indices that follow each mode, and the best indices to come before each."""
    import teneva  # it is slow to import

    cores: list[Array] = []
    lefts = [np.zeros((1, 0), dtype=int)]
    for size, right in zip(sizes, rights, strict=True):
        rows = np.c_[np.repeat(lefts[-1], size, axis=0), np.tile(np.arange(size), len(lefts[-1]))]
        values = np.transpose([entries(np.c_[rows, np.tile(own, (len(rows), 1))]) for own in right])
        if not right.size:
            return [*cores, values.reshape(-1, size, 1)], lefts
        basis, singular, _ = svd(values, full_matrices=False)
        rank = np.sum(singular > max(error / 10, _ROUNDING) * singular[0])
        basis = basis[:, : np.clip(rank, 1, _MOST_RANK)]
        # Half of the rows that are drawn are from where the tensor is large.
        chances = (basis**2).mean(axis=1) / 2 + 0.5 / len(rows)
        best = np.unique(rng.choice(len(rows), _CANDIDATES, p=chances))
        if best.size > basis.shape[1]:
            best = best[teneva.maxvol(basis[best])[0]]
        picked = np.union1d(best, rng.choice(len(rows), _TRIED_ROWS, p=chances))
        cores.append((basis @ np.linalg.pinv(basis[picked])).reshape(len(lefts[-1]), size, -1))
        lefts.append(rows[picked])
    raise AssertionError("No index follows the last mode.")


def _all_indices(widths: Sequence[int]) -> list[Array]:
    return list(np.indices([2**width for width in widths]).reshape(len(widths), -1))
