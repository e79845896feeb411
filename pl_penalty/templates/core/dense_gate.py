"""A dense unitary, in the one form of array that every device and compiler takes."""

from typing import Any

import numpy as np
import pennylane as qml
from pennylane.operation import Operator

from pl_penalty.common.inputs import Array


def dense_gate(matrix: Array, wires: Any) -> Operator:
    """A ``qml.QubitUnitary``. The matrix is copied only if it has to be.

    Lightning's adjoint differentiation refuses a read-only matrix, and Catalyst one that is not
    in C order.
    """
    return qml.QubitUnitary(np.require(matrix, complex, ["C", "W"]), wires)
