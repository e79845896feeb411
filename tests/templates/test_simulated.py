"""A state that a simulator sets is the one that the gates prepare."""

import numpy as np
import pennylane as qml
import pytest

import pl_penalty as pp
from pl_penalty.templates.core.simulated import for_simulator
from tests.support.circuits import operations_of
from tests.support.independent import random_case
from tests.support.rods import rod

PROBLEMS = {
    "rod": rod(),
    "complex": random_case(3, sizes=(5, 7)).problem,
    "source": pp.Problem([[-2, 1], [0.3, -1j]], [1, -2], 0.4, source=lambda t: [1j, t]),
    "source alone": pp.Problem([[-2, 1], [0.3, -1]], [0, 0], 0.4, source=[1, -3]),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_the_whole_state_is_unchanged(name):
    plan = pp.plan(PROBLEMS[name], 0.01)
    gates = operations_of(plan)
    shortened = for_simulator(gates)
    assert isinstance(shortened[0], qml.StatePrep)
    tapes = [qml.tape.QuantumScript(each, [qml.state()]) for each in (gates, shortened)]
    states = qml.execute(tapes, qml.device("lightning.qubit", wires=plan.num_wires))
    np.testing.assert_allclose(*states, atol=1e-13)
