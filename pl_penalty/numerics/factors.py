"""Sparse LU factors, and the refusal of those that do not fit in memory."""

import contextlib
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from pl_penalty.common.errors import TooLargeError
from pl_penalty.common.inputs import Matrix
from pl_penalty.common.memory import format_bytes, require_memory, reservable_memory
from pl_penalty.numerics.linalg import norm_bound, shifted

# Pivots that stay on a strong diagonal keep this ordering, which halves the fill and the time.
_ON_DIAGONAL = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.1,
    "options": {"SymmetricMode": True},
}
_INDEX_BYTES = 4
# SuperLU reserves this many entries for each of the matrix's, and this many columns to work in.
_RESERVED_ENTRIES, _WORK_COLUMNS = 60, 40
# Memory that the process has freed but still holds may serve too, up to about this much.
_REUSED_BYTES = 10**8
_REMEDY = "Use fewer unknowns, or allow more memory."


def factorisation_work(matrix: Matrix) -> float:
    """About the operations of a sparse LU: the cube of a cut through the graph, and the rest."""
    if not (entries := sparse.coo_array(matrix)).nnz:
        return 0.0
    places = np.argsort(reverse_cuthill_mckee(sparse.csr_array(matrix)))
    bandwidth = np.abs(places[entries.row] - places[entries.col]).max(initial=0)
    return 10 * float(bandwidth) ** 3 + 500 * entries.nnz


def factorised(matrix: Matrix) -> Any:
    """SuperLU's factors of a square matrix, which have a ``solve`` method.

    Raises:
        TooLargeError: If they do not fit in memory.
        LinAlgError: If the matrix is exactly singular.
    """
    columns, size = sparse.csc_array(matrix), matrix.shape[0]
    work = f"Factorising the matrix of {size:,} unknowns, for its classical solution,"
    is_strong = bool((3 * np.abs(columns.diagonal()) >= abs(columns).sum(axis=0)).all())
    # The factors hold a few dense blocks as wide as a cut through the graph.
    entries = 8 * factorisation_work(columns) ** (2 / 3) + 20 * columns.nnz
    entries = min(size**2, entries * (0.6 if is_strong else 1.3))
    entry_bytes = columns.dtype.itemsize + _INDEX_BYTES
    require_memory(entry_bytes * entries, work, _REMEDY)
    _require_reservable(_RESERVED_ENTRIES * columns.nnz * entry_bytes, size * entry_bytes, work)
    options = _ON_DIAGONAL if is_strong else {}
    # SuperLU reports a failed allocation as any of these three, by where it happens.
    with contextlib.suppress(MemoryError, RuntimeError, SystemError):
        try:
            return splu(columns, **options)
        except RuntimeError as error:
            # A singular matrix raises this too. It was one, if a regular one of its pattern fits.
            splu(sparse.csc_array(shifted(columns, 1 + 2 * norm_bound(columns))), **options)
            raise np.linalg.LinAlgError(error) from None
    raise TooLargeError(f"{work} ran out of memory. {_REMEDY}")


def _require_reservable(factor_bytes: int, column_bytes: int, work: str) -> None:
    """Refuse what SuperLU could not reserve under ``ulimit``. When it fails, it frees nothing."""
    left = reservable_memory()
    # It halves a reserve that does not fit. A quarter would seldom hold the factors.
    reserved = factor_bytes if factor_bytes <= left + _REUSED_BYTES else factor_bytes / 2
    if (needed := reserved + _WORK_COLUMNS * column_bytes) > left:
        raise TooLargeError(
            f"{work} reserves {format_bytes(needed)} of memory, and the process's ulimit leaves "
            f"{format_bytes(left)}. {_REMEDY}"
        )
