"""Read the post-selected amplitudes out of a state vector."""

from typing import Any

import numpy as np

from pl_penalty.model.inputs import Array, as_numbers
from pl_penalty.model.projector import Projector
from pl_penalty.workflow.devices import require_double_precision


def postselect(state: Any, projector: Projector, num_wires: int) -> Array:
    """The unknowns' amplitudes where every later wire, spare ones included, is |0⟩."""
    vector = as_numbers(state, "state")
    require_double_precision(np.asarray(state).dtype, "state")
    if vector.ndim != 1 or vector.size < 2**num_wires or vector.size.bit_count() != 1:
        raise ValueError(
            f"state must be a vector of {2**num_wires} amplitudes, for {num_wires} wires; got "
            f"shape {vector.shape}. Return qml.state() from a QNode that calls plan.circuit()."
        )
    length = np.linalg.norm(vector)
    if abs(length - 1) > 1e-6:
        raise ValueError(
            f"state must have norm 1, got {length:.6g}. "
            "Pass the result of qml.state() unchanged, not probabilities."
        )
    return vector.reshape(2**projector.num_wires, -1)[: projector.size, 0].astype(complex)
