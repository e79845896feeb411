"""Seed a simulator for one job, and leave it as it was.

Devices take a seed when they are created or not at all, so this reaches for where they keep it.
"""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
import pennylane as qml


def seeder(device: Any) -> Callable[[int], ExitStack] | None:
    """A function from a seed to a seeded context. None for hardware and unknown simulators."""
    if isinstance(device, qml.devices.LegacyDeviceFacade):
        device = device.target_device
    if isinstance(getattr(device, "_rng", None), np.random.Generator):
        return partial(_generator, device._rng.bit_generator)
    name = getattr(device, "short_name", device.name)
    if name == "qiskit.aer":
        return partial(_aer, device)
    if name == "braket.local.qubit":
        return partial(_braket, device._device._delegate)
    if hasattr(device, "_transpile_args") and device.service is None:
        return partial(_fake_backend, device)
    return None


def _generator(source: Any, seed: int) -> ExitStack:
    restore = ExitStack()
    restore.callback(setattr, source, "state", source.state)
    source.state = type(source)(seed).state
    return restore


def _aer(device: Any, seed: int) -> ExitStack:
    return _with_attributes(
        device,
        run_args=device.run_args | {"seed_simulator": seed},
        transpile_args=device.transpile_args | {"seed_transpiler": seed},
    )


def _fake_backend(device: Any, seed: int) -> ExitStack:
    simulator = device._kwargs.get("simulator", {}) | {"seed_simulator": seed}
    return _with_attributes(
        device,
        _kwargs=device._kwargs | {"simulator": simulator},
        _transpile_args={"seed_transpiler": seed} | device._transpile_args,
    )


def _braket(simulator: Any, seed: int) -> ExitStack:
    start = simulator.initialize_simulation

    def seeded(**options: Any) -> Any:
        simulation = start(**options)
        simulation._rng_generator = np.random.default_rng(seed)
        return simulation

    return _with_attributes(simulator, initialize_simulation=seeded)


def _with_attributes(owner: Any, **attributes: Any) -> ExitStack:
    restore = ExitStack()
    for name, value in attributes.items():
        restore.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)
    return restore
