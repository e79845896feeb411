"""Refuse work that would not fit in memory."""

from decimal import Decimal
from pathlib import Path

import psutil

from pl_penalty.common.errors import TooLargeError

COMPLEX_BYTES = 16
# psutil reports the host's memory, which a container may not have.
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def available_memory() -> int:
    """The bytes that this process can still take."""
    available = int(psutil.virtual_memory().available)
    try:
        limit = int(_CONTAINER_LIMIT.read_text())
    except (OSError, ValueError):
        return available
    return min(available, limit - psutil.Process().memory_info().rss)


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
