"""Read the matrix of a differential equation from any of the forms that users hold it in."""

from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from pl_penalty.model.inputs import Matrix, as_numbers, describe, read_only
from pl_penalty.model.memory import COMPLEX_BYTES, require_memory


def as_generator(generator: Any, size: int) -> Matrix:
    """A private, read-only size × size matrix: sparse if it arrived sparse, else dense."""
    # Recognised by its attributes, because this layer does not import PennyLane.
    if hasattr(generator, "wires") and hasattr(generator, "has_sparse_matrix"):
        generator = _operator_matrix(generator, size)
    elif callable(generator):
        raise NotImplementedError(
            f"generator must be a constant matrix, got {describe(generator)}: "
            "time-dependent generators are not supported."
        )
    matrix = generator if sparse.issparse(generator) else as_numbers(generator, "generator")
    if matrix.shape != (size, size):
        raise ValueError(
            f"generator has shape {matrix.shape}, but initial has {size} entries. "
            f"The generator must be square and match it: ({size}, {size})."
        )
    return _sparse_copy(matrix) if sparse.issparse(matrix) else matrix


def _sparse_copy(matrix: Matrix) -> Matrix:
    tidy = sparse.csr_array(matrix, copy=True)
    tidy.sum_duplicates()
    tidy.data = as_numbers(tidy.data, "The stored entries of generator")
    read_only(tidy.indices)
    read_only(tidy.indptr)
    return tidy


def _operator_matrix(operator: Any, size: int) -> Matrix:
    """Integer wires are read as 0, 1, …, whatever order the operator happens to list them in."""
    wires = list(operator.wires)
    numbered = range(max(1, (size - 1).bit_length()))
    if all(isinstance(wire, Integral) for wire in wires):
        wires = list(numbered) if set(wires) <= set(numbered) else sorted(wires)
    if 2 ** len(wires) != size:
        raise ValueError(
            f"generator acts on wires {wires}, so it needs {2 ** len(wires)} initial entries; "
            f"got {size}."
        )
    if operator.has_sparse_matrix:
        return operator.sparse_matrix(wire_order=wires)
    require_memory(COMPLEX_BYTES * size**2, f"The dense matrix of {operator.name}")
    return np.asarray(operator.matrix(wire_order=wires))
