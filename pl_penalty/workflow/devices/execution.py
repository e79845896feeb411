"""Check a device, prepare a circuit for it, and run it."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array, require_type
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.templates.core.prepare import Prepare
from pl_penalty.templates.core.simulated import for_simulator
from pl_penalty.workflow.devices.adapters import adapter_for
from pl_penalty.workflow.devices.lowering import lowered
from pl_penalty.workflow.devices.stepwise import runs_stepwise, stepwise_state

DEFAULT_DEVICE = "lightning.qubit"
STATE_BYTES_PER_AMPLITUDE = 3 * COMPLEX_BYTES
"""Three copies of the state: the device's own, the one it returns, and one in flight."""

_REMEDY = (
    "Give shots, such as shots=plan.shots_needed(0.05), or use a state-vector simulator, such as "
    "device='lightning.qubit'."
)


def as_device(device: Any, num_wires: int) -> Any:
    """A device that can run a circuit on `num_wires` wires, from a name or a device object."""
    if isinstance(device, str):
        device = _load(device, num_wires)
    needed = "device must be a name or come from qml.device"
    remedy = "Wrap a Qiskit backend as qml.device('qiskit.remote', wires=..., backend=backend)."
    require_type(device, qml.devices.Device, needed, remedy)
    if device.wires is not None and len(device.wires) < num_wires:
        raise ValueError(
            f"The device has too few wires: {len(device.wires)}, and the plan needs {num_wires}. "
            f"Create it with wires={num_wires}."
        )
    require_double_precision(getattr(device, "c_dtype", complex), device.name)
    if adapter_for(device).is_native:
        _require_state_fits(device, num_wires)
    return device


def as_exact_device(device: Any, num_wires: int) -> Any:
    """A device, as from `as_device`, that gives the state vector with its global phase."""
    device = as_device(device, num_wires)
    adapter = adapter_for(device)
    if isinstance(device, qml.devices.DefaultMixed):
        raise ValueError(f"{adapter.name} gives a density matrix, which has no sign. {_REMEDY}")
    if adapter.is_service:  # it is not tried out, as that could be a paid job
        raise ValueError(f"{adapter.name} gives no state vector. {_REMEDY}")
    if device.shots:
        # Another device may give no state vector even without shots, and is not tried out so.
        remedy = "Give shots, or create it without shots to read an exact state vector."
        raise ValueError(
            f"{adapter.name} has shots set, but the run was given none. "
            f"{remedy if adapter.is_native else _REMEDY}"
        )
    if not adapter.is_native:
        _require_state_fits(device, num_wires)
        _try_out(device, num_wires)
    return device


def prepared(operations: Sequence[Operator], device: Any) -> Sequence[Operator]:
    """The operations in the form that suits a device. A walk runs here, leaving a StatePrep."""
    if not adapter_for(device).is_native:
        return lowered(operations).operations()
    if not runs_stepwise(operations, device):
        return for_simulator(operations)
    state = stepwise_state(for_simulator(operations), device)
    with qml.QueuingManager.stop_recording():
        return [qml.StatePrep(state, range(state.size.bit_length() - 1))]


def final_state(operations: Sequence[Operator], device: Any) -> Array:
    if runs_stepwise(operations, device):
        return stepwise_state(for_simulator(operations), device)
    with qml.QueuingManager.stop_recording():
        [state] = execute([(prepared(operations, device), qml.state(), None)], device)
    return np.asarray(state)


def execute(runs: Sequence[tuple[Sequence[Operator], Any, int | None]], device: Any) -> list[Any]:
    """The device's result for each run: its operations, one measurement, and its shots.

    The runs are sent as one batch. Wires 0, 1, … stand for the device's own, in order.
    """
    tapes = []
    with qml.QueuingManager.stop_recording():
        for operations, measurement, shots in runs:
            steps = [*operations, measurement]
            if device.wires is not None and device.wires.tolist() != [*range(len(device.wires))]:
                labels = dict(enumerate(device.wires))
                steps = [step.map_wires(labels) for step in steps]
            tapes.append(qml.tape.QuantumScript(steps[:-1], steps[-1:], shots, trainable_params=[]))
        results = qml.execute(tapes, device, diff_method=None, cache=False)
    # qiskit.remote wraps a lone result in a tuple.
    return [result[0] if isinstance(result, tuple) else result for result in results]


def require_double_precision(dtype: Any, source: str) -> None:
    if np.dtype(dtype) in (np.complex64, np.float32):
        raise ValueError(
            f"{source} is in single precision ({np.dtype(dtype)}), but the error budget allows "
            "for double-precision rounding only. Use a device with c_dtype=np.complex128."
        )


def _require_state_fits(device: Any, num_wires: int) -> None:
    width = num_wires if device.wires is None else len(device.wires)
    remedy = "Use fewer unknowns, or count the circuit's cost with plan.resources()."
    if width > num_wires:
        remedy = f"The plan uses {num_wires}, so create the device with wires={num_wires}."
    work = f"The state of a device with {width} wires"
    require_memory(STATE_BYTES_PER_AMPLITUDE * 2**width, work, remedy)


def _load(name: str, num_wires: int) -> Any:
    try:
        return qml.device(name, wires=num_wires)
    except (qml.exceptions.DeviceError, ImportError) as error:
        raise ValueError(
            f"The device {name!r} could not be loaded ({error}) Check its spelling, or install "
            "its plugin: the extras [qiskit] and [braket] do so."
        ) from error
    except TypeError as error:
        raise ValueError(
            f"The device {name!r} needs more than a name ({error}). Create it with "
            f"qml.device({name!r}, wires={num_wires}, ...), and pass that."
        ) from error


def _try_out(device: Any, num_wires: int) -> None:
    """Run a tiny known circuit. Some plugins drop the global phase, and with it the sign."""
    start, turn = np.array([0.6j, -0.8]), np.array([[0, 1j], [1, 0]])
    expected = turn @ start
    with qml.QueuingManager.stop_recording():
        operations = [Prepare(start, [0]), qml.QubitUnitary(turn, [0])]
        if num_wires > 1:  # a second wire shows whether the wires are in order
            operations += [Prepare(np.array([-0.8, 0.6j]), [1]), qml.CNOT([1, 0])]
            expected *= -0.8
    try:
        with warnings.catch_warnings(action="ignore"):
            state = final_state(operations, device)
    except Exception as error:  # each plugin refuses in its own way
        raise ValueError(f"{device.name} gives no state vector ({error}). {_REMEDY}") from error
    if state.ndim != 1 or not np.allclose(state.reshape(2, -1)[:, 0], expected, 0, 1e-13):
        raise ValueError(
            f"{device.name} does not give the exact state vector of a test circuit, with its "
            f"global phase, so tol could not be kept. {_REMEDY}"
        )
