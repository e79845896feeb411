"""Read the matrix of a differential equation from any of the forms that users hold it in."""

import functools
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from pl_penalty.common.inputs import Matrix, as_numbers, read_only, wires_for
from pl_penalty.common.memory import COMPLEX_BYTES, require_memory
from pl_penalty.common.varying import Varying, as_varying


def as_generator(
    generator: Any, size: int, name: str = "generator", sized_by: str = "initial"
) -> Varying:
    """A private, read-only size × size matrix, or a function of t that returns one.

    `sized_by` names the vector that gave the size.
    """
    read = functools.partial(_as_matrix, size, sized_by)
    if _is_operator(generator):
        return read(generator, name)
    return as_varying(generator, name, read)


def _is_operator(generator: Any) -> bool:
    # Recognised by its attributes, because this layer does not import PennyLane.
    return hasattr(generator, "wires") and hasattr(generator, "has_sparse_matrix")


def _as_matrix(size: int, sized_by: str, generator: Any, name: str) -> Matrix:
    """The checked matrix: sparse if it arrived sparse, and otherwise dense."""
    if _is_operator(generator):
        generator = _operator_matrix(generator, size, sized_by, name)
    matrix = generator if sparse.issparse(generator) else as_numbers(generator, name)
    if matrix.shape != (size, size):
        raise ValueError(
            f"{name} has shape {matrix.shape}, but {sized_by} has {size} entries. "
            f"It must be square and match it: ({size}, {size})."
        )
    return _sparse_copy(matrix, name) if sparse.issparse(matrix) else matrix


def _sparse_copy(matrix: Matrix, name: str) -> Matrix:
    tidy = sparse.csr_array(matrix, copy=True)
    tidy.sum_duplicates()
    tidy.data = as_numbers(tidy.data, name)
    read_only(tidy.indices)
    read_only(tidy.indptr)
    return tidy


def _operator_matrix(operator: Any, size: int, sized_by: str, name: str) -> Matrix:
    """The operator's matrix, with integer wires in the order 0, 1, …, however it lists them."""
    wires = list(operator.wires)
    numbered = range(wires_for(size))
    if all(isinstance(wire, Integral) for wire in wires):
        wires = list(numbered) if set(wires) <= set(numbered) else sorted(wires)
    if 2 ** len(wires) != size:
        raise ValueError(
            f"{name} acts on wires {wires}, so it needs {2 ** len(wires)} {sized_by} entries; "
            f"got {size}."
        )
    if operator.has_sparse_matrix:
        return operator.sparse_matrix(wire_order=wires)
    require_memory(COMPLEX_BYTES * size**2, f"The dense matrix of {operator.name}")
    return np.asarray(operator.matrix(wire_order=wires))
