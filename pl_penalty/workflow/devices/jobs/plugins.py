"""What the Qiskit and Braket plugins need, and what they say about their backends."""

import copy
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.wires import Wires

from pl_penalty.workflow.devices.execution import name_of
from pl_penalty.workflow.devices.jobs.limits import JobLimits


def with_wires_in_order(device: Any) -> Any:
    """The device, or for qiskit.remote a copy of it with the wires 0, 1, ….

    That plugin takes a label for a qubit's number in a gate, but for a place among its wires in a
    result. Any other labels would mix up the bits without a word.
    """
    if name_of(device) != "qiskit.remote":
        return device
    in_order = Wires(range(len(device.wires)))
    if device.wires != in_order:
        device = copy.copy(device)
        device._wires = in_order
    return device


def stated_limits(device: Any) -> JobLimits:
    """The limits that a device or its backend gives. None of this sends a job."""
    name = name_of(device)
    if name.startswith("braket."):
        service = getattr(device._device.properties, "service", None)
        least, most = getattr(service, "shotsRange", (None, None))
        # A lone job is sent as a program set too, where the device takes those.
        least = max(least or 0, _first_stated(_actions(device), "minimumTotalShots") or 0)
        most = min(filter(None, [most, most_batch_shots(device)]), default=None)
        # Unless it is parallel it runs a batch job by job, and a failure loses the earlier ones.
        batch = None if getattr(device, "parallel", False) else 1
        return JobLimits(min_shots=least or None, max_shots=most, max_circuits=batch)
    backend = getattr(device, "backend", None)
    configuration = getattr(backend, "configuration", lambda: None)()
    sources = device, backend, configuration
    return JobLimits(
        min_shots=_first_stated(sources, "min_shots"),
        max_shots=_first_stated(sources, "max_shots"),
        # qiskit.remote always runs job by job.
        max_circuits=1 if name == "qiskit.remote" else _first_stated(sources, "max_circuits"),
    )


def most_batch_shots(device: Any) -> int | None:
    """The most shots that the jobs of a batch may have together, as in a Braket program set."""
    return _first_stated(_actions(device), "maximumTotalShots")


def batches_only_equal_shots(device: Any) -> bool:
    """Whether the device runs job by job whenever the shots in a batch differ."""
    is_legacy = isinstance(device, qml.devices.LegacyDeviceFacade)
    return is_legacy or name_of(device).startswith("braket.")


def machine_of(device: Any) -> str:
    """The device's name, with that of any backend behind it."""
    is_braket = name_of(device).startswith("braket.")
    backend = device._device if is_braket else getattr(device, "backend", None)
    label = backend if isinstance(backend, str) else getattr(backend, "name", None)
    return f"{name_of(device)} {label}" if isinstance(label, str) else name_of(device)


def _actions(device: Any) -> tuple[Any, ...]:
    """What a Braket device says of each kind of task that it takes."""
    is_braket = name_of(device).startswith("braket.")
    return tuple(device._device.properties.action.values()) if is_braket else ()


def _first_stated(sources: tuple[Any, ...], name: str) -> int | None:
    values = (getattr(source, name, None) for source in sources)
    return next((int(n) for n in values if isinstance(n, int | np.integer) and n > 0), None)
