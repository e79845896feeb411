"""Restate a problem without the huge parts that its constraints remove, to avoid their rounding.

To *trim* the generator or the source is to remove its forbidden part in extra precision. The
constrained solution stays the same.
"""

import itertools
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.linalg import norm

from pl_penalty.common.extra_precision import precise_sum, product_terms
from pl_penalty.common.inputs import Array, Matrix, read_only
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.model.forbidden_parts import (
    HUGE,
    is_mostly_forbidden,
    trimmed,
    unpinned,
    without_pins,
)
from pl_penalty.model.problem import Problem, problem_of, times_of
from pl_penalty.model.projector import Projector
from pl_penalty.model.system import BuiltSystem
from pl_penalty.numerics.linalg import norm_bound

# Functions of t are looked at on these fractions of the time.
_FRACTIONS = 0.0, 0.13, 0.59, 0.91
_POWER_STEPS = 3


def trimmed_problem(problem: Problem, *, keeps_generator: bool = False) -> Problem:
    """The problem itself, unless rounding in a huge forbidden part would swamp what is allowed.

    An equation on a grid is left alone, as assembling it has already rounded as much.
    """
    if problem.grid or problem.projector.rank in (problem.projector.pinned.size, problem.size):
        return problem
    projector, internal = problem.projector, problem.internal
    generator, source = problem.generator, internal.source
    if not keeps_generator and any(
        _has_huge_part(problem, a) for a in _samples(problem, generator)
    ):
        generator = derived(lambda t: _trimmed(projector, at(problem.generator, t)), generator)
    elif not any(is_mostly_forbidden(projector, each) for each in _samples(problem, source)):
        return problem
    moves_lift = internal.has_values and generator is not problem.generator

    def trimmed_source(t: float) -> Array:
        terms = [at(source, t)]
        if moves_lift:
            # What the generator no longer does to the lift, the source must.
            lift = at(internal.lift, t)
            terms += [*product_terms(at(problem.generator, t), lift), -at(generator, t) @ lift]
        parts = (unpinned(projector) * part for part in precise_sum(terms))
        return read_only(trimmed(projector, *parts)[0])

    forcing = derived(trimmed_source, source, *[internal.lift, generator] * moves_lift)
    has_source = moves_lift or problem.source is not None
    arrays = replace(internal.arrays, generator=generator, source=forcing if has_source else None)
    system = BuiltSystem(arrays, projector, events=internal.events)
    return problem_of(system, times_of(problem), type(problem))


def _samples(problem: Problem, data: Varying) -> list[Matrix]:
    if not callable(data):
        return [data]
    edges = np.unique([0.0, *problem.internal.events, problem.time]).tolist()
    spans = itertools.product(itertools.pairwise(edges), _FRACTIONS)
    return [data(start + share * (end - start)) for (start, end), share in spans]


def _has_huge_part(problem: Problem, generator: Matrix) -> bool:
    whole = norm_bound(without_pins(generator, problem.projector)) / HUGE
    # Over a short time, even a forbidden part that is all of the generator loses few digits.
    if not problem.time or whole <= 1 / problem.time:
        return False
    return whole > _allowed_norm(problem.projector, generator)


def _allowed_norm(projector: Projector, generator: Matrix) -> float:
    """About ‖Q A Q‖, by the power method, as the matrix itself may be large and dense."""
    vector = projector.allowed_part(np.random.default_rng(0).normal(size=projector.size))
    for matrix in [generator, generator.conj().T] * _POWER_STEPS:
        if not (length := norm(vector)):
            break
        vector = projector.allowed_part(matrix @ (vector / length))
    return float(norm(vector))


def _trimmed(projector: Projector, generator: Matrix) -> Matrix:
    """Q A Q, right to its own rounding."""
    parts = trimmed(projector, without_pins(generator, projector))
    adjoint = trimmed(projector, *(part.conj().T for part in parts))[0]
    kept = projector.allowed_part(projector.allowed_part(adjoint).conj().T)
    return sparse.csr_array(kept) if sparse.issparse(kept) else kept
