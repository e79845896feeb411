"""Keep BLAS to one thread. On small matrices a second only spins, and starves other threads."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits: list[Any] = []


def allowed_threads() -> int:
    """The number of threads that BLAS may use, which honours OMP_NUM_THREADS."""
    # Qiskit Aer brings a BLAS of its own without threads, which says nothing of the user's limit.
    threaded = (each for each in _libraries().info() if each.get("threading_layer") != "disabled")
    counts = (library["num_threads"] for library in threaded)
    return min(counts, default=os.cpu_count()) or 1


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit the whole process to one BLAS thread, until the last open context has closed."""
    with _lock:
        _limits.append(_libraries().limit(limits=1))
    try:
        yield
    finally:
        with _lock:
            _limits.pop().restore_original_limits()


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
