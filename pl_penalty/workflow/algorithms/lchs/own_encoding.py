"""Check a user's block encoding against the generator, where it is small enough to simulate."""

import math

import numpy as np
import pennylane as qml
from pennylane.wires import Wires
from scipy.linalg import norm

from pl_penalty.templates.core.own_circuits import BlockEncoding, Routine
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.own_preparation import MISTAKE_SHARE, ROUNDING, exact_state
from pl_penalty.workflow.design.split_problem import SplitProblem

_MOST_WIRES = 20


def encoding_error(scaled: SplitProblem, encoding: BlockEncoding) -> dict[str, Share]:
    """The budget's share for the encoding's mismatch, or nothing if it is too large to check.

    One random vector estimates the mismatch's Frobenius norm, for A and for A†.
    """
    problem, width = scaled.problem, scaled.problem.projector.num_wires
    if not scaled.facts and callable(problem.generator):
        raise ValueError(
            "block_encoding is one circuit, but the generator depends on time. Leave it out, and "
            "each stretch of time gets an encoding of its own."
        )
    count = width + encoding.num_ancillas
    if count > _MOST_WIRES:
        return {}
    probe = np.random.default_rng(0).normal(size=(problem.size, 2)) @ [1, 1j]
    probe /= norm(probe)
    padded, misses = np.pad(probe, (0, 2**width - probe.size)), []
    with qml.QueuingManager.stop_recording():
        widths = width, encoding.num_ancillas
        own = Routine(wires=Wires(range(count)), function=encoding.circuit, widths=widths)
        generator = problem.generator
        for operation, matrix in (own, generator), (qml.adjoint(own), generator.conj().T):
            state = exact_state([qml.StatePrep(padded, range(width)), operation], count)
            block = encoding.scale * state[:: 2**encoding.num_ancillas]
            block[: problem.size] -= matrix @ probe
            misses.append(float(norm(block)))
    error = max(misses) * math.sqrt(problem.size) * problem.time
    if error > MISTAKE_SHARE * scaled.allowed_error and max(misses) > ROUNDING * encoding.scale:
        raise ValueError(
            "block_encoding does not match the problem: on a random unit vector, scale times its "
            f"block misses the generator by {max(misses):.2g}, where the generator gives "
            f"{norm(problem.generator @ probe):.2g}. It must encode problem.generator / scale, "
            "with the first wire most significant. Check its scale and sign."
        )
    return {"block encoding": Share(error, "estimate")}
