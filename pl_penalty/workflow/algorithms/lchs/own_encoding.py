"""A user's block encoding of the generator: L and H from it, and a check that it is right."""

import math
from dataclasses import dataclass

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires
from scipy.linalg import norm

from pl_penalty.templates.core.own_circuits import BlockEncoding, Routine
from pl_penalty.templates.core.patterns import Pattern
from pl_penalty.templates.encodings.encoder import Combination, Encoder, EncoderWires
from pl_penalty.templates.encodings.generator import ConstantGenerator, SplitEncoding
from pl_penalty.templates.encodings.shift import select
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.own_preparation import MISTAKE_SHARE, ROUNDING, exact_state
from pl_penalty.workflow.design.scaled_problem import ScaledProblem

_MOST_WIRES = 20


@dataclass(frozen=True)
class _OwnEncoder(Encoder):
    """The user's U, or U† where its pick is 1."""

    encoding: BlockEncoding

    description = "your own circuit"

    @property
    def num_coin_wires(self) -> int:
        return self.encoding.num_ancillas

    def gates(self, on: EncoderWires, control: Pattern) -> list[Operator]:
        widths = len(on.index), len(on.coin)
        own = Routine(wires=on.index + on.coin, function=self.encoding.circuit, widths=widths)
        return [select([own, qml.adjoint(own)], on.picks, control)]


def split_encoding(encoding: BlockEncoding, generator: ConstantGenerator) -> SplitEncoding:
    """L and H as combinations of the user's U and, unless A is Hermitian, of U†."""
    half, own = encoding.scale / 2, _OwnEncoder(encoding)
    of_l = (-2 * half,) if generator.is_hermitian else (-half, -half)
    of_h = () if generator.is_hermitian else (1j * half, -1j * half)
    return Combination(generator.growth_rate, of_l, own), Combination(0.0, of_h, own)


def encoding_error(scaled: ScaledProblem, encoding: BlockEncoding) -> dict[str, Share]:
    """The budget's share for the encoding's mismatch, or nothing if it is too large to check.

    One random vector estimates the mismatch's Frobenius norm, for A and for A†.
    """
    problem, width = scaled.problem, scaled.problem.projector.num_wires
    if problem.internal.system.generator_varies:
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
