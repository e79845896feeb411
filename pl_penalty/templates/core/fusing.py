"""Swap a template that is written in few CNOTs for the form that a simulator applies sooner.

A simulator takes about as long for a gate with many controls as for a CNOT.
"""

from functools import singledispatch

import pennylane as qml
from pennylane.operation import Operator


@singledispatch
def fused(operation: Operator) -> Operator:
    """The same unitary in fewer, wider gates, if its template has registered such a form."""
    return operation


@fused.register
def _fused_inverse(inverse: qml.ops.Adjoint) -> Operator:
    base = fused(inverse.base)
    return inverse if base is inverse.base else qml.adjoint(base)
