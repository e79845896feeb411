"""Turn a lifted problem into intervals: Duhamel's integral as impulses, and A(t) as constants."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.common.varying import at
from pl_penalty.model.problem import Problem
from pl_penalty.numerics.decoupling import LEAST_SEPARATION, adapted_basis, decouple, in_basis
from pl_penalty.numerics.duhamel.intervals import Interval
from pl_penalty.numerics.duhamel.lifting import LiftedProblem
from pl_penalty.numerics.linalg import norm_bound

_GAUSS_OFFSET = math.sqrt(3) / 6


def build_intervals(
    problem: Problem, lifted: LiftedProblem, penalty: float, order: int, density: int
) -> list[Interval]:
    """Intervals with about `order` impulses, and about `density` steps if the generator varies.

    Neither an impulse's polynomial nor a step straddles a jump or a kink of the generator.
    """
    times, impulses = _impulses(problem, lifted, penalty, order)
    if not callable(problem.generator) or not problem.time:
        return [Interval(at(problem.generator, 0.0), 0.0, problem.time, times, impulses)]
    edges = _step_edges(problem.internal.generator_panels.breakpoints, times, density)
    entries = problem.generator(0.0).size
    require_memory(
        8 * COMPLEX_BYTES * entries * len(edges), f"Following a generator for {len(edges)} steps"
    )
    intervals = []
    for start, end in itertools.pairwise(edges):
        for generator, opens, closes in _magnus_halves(problem, start, end):
            own = (opens <= times) & ((times < closes) | (closes == problem.time))
            intervals.append(Interval(generator, opens, closes, times[own], impulses[own]))
    return intervals


def _impulses(
    problem: Problem, lifted: LiftedProblem, penalty: float, order: int
) -> tuple[Array, Array]:
    times, impulses = np.zeros(1), lifted.start[None]
    if lifted.forcing is not None and order:
        has_fast_part = _has_fast_part(problem, penalty)
        breakpoints = problem.internal.generator_panels.breakpoints
        breakpoints = np.unique(np.clip(breakpoints, *lifted.forcing.support))
        for start, end in itertools.pairwise(breakpoints):
            count = math.ceil(order * math.sqrt((end - start) / np.ptp(breakpoints)))
            nodes, plain = lifted.forcing.impulses(start, end, count)
            if has_fast_part:
                turning = lifted.forcing.impulses(start, end, count, penalty)[1]
                plain = plain + _fast_parts(problem, penalty, nodes, turning - plain)
            times, impulses = np.r_[times, nodes], np.vstack([impulses, plain])
    kept = impulses.any(axis=1)
    return times[kept], impulses[kept]


def _has_fast_part(problem: Problem, penalty: float) -> bool:
    """Whether λ is large enough to split off a fast part. If not, the quadrature resolves λ."""
    if penalty == math.inf or not problem.projector.rank:
        return False
    edges = problem.internal.generator_panels.edges
    samples = np.linspace(edges[:-1], edges[1:], 9 if callable(problem.generator) else 1).flat
    return all(penalty > LEAST_SEPARATION * norm_bound(at(problem.generator, t)) for t in samples)


def _fast_parts(problem: Problem, penalty: float, times: Array, vectors: Array) -> Array:
    """The part of each vector that oscillates at the frequency λ, and so needs Filon's rule."""
    if callable(problem.generator):
        rows = zip(times, vectors, strict=True)
        return np.array([_fast_part(problem, penalty, t, vector) for t, vector in rows])
    return _fast_part(problem, penalty, 0.0, vectors.T).T


def _fast_part(problem: Problem, penalty: float, t: float, columns: Array) -> Array:
    basis, allowed = adapted_basis(problem.projector), problem.size - problem.projector.rank
    slow, fast = decouple(1j * in_basis(at(problem.generator, t), basis), allowed, penalty)
    shares = np.linalg.solve(np.hstack([slow.span, fast.span]), basis.conj().T @ columns)
    return basis @ (fast.span @ shares[allowed:])


def _step_edges(breakpoints: Array, times: Array, density: int) -> Array:
    """The steps' edges. They are denser between close breakpoints, where A changes fast."""
    stops, edges = np.union1d(breakpoints, times), [0.0]
    for start, end in itertools.pairwise(stops):
        after, time = np.searchsorted(breakpoints, start, side="right"), breakpoints[-1]
        span = math.sqrt((breakpoints[after] - breakpoints[after - 1]) / time) * time
        edges += np.linspace(start, end, 1 + math.ceil(density * (end - start) / span))[1:].tolist()
    return np.array(edges)


def _magnus_halves(
    problem: Problem, start: float, end: float
) -> Iterator[tuple[Matrix, float, float]]:
    """The fourth-order commutator-free Magnus step of Blanes and Moan, as two constant halves."""
    middle, reach = (start + end) / 2, _GAUSS_OFFSET * (end - start)
    early, late = problem.generator(middle - reach), problem.generator(middle + reach)
    mean, tilt = (early + late) / 2, 2 * _GAUSS_OFFSET * (late - early)
    if not (tilt.count_nonzero() if sparse.issparse(tilt) else tilt.any()):
        yield mean, start, end
        return
    yield mean - tilt, start, middle
    yield mean + tilt, middle, end
