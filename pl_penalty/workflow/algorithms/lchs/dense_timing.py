"""Predict the time of dense blocks on two cores, from a count of operations."""

import math

from pl_penalty.common.inputs import Matrix
from pl_penalty.common.varying import at
from pl_penalty.numerics.linalg import norm_bound
from pl_penalty.numerics.splitting import least_dissipation_norm
from pl_penalty.workflow.design.layout import Layout
from pl_penalty.workflow.design.request import Request

# An eigendecomposition takes these times the cube and the square of its size. Complex is slower.
_CUBIC, _QUADRATIC, _COMPLEX_SLOWING = 1e-10, 3e-8, 3
# To form one block and hand it to the device: once, and for each entry.
_BLOCK, _BLOCK_ENTRY = 5e-4, 3e-8
# To certify a quadrature, for each pair of terms.
_TERM_PAIR = 3.5e-9
# One block of this many unknowns takes over an hour, so nothing else need be looked at.
_HOPELESS_SIZE = 2**15
# The fitted quadrature takes about this many terms for each unit of τ · ln(1 / error).
_TERMS_PER_TAU = 0.2


def building_seconds(layout: Layout, rows: float, intervals: int, is_real: bool) -> float:
    """The time to certify a quadrature, and to compute a table with this many rows of blocks."""
    size, entries = layout.unknowns, 4 ** len(layout.system_wires)
    solving = _CUBIC * size**3 * (1 if is_real else _COMPLEX_SLOWING) + _QUADRATIC * size**2
    row = intervals * solving + layout.times * (_BLOCK + _BLOCK_ENTRY * entries)
    return rows * row + _TERM_PAIR * float(layout.terms) ** 2


def least_tau(request: Request) -> float:
    """A quick, low estimate of ∫‖L‖ dt."""
    return request.problem.time * min(map(least_dissipation_norm, _generators(request)))


def least_dense_seconds(request: Request) -> float:
    """A quick, low estimate of `building_seconds`, before anything is designed."""
    problem, is_projected = request.problem, request.penalty == math.inf
    if problem.size >= _HOPELESS_SIZE:
        return math.inf
    generator = _generators(request)[0]
    tau = problem.time * least_dissipation_norm(generator)
    eta = problem.time * norm_bound(generator - generator.conj().T) / 2
    if not tau + eta < 1e100:
        return math.inf
    terms = 1 + int(_TERMS_PER_TAU * tau * math.log(1 / request.tol))
    times = 1 + int(math.sqrt(tau) + eta / 2) * problem.internal.is_forced
    # If nothing but L is simulated, the table may have one row for each bit of a term's index.
    rows = terms.bit_length() if is_projected or problem.projector.internal.is_zero else terms
    return building_seconds(Layout(problem.size, terms, times), rows, 1, is_real=True)


def _generators(request: Request) -> list[Matrix]:
    """The generator that is simulated, at three times if it varies."""
    problem = request.problem
    shares = (0.1, 0.5, 0.9) if callable(problem.generator) else (0.0,)
    generators = [at(problem.generator, share * problem.time) for share in shares]
    if request.penalty == math.inf and problem.projector.rank < problem.size:
        return [problem.projector.restrict(each) for each in generators]
    return generators
