"""The nodes of a composite rule, as gates read them from the index."""

import numpy as np
import pennylane as qml
import pytest
from pennylane.wires import Wires

from pl_penalty.numerics.lchs.quadrature.rule import Quadrature
from pl_penalty.templates.core.parities import table_of
from pl_penalty.templates.lchs.nodes import computed_nodes


@pytest.mark.parametrize("form", ["scaling", "reflection", "fused"])
def test_each_weight_meets_its_own_node(form):
    k = np.add.outer(0.7 * (np.arange(5) - 2), [-0.3, 0, 0.3]).ravel()
    weights = 1.0 + np.arange(k.size)
    nodes = computed_nodes(Quadrature(k, weights, 0.0, points=3))
    wires = Wires(range(1 + nodes.num_wires + nodes.num_ancillas))
    index, ancillas = wires[1 : 1 + nodes.num_wires], wires[1 + nodes.num_wires :]
    placed = nodes.placed(weights)
    assert np.array_equal(placed[placed > 0], weights)
    np.testing.assert_allclose(
        table_of(nodes.phases(2, index, {}), index)[placed > 0], 2 * k, atol=1e-14
    )

    gates = nodes.scaling(index, ancillas, {0: 1}, form != "scaling", form == "fused")
    matrix = qml.matrix(qml.tape.QuantumScript(gates), wire_order=wires)
    off, on = matrix.diagonal()[:: 2**nodes.num_ancillas].reshape(2, -1)
    np.testing.assert_allclose(off, 1, atol=1e-14)
    np.testing.assert_allclose(on[placed > 0], k / 1.7, atol=1e-14)
    if form != "scaling":
        np.testing.assert_allclose(matrix @ matrix, np.eye(len(matrix)), atol=1e-13)
