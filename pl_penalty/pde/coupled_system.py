"""The arrays and constraints of several coupled fields, joined from those of each."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix, read_only
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.geometry.domain import Domain
from pl_penalty.geometry.fields import Field, readings_by_name
from pl_penalty.geometry.grid import Grid
from pl_penalty.geometry.node_sets import Mask
from pl_penalty.model.constraints import Constraint, Pin, Tie, resolve_indices
from pl_penalty.model.events import Readings
from pl_penalty.model.placement import Placement
from pl_penalty.model.problem import Problem, problem_of, times_of
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import Arrays, BuiltSystem, Smoother, ValueMap


class CoupledSystem(BuiltSystem):
    """The unknowns are those of each part in turn, times that part's scale."""

    def __init__(self, parts: Sequence[Problem], rates: Sequence[Sequence[Field]]) -> None:
        self._parts, self._rates = parts, rates
        values = [[each.everywhere() for each in row] for row in rates]
        scales, size = _scales(values, parts[0].time), sum(part.size for part in parts)
        super().__init__(
            _joined_arrays(parts, values, scales),
            Projector(size, list(_joined_constraints(parts, scales))),
            parts[0].grid,
            np.unique(np.concatenate([part.internal.system.events for part in parts])),
            any(part.internal.system.has_staircase for part in parts),
        )

    def functions_of_time(self) -> Mapping[str, Readings]:
        own = readings_by_name([each for row in self._rates for each in row])
        return own | {
            f"problems[{position}] {name}": list(readings)
            for position, part in enumerate(self._parts)
            for name, readings in part.internal.system.functions_of_time().items()
        }

    def moved_to(self, grid: Grid) -> "CoupledSystem":
        parts = [
            problem_of(part.internal.system.moved_to(grid), times_of(part), type(part))
            for part in self._parts
        ]
        rows = zip(self._rates, map(idle_nodes, parts), strict=True)
        return CoupledSystem(
            parts, [[each.moved_to(grid, idle) for each in row] for row, idle in rows]
        )


def _joined_arrays(parts: Sequence[Problem], rates: list[list[Varying]], scales: Array) -> Arrays:
    arrays, size = [part.internal.arrays for part in parts], parts[0].size
    weights = scales[:, None] * [np.broadcast_to(each.value_map.weights, size) for each in arrays]
    generators, sources = [each.generator for each in arrays], [p.internal.source for p in parts]

    def generator(t: float) -> Matrix:
        blocks = [
            [
                sparse.diags_array(at(rate, t) * each.own_share * own / other)
                for rate, other in zip(row, weights, strict=True)
            ]
            for row, each, own in zip(rates, arrays, weights, strict=True)
        ]
        separate = sparse.block_diag([sparse.csr_array(at(each, t)) for each in generators])
        matrix = sparse.csr_array(separate + sparse.block_array(blocks))
        matrix.eliminate_zeros()
        read_only(matrix.data)
        return matrix

    def joined(vectors: Sequence[Varying], t: float = 0.0) -> Array:
        return read_only((scales[:, None] * [at(each, t) for each in vectors]).ravel())

    is_forced = any(each.source is not None for each in arrays)
    smoothers, levels = [each.smoother for each in arrays], [each.uniform for each in arrays]
    return Arrays(
        derived(generator, *generators, *itertools.chain(*rates)),
        joined([each.initial for each in arrays]),
        derived(lambda t: joined(sources, t), *sources) if is_forced else None,
        ValueMap((len(parts), *parts[0].shape), weights.ravel()),
        partial(_joined_smoother, smoothers) if any(smoothers) else None,
        None if any(each is None for each in levels) else joined(levels),
        domain=Domain.stacked([_domain_of(part) for part in parts]),
    )


def _joined_smoother(smoothers: Sequence[Smoother | None], least_lift: Array, t: float) -> Array:
    lifts = zip(smoothers, np.split(least_lift, len(smoothers)), strict=True)
    return np.concatenate([smooth(own, t) if smooth else 0 * own for smooth, own in lifts])


def _joined_constraints(parts: Sequence[Problem], scales: Array) -> Iterator[Constraint]:
    for position, (part, scale) in enumerate(zip(parts, scales, strict=True)):
        start = position * part.size
        for each in part.constraints:
            if isinstance(each, Pin):
                yield Pin(
                    start + resolve_indices(each.indices, part.size), _times(scale, each.value)
                )
            else:
                assert isinstance(each, Tie)
                offset = _times(scale, each.offset)
                yield Tie(start + each.first, start + each.second, each.ratio, offset)


def _times(scale: float, data: Varying) -> Varying:
    return derived(lambda t: scale * at(data, t), data)


def _scales(rates: list[list[Varying]], time: float) -> Array:
    """A factor for each field that makes the exchange nearly symmetric.

    A fast, lopsided exchange would otherwise look like growth, and LCHS would seldom succeed.
    """
    if not 0 < time < math.inf:
        return np.ones(len(rates))
    sizes = 1 + time * np.array(
        [[np.abs(at(each, time / 2)).max() for each in row] for row in rates]
    )
    first, second = np.nonzero(np.triu(sizes * sizes.T > 1, 1))
    pairs = np.eye(len(rates))[first] - np.eye(len(rates))[second]
    logs = np.linalg.lstsq(pairs, np.log(sizes[second, first] / sizes[first, second]) / 2)[0]
    return np.exp(logs - logs.max())


def _domain_of(part: Problem) -> Domain:
    domain = Placement.of(part).domain
    assert domain is not None
    return domain


def idle_nodes(part: Problem) -> Mask:
    """The nodes at which a field's exchange is not judged: held ones, and those in its regions."""
    is_pinned = np.isin(np.arange(part.size), part.projector.pinned).reshape(part.shape)
    return Mask(is_pinned | (_domain_of(part).clearance < 0))
