"""What differs between the families of devices: their gates, their limits and their seeds.

Devices take a seed when they are created or not at all, and state only some of their limits, so
the adapters reach for private attributes.
"""

import copy
import sys
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np
import pennylane as qml
from pennylane.wires import Wires

from pl_penalty.workflow.devices.limits import JobLimits

# The packages whose backends are known to obey seed_simulator.
_QISKIT_SIMULATORS = ("qiskit_aer.", "qiskit.providers.", "qiskit_ibm_runtime.fake_provider.")


class Adapter:
    """Any device, or the name of one. Subclasses say what is known of a family.

    Attributes:
        is_native: Whether it applies the templates exactly, as they are.
        runs_stepwise: Whether a circuit can be run on it in parts, skipping PennyLane's checks.
        is_service: Whether any job could be a paid one.
        has_equal_batches: Whether it runs job by job whenever the shots in a batch differ.
    """

    is_native = runs_stepwise = is_service = False

    def __init__(self, device: Any) -> None:
        self.device, self.name = device, _name_of(device)
        self.has_equal_batches = isinstance(device, qml.devices.LegacyDeviceFacade)
        self._own = device.target_device if self.has_equal_batches else device

    @property
    def machine(self) -> str:
        """The device's name, with that of any backend behind it."""
        label = getattr(self._backend, "name", self._backend)
        return f"{self.name} {label}" if isinstance(label, str) else self.name

    def limits(self) -> JobLimits:
        """The limits that the device or its backend states. Finding them sends no job."""
        sources = self.device, self._backend, getattr(self._backend, "configuration", lambda: 0)()
        names = "min_shots", "max_shots", "max_circuits"
        return JobLimits(**{name: _first_stated(sources, name) for name in names})

    @property
    def most_batch_shots(self) -> int | None:
        """The most shots that the jobs of a batch may have together."""
        return None

    def for_sampling(self) -> Any:
        """The device to send jobs to."""
        return self.device

    @property
    def takes_seed(self) -> bool:
        """Whether `seeded` may be called."""
        return isinstance(getattr(self._own, "_rng", None), np.random.Generator)

    @property
    def obeys_seed(self) -> bool:
        """Whether it is known to use the seed that it is given."""
        return self.takes_seed

    @property
    def own_seed(self) -> int | None:
        """Any seed from which it would start every job, so that all were copies."""
        key = getattr(self._own, "_prng_seed", getattr(self._own, "_prng_key", None))
        if key is None or not self.takes_seed:
            return None
        words = np.ravel(sys.modules["jax"].random.key_data(key)).tolist()
        return int(np.random.SeedSequence(words).generate_state(1)[0])

    def seeded(self, seed: int) -> ExitStack:
        """A context in which the device has this seed, and after which it is as it was."""
        device = self._own
        # A JAX key would overrule the generator, and a device with workers replaces its generator.
        keys = {name: None for name in ("_prng_seed", "_prng_key") if hasattr(device, name)}
        restore, source = _with(device, _rng=device._rng, **keys), device._rng.bit_generator
        restore.callback(setattr, source, "state", source.state)
        source.state = type(source)(seed).state
        return restore

    @property
    def _backend(self) -> Any:
        return getattr(self.device, "backend", None)


class Simulator(Adapter):
    """PennyLane's own state-vector simulators."""

    is_native = True


class Lightning(Simulator):
    def __init__(self, device: Any) -> None:
        super().__init__(device)
        # A device that a transform has wrapped must be sent every gate.
        is_bare = type(device).__module__.startswith("pennylane_lightning.")
        self.runs_stepwise = is_bare or isinstance(device, str)


class Qiskit(Adapter):
    """The Qiskit plugin's simulators."""

    @property
    def takes_seed(self) -> bool:
        return not isinstance(self.device, str)

    @property
    def obeys_seed(self) -> bool:
        return self.takes_seed and self._backend.run.__module__.startswith(_QISKIT_SIMULATORS)

    @property
    def own_seed(self) -> int | None:
        if not self.takes_seed:
            return None
        seed = self._run_options.get("seed_simulator")
        seed = getattr(self._backend.options, "seed_simulator", None) if seed is None else seed
        return None if seed is None else abs(int(seed))

    def seeded(self, seed: int) -> ExitStack:
        return _with(
            self._own,
            run_args=self._run_options | {"seed_simulator": seed},
            transpile_args={"seed_transpiler": seed} | self._own.transpile_args,
        )

    @property
    def _run_options(self) -> dict[str, Any]:
        return self._own.run_args


class QiskitRemote(Qiskit):
    is_service = True

    def limits(self) -> JobLimits:
        return replace(super().limits(), max_circuits=1)  # it always runs job by job

    def for_sampling(self) -> Any:
        """The device, or a copy of it with the wires 0, 1, ….

        The plugin takes a label for a qubit's number in a gate, but for a place among its wires in
        a result. Any other labels would mix up the bits without a word.
        """
        device, in_order = self.device, Wires(range(len(self.device.wires)))
        if device.wires != in_order:
            device = copy.copy(device)
            device._wires = in_order
        return device

    @property
    def takes_seed(self) -> bool:
        return super().takes_seed and self.device.service is None

    def seeded(self, seed: int) -> ExitStack:
        simulator = self._run_options | {"seed_simulator": seed}
        return _with(
            self.device,
            _kwargs=self.device._kwargs | {"simulator": simulator},
            _transpile_args={"seed_transpiler": seed} | self.device._transpile_args,
        )

    @property
    def _run_options(self) -> dict[str, Any]:
        return self.device._kwargs.get("simulator", {})


class Braket(Adapter):
    def __init__(self, device: Any) -> None:
        super().__init__(device)
        self.is_service, self.has_equal_batches = self.name.startswith("braket.aws"), True

    def limits(self) -> JobLimits:
        service = getattr(self._backend.properties, "service", None)
        least, most = getattr(service, "shotsRange", (None, None))
        # A lone job is sent as a program set too, where the device takes those.
        least = max(least or 0, _first_stated(self._actions, "minimumTotalShots") or 0)
        most = min(filter(None, [most, self.most_batch_shots]), default=None)
        # Unless it is parallel it runs a batch job by job, and a failure loses the earlier ones.
        batch = None if getattr(self.device, "parallel", False) else 1
        return JobLimits(min_shots=least or None, max_shots=most, max_circuits=batch)

    @property
    def most_batch_shots(self) -> int | None:
        return _first_stated(self._actions, "maximumTotalShots")

    @property
    def takes_seed(self) -> bool:
        simulator = getattr(self._backend, "_delegate", None)
        return type(simulator).__module__.startswith("braket.default_simulator.")

    def seeded(self, seed: int) -> ExitStack:
        simulator = self._backend._delegate
        start = simulator.initialize_simulation

        def start_seeded(**options: Any) -> Any:
            simulation = start(**options)
            simulation._rng_generator = np.random.default_rng(seed)
            return simulation

        # A seeded job goes alone, so other processes gain nothing, and could not be sent a closure.
        restore = _with(self._own, _parallel=False)
        simulator.initialize_simulation = start_seeded
        restore.callback(delattr, simulator, "initialize_simulation")
        return restore

    @property
    def _backend(self) -> Any:
        return getattr(self._own, "_device", None)

    @property
    def _actions(self) -> tuple[Any, ...]:
        """What the device says of each kind of task that it takes."""
        return tuple(self._backend.properties.action.values())


# By the start of a device's name. The first that matches is taken.
_FAMILIES: dict[str | tuple[str, ...], type[Adapter]] = {
    "default.qubit": Simulator,
    ("lightning.qubit", "lightning.kokkos", "lightning.gpu"): Lightning,
    "qiskit.remote": QiskitRemote,
    "qiskit.": Qiskit,
    "braket.": Braket,
}


def adapter_for(device: Any) -> Adapter:
    """The adapter of a device, or of its name."""
    name = _name_of(device)
    kinds = (kind for start, kind in _FAMILIES.items() if name.startswith(start))
    return next(kinds, Adapter)(device)


def _name_of(device: Any) -> str:
    """The name that ``qml.device`` takes."""
    name = device if isinstance(device, str) else str(getattr(device, "name", ""))
    return "qiskit.remote" if name == "RemoteDevice" else name


def _first_stated(sources: tuple[Any, ...], name: str) -> int | None:
    values = (getattr(source, name, None) for source in sources)
    return next((int(n) for n in values if isinstance(n, int | np.integer) and n > 0), None)


def _with(owner: Any, **attributes: Any) -> ExitStack:
    """A context in which the owner has these attributes."""
    restore = ExitStack()
    for name, value in attributes.items():
        restore.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)
    return restore
