"""Check a user's state preparation against the problem's initial data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator
from pennylane.wires import Wires
from scipy.linalg import norm

from pl_penalty.common.inputs import Array
from pl_penalty.model.problem import Problem
from pl_penalty.templates.core.own_circuits import OwnPreparation
from pl_penalty.workflow.devices.execution import DEFAULT_DEVICE, final_state

# A user's circuit that is off by more than this share of the budget is taken for a mistake.
MISTAKE_SHARE = 0.1
ROUNDING = 1e-13


@dataclass(frozen=True)
class OwnStart:
    """A preparation whose state has the amplitude `overlap` on the projected initial data."""

    function: Callable[[Wires], Any]
    overlap: complex
    needs_filter: bool
    error: float | None
    """What the preparation adds to the error, or None if it could not be checked."""


def simulated_start(problem: Problem, function: Callable[[Wires], Any], allowed: float) -> OwnStart:
    """The preparation, once a simulation shows that its error is small beside `allowed`."""
    projector = problem.projector
    if not problem.projected_initial.any():
        raise ValueError("state_preparation was given, but the initial data is zero. Leave it out.")
    with qml.QueuingManager.stop_recording():
        wires = Wires(range(projector.num_wires))
        state = exact_state(
            [OwnPreparation(wires=wires, function=function, widths=(len(wires),))], len(wires)
        )
    kept = np.r_[projector.allowed_part(state[: problem.size]), state[problem.size :]]
    wanted = np.pad(problem.projected_initial, (0, state.size - problem.size))
    wanted = wanted / norm(wanted)
    overlap = complex(np.vdot(wanted, kept))
    miss = float(norm(kept - overlap * wanted))
    if not miss < max(MISTAKE_SHARE * allowed * abs(overlap), ROUNDING) or abs(overlap) < 1e-6:
        raise ValueError(
            "state_preparation does not match the problem: its state has amplitude "
            f"{abs(overlap):.6f} on the initial data, and {miss:.2g} on other allowed vectors. It "
            "must prepare problem.initial, normalised and padded with zeros, with the first wire "
            "most significant. What the constraints forbid may differ."
        )
    forbidden = float(norm(state - kept))
    needs_filter = forbidden > ROUNDING
    return OwnStart(
        function, overlap, needs_filter, (miss + forbidden * (not needs_filter)) / abs(overlap)
    )


def exact_state(operations: Sequence[Operator], num_wires: int) -> Array:
    """The state that the operations leave on the default simulator."""
    return final_state(operations, qml.device(DEFAULT_DEVICE, wires=num_wires))
