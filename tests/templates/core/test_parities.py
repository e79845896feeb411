"""Diagonal unitaries as phases on parities."""

import numpy as np
import pennylane as qml
from hypothesis import given
from hypothesis import strategies as st

from pl_penalty.templates.core.parities import ParityPhases


@given(st.integers(1, 5), st.integers(0, 5), st.integers(0, 10**6))
def test_a_function_of_a_few_parities_is_exact_and_cheap(width, count, seed):
    rng = np.random.default_rng(seed)
    bits = np.indices((2,) * width).reshape(width, -1)
    parities = rng.integers(0, 2, (count, width)) @ bits % 2
    table = rng.normal(size=2**count)[2 ** np.arange(count) @ parities]
    wires = list("edcba")[:width]
    gates = (phases := ParityPhases(table)).gates(0.7, wires)
    matrix = qml.matrix(qml.tape.QuantumScript([qml.I(wires), *gates]), wire_order=wires)
    np.testing.assert_allclose(matrix, np.diag(np.exp(0.7j * table)), atol=1e-13)
    cnots = sum(gate.name == "CNOT" for gate in gates)
    assert cnots == phases.num_cnots <= min(2**width, 2**count + 2 * count * width)


def test_a_full_table_takes_one_cnot_an_entry():
    assert ParityPhases(np.random.default_rng(0).normal(size=2**10)).num_cnots == 2**10 - 2
