"""If L and H commute, one eigendecomposition serves all terms, and each index bit has one block."""

import math

import numpy as np
import pennylane as qml
import pytest
from scipy import linalg

import pl_penalty as pp
from tests.support.circuits import counted, operations_of
from tests.support.independent import distance, normal
from tests.support.rods import rod, rod_answer


def normal_generator(seed, size=6):
    rng = np.random.default_rng(seed)
    frame = linalg.qr(normal(rng, (size, size)))[0]
    rates = -rng.uniform(0, 9, size) + 4j * rng.normal(size=size)
    return frame * rates @ frame.conj().T, normal(rng, size)


def num_blocks(plan):
    return sum(n for kind, n in plan.resources().gates.items() if kind.name == "QubitUnitary")


def test_one_eigendecomposition_and_one_block_for_each_bit(monkeypatch):
    plan = pp.plan(rod(12, 0.05), 1e-5, penalty=math.inf)
    shapes, eigh = [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda m: shapes.append(m.shape) or eigh(m))
    assert distance(plan.run().values, rod_answer(12, 0.05)) <= 1e-5
    assert shapes == [(10, 10)]
    assert plan.num_terms > 32
    assert num_blocks(plan) == 1 + plan.num_wires - len(plan.system_wires)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("options", "running"),
    [
        ({}, {}),
        ({}, {"device": "default.qubit"}),
        ({}, {"combine": "host"}),
        ({"amplify": True}, {}),
    ],
    ids=["lightning", "default.qubit", "host", "amplified"],
)
def test_a_normal_generator_with_a_source(seed, options, running):
    generator, initial = normal_generator(seed)
    source, flow = initial[::-1] * seed, linalg.expm(0.7 * generator)
    expected = flow @ initial + linalg.solve(generator, flow @ source - source)
    plan = pp.plan(pp.Problem(generator, initial, 0.7, source=source), 1e-4, **options)
    assert distance(plan.run(**running).values, expected) <= 1e-4
    assert plan.resources().gates == counted(operations_of(plan))
    assert num_blocks(plan) < plan.num_terms * plan.num_times * plan.internal.last.layout.passes


@pytest.mark.parametrize(("skew", "commutes"), [(1e-12, True), (1e-4, False), (0.5, False)])
def test_only_a_negligible_commutator_is_neglected(skew, commutes):
    generator, initial = normal_generator(5)
    generator = generator + skew * np.triu(np.ones_like(generator), 1)
    plan = pp.plan(pp.Problem(generator, initial, 0.7), 1e-6)
    assert (num_blocks(plan) < plan.num_terms) == commutes
    assert distance(plan.run().values, linalg.expm(0.7 * generator) @ initial) <= 1e-6


@pytest.mark.parametrize("options", [{}, {"method": "prepselprep"}, {"elementary": True}], ids=str)
def test_in_a_qnode(options):
    plan = pp.plan(rod(), 1e-2, penalty=math.inf)

    @qml.qnode(qml.device("lightning.qubit", wires=plan.num_wires))
    def circuit():
        plan.circuit(**options)
        return qml.state()

    assert distance(plan.decode(circuit()).values, rod_answer()) <= 1e-2


def test_on_shots():
    solution = pp.solve(rod(), 1e-3, penalty=math.inf, shots=400_000, seed=2)
    assert distance(solution.values, rod_answer()) <= 0.03
