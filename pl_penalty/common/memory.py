"""Refuse work that would not fit in memory."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import psutil

from pl_penalty.common.errors import TooLargeError

COMPLEX_BYTES = 16
_MEMBERSHIPS, _CGROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By cgroup version: its folder, the file with the limit, and the entries of memory.stat that count
# against it. The page cache is left out, as the kernel frees it when it must.
_VERSIONS = {
    "": ("", "memory.max", ("anon", "shmem")),
    "memory": ("memory", "memory.limit_in_bytes", ("total_rss", "total_shmem")),
}


def available_memory() -> int:
    """The bytes that this process can still take: the least that the host or any limit leaves."""
    host = int(psutil.virtual_memory().available)
    return max(0, min([host, *_left_by_process_limits(), *_left_by_cgroups()]))


def reservable_memory() -> float:
    """The bytes that this process can still reserve without using them. Often there is no limit."""
    return max(0, min(_left_by_process_limits(), default=math.inf))


def _left_by_process_limits() -> Iterator[int]:
    """What ``ulimit -v`` and ``ulimit -d`` leave, on systems that enforce them."""
    if hasattr(process := psutil.Process(), "rlimit"):
        for kind, name in (psutil.RLIMIT_AS, "vms"), (psutil.RLIMIT_DATA, "data"):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                yield limit - getattr(process.memory_info(), name)


def _left_by_cgroups() -> Iterator[int]:
    """What a container or a job scheduler leaves. All the processes in a group share its limit."""
    for limit_file, counted in _limit_files(_MEMBERSHIPS, _CGROUPS):
        try:
            limit = int(limit_file.read_text())
        except (OSError, ValueError):  # the group is gone, or its limit is "max"
            continue
        used = [psutil.Process().memory_info().rss]
        with contextlib.suppress(OSError, ValueError):
            stat = dict(
                map(str.split, limit_file.with_name("memory.stat").read_text().splitlines())
            )
            used.append(sum(int(stat.get(name, 0)) for name in counted))
        yield limit - max(used)


@functools.cache
def _limit_files(memberships: Path, root: Path) -> list[tuple[Path, tuple[str, ...]]]:
    """The limit's file for the process's own group and each above it, with what counts there."""
    try:
        lines = [line.split(":", 2) for line in memberships.read_text().splitlines()]
    except OSError:
        lines = []
    own = {name: path for _, names, path in lines for name in names.split(",")}
    found: list[tuple[Path, tuple[str, ...]]] = []
    for controller, (folder, name, counted) in _VERSIONS.items():
        group = Path(own.get(controller, "").lstrip("/"))
        files = (root / folder / each / name for each in (group, *group.parents))
        found += [(file, counted) for file in files if os.path.isfile(file)]
    return found


def format_bytes(count: float) -> str:
    """A byte count in decimal units, to three figures."""
    if count > 1e21:
        # The state of a few thousand qubits is beyond a float.
        return f"{Decimal(count):.1e} bytes"
    for unit in ("B", "kB", "MB", "GB", "TB", "PB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} EB"


def require_memory(needed: float, work: str, remedy: str = "Use fewer unknowns.") -> None:
    """Raise `TooLargeError` unless `needed` bytes are available for `work`."""
    available = available_memory()
    if needed > available:
        raise TooLargeError(
            f"{work} needs {format_bytes(needed)} of memory, and {format_bytes(available)} is "
            f"available. {remedy}"
        )
