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
    """As many as BLAS may use, which honours OMP_NUM_THREADS."""
    counts = (library["num_threads"] for library in _libraries().info())
    return min(counts, default=os.cpu_count()) or 1


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so whoever leaves last lifts the first one."""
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
