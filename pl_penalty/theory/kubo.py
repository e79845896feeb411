"""Linear response for generators that are non-Hermitian, depend on time and have a source."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Array, Matrix
from pl_penalty.common.varying import Varying, at, derived
from pl_penalty.model.generators import as_generator
from pl_penalty.model.problem import Problem, require_one_time
from pl_penalty.model.projector import Projector
from pl_penalty.numerics.classical.reference import final_unknowns
from pl_penalty.numerics.linalg import norm_bound


class Response(NamedTuple):
    """⟨O⟩ = expectation + ζ · slope + O(ζ²). Both are real for a Hermitian O."""

    expectation: complex
    slope: complex


def kubo_response(
    problem: Problem, perturbation: Any, observable: Any, *, normalised: bool = False
) -> Response:
    """How ⟨O⟩ = ⟨v(t), O v(t)⟩ responds when the generator A becomes A + ζ V.

    With v₀ the unperturbed solution and T its propagator, δv = ∫ T(t, s) V(s) v₀(s) ds, and the
    slope is ⟨v₀, O δv⟩ + ⟨δv, O v₀⟩. Constraints hold throughout.

    Args:
        problem: The unperturbed problem.
        perturbation: V, in any form that a generator takes.
        observable: O, as a matrix, a PennyLane operator or a `Projector`.
        normalised: Whether to divide ⟨O⟩ by ‖v(t)‖².

    >>> response = pp.theory.kubo_response(pp.Problem([[0]], [1], time=3), [[1]], [[1]])
    >>> round(response.expectation, 9), round(response.slope, 9)
    (1.0, 6.0)
    """
    require_one_time(problem)
    matrix = observable.matrix() if isinstance(observable, Projector) else observable
    measured = at(as_generator(matrix, problem.size, "observable"), problem.time)
    state, change = _tangent(problem, as_generator(perturbation, problem.size, "perturbation"))
    expectation = np.vdot(state, measured @ state)
    slope = np.vdot(state, measured @ change) + np.vdot(change, measured @ state)
    if normalised:
        if not (squared := np.vdot(state, state).real):
            raise ValueError(
                f"The solution is zero at time {problem.time:g}, so it cannot be normalised. "
                "Use normalised=False."
            )
        expectation /= squared
        slope = (slope - 2 * expectation * np.vdot(state, change).real) / squared
    if norm_bound(measured - measured.conj().T) <= 1e-14 * norm_bound(measured):
        return Response(float(expectation.real), float(slope.real))
    return Response(complex(expectation), complex(slope))


def _tangent(problem: Problem, perturbation: Varying) -> tuple[Array, Array]:
    """v₀(t) and δv(t), which together obey one linear equation in the allowed directions."""
    projector, basis = problem.projector, problem.projector.allowed_basis
    lift, source = problem.internal.lift, problem.internal.source
    if projector.rank == problem.size:
        return at(lift, problem.time), np.zeros(problem.size)
    # Scaled like v₀, δv is solved to the same relative accuracy however small V is.
    times = np.linspace(0, problem.time, 7)
    scale = problem.time * max(norm_bound(at(perturbation, t)) for t in times) or 1.0

    def generator(t: float) -> Matrix:
        own, coupling = (
            sparse.csr_array(projector.restrict(at(each, t)))
            for each in (problem.generator, perturbation)
        )
        return sparse.block_array([[own, None], [coupling / scale, own]])

    def forcing(t: float) -> Array:
        g = at(lift, t)
        parts = at(problem.generator, t) @ g + at(source, t), at(perturbation, t) @ g / scale
        return np.concatenate([basis.conj().T @ part for part in parts])

    matrices = problem.generator, perturbation
    joint = Problem(
        derived(generator, *matrices),
        np.pad(basis.conj().T @ problem.projected_initial, (0, basis.shape[1])),
        problem.time,
        source=derived(forcing, lift, source, *matrices) if problem.internal.is_forced else None,
    )
    state, change = np.split(final_unknowns(joint, np.inf), 2)
    return basis @ state + at(lift, problem.time), scale * (basis @ change)
