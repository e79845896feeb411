"""Jobs are independent on every device, and a seed repeats a run or is warned of."""

import importlib
import json
import pickle

import numpy as np
import pennylane as qml
import pytest
from qiskit.providers import BackendV2, Options
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeLimaV2

import pl_penalty as pp
from tests.support.devices import Service
from tests.support.slow import quick

pytestmark = pytest.mark.filterwarnings("ignore:.*has no QubitProperties")
RATES, START = np.array([1, 2, 1, 3]), np.array([1, -2, 3, 0.5])
SPLIT = {"shots": 1500, "limits": pp.JobLimits(max_shots=500)}


def decay(time=0.1, start=START):
    return pp.Problem(-np.diag(RATES), start, time)


@pytest.fixture(scope="module")
def plan():
    return pp.plan(decay(), 0.05)


class Elsewhere(BackendV2):
    """Another provider's backend, which ignores any seed but the one that it was created with."""

    max_circuits = None

    def __init__(self, seed=None):
        super().__init__(name="elsewhere")
        self._model, self._seed = GenericBackendV2(4, noise_info=False, seed=1), seed

    @property
    def target(self):
        return self._model.target

    @classmethod
    def _default_options(cls):
        return Options(shots=1024)

    def run(self, run_input, **options):
        return AerSimulator().run(run_input, **options | {"seed_simulator": self._seed})


def remote(backend, **options):
    return qml.device("qiskit.remote", wires=4, backend=backend, **options)


def with_seed(backend):
    backend.set_options(seed_simulator=7)
    return backend


def with_key(name, kind):
    return qml.device(name, wires=4, seed=getattr(importlib.import_module("jax").random, kind)(7))


SEEDED = {
    "aer": lambda: qml.device("qiskit.aer", wires=4, seed_simulator=7),
    "aer's backend": lambda: qml.device(
        "qiskit.aer", wires=4, backend=AerSimulator(seed_simulator=7)
    ),
    "basic": lambda: qml.device("qiskit.basicsim", wires=4, seed_simulator=7),
    "remote": lambda: remote(AerSimulator(), simulator={"seed_simulator": 7}),
    "remote's backend": lambda: remote(AerSimulator(seed_simulator=7)),
    "fake backend": lambda: remote(with_seed(FakeLimaV2())),
    "default.qubit, JAX": lambda: with_key("default.qubit", "PRNGKey"),
    "default.qubit, typed JAX": lambda: with_key("default.qubit", "key"),
    "default.mixed, JAX": lambda: with_key("default.mixed", "PRNGKey"),
}


@pytest.mark.filterwarnings("ignore:The output's norm")
@pytest.mark.parametrize("name", quick(SEEDED, "aer"))
def test_a_device_with_its_own_seed_gives_independent_jobs_and_repeats(plan, name, tmp_path):
    device, path = SEEDED[name](), tmp_path / "shots.jsonl"
    first = plan.run(device, checkpoint=path, **SPLIT)
    jobs = [json.loads(line)["counts"] for line in path.read_text().splitlines()[1:]]
    assert len({str(sorted(counts.items())) for counts in jobs}) == len(jobs) == 3

    def values(file, **options):
        return plan.run(device, checkpoint=tmp_path / file, **SPLIT, **options).values.tolist()

    assert values("a", seed=1) == values("b", seed=1) != first.values.tolist() == values("c")


@pytest.mark.slow
def test_split_jobs_on_a_seeded_device_have_honest_error_bars(plan):
    """Copies of one job in 30 would be √30 times too far off."""
    exact, split = plan.run().values, {"shots": 6000, "limits": pp.JobLimits(max_shots=200)}
    runs = (
        plan.run(qml.device("qiskit.aer", wires=4, seed_simulator=seed), **split)
        for seed in range(4)
    )
    scores = [(each.values - exact) / each.stderr for each in runs]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_each_time_has_its_own_noise_on_a_seeded_device():
    plan = pp.plan(decay([0.1, 0.1 + 1e-9]), 0.05)
    solution = plan.run(SEEDED["aer"](), shots=6000)
    assert (abs(solution.values[0] - solution.values[1]) > solution.stderr[0] / 4).any()


def test_a_seeded_device_is_left_as_it_was(plan):
    device = SEEDED["aer"]()
    before = dict(device.run_args)
    plan.run(device, shots=1000, seed=3)
    assert device.run_args == before


def test_a_backend_that_may_ignore_a_seed_is_warned_of(plan):
    with pytest.warns(UserWarning, match="elsewhere takes no seed.*Leave seed out"):
        plan.run(remote(Elsewhere()), shots=1000, seed=1)
    assert plan.run(remote(Elsewhere()), **SPLIT).shots == 1500


@pytest.mark.parametrize("shots", quick([3000, 999], 999))
def test_jobs_that_are_copies_are_warned_of(plan, shots):
    with pytest.warns(UserWarning, match="gave the same counts.*without a seed") as caught:
        plan.run(remote(Elsewhere(seed=7)), **SPLIT | {"shots": shots})
    assert sum("same counts" in str(each.message) for each in caught) == 1


def test_small_jobs_that_agree_by_chance_are_not_warned_of(plan):
    assert plan.run(Service(4), shots=300, limits=pp.JobLimits(max_shots=3)).shots == 300


def test_a_parallel_braket_simulator_repeats_and_stays_parallel(plan):
    device = qml.device("braket.local.qubit", wires=4, parallel=True, max_parallel=1)
    first, again, other = (plan.run(device, shots=1000, seed=seed).values for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
    assert pickle.loads(pickle.dumps(device)).parallel


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:You are running a noise-free circuit")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("default.mixed", {}),
        ("reference.qubit", {}),
        ("lightning.kokkos", {}),
        ("lightning.qubit", {"mcmc": True, "kernel_name": "NonZeroRandom", "num_burnin": 10}),
        ("qiskit.basicsim", {}),
        ("braket.local.qubit", {"backend": "braket_dm"}),
    ],
)
def test_a_seed_repeats_on_other_simulators(plan, name, options):
    device = qml.device(name, wires=4, **options)
    split = SPLIT | {"shots": 1000}
    first, again, other = (plan.run(device, seed=seed, **split).values for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()
