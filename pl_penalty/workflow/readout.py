"""Check a state vector, and arrange it for the post-selection."""

from typing import Any

import numpy as np

from pl_penalty.model.inputs import Array, as_numbers
from pl_penalty.workflow.devices import require_double_precision
from pl_penalty.workflow.size import Size


def by_system_value(state: Any, size: Size) -> Array:
    """One row for each value of the system. In the first column every later wire is |0⟩."""
    vector, num_wires = as_numbers(state, "state"), size.num_wires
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
    return vector.reshape(2 ** len(size.system_wires), -1)
