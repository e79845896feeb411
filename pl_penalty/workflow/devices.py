"""Check that a device can return an exact state vector, and get one from it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.model.inputs import Array, describe
from pl_penalty.model.memory import require_memory
from pl_penalty.templates.lchs import LCHS
from pl_penalty.templates.prepare import Prepare
from pl_penalty.workflow.capacity import STATE_BYTES_PER_AMPLITUDE

DEFAULT_DEVICE = "lightning.qubit"

_EXACT_DEVICES = ("default.qubit", "lightning.qubit", "lightning.kokkos", "lightning.gpu")
_REMEDY = "Use a state-vector simulator, such as device='lightning.qubit'."


def as_device(device: Any, num_wires: int) -> Any:
    """A device that can run a circuit on `num_wires` wires, from a name or a device object."""
    if isinstance(device, str):
        device = _load(device, num_wires)
    if not isinstance(device, qml.devices.Device):
        raise TypeError(
            f"device must be a name or come from qml.device, got {describe(device)}. {_REMEDY}"
        )
    available = num_wires if device.wires is None else len(device.wires)
    if available < num_wires:
        raise ValueError(
            f"The device has too few wires: {available}, and the plan needs {num_wires}. "
            f"Create it with wires={num_wires}, or pass its name instead."
        )
    if device.shots:
        raise ValueError(
            f"{device.name} has shots set, but the values are read from an exact state vector. "
            "Create the device without shots."
        )
    if isinstance(device, qml.devices.DefaultMixed):
        raise ValueError(f"{device.name} gives a density matrix, which has no sign. {_REMEDY}")
    require_double_precision(getattr(device, "c_dtype", complex), device.name)
    require_memory(
        STATE_BYTES_PER_AMPLITUDE * 2**available,
        f"The state of a device with {available} wires",
        f"The plan uses {num_wires}.",
    )
    if device.name not in _EXACT_DEVICES:
        _try_out(device, num_wires)
    return device


def final_state(operations: Sequence[Operator], device: Any) -> Array:
    """Run operations on wires 0, 1, …, which stand for the device's own wires in order."""
    with qml.QueuingManager.stop_recording():
        if device.wires is not None:
            labels = dict(enumerate(device.wires))
            operations = [operation.map_wires(labels) for operation in operations]
        tape = qml.tape.QuantumScript(operations, [qml.state()])
        return np.asarray(qml.execute([tape], device, diff_method=None, cache=False)[0])


def require_double_precision(dtype: Any, source: str) -> None:
    if np.dtype(dtype) in (np.complex64, np.float32):
        raise ValueError(
            f"{source} is in single precision ({np.dtype(dtype)}), but the error budget allows "
            "for double-precision rounding only. Use a device with c_dtype=np.complex128."
        )


def _load(name: str, num_wires: int) -> Any:
    try:
        return qml.device(name, wires=num_wires)
    except (qml.exceptions.DeviceError, ImportError) as error:
        raise ValueError(
            f"The device {name!r} could not be loaded ({error}) Check its spelling, install its "
            "plugin, or use 'lightning.qubit'."
        ) from error


def _try_out(device: Any, num_wires: int) -> None:
    """Run a tiny known circuit. Some plugins drop the global phase, and with it the sign."""
    start, turn = np.array([0.6j, -0.8]), np.array([[0, 1j], [1, 0]])
    weights = [-0.75, 0.25j][: min(2, num_wires)]
    blocks = [turn, np.eye(2)][: len(weights)]
    expected = np.tensordot(weights, blocks, 1) @ start / np.abs(weights).sum()
    with qml.QueuingManager.stop_recording():
        operations = [Prepare(start, [0]), LCHS(weights, blocks, [0], range(1, len(weights)))]
    try:
        state = final_state(operations, device)
    except Exception as error:  # each plugin refuses in its own way
        raise ValueError(f"{device.name} gives no state vector ({error}). {_REMEDY}") from error
    if state.ndim != 1 or not np.allclose(state.reshape(2, -1)[:, 0], expected, 0, 1e-13):
        raise ValueError(
            f"{device.name} does not give the exact state vector of a test circuit, with its "
            f"global phase, so tol could not be kept. {_REMEDY}"
        )
