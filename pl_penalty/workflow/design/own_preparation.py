"""Check a user's circuits against the problem, wherever they are small enough to simulate."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires
from scipy.linalg import norm

from pl_penalty.common.inputs import Array, describe
from pl_penalty.templates.core.own_circuits import (
    BlockEncoding,
    OwnPreparation,
    Routine,
    require_routine,
)
from pl_penalty.workflow.design.budget import Share
from pl_penalty.workflow.design.scaled_from_facts import Setting, Sketch
from pl_penalty.workflow.devices.execution import DEFAULT_DEVICE, final_state

_MOST_WIRES = 20
# A circuit that is further off than this share of the budget is taken for a mistake.
_MOST_SHARE = 0.1
_ROUNDING = 1e-13


@dataclass(frozen=True)
class OwnStart:
    """A preparation whose state has the amplitude `overlap` on the projected initial data."""

    function: Callable[[Wires], Any]
    overlap: complex
    needs_filter: bool
    error: float | None
    """None if it could not be checked."""


def require_own_circuits(encoding: Any, preparation: Any) -> None:
    if encoding is not None and not isinstance(encoding, BlockEncoding):
        raise TypeError(
            f"block_encoding must be a pp.BlockEncoding, got {describe(encoding)}. "
            "Wrap a quantum function as pp.BlockEncoding(circuit, scale, num_ancillas)."
        )
    if preparation is not None:
        require_routine(preparation, "state_preparation", "wires")


def encoding_error(setting: Setting, encoding: BlockEncoding, allowed: float) -> dict[str, Share]:
    """One random vector estimates the Frobenius norm of the mismatch, for A and for A†."""
    problem, width = setting.problem, setting.problem.projector.num_wires
    if not isinstance(setting, Sketch) and callable(problem.generator):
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
        for operation, matrix in (
            (own, problem.generator),
            (qml.adjoint(own), problem.generator.conj().T),
        ):
            state = _simulated([qml.StatePrep(padded, range(width)), operation], count)
            block = encoding.scale * state[:: 2**encoding.num_ancillas]
            block[: problem.size] -= matrix @ probe
            misses.append(float(norm(block)))
    error = max(misses) * math.sqrt(problem.size) * problem.time
    if error > _MOST_SHARE * allowed and max(misses) > _ROUNDING * encoding.scale:
        raise ValueError(
            "block_encoding does not match the problem: on a random unit vector, scale times its "
            f"block misses the generator by {max(misses):.2g}, where the generator gives "
            f"{norm(problem.generator @ probe):.2g}. It must encode problem.generator / scale, "
            "with the first wire most significant. Check its scale and sign."
        )
    return {"block encoding": Share(error, "estimate")}


def own_start(setting: Setting, function: Callable[[Wires], Any], allowed: float) -> OwnStart:
    problem, projector = setting.problem, setting.problem.projector
    if setting.has_values:
        raise ValueError(
            "state_preparation cannot be used with non-zero constraint values: the circuit then "
            "starts from the initial data less a lift that the plan chooses. Leave it out, or move "
            "the values into a source."
        )
    if isinstance(setting, Sketch):
        sample = setting.sample
        kept = norm(sample.projected_initial) if sample else 0.0
        overlap = kept / norm(sample.initial) if sample and kept else 1.0
        return OwnStart(function, overlap, not projector.internal.is_zero, None)
    if not problem.projected_initial.any():
        raise ValueError("state_preparation was given, but the initial data is zero. Leave it out.")
    with qml.QueuingManager.stop_recording():
        wires = Wires(range(projector.num_wires))
        state = _simulated(
            [OwnPreparation(wires=wires, function=function, widths=(len(wires),))], len(wires)
        )
    kept = np.r_[projector.allowed_part(state[: problem.size]), state[problem.size :]]
    wanted = np.pad(problem.projected_initial, (0, state.size - problem.size))
    wanted = wanted / norm(wanted)
    overlap = complex(np.vdot(wanted, kept))
    miss = float(norm(kept - overlap * wanted))
    if not miss < max(_MOST_SHARE * allowed * abs(overlap), _ROUNDING) or abs(overlap) < 1e-6:
        raise ValueError(
            "state_preparation does not match the problem: its state has amplitude "
            f"{abs(overlap):.6f} on the initial data, and {miss:.2g} on other allowed vectors. It "
            "must prepare problem.initial, normalised and padded with zeros, with the first wire "
            "most significant. What the constraints forbid may differ."
        )
    forbidden = float(norm(state - kept))
    needs_filter = forbidden > _ROUNDING
    return OwnStart(
        function, overlap, needs_filter, (miss + forbidden * (not needs_filter)) / abs(overlap)
    )


def _simulated(operations: Sequence[Operator], num_wires: int) -> Array:
    return final_state(operations, qml.device(DEFAULT_DEVICE, wires=num_wires))
