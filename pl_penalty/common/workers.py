"""Spread independent tasks over this machine's cores, or over a user's executor."""

import collections
import contextlib
import functools
import os
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import Any, Generic, TypeVar

import cloudpickle

from pl_penalty.common.blas import allowed_threads, one_blas_thread
from pl_penalty.common.errors import warn
from pl_penalty.common.inputs import Array, require_type
from pl_penalty.common.memory import available_memory
from pl_penalty.common.progress import progress

Result = TypeVar("Result")

# A smaller task is mostly Python, which threads do not speed up.
_LEAST_THREADED_BYTES = 100_000


class Workers:
    """Runs tasks on an executor, or else on threads.

    Each task keeps to one BLAS thread, as an eigendecomposition gains little from a second.
    """

    def __init__(self, executor: Any) -> None:
        self._count = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
            self._count = sum(executor.nthreads().values()) or self._count
            executor = executor.get_executor(pure=False)
        needed = "executor must be a concurrent.futures executor or a Dask Client"
        remedy = "Leave it out to use this machine's cores."
        require_type(executor, Executor | None, needed, remedy)
        self.executor: Executor | None = executor

    def each(
        self,
        task: Callable[[int], Result],
        count: int,
        take: Callable[[int, Result], object],
        label: str,
        task_bytes: int,
    ) -> None:
        """Call `take` with each position and its result in order, holding few results at once."""
        threads = num_threads(count, task_bytes)
        with contextlib.ExitStack() as stack:
            advance = stack.enter_context(progress(label, count))
            results: Iterator[Result] = map(task, range(count))
            if self.executor is not None or threads > 1:
                stack.enter_context(one_blas_thread())
                if self.executor is None:
                    pool = stack.enter_context(ThreadPoolExecutor(threads))
                    mapped = _in_order(pool, task, count, threads + 1)
                else:
                    mapped = _in_order(self.executor, _Parcel(task), count, 2 * self._count)
                results = stack.enter_context(contextlib.closing(mapped))
            for position, result in enumerate(results):
                take(position, result)
                advance()

    def fill(self, table: Array, write: Callable[..., Array], label: str, task_bytes: int) -> None:
        """Fill each row with ``write(position)``, or ``write(position, row)`` in this process."""
        options = label, task_bytes
        if self.executor is None:
            self.each(lambda row: write(row, table[row]), len(table), lambda *_: None, *options)
        else:
            self.each(write, len(table), table.__setitem__, *options)


def num_threads(count: int, task_bytes: int) -> int:
    if count < 2 or task_bytes < _LEAST_THREADED_BYTES:
        return 1
    return max(1, min(allowed_threads(), count, int(available_memory() // (4 * task_bytes))))


def _in_order(
    executor: Executor, task: Callable[[int], Result], count: int, window: int
) -> Generator[Result, None, None]:
    pending: collections.deque[Future[Result]] = collections.deque()
    position = 0
    try:
        for position in range(count):
            while len(pending) < window and position + len(pending) < count:
                pending.append(executor.submit(task, position + len(pending)))
            yield pending.popleft().result()
    except BrokenExecutor as error:
        warn(f"The executor broke ({error}) The rest runs in this process.")
        yield from map(task, range(position, count))
    finally:
        for future in pending:
            future.cancel()


class _Parcel(Generic[Result]):
    """A task that reaches another process whole, with any lambdas in the user's problem.

    It travels with every call, so no worker holds anything that would be lost with it.
    """

    def __init__(self, task: Callable[[int], Result]) -> None:
        self._task = task

    def __call__(self, position: int) -> Result:
        with one_blas_thread():
            return self._task(position)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._packed,)

    @functools.cached_property
    def _packed(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps(self._task))
        except Exception as error:  # each object refuses in its own way
            raise TypeError(
                f"The problem cannot be sent to another process ({error}). One of its functions "
                "holds something like an open file or a lock. Remove that, or use threads."
            ) from error


@functools.lru_cache(maxsize=1)
def _unpacked(packed: bytes) -> _Parcel[Any]:
    """The unpickled task. A worker caches the last, and so the work that its calls share."""
    return _Parcel(cloudpickle.loads(packed))
