"""Seed a simulator for one job, and leave it as it was.

Devices take a seed when they are created or not at all, so this reaches for where they keep it.
"""

import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pennylane as qml

# The packages whose backends are known to obey seed_simulator.
_QISKIT_SIMULATORS = ("qiskit_aer.", "qiskit.providers.", "qiskit_ibm_runtime.fake_provider.")


class Seeder(NamedTuple):
    """How a device is seeded.

    Attributes:
        seeded: From a seed to a context in which the device has it.
        own_seed: Any seed from which the device would start every job, so that all were copies.
        is_obeyed: Whether the device is known to use the seed that it is given.
    """

    seeded: Callable[[int], ExitStack]
    own_seed: int | None = None
    is_obeyed: bool = True


def seeder_of(device: Any) -> Seeder | None:
    """How to seed a device. None for hardware, an unknown simulator or a mere name."""
    if isinstance(device, qml.devices.LegacyDeviceFacade):
        device = device.target_device
    if isinstance(getattr(device, "_rng", None), np.random.Generator):
        return Seeder(partial(_generator, device), _seed_in_key(device))
    if hasattr(device, "run_args") and hasattr(device, "transpile_args"):
        return _for_qiskit(device, _legacy_qiskit, device.run_args)
    if hasattr(device, "_transpile_args") and device.service is None:
        return _for_qiskit(device, _remote_qiskit, device._kwargs.get("simulator", {}))
    simulator = getattr(getattr(device, "_device", None), "_delegate", None)
    if type(simulator).__module__.startswith("braket.default_simulator."):
        return Seeder(partial(_braket, device, simulator))
    return None


def own_seed_of(device: Any) -> int | None:
    """Any seed from which the device would start every job."""
    seeder = seeder_of(device)
    return seeder.own_seed if seeder else None


def _seed_in_key(device: Any) -> int | None:
    """The JAX key that a PennyLane simulator was created with, as a number."""
    key = getattr(device, "_prng_seed", getattr(device, "_prng_key", None))
    if key is None:
        return None
    words = np.ravel(sys.modules["jax"].random.key_data(key)).tolist()
    return int(np.random.SeedSequence(words).generate_state(1)[0])


def _for_qiskit(device: Any, seeded: Callable[..., ExitStack], options: dict[str, Any]) -> Seeder:
    backend = device.backend
    own = options.get("seed_simulator")
    if own is None:
        own = getattr(backend.options, "seed_simulator", None)
    is_obeyed = backend.run.__module__.startswith(_QISKIT_SIMULATORS)
    return Seeder(partial(seeded, device), None if own is None else abs(int(own)), is_obeyed)


def _generator(device: Any, seed: int) -> ExitStack:
    # A JAX key would overrule the generator, and a device with workers replaces its generator.
    keys = {name: None for name in ("_prng_seed", "_prng_key") if hasattr(device, name)}
    restore, source = _with_attributes(device, _rng=device._rng, **keys), device._rng.bit_generator
    restore.callback(setattr, source, "state", source.state)
    source.state = type(source)(seed).state
    return restore


def _legacy_qiskit(device: Any, seed: int) -> ExitStack:
    return _with_attributes(
        device,
        run_args=device.run_args | {"seed_simulator": seed},
        transpile_args={"seed_transpiler": seed} | device.transpile_args,
    )


def _remote_qiskit(device: Any, seed: int) -> ExitStack:
    simulator = device._kwargs.get("simulator", {}) | {"seed_simulator": seed}
    return _with_attributes(
        device,
        _kwargs=device._kwargs | {"simulator": simulator},
        _transpile_args={"seed_transpiler": seed} | device._transpile_args,
    )


def _braket(device: Any, simulator: Any, seed: int) -> ExitStack:
    start = simulator.initialize_simulation

    def seeded(**options: Any) -> Any:
        simulation = start(**options)
        simulation._rng_generator = np.random.default_rng(seed)
        return simulation

    # A seeded job goes alone, so other processes gain nothing, and they could not be sent `seeded`.
    restore = _with_attributes(device, _parallel=False)
    simulator.initialize_simulation = seeded
    restore.callback(delattr, simulator, "initialize_simulation")
    return restore


def _with_attributes(owner: Any, **attributes: Any) -> ExitStack:
    restore = ExitStack()
    for name, value in attributes.items():
        restore.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)
    return restore
